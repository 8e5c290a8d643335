"""Scenarios solved by extensive forms, against enumeration and the stated optima."""

from itertools import count, islice
from types import SimpleNamespace
from typing import Literal

import numpy as np
import pyomo.environ as pyo
import pytest

import fireopt
from fireopt import InputError, Scenarios
from fireopt.core import clock
from fireopt.experiments import RunSpec, run_all
from fireopt.instances.location import LocationInstance
from fireopt.instances.rescue import RescueInstance
from fireopt.instances.scenarios.optima import Optima
from fireopt.instances.scenarios.recourse import adapted
from fireopt.models.rescue import subtour
from fireopt.models.shortage import paper as shortage_paper
from fireopt.problems.registry import problem_named, unregister
from fireopt.solving.scenario_setup import budget_for_method
from support import SOLVERS
from support.scenarios import FAMILIES, RISKS, case, plain_cvar


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("problem", ["rescue", "location"])
@pytest.mark.parametrize(
    ("method", "solver"),
    [("tight", "highs"), pytest.param("tight", "scip", marks=pytest.mark.slow)],
)
def test_the_stated_optima(problem, risk, method, solver):
    many, optimum = case(problem, risk)
    result = fireopt.solve(many, method, solver)
    assert (result.status, result.bound_scope) == ("optimal", "problem")
    assert result.objective == pytest.approx(optimum)
    weights = problem_named(many.problem).views.term_weights(many)
    assert sum(weights.get(name, 0) * term for name, term in result.terms.items()) == pytest.approx(optimum)
    assert any("linear" in note for note in result.notes) == (problem == "rescue" and risk == "mean")


def by_enumeration(many, most=1500):
    """Each plan's risk with the resource that it uses, from the base checker alone. None if the plans are too many."""
    plans = list(islice(problem_named(many.problem).space.all_plans(many), most + 1))
    if len(plans) > most:
        return None
    base, scenarios = problem_named(many.base.problem), list(many.instances())
    sign = -1 if base.maximise else 1
    verdicts = [[base.check(own, adapted(own, plan)) for own in scenarios] for plan in plans]
    losses = np.array([[sign * v.objective if v.feasible else np.inf for v in row] for row in verdicts])
    optima = [
        sign * (fireopt.solve(own, "tight").objective or 0) for own in scenarios if many.risk == "regret"
    ]
    measure = {
        "mean": lambda own: sign * own @ many.probabilities,
        "cvar": lambda own: sign * plain_cvar(own, many.probabilities, many.level),
        "worst": lambda own: sign * max(own),
        "regret": lambda own: max(own - optima),
    }[many.risk]
    return [
        (plan.front[0].engines if base.front else 0, measure(own))
        for plan, own in zip(plans, losses, strict=True)
        if np.isfinite(own).all()
    ]


def require_enumerated_optimum(many, valued, method, solver):
    result = fireopt.solve(many, method, solver)
    assert result.status == ("optimal" if valued else "infeasible"), (many, result.reason)
    best = max if problem_named(many.problem).maximise else min
    for used in {used for used, _ in valued}:
        found = (
            min(p.objective for p in result.front if p.engines <= used) if result.front else result.objective
        )
        assert found == pytest.approx(best(value for own, value in valued if own <= used), abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_each_risk_and_formulation_against_enumeration(family):
    small = problem_named(f"{family}-scenarios").samples.small(1)
    tiny = islice((many for many in small if by_enumeration(many.replace(risk="mean"), 400)), 2)
    tried = 0
    for many in tiny:
        for number, risk in enumerate(RISKS, tried):
            own = many.replace(risk=risk)
            valued = by_enumeration(own)
            require_enumerated_optimum(own, valued, "tight", SOLVERS[number % 2])
            require_enumerated_optimum(own, valued, "paper", SOLVERS[1 - number % 2])
        tried += 1
    assert tried == 2


def two_incidents(**fields):
    incidents = [{"name": name, "severity": 1, "needs": ["a"]} for name in "AB"]
    data = {"incidents": incidents, "units": [{"name": "U", "capabilities": ["a"]}], "travel_time": 1}
    return RescueInstance(**data | {"processing_time": [[2, 3]]} | fields)


@pytest.mark.parametrize("method", ["tight", "paper"])
def test_routes_are_the_same_whatever_the_severities_and_the_open_roads(method):
    opposed = Scenarios(two_incidents(), [{"severity": [10, 1]}, {"severity": [1, 10]}])
    assert fireopt.solve(opposed, method).objective == (37 + 73) / 2
    blocked = Scenarios(two_incidents(), [{}, {"travel_time": {"A": {"B": None}}}])
    assert fireopt.solve(blocked, method).solution.routes == {"U": ("B", "A")}
    verdict = fireopt.check(blocked, {"routes": {"U": ["A", "B"]}})
    assert str(verdict.violations[0]).startswith("unreachable: in scenario 2: unit 'U' cannot travel")
    both = Scenarios(two_incidents(), [{"travel_time": {a: {b: None}}} for a, b in ("AB", "BA")])
    assert fireopt.solve(both, method).status == "infeasible"


@pytest.mark.parametrize("method", ["tight", "paper"])
def test_the_fleet_may_be_larger_than_one_scenario_could_use(method):
    town = LocationInstance(
        vehicle_types=["engine"],
        stations=[{"name": "near"}, {"name": "far"}],
        incidents=[{"name": "I"}],
        response_time=[[1], [50]],
        install_cost=10,
    )
    result = fireopt.solve(Scenarios(town, [{}, {"needs": 3}]), method)
    assert (result.status, result.objective, result.solution.vehicles) == (
        "optimal",
        32,
        {"near": {"engine": 3}},
    )


def test_the_assignment_adapts_and_a_plan_of_the_base_is_valued():
    many, _ = case("location", "worst")
    alone = fireopt.solve(many.base, "tight")
    fleet = {"vehicles": alone.solution.vehicles}
    assert fireopt.check(many, alone).objective == max(
        fireopt.check(own, fleet).objective for own in many.instances()
    )


def test_a_front_gets_its_risks_and_a_wrong_one_is_caught():
    forest = fireopt.load("huzhong")
    many = Scenarios(forest, [{}, {"travel_time": 2 * forest.travel_time}], risk="worst")
    alone = fireopt.solve(forest, "dp")
    frame = fireopt.tables(many, alone)["front"]
    assert frame["objective"].tolist() == pytest.approx([2 * point.time for point in alone.front])
    typed = alone.solution.replace(front=[alone.front[0].model_copy(update={"value": 1.0})])
    assert [fault.rule for fault in problem_named(many.problem).check(many, typed).violations] == ["value"]


def test_fires_that_are_fast_in_different_scenarios_can_leave_no_plan():
    fires = [{"name": name, "spread_speed": 0.5} for name in "AB"]
    data = {
        "fighting_speed": 1,
        "fires": fires,
        "depots": [{"name": "D", "engines": 4}],
        "travel_time": [[1, 1]],
    }
    many = Scenarios({"problem": "engines", **data}, [{"spread_speed": {name: 2.5}} for name in "AB"])
    assert "at least 6 engines" in fireopt.solve(many, "tight").reason
    assert fireopt.solve(many.replace(changes=[{}, {"spread_speed": 9}]), "tight").reason.startswith(
        "scenario 2: "
    )


def test_regret_against_unproven_optima_is_never_optimal(tmp_path):
    many, optimum = case("rescue", "regret")
    values = many.optima.values + np.array([2, 0, 0, 0])
    many.keep_optima(Optima(values, values - 9, np.array([False, True, True, True]), seconds=1e9))
    result = fireopt.solve(many, "tight")
    assert (result.status, result.bound, result.terms["unproven_optima"]) == ("feasible", None, 1)
    assert "1 of the 4 scenarios are not proven" in result.reason
    assert all(step.bound is None for step in result.history)
    result.save(tmp_path / "result.json")
    assert fireopt.check(case("rescue", "regret")[0], tmp_path / "result.json").feasible
    many.keep_optima(many.optima._replace(seconds=0.1))
    again = fireopt.solve(many, "tight")
    assert (again.status, again.objective) == ("optimal", pytest.approx(optimum))


def test_regret_without_time_for_the_optima_gives_no_plan():
    result = fireopt.solve(case("rescue", "regret")[0], "tight", time_limit=0)
    assert (result.status, result.stop) == ("no_solution", "time_limit")


def test_time_is_kept_back_for_checking_many_scenarios(monkeypatch):
    ticks = count()
    monkeypatch.setattr(clock, "now", lambda: next(ticks) / 10)
    many = Scenarios(two_incidents(), [{}] * 50)
    whole = fireopt.Budget(100)
    assert 50 < budget_for_method(many, whole, "highs").seconds < whole.remaining() - 5
    result = fireopt.solve(many, "tight", time_limit=1)
    assert (result.status, result.stop) == ("no_solution", "time_limit")
    assert "of the 50 scenarios had been built" in result.notes[0]


def own(module, **attributes):
    parts = {
        name: getattr(module, name) for name in ("build", "read_plan", "separate") if hasattr(module, name)
    }
    return SimpleNamespace(name="mine", **parts | attributes)


def some_needs():
    return Scenarios(
        "five-stations", [{"need": 1}, {"need": 3, "stations.weight": [1, 0, 0, 0.5, 0]}], risk="worst"
    )


def test_a_users_formulation_names_its_first_stage():
    many = some_needs()
    result = fireopt.solve(many, own(shortage_paper, FIRST_STAGE="x"))
    assert (result.status, result.bound_scope) == ("optimal", "model")
    assert result.objective == pytest.approx(fireopt.solve(many, "tight").objective)
    assert fireopt.verify(own(shortage_paper, FIRST_STAGE="x"), many)
    with pytest.raises(InputError, match="must name the variables that are decided beforehand"):
        fireopt.solve(many, own(shortage_paper))
    with pytest.raises(InputError, match="unknown variable 'xx'"):
        fireopt.solve(many, own(shortage_paper, FIRST_STAGE=["xx"]))
    with pytest.raises(InputError, match="solves one instance of shortage, and no scenarios"):
        fireopt.solve(many, "greedy-ls")


def test_a_first_stage_that_leaves_decisions_free_proves_nothing():
    def build(instance):
        model = shortage_paper.build(instance)
        model.spare = pyo.Var(bounds=(0, 1))
        return model

    many = Scenarios("five-stations", [{"stations.weight": row} for row in np.eye(5)[[0, 3]]])
    many = many.replace(base=many.base.replace(available=1))
    result = fireopt.solve(many, own(shortage_paper, build=build, FIRST_STAGE="spare"))
    assert (result.status, result.bound) == ("feasible", None)


@pytest.mark.parametrize("solver", SOLVERS)
def test_lazy_rows_are_separated_in_each_scenario(solver):
    incidents = [{"name": name, "severity": 1, "needs": ["a"]} for name in "ABC"]
    base = two_incidents(incidents=incidents, processing_time=[[1, 2, 3]])
    many = Scenarios(base, [{}, {"processing_time": [[9, 2, 1]]}], risk="worst")
    result = fireopt.solve(many, own(subtour, FIRST_STAGE="x"), solver)
    assert (result.status, result.objective) == ("optimal", fireopt.solve(many, "tight").objective)


@pytest.mark.parametrize("risk", ["cvar", pytest.param("regret", marks=pytest.mark.slow)])
def test_constraints_hold_in_each_scenario_and_a_start_is_accepted(risk):
    many, optimum = case("location", risk)
    best = fireopt.solve(many, "tight")
    assert fireopt.solve(many, "tight", warm_start=best).warm_start == "accepted"
    station = ["S1", "S2", "S3", "S4"].index(next(iter(best.solution.vehicles)))

    def closed(model, instance):
        assert isinstance(instance, LocationInstance)
        model.closed = pyo.Constraint(expr=sum(model.has[station, :, :]) == 0)
        return model.closed

    result = fireopt.solve(many, "tight", constraints=closed)
    assert (result.status, result.bound_scope) == ("optimal", "model")
    assert result.objective > optimum
    assert f"S{station + 1}" not in result.solution.vehicles


class Few(RescueInstance):
    problem: Literal["few"] = "few"
    most: int


def too_long(instance, plan):
    yield from (f"{unit} is overworked" for unit, route in plan.routes.items() if len(route) > instance.most)


def short_rows(model, instance):
    return [sum(model.visit[k, :]) <= instance.most for k in model.K]


@pytest.fixture
def of_a_variant():
    fireopt.variant("rescue", Few, rules=too_long, constraints=short_rows)
    many, _ = case("rescue", "cvar")
    # The second unit is so slow that the first would rather do everything.
    changes = [{"processing_time": own["processing_time"] * [[1], [9]]} for own in many.changes]
    yield many.replace(base=Few.extending(many.base, most=3), changes=changes)
    unregister("few")


def test_a_variants_scenarios(of_a_variant, tmp_path):
    many = of_a_variant
    result = fireopt.solve(many, "tight")
    assert (result.problem, result.status) == ("few-scenarios", "optimal")
    assert max(map(len, result.solution.routes.values())) == 3
    searched = fireopt.solve(many, "search", iterations=2, warm_start=result)
    assert searched.objective == result.objective
    fireopt.save(many, tmp_path / "many.xlsx")
    assert fireopt.load(tmp_path / "many.xlsx") == many


@pytest.mark.slow
def test_the_runner_takes_scenarios(of_a_variant, tmp_path):
    regret, optimum = case("location", "regret")
    runs = run_all([RunSpec(regret, "tight"), RunSpec(of_a_variant, "tight")], tmp_path)
    assert runs["status"].tolist() == ["optimal", "optimal"]
    assert runs["objective"].tolist() == pytest.approx(
        [optimum, fireopt.solve(of_a_variant, "tight").objective]
    )


def test_show_and_export(tmp_path):
    many, optimum = case("location", "cvar")
    shown = fireopt.show(many)
    names = [statement.name for statement in shown.statements]
    assert {"scenario_1.has", "same_decision", "within_threshold", "risk"} <= set(names)
    assert not any(name.startswith("scenario_2") for name in names)
    assert shown.rows("same_decision")[0].endswith(
        ": scenario_2.has[S1, engine, 1] - scenario_1.has[S1, engine, 1] = 0"
    )
    fireopt.export(many, tmp_path / "many.mps")
    import highspy

    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "many.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum, rel=1e-4)
