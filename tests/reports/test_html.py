import json

import matplotlib
import pytest
from matplotlib import pyplot

import fireopt
from fireopt.reports import html
from fireopt.reports.html import report_html
from fireopt.reports.text import cell, printable
from support import case_data
from support.reports import AWKWARD_NAMES, CASES, Page, renamed, result_of, solved

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("name", CASES)
def test_a_page_is_self_contained_and_holds_the_terms_and_a_picture(name):
    instance, plan = solved(name)
    result = result_of(instance, plan, history=[(0.1, 1e3, 0), (1, 5, 1)])
    page = Page(report_html(instance, result))
    assert page.tags.count("svg") == 2
    assert all(cell(value) in page.prose for value in (result.objective, *result.terms.values()))
    assert not {"script", "link", "img"} & set(page.tags)
    links = [value for key, value in page.attributes if key.endswith(("href", "src"))]
    assert all(link.startswith(("#", "data:")) for link in links)
    ids = [value for key, value in page.attributes if key == "id"]
    assert len(ids) == len(set(ids))


@pytest.mark.parametrize(
    ("name", "text"),
    [(name, AWKWARD_NAMES[0] + AWKWARD_NAMES[4]) for name in CASES]
    + [("shortage", text) for text in AWKWARD_NAMES],
)
def test_names_stay_text(name, text):
    instance, plan = renamed(*solved(name), text)
    source = report_html(
        instance.replace(description=text), result_of(instance, plan, method=text), title=text
    )
    page = Page(source)
    assert printable(text) in page.drawn
    assert page.prose.count(printable(text)) >= 5
    assert "b" not in page.tags
    assert "\x1b" not in source


def test_the_users_matplotlib_settings_neither_change_the_page_nor_are_changed():
    instance, plan = solved("rescue")
    result = result_of(instance, plan)
    plain = report_html(instance, result)
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black", "svg.fonttype": "path"}):
        assert report_html(instance, result) == plain
        assert matplotlib.rcParams["svg.fonttype"] == "path"
    assert not pyplot.get_fignums()


def test_a_comparison_pairs_the_best_plan_with_the_best_bound():
    instance, plan = solved("shortage")
    least = fireopt.check(instance, plan).objective
    runs = [
        result_of(instance, {"assigned": {}}, method="loose", bound=0.5 * least),
        result_of(instance, {"assigned": {}}, method="prover", bound=0.75 * least),
        result_of(instance, plan, method="finder"),
    ]
    prose = Page(report_html(instance, runs)).prose
    assert f"No plan has an objective below {cell(0.75 * least)}, as prover proved" in prose
    assert f"at most {cell(0.25 * least)} (25.00%) from the best" in prose
    assert "Proven optimal" not in prose


def test_a_maximum_is_bounded_from_above():
    instance, plan = solved("helicopters")
    runs = [result_of(instance, plan, bound=bound) for bound in (900.0, 800.0)]
    assert "No plan has an objective above 800" in Page(report_html(instance, runs)).prose


def test_a_front_is_not_called_proven_for_its_last_point_alone():
    instance, plan = solved("engines-two-depots")
    prose = Page(report_html(instance, result_of(instance, plan, bound=plan[-1].time))).prose
    assert "the front as a whole is not proven" in prose


def test_a_comparison_frame_keeps_its_skipped_methods():
    instance, _ = solved("engines-two-depots")
    page = Page(report_html(instance, fireopt.compare(instance, "tight,dp")))
    assert "Proven optimal" in page.prose
    assert "'dp' does not support 'several depots'" in page.prose


def test_a_result_of_another_instance_is_refused():
    instance, plan = solved("shortage")
    result = result_of(instance, {"assigned": {}})
    with pytest.raises(fireopt.InputError, match="not for this instance"):
        report_html(
            instance.replace(possibility=instance.possibility * 0, frequency=instance.frequency * 0), result
        )
    with pytest.raises(fireopt.InputError, match="breaks a rule: stock"):
        report_html(instance.replace(available=0), result_of(instance, plan).replace(instance_digest=None))
    with pytest.raises(fireopt.InputError, match="for problem 'shortage'"):
        report_html("huzhong", result)


@pytest.mark.parametrize(
    ("arguments", "shown"), [(["solve"], "The plan"), (["compare", "--methods", "exact,dp"], "side by side")]
)
def test_the_commands_write_a_report_and_keep_standard_output_for_json(cli, tmp_path, arguments, shown):
    run = cli(*arguments, "huzhong", "--json", "--report", tmp_path / "plan.html")
    page = Page((tmp_path / "plan.html").read_text(encoding="utf-8"))
    assert run.status == 0
    assert json.loads(run.out)
    assert shown in page.prose
    assert "39.60" in page.drawn


@pytest.mark.parametrize("command", ["solve", "compare"])
def test_an_infeasible_instance_gets_a_page_with_the_cause(cli, tmp_path, command):
    data = case_data("engines-huzhong")
    data["depots"][0]["engines"] = 5
    (tmp_path / "few.json").write_text(json.dumps(data))
    assert cli(command, tmp_path / "few.json", "--report", tmp_path / "few.html").status == 3
    prose = Page((tmp_path / "few.html").read_text(encoding="utf-8")).prose
    assert "No plan exists" in prose
    assert "need at least 29 engines" in prose


def test_a_run_without_a_plan_gets_a_page_that_says_so(cli, tmp_path):
    run = cli(
        "solve", "small-town", "--method", "paper", "--time-limit", 0, "--report", tmp_path / "none.html"
    )
    assert run.status == 4
    assert "No plan was found" in (tmp_path / "none.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["solve", "compare"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--report", "absent/plan.html"], "does not exist"),
        (["--report", "plan.json"], "must end in .html"),
        (["--report", "plan.html", "-o", "./plan.html"], "different files"),
    ],
)
def test_a_bad_path_is_refused_before_the_solve(cli, tmp_path, monkeypatch, command, arguments, message):
    monkeypatch.chdir(tmp_path)
    run = cli(command, "huzhong", *arguments)
    assert (run.status, run.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in run.err


@pytest.mark.parametrize("arguments", [["solve"], ["compare", "--methods", "exact"]])
def test_a_failing_report_loses_neither_the_printed_nor_the_saved_result(
    cli, tmp_path, monkeypatch, arguments
):
    def full_disk(path, text):
        raise fireopt.InputError(f"{path}: No space left on device")

    monkeypatch.setattr(html, "write_text", full_disk)
    run = cli(*arguments, "huzhong", "--json", "-o", tmp_path / "r.json", "--report", tmp_path / "r.html")
    assert run.status == 2
    assert json.loads(run.out) == json.loads((tmp_path / "r.json").read_text())
