import csv
import math
import time

import pandas as pd
import pytest

import fireopt
from fireopt.experiments import Contender, Generated, compare_methods, latex_table
from fireopt.experiments.comparing.contenders import named_contenders
from fireopt.experiments.comparing.names import named_instances
from fireopt.experiments.tables import curves
from fireopt.experiments.tables.latex import as_latex
from fireopt.experiments.tables.table import Table, as_csv, as_markdown
from fireopt.models.shortage import tight

AWKWARD = r"=A1&<b>|$\frac_{%"


@pytest.mark.slow
def test_a_users_heuristics_are_compared_and_their_names_stay_text(tmp_path):
    def fewest(instance, budget):
        return [fireopt.solve(instance, "greedy").front[0].to_dict()]

    methods = {AWKWARD: fewest, "_broken": lambda instance, budget: 1 / 0, "dp": "dp"}
    compared = compare_methods({AWKWARD: "huzhong"}, methods, tmp_path, seeds=[1, 2], jobs=1, time_limit=30)

    summary = compared.summary.set_index("method")
    assert list(summary["plans"]) == [2, 0, 2]
    assert list(summary["reached best"]) == list(summary["proven"]) == [0, 0, 2]
    assert summary.loc[AWKWARD, "off best %"] == pytest.approx(100 * (39.60 / 6.058 - 1), rel=1e-3)
    assert summary.loc["_broken", "remarks"] == "_broken: crashed (2 of 2)"
    page = compared.index.read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "&lt;b&gt;" in page
    assert "ZeroDivisionError" in page
    for name in ("convergence", "profile"):
        assert f'src="{name}.png"' in page
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert repr(compared) == f"<Comparison of 3 methods, 1 instance, 2 seeds: {compared.index}>"
    assert "crashed (2 of 2)" in compared._repr_html_()
    assert "<b>" not in compared._repr_html_()


@pytest.mark.slow
def test_each_contender_has_its_own_settings_and_a_users_model_is_a_method_like_any(tmp_path):
    class Mine:
        build, read_plan = staticmethod(tight.build), staticmethod(tight.read_plan)

    def all_at_one(model, instance):
        next(iter(model.x.values())).setlb(instance.available)

    methods = [
        "greedy",
        "tight",
        Contender("tight", "scip", warm_start="none"),
        Contender("tight", constraints=all_at_one),
        Mine(),
    ]
    compared = compare_methods(
        "five-stations", methods, tmp_path, jobs=1, warm_start="greedy", formulations=True, control="Mine"
    )
    results = compared.runs.set_index("method")["result"]
    assert list(results.index[2:]) == [
        "tight (scip, warm_start=none)",
        "tight (constraints=all_at_one)",
        "Mine",
    ]
    assert [result["solver"] for result in results] == [None, "highs", "scip", "highs", "highs"]
    assert [result["started_from"] for result in results[:3]] == [None, "greedy", None]
    assert results.iloc[3]["bound"] > results["tight"]["objective"]
    assert list(compared.summary["gap to best bound %"][[1, 2, 4]]) == pytest.approx([0, 0, 0], abs=1e-4)
    assert list(compared.summary["proven"]) == [0, 1, 1, 0, 1]
    assert set(compared.tests["method"]) == {"Mine"}
    models = pd.read_csv(tmp_path / "formulations.csv", index_col="method")
    assert list(models.index) == list(results.index[1:])
    relaxed = fireopt.solvers.solve(tight.build(fireopt.load("five-stations")), relax=True).objective
    assert list(models.loc[["tight", "Mine"], "LP bound"]) == pytest.approx([relaxed] * 2)
    constrained = models.iloc[2]
    assert constrained["root gap %"] == pytest.approx(
        100 * (1 - constrained["LP bound"] / constrained["bound"]), abs=1e-4
    )
    assert (tmp_path / "formulations.tex").read_text().count(r"\toprule") == 1
    assert all(
        f'src="{name}.png"' in compared.index.read_text(encoding="utf-8") for name in ("bounds", "proofs")
    )


@pytest.mark.parametrize(
    ("methods", "keywords", "words"),
    [
        ([Contender("dp", options={"heat": 1})], {}, "heat"),
        ([Contender("greedy", warm_start="dp")], {}, "takes no warm start"),
        ([Contender("tight", "nosuch")], {}, "nosuch"),
        (["dp"], {"best_known": {"other": 1}}, "whose names are 'huzhong'"),
        (["dp"], {"best_known": {"huzhong": "6"}}, "finite number"),
        (["dp"], {"measures": ["bset"]}, "unknown measure 'bset'"),
        (["dp"], {"measures": ["gap to best known %"]}, "needs best known"),
        (["dp"], {"by": "fire"}, "did you mean 'fires'"),
        (["dp"], {"control": "pd"}, "control: unknown method 'pd'"),
        (["dp"], {"shift": 0}, "above 0"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(tmp_path, methods, keywords, words):
    with pytest.raises(fireopt.InputError, match=words):
        compare_methods("huzhong", methods, tmp_path / "out", **keywords)
    assert not (tmp_path / "out").exists()


def test_names_are_short_and_distinct():
    sizes = [Generated("rescue", incidents=n, units=10, seed=seed) for n, seed in ((20, 1), (30, 2))]
    paths = ["data/eil51.json", "a/x.json", "b/x.json", "a/y.json", "a/y.xlsx"]
    named, legend = named_instances([*sizes, *paths, Generated("helicopters", size="S1"), "storm", "storm"])
    assert list(named) == [
        *("rescue-i20-s1", "rescue-i30-s2", "eil51", "a/x", "b/x", "y.json", "y.xlsx"),
        *("helicopters", "storm #9", "storm #10"),
    ]
    assert "with units=10. Their names give incidents (i), seed (s)." in legend
    assert list(named_contenders(["sa", "sa", Contender("sa", options={"α": 0.9})])) == [
        "sa #1",
        "sa #2",
        "sa (α=0.9)",
    ]


def test_text_is_escaped_in_every_format():
    table = Table("t", AWKWARD, pd.DataFrame({AWKWARD: [AWKWARD, "[x]\n"], "n": [-1.5, math.nan]}))
    assert list(csv.reader(as_csv(table).splitlines())) == [
        [f"'{AWKWARD}", "n"],
        [f"'{AWKWARD}", "-1.5"],
        ["[x]_x000A_", ""],
    ]
    assert r"| =A1\&\<b\>\|\$\\frac\_{% | -1.50 |" in as_markdown(table)
    latex = as_latex(table).splitlines()
    assert r"=A1\&\textless{}b\textgreater{}\textbar{}$\$$\textbackslash{}frac\_\{\% & $-$1.50 \\" in latex
    assert r"{[}x{]}\textbackslash{}n & -- \\" in latex


def test_a_users_frame_gets_our_latex_with_its_index_and_grouped_headings():
    columns = {("gap", "a_b"): [0.00042, math.nan], ("gap", "c"): [1.25, 2.0], ("ok", ""): [True, False]}
    frame = pd.DataFrame(columns, index=pd.Index([10, 20], name="size"))
    assert "0.333" in latex_table(pd.DataFrame({"share": [1 / 3]}), caption="C", label="t", decimals=3)
    latex = latex_table(frame, caption="5% more", label="own", notes="A note.", decimals={("gap", "c"): 3})
    assert r"\caption{5\% more}\label{tab:own}" in latex
    assert r"\multicolumn{2}{c}{gap}" in latex
    assert r"10 & 0.00042 & 1.250 & True \\" in latex
    assert r"20 & -- & 2.000 & False \\" in latex
    assert r"\noindent A note.\par" in latex
    plain = pd.DataFrame({"name": ["a", "b"], "count": [1, 2]})
    assert latex_table(plain, caption="C", label="t") == as_latex(Table("t", "C", plain))
    with pytest.raises(fireopt.InputError, match="did you mean 'count'"):
        latex_table(plain, caption="C", label="t", decimals={"cuont": 1})


def test_the_profile_counts_time_to_the_best_plan_and_never_counts_a_miss():
    histories = {
        ("a", "fast"): [(1, 5, None), (2, 10, None), (9, 10, None)],
        ("a", "slow"): [(8, 10, None)],
        ("b", "fast"): [(1, 6, None)],
        ("b", "slow"): [(3, 8, None)],
    }
    runs = pd.DataFrame(
        {"instance": instance, "method": method, "objective": history[-1][1], "result": {"history": history}}
        for (instance, method), history in histories.items()
    ).assign(problem="helicopters", seed=0, **{"off best %": [0.0, 0.0, 25.0, 0.0]})
    assert list(curves.seconds_to_target(runs, 1e-6)) == [2, 8, math.inf, 3]
    assert list(curves.seconds_to_target(runs, 0.3)) == [2, 8, 1, 3]
    fast, slow = (dict(line.get_xydata()) for line in curves.profile(runs, 1e-6).axes[0].lines)
    assert set(fast.values()) == {0.5}
    assert (slow[1], slow[4]) == (0.5, 1)


def test_convergence_shows_the_median_of_the_seeds_once_most_have_a_plan():
    histories = [[(1, 30, None), (4, 10, None)], [(2, 20, None)], [(3, 50, None)]]
    runs = pd.DataFrame({"seed": range(3), "result": [{"history": history} for history in histories]})
    (line,) = curves.convergence(runs.assign(problem="rescue", instance="a", method="x")).axes[0].lines
    assert dict(line.get_xydata()) == {1: math.inf, 2: 30, 3: 30, 4: 20}


@pytest.mark.slow
def test_a_plan_that_comes_after_the_limit_does_not_win(tmp_path):
    storm = Generated("rescue", incidents=8, units=3, seed=1)

    def late(instance, budget):
        time.sleep(1)
        return fireopt.solve(instance, "sched").solution

    summary = compare_methods([storm], [late, "greedy"], tmp_path, time_limit=0.5, jobs=1).summary
    assert list(summary["plans"]) == list(summary["reached best"]) == [0, 1]
    assert "what came after it is not counted" in summary["remarks"][0]


@pytest.mark.slow
def test_a_folder_is_compared_by_class_with_root_gaps_under_its_own_captions(tmp_path):
    (folder := tmp_path / "set").mkdir()
    for stations, seed in ((10, 0), (3, 0), (3, 1)):
        stock = fireopt.generate("shortage", stations=stations, events=3, seed=seed)
        fireopt.save(stock, folder / f"s{stations}-{seed}.json")
    out = tmp_path / "out"
    measures = ["root gap %", "variables", "objective"]
    compared = compare_methods(
        folder,
        ["paper", "greedy"],
        out,
        measures=measures,
        by="stations",
        caption="Stock",
        label="stock",
        jobs=1,
    )
    assert list(compared.table["instance"].unique()) == ["s3-0", "s3-1", "s10-0"]
    paper = compared.table[compared.table["method"] == "paper"]
    model = (
        fireopt.problems.registry.problem_named("shortage")
        .method("paper")
        .code.build(fireopt.load(folder / "s3-0.json"))
    )
    relaxed = fireopt.solvers.solve(model, relax=True).objective
    assert paper["root gap %"].iloc[0] == pytest.approx(100 * (1 - relaxed / paper["objective"].iloc[0]))
    classes = compared.classes.set_index(["class", "method"])
    assert list(classes["runs"]) == [2, 2, 1, 1]
    assert classes.loc[(3, "paper"), "objective"] == pytest.approx(paper["objective"][:2].mean())
    assert classes.loc[(3, "greedy"), ["root gap %", "variables"]].isna().all()
    assert r"\caption{Stock: by method}\label{tab:stock-summary}" in (out / "summary.tex").read_text()
    for name in ("classes", "convergence", "profile"):
        assert b"/Type3" not in (out / f"{name}.pdf").read_bytes()


@pytest.mark.parametrize("name", ["summary.csv", "index.html", "profile.pdf"])
def test_a_file_of_the_users_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(fireopt.InputError, match=f"{name} is in the way"):
        compare_methods("huzhong", ["dp"], tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.slow
def test_our_own_file_is_kept_once_it_is_an_input_or_has_been_edited(tmp_path):
    compare_methods("huzhong", ["dp"], tmp_path, jobs=1)
    with pytest.raises(fireopt.InputError, match="would replace the input"):
        compare_methods("huzhong", ["dp"], tmp_path, best_known=tmp_path / "comparison.csv")
    (tmp_path / "summary.tex").write_text("edited")
    with pytest.raises(fireopt.InputError, match=r"summary\.tex is in the way"):
        compare_methods("huzhong", ["dp"], tmp_path)
