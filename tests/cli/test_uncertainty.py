import json

import openpyxl
import pytest

import fireopt
from support.uncertainty import enumerated_case, one_job, sample_and_result, taking


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    many, result = sample_and_result("rescue", 5)
    fireopt.save(many, "many.json")
    fireopt.solve(many, lambda instance, budget: result.solution).save("plan.json")
    fireopt.solve("storm", "greedy").save("greedy.json")
    return many, result


def test_assess_says_when_the_scenarios_are_the_plans_own(cli, files):
    assert "In sample" in cli("assess", "many.json", "plan.json").out
    many, result = files
    data = json.loads(cli("assess", "many.json", "plan.json", "--fresh", 40, "--json").out)
    assert not data["in_sample"]
    assert data["mean_interval"] == pytest.approx(fireopt.assess(many.redrawn(40, 1), result).mean_interval)


@pytest.mark.slow
def test_assess_sets_two_plans_side_by_side(cli, files, tmp_path):
    run = cli(
        "assess", "many.json", "plan.json", "greedy.json", "--fresh", 40, "-o", "a.xlsx", "--report", "a.html"
    )
    assert "greedy.json minus plan.json" in run.out
    assert "greedy.json minus plan.json" in (tmp_path / "a.html").read_text()
    assert openpyxl.load_workbook("a.xlsx")["scenarios"].max_row == 41


def test_assess_never_replaces_its_input(cli, files):
    for output in ("many.json", "plan.json"):
        assert cli("assess", "many.json", "plan.json", "-o", output).status == 2


def test_only_a_plan_that_always_fails_counts_as_broken(cli, tmp_path):
    job, plan = one_job(deadline=14)
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    for times, status in (((10, 20), 0), ((20, 30), 1)):
        fireopt.save(taking(job, *times), tmp_path / "many.json")
        run = cli("assess", tmp_path / "many.json", tmp_path / "plan.json")
        assert (run.status, "deadline" in run.out) == (status, True)


@pytest.mark.slow
def test_compare_scores_the_plans(cli, files, tmp_path):
    arguments = "compare", "storm", "--methods", "sched,greedy", "--assess-on", "many.json"
    assert "the same 5 scenarios" in cli(*arguments, "--report", "c.html").out
    assert "the same 5 scenarios" in (tmp_path / "c.html").read_text()
    scores = [row["assessment"]["score"] for row in json.loads(cli(*arguments, "--json").out)]
    assert scores[0] == pytest.approx(fireopt.assess(*files).mean)


def test_solve_and_contrast_speak_of_the_scenarios(cli, files):
    assert "fireopt assess --fresh" in cli("solve", "many.json", "--method", "exact").out
    assert "The expected value is" in cli("contrast", "many.json", "greedy.json", "plan.json").out


@pytest.mark.slow
def test_information_and_saa(cli, tmp_path):
    many, optimum = enumerated_case("location")
    path = tmp_path / "many.json"
    fireopt.save(many, path)
    assert json.loads(cli("information", path, "--json").out)["evpi"] == pytest.approx(optimum["evpi"])
    assert "rest on proven optima" in cli("information", path).out
    assert "not a proof" in cli("saa", path, "--replications", 2).out
    assert len(json.loads(cli("saa", path, "--replications", 3, "--json").out)["replications"]) == 3
