"""Files that a release saved open, whole, in every later one. Never regenerate `released/`; only add to it."""

import json

import pytest

import fireopt
from fireopt.experiments import read_records
from support import ROOT

RELEASED = ROOT / "tests" / "released"
RESULTS = sorted(RELEASED.glob("*/*.result.json"))
each_problem = pytest.mark.parametrize(
    "result_file", RESULTS, ids=[f"{p.parent.name}/{p.name}" for p in RESULTS]
)


def instance_file(result_file, suffix=".json"):
    return result_file.with_name(result_file.name.replace(".result.json", suffix))


def keeps_everything(loaded, path):
    return json.loads(path.read_bytes()).items() <= loaded.to_dict().items()


@each_problem
def test_an_instance_opens_in_each_form(result_file):
    instance = fireopt.load(instance_file(result_file))
    assert keeps_everything(instance, instance_file(result_file))
    assert fireopt.load(instance_file(result_file, ".xlsx")) == instance
    assert fireopt.load(instance_file(result_file, "")) == instance


@each_problem
def test_a_result_opens_and_means_the_same(result_file):
    result = fireopt.load_result(result_file)
    assert keeps_everything(result, result_file)
    verdict = fireopt.check(instance_file(result_file), result)
    assert verdict.feasible
    assert verdict.objective == pytest.approx(result.objective)


def test_a_run_record_opens():
    (run,) = read_records(RELEASED / "v1").itertuples()
    assert (run.instance, run.method, run.status) == ("huzhong", "exact", "optimal")
    assert run.objective == pytest.approx(6.058247)


@pytest.mark.parametrize("form", [".xlsx", ".csv", "", "-alone.xlsx", "-alone.json"])
@pytest.mark.parametrize("problem", ["engines", "rescue", "location", "helicopters", "shortage"])
def test_a_plan_opens_in_each_form(problem, form):
    folder = RELEASED / "v1-units"
    verdict = fireopt.check(folder / f"{problem}.json", folder / "plans" / f"{problem}{form}")
    assert verdict.feasible
    assert verdict.objective == pytest.approx(
        fireopt.load_result(folder / f"{problem}.result.json").objective
    )


def test_the_run_records_of_every_problem_open():
    runs = read_records(RELEASED / "v1-units")
    assert runs.status.value_counts().to_dict() == {
        "optimal": 5,
        "no_solution": 5,
        "feasible": 4,
        "refused": 1,
    }
    for run in runs[runs.status == "optimal"].itertuples():
        saved = fireopt.load_result(RELEASED / "v1-units" / run.instance.replace(".json", ".result.json"))
        assert run.objective == pytest.approx(saved.objective)
