"""`verify` passes our own formulations, and catches deliberately broken ones of each problem."""

from types import SimpleNamespace

import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.problems.registry import PROBLEMS

# For each problem's `tight`: a constraint that it cannot do without, and a row that is not valid.
BREAKAGES = {
    "engines": ("one_count", lambda m, instance: sum(m.y[0, :]) <= int(instance.least[0])),
    "rescue": ("need_met", lambda m, instance: next(iter(m.visit.values())) == 0),
    "location": ("station_capacity", lambda m, instance: next(iter(m.has.values())) == 0),
    "helicopters": ("daily_limit", lambda m, instance: sum(m.stop[0, :, :]) <= 1),
    "shortage": ("stock", lambda m, instance: m.x[0] == 0),
}
each_problem = pytest.mark.parametrize("problem", BREAKAGES)


def broken(problem, edit, loads=True):
    tight = PROBLEMS[problem].method("tight").code

    def build(instance):
        edit(model := tight.build(instance), instance)
        return model

    return SimpleNamespace(
        build=build, read_plan=tight.read_plan, **{"load_plan": tight.load_plan} if loads else {}
    )


def with_invalid_row(problem, **keywords):
    def edit(model, instance):
        model.invalid = pyo.Constraint(expr=BREAKAGES[problem][1](model, instance))

    return broken(problem, edit, **keywords)


@each_problem
def test_a_right_formulation_passes(problem):
    found = fireopt.verify("tight", problem, seed=1)
    assert found.ok and found and found.tried >= 10 and found.instance is None, found.message


@each_problem
def test_a_missing_rule_gives_an_illegal_plan(problem):
    found = fireopt.verify(
        broken(problem, lambda model, _: model.component(BREAKAGES[problem][0]).deactivate()), problem
    )
    assert (found.ok, bool(found), found.kind) == (False, False, "illegal"), found.message


@each_problem
@pytest.mark.parametrize("factor", [0.99, 1.01])
def test_a_wrong_objective_misvalues(problem, factor):
    def scale(model, instance):
        (objective,) = model.component_objects(pyo.Objective)
        objective.expr *= factor

    assert fireopt.verify(broken(problem, scale), problem).kind == "misvalued"


@each_problem
def test_an_invalid_row_is_named(problem):
    found = fireopt.verify(with_invalid_row(problem), problem)
    assert (found.kind, found.row) == ("cuts_off", "invalid"), found.message
    best = fireopt.solve(found.instance, "exact").objective
    assert fireopt.check(found.instance, found.optimum).objective == pytest.approx(best)


def test_without_load_plan_no_row_is_named():
    found = fireopt.verify(with_invalid_row("shortage", loads=False), "shortage", "scip")
    assert (found.kind, found.row) == ("cuts_off", None) and "load_plan" in found.message


def test_the_smallest_failing_instance_is_returned():
    def lenient(model, instance):
        if len(instance.stations) > 2:
            model.invalid = pyo.Constraint(expr=sum(model.x.values()) == 0)

    cities = [fireopt.generate("shortage", stations=n, events=3, neighbours=1, seed=1) for n in (6, 2, 4)]
    found = fireopt.verify(broken("shortage", lenient), cities)
    assert (found.instance, found.tried) == (cities[2], 2)


def boastful(instance, budget):
    budget.report(-1.0)
    return {"assigned": {}}


@pytest.mark.parametrize(
    ("heuristic", "kind"),
    [
        (lambda instance, budget: {"assigned": {}}, None),
        (lambda instance, budget: {"assigned": {instance.stations[0].name: 10**6}}, "illegal"),
        (lambda instance, budget: [1, 2], "illegal"),
        (boastful, "misvalued"),
        (lambda instance, budget: None, "no_plan"),
        (lambda instance, budget: 1 / 0, "error"),
    ],
)
def test_a_heuristic_is_judged_on_legality_and_honesty(heuristic, kind):
    found = fireopt.verify(heuristic, "five-stations")
    assert found.kind == kind and (found.worst_gap > 0) == found.ok


def test_an_error_is_placed_in_the_users_code():
    def careless(instance, budget):
        return instance.replace(available=-1)

    assert (
        f"(in careless, line {careless.__code__.co_firstlineno + 1})"
        in fireopt.verify(careless, "shortage").message
    )


def test_nothing_passes_untried():
    with pytest.raises(fireopt.InputError, match="at least one instance"):
        fireopt.verify("tight", [])
    with pytest.raises(fireopt.InputError, match="suits none"):
        fireopt.verify("dp", "huzhong-2")
    with pytest.raises(fireopt.InputError, match="did not end"):
        fireopt.verify("paper", "ridge-fire", time_limit=0)


def test_the_command_saves_the_counterexample(cli, tmp_path):
    (file := tmp_path / "lazy.py").write_text("def nothing(instance, budget):\n    return None\n")
    run = cli("verify", f"{file}:nothing", "two-stations", "-o", tmp_path / "wrong.json")
    assert run.status == 1 and "gives no plan" in run.out
    assert fireopt.load(tmp_path / "wrong.json") == fireopt.load("two-stations")


@pytest.mark.filterwarnings("error")
def test_a_bound_above_the_method_s_own_plan_is_a_fault_and_no_warning():
    def boastful(instance, budget):
        return fireopt.Outcome({"assigned": {}}, bound=1e6)

    found = fireopt.verify(boastful, "two-stations")
    assert found.kind == "misvalued" and "its bound is wrong" in found.message


def test_it_names_the_features_that_it_did_not_test_and_the_instance_that_fails():
    assert "No instance has 'deadline', 'due', 'release'" in str(fireopt.verify("greedy", "rescue"))
    assert "described as 'Synthetic: " in str(fireopt.verify(lambda instance, budget: None, "rescue"))
