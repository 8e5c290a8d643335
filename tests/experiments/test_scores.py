"""A comparison's figures, from made-up records."""

import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fireopt
from fireopt.experiments.comparing.comparison import write_comparison
from fireopt.experiments.comparing.paired_tests import holm, paired_tests
from fireopt.experiments.comparing.presentation import Presentation
from fireopt.experiments.tables import curves
from fireopt.experiments.tables.folder import OutputFolder
from fireopt.experiments.tables.latex import as_latex
from fireopt.experiments.tables.table import as_markdown
from support.studies import comparison_tables, record, scored


def run(instance, method, objective, seed=0, problem="rescue", **fields):
    result = objective if isinstance(objective, str) else {"objective": objective} | fields
    return record(problem, instance, method, result, seed=seed)


def proof(objective, **fields):
    return {"objective": objective, "bound": objective, "status": "optimal"} | fields


def bold(table):
    return [cell.text for grid in table.grids for row in grid.rows for cell in row.cells if cell.bold]


def test_best_mean_deviation_and_the_gap_to_known_values():
    records = [run("a", "x", value, seed) for seed, value in enumerate([98, 102, 106])]
    records += [run("a", "y", 100, seed) for seed in range(3)]
    records += [run("b", method, 7, seed) for method in "xy" for seed in range(3)]
    tables = comparison_tables(records, {"a": 100})
    row = tables["comparison"].frame.iloc[0]
    assert list(row[["best", "objective", "deviation", "gap to best known %"]]) == [98, 102, 4, 2]
    assert list(tables["summary"].frame["gap to best known %"]) == [2, 0]
    assert list(scored(records, {"a": 100})["gap to best known %"][:3]) == [-2, 2, 6]
    assert "| a | 100 | **98** | 102 | 4 | 2.00 | 100 | **100** | 0 | **0.00** |" in as_markdown(
        tables["methods"]
    )
    assert r"\textbf{98}" in as_latex(tables["methods"])
    assert tables["methods"].frame["x: best"][0] == 98


def test_more_is_better_when_maximising():
    records = [run("a", method, value, problem="helicopters") for method, value in (("x", 8), ("y", 11))]
    tables = comparison_tables(records, {"a": 10}, ["objective", "gap to best known %"])
    assert bold(tables["methods"]) == ["11", "-10.00"]
    assert list(tables["summary"].frame["gap to best known %"]) == [20, -10]


def test_the_primal_integral_is_the_area_under_the_gap_and_believes_only_the_checked_plan():
    records = [
        run("a", "steady", 100, seconds=6, history=[(2, 200, None), (6, 100, None)]),
        run("a", "boastful", 125, seconds=4, history=[(0, 100, None), (4, 125, None)]),
        run("a", "late", 100, seconds=12),
        run("a", "planless", None, history=[(0, 100, None)]),
    ]
    assert list(scored(records)["primal integral"]) == pytest.approx([2 + 4 * 0.5, 4 + 6 * 0.2, 10, 10])
    assert scored(records, {"a": 50})["primal integral"][0] == pytest.approx(2 + 4 * 0.75 + 4 * 0.5)


def test_times_have_a_shifted_geometric_mean():
    records = [run(instance, "x", 1, seconds=seconds) for instance, seconds in (("a", 0), ("b", 8))]
    assert comparison_tables(records)["summary"].frame["sgm seconds"][0] == pytest.approx(2)


@pytest.mark.parametrize("failure", ["crashed", "refused", None])
def test_a_run_without_a_plan_never_flatters(failure):
    records = [run(instance, "slow", 100, seconds=9) for instance in "ab"]
    records += [run("a", "flaky", 99, seconds=0), run("b", "flaky", failure, seconds=0.001)]
    tables = comparison_tables(records)
    flaky = tables["summary"].frame.iloc[1]
    assert math.isnan(flaky["off best %"])
    assert list(flaky[["seconds", "sgm seconds", "primal integral"]]) == pytest.approx([5, 11**0.5 - 1, 5])
    assert not any(cell.bold for grid in tables["summary"].grids for cell in grid.rows[1].cells)
    assert list(tables["tests"].frame["wins"]) == [1, 1, 1]


def test_an_infeasible_instance_counts_against_nobody():
    records = [run("a", method, 5) for method in "xy"]
    records += [run("b", method, None, status="infeasible") for method in "xy"]
    summary = comparison_tables(records)["summary"]
    assert list(summary.frame["off best %"]) == [0, 0]
    assert list(summary.frame["seconds"]) == [1, 1]
    assert "No run has a plan for 'b'" in summary.notes[0]


def test_a_bound_for_a_users_model_judges_no_other_method():
    records = [
        record("rescue", "a", "mine", proof(120, bound_scope="model", seconds=0.1), constraints="rows"),
        run("a", "tight", 110, bound=100),
        run("a", "greedy", 130),
    ]
    tables = comparison_tables(records, {"a": 105})
    summary = tables["summary"].frame
    assert list(summary["gap to best bound %"]) == pytest.approx(
        [100 * 20 / 120, 100 * 10 / 110, 100 * 30 / 130]
    )
    assert list(summary["proven"]) == [0, 0, 0]
    assert summary["remarks"][0] == "mine: optimal for its own model only, and beaten by another plan"
    assert "0.100" not in bold(tables["methods"])
    assert "better than a proven bound" not in as_markdown(tables["summary"])
    assert "better than a proven bound" in as_markdown(comparison_tables(records, {"a": 90})["summary"])


def test_the_paired_tests_are_wilcoxons_on_the_instances_with_holms_correction():
    excesses = {"x": [0] * 8, "y": [1, 2, 3, 4, 5, 6, 7, 8], "z": [0, 0, 0, 0, 0, 0, 9, 10]}
    records = [
        run(f"i{number}", method, 100 + excess, seed)
        for method, own in excesses.items()
        for number, excess in enumerate(own)
        for seed in range(3)
    ]
    tests = comparison_tables(records)["tests"].frame.set_index(["measure", "method", "against"])
    first, second, third = tests.iloc[:3].to_dict("records")
    assert first == {
        "pairs": 8,
        "wins": 8,
        "ties": 0,
        "losses": 0,
        "p": 2 / 256,
        "adjusted p": 6 / 256,
        "better": "x",
        "effect": 1,
    }
    assert (second["ties"], second["p"], second["better"]) == (6, 0.5, "")
    gaps = [[excess / (100 + excess) for excess in excesses[method]] for method in "yz"]
    assert third["p"] == pytest.approx(stats.wilcoxon(*gaps).pvalue)
    assert set(tests.query("measure == 'seconds'")["p"]) == {1}


def test_holm_multiplies_by_the_number_of_tests_left_and_keeps_their_order():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.9]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.9])


def test_a_control_is_tested_against_each_other_method_with_an_effect_size():
    excesses = {"y": [1, 2, 3, 4, 5, 6], "x": [0] * 6, "z": [-1, 2, 3, -4, 5, 0]}
    records = [
        run(f"i{number}", method, 1000 + excess)
        for method, own in excesses.items()
        for number, excess in enumerate(own)
    ]
    tests = paired_tests(scored(records), 1e-6, control="x").query("measure == 'primal gap'")
    assert list(tests["method"] + tests["against"]) == ["xy", "xz"]
    assert list(tests["effect"]) == pytest.approx([1, (2 + 3 + 5 - 1 - 4) / 15])
    assert tests["adjusted p"][0] == 2 * 2 / 64


@pytest.mark.parametrize(
    ("count", "heading"), [(2, ("method 0", "Best")), (5, ("method 0",)), (12, ("Best",))]
)
def test_the_main_table_stays_in_one_part_however_many_methods_it_has(count, heading):
    records = [run("a", f"method {at}", 12345.6 + seed, seed) for at in range(count) for seed in range(2)]
    table = comparison_tables(records)["methods"]
    (grid,) = table.grids
    assert grid.columns[grid.stubs].heading == heading
    assert as_latex(table).count(r"\toprule") == 1


def test_a_users_bound_and_counters_have_their_own_columns():
    records = [
        run(
            "a", "mine", 100, seed, bound=90, gap=0.1, bound_scope="model", counters={"cuts": cuts, "runs": 7}
        )
        for seed, cuts in enumerate([10, 15])
    ]
    records += [run("a", "greedy", 110, seed) for seed in range(2)]
    tables = comparison_tables(records, measures=["bound", "counters.cuts"])
    mine = tables["summary"].frame.iloc[0]
    assert list(mine[["runs", "counters.runs", "counters.cuts", "final gap %"]]) == [2, 7, 12.5, 10]
    assert "| mine | **10.00** | 12.5 | 7 |" in as_markdown(tables["summary"])
    assert "| **10.00** | 90 |" in as_markdown(tables["comparison"])
    assert "| 12.5 | – | – |" in as_markdown(tables["methods"])


def test_only_a_proof_that_stands_has_a_time_to_proof():
    records = [
        record("rescue", "a", "quick", proof(100, seconds=2)),
        record("rescue", "a", "slow", proof(100, seconds=8)),
        record("rescue", "a", "wrong", proof(120, seconds=1)),
        run("a", "stopped", 100, bound=90, seconds=10, stop="time_limit"),
    ]
    runs = scored(records)
    assert list(runs["seconds to proof"].fillna(-1)) == [2, 8, -1, -1]
    quick, slow, wrong, _ = (dict(line.get_xydata()) for line in curves.proof_profile(runs).axes[1].lines)
    assert (quick[1], slow[1], slow[4], max(wrong.values())) == (1, 0, 1, 0)


@pytest.mark.parametrize(("problem", "sign"), [("rescue", 1), ("helicopters", -1)])
def test_a_seed_without_a_bound_yet_counts_as_the_weakest_in_the_curve(problem, sign):
    records = [
        run("a", "x", sign * 50, seed, problem, history=[(seed + 1, None, sign * bound)])
        for seed, bound in enumerate([30, 20, 40])
    ]
    curve = curves.convergence(scored(records), "bound").axes[0].lines[0]
    assert list(sign * curve.get_ydata()) == [-math.inf, 20, 30]


@pytest.mark.parametrize("methods", ["x", "xy"])
def test_a_comparison_in_which_every_run_failed_is_still_written(tmp_path, methods):
    runs = scored([record("rescue", "a", method, "crashed", time_limit=None) for method in methods])
    compared = write_comparison(
        OutputFolder(tmp_path, []), runs, Presentation(1e-6, 1, ["objective", "seconds"])
    )
    assert list(compared.summary["plans"]) == [0] * len(methods)
    assert "<strong>" not in compared.index.read_text(encoding="utf-8")


def gaps_test(differences):
    rows = [
        {"instance": at, "method": method, "primal gap": gap, "primal integral": 0.0, "charged seconds": 0.0}
        for at, difference in enumerate(differences)
        for method, gap in (("a", difference), ("b", 0.0))
    ]
    return paired_tests(pd.DataFrame(rows), 1e-6).iloc[0]


def test_eleven_wins_to_three_of_equal_size_are_not_significant():
    row = gaps_test([-1.0] * 11 + [0.1 * 3 / 0.3] * 3)
    assert (row["better"], row["p"]) == ("", pytest.approx(2 * 470 / 2**14))


@pytest.mark.parametrize("seed", range(5))
def test_the_p_value_with_ties_is_that_of_trying_every_sign(seed):
    differences = np.random.default_rng(seed).choice([-3.0, -2, -1, 1, 2], 10)
    ranks = stats.rankdata(abs(differences))
    statistics = abs(np.array(list(product((-1, 1), repeat=10))) @ ranks)
    assert gaps_test(differences)["p"] == pytest.approx(
        (statistics >= abs(np.sign(differences) @ ranks)).mean()
    )


def test_very_many_pairs_get_the_normal_approximation():
    differences = np.random.default_rng(0).choice([-2.0, -1, 1, 2], 1200)
    assert gaps_test(differences)["p"] == pytest.approx(stats.wilcoxon(differences).pvalue)


@pytest.mark.parametrize(
    ("fields", "counted"),
    [
        ({"seconds": 10.2}, (90, 90, "optimal", False)),
        ({"seconds": 11}, (math.nan, math.nan, "no_solution", True)),
        (
            {"seconds": 11, "history": [(2, 100, 50), (10.5, 90, 60), (11, 90, 90)]},
            (100, 50, "feasible", True),
        ),
        ({"seconds": 11, "history": [(2, 90, 50), (11, 90, 90)]}, (90, 50, "feasible", True)),
    ],
    ids=["a moment late", "nothing in time", "an earlier plan", "a late proof"],
)
def test_a_run_counts_with_what_it_had_at_its_limit(fields, counted):
    row = scored([record("rescue", "a", "x", proof(90, **fields))]).iloc[0]
    assert tuple(row[["objective", "bound", "status", "late"]]) == pytest.approx(counted, nan_ok=True)


@pytest.mark.parametrize(
    ("solver", "seconds", "history", "objective"),
    [
        ("cbc", 11, [(10.9, 90, None)], 90),
        ("cbc", 14, [(13.9, 90, None)], math.nan),
        ("highs", 11, [(5, 95, None)], 90),
        ("highs", 11, [(5, 95, None), (10.9, 90, None)], 95),
    ],
)
def test_a_solver_keeps_the_plan_that_it_had_when_it_was_stopped(solver, seconds, history, objective):
    stopped = run(
        "a",
        "x",
        90,
        solver=solver,
        stop="time_limit",
        seconds=seconds,
        history=[*history, (seconds, 90, None)],
    )
    assert scored([stopped])["objective"][0] == pytest.approx(objective, nan_ok=True)


def test_runs_that_all_timed_out_tie_and_none_is_quickest():
    records = [
        run(instance, method, objective, stop="time_limit", seconds=seconds)
        for instance in "abcdefg"
        for method, objective, seconds in (("x", 101, 10.01), ("y", 100, 10.2))
    ]
    tables = comparison_tables(records)
    assert set(bold(tables["methods"])) == {"100"}
    assert list(tables["tests"].frame.query("measure == 'seconds'")["ties"]) == [7]
    times = tables["summary"].grids[1]
    assert not any(cell.bold for cell in times.rows[0].cells[2:])


def test_a_figure_that_only_rounds_to_the_best_or_trails_a_flaky_method_is_not_bold():
    close = comparison_tables([run("a", "x", 100.001), run("a", "y", 100.004)], measures=["objective"])
    assert [cell.bold for cell in close["methods"].grids[0].rows[0].cells] == [False, True, False]
    records = [run("a", "steady", 100, seed) for seed in (0, 1)] + [
        run("a", "flaky", 90),
        run("a", "flaky", None, 1),
    ]
    assert bold(comparison_tables(records, measures=["best"])["methods"]) == []


@pytest.mark.parametrize(
    "claim",
    [proof(120), proof(120, bound_scope="model"), {"status": "infeasible"}, {"objective": 130, "bound": 115}],
)
@pytest.mark.parametrize("seconds", [1, 60], ids=["in time", "late"])
def test_a_feasible_plan_withdraws_the_claims_that_it_refutes(claim, seconds):
    records = [record("rescue", "a", "wrong", claim), run("a", "search", 110, seconds=seconds)]
    wrong = scored(records).iloc[0]
    assert wrong["status"] in ("feasible", "no_solution") and math.isnan(wrong["bound"])
    tables = comparison_tables(records)
    assert list(tables["summary"].frame["proven"]) == [0, 0]
    assert "withdrawn, because the plan of 'search'" in as_markdown(tables["methods"])


def test_the_relaxation_of_a_front_keeps_its_bound():
    front = [{"engines": 3, "time": 5.0, "dispatch": {}}]
    records = [
        record("engines", "a", "LP", {"status": "optimal", "bound": 4.0}),
        run("a", "greedy", 5.0, problem="engines", front=front),
    ]
    assert scored(records)["bound"][0] == 4


def test_a_proven_front_is_withdrawn_if_any_of_its_points_is_beaten():
    right = fireopt.solve("huzhong", "dp").to_dict()
    wrong = right | {"front": [right["front"][0] | {"time": 50.0}, *right["front"][1:]]}
    runs = scored([record("engines", "a", "wrong", wrong), record("engines", "a", "right", right)])
    assert list(runs["status"]) == ["feasible", "optimal"]
