import json

import pytest
from jsonschema import Draft202012Validator

import fireopt
from fireopt.problems.registry import PROBLEMS
from support import CASES, ROOT


def validator(problem, kind):
    schema = fireopt.schema(problem, kind)
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("kind", ["instance", "result"])
def test_the_published_schema_is_current(cli, problem, kind):
    arguments = ["schema", problem, *["--result"] * (kind == "result")]
    path = f"docs/schemas/{problem}.{kind}.json"
    published = json.loads((ROOT / path).read_text())
    assert json.loads(cli(*arguments).out) == published, f"run: fireopt {' '.join(arguments)} -o {path}"


@pytest.mark.parametrize("problem", PROBLEMS)
def test_instances_fit_their_schema_and_broken_ones_do_not(problem):
    checker = validator(problem, "instance")
    cases = [path for path in CASES.glob(f"{problem}*.json") if "answer" not in path.name]
    for path in [*PROBLEMS[problem].examples.values(), *cases]:
        checker.validate(json.loads(path.read_text(encoding="utf-8")))
    data = fireopt.load(cases[0]).to_dict()
    checker.validate(data)
    listed = next(field for field, value in data.items() if isinstance(value, list) and value)
    for change in ({"problem": "other"}, {"version": 2}, {"unknown": 1}, {listed: [None]}):
        assert not checker.is_valid(data | change)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_results_fit_their_schema_and_broken_ones_do_not(problem):
    checker = validator(problem, "result")
    case = CASES / ("engines-huzhong.json" if problem == "engines" else f"{problem}.json")
    data = fireopt.solve(case, "stingy" if problem == "location" else "greedy").to_dict()
    field = PROBLEMS[problem].files.field
    checker.validate(data)
    checker.validate(data | {field: None, "status": "no_solution", "objective": None})
    for change in ({"status": "great"}, {field: {"unknown": 1}}):
        assert not checker.is_valid(data | change)


def test_ranges_are_in_the_schema():
    data = fireopt.load("huzhong").to_dict()
    for change in (
        {"fighting_speed": 0},
        {"depots": [{"name": "D", "engines": -1}]},
        {"travel_time": [[-1]]},
    ):
        assert not validator("engines", "instance").is_valid(data | change)
