"""Fronts from a user's formulation, and under a user's constraints."""

from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.instances.engines import EnginesPlan
from fireopt.models.engines import paper, tight
from support import SOLVERS, case
from support.engines import assert_front, brute_force_front

INSTANCE = case("engines-two-depots")[0]
LEAST = INSTANCE.least.tolist()


def two_more_at_the_first_fire(model, instance):
    model.village = pyo.Constraint(expr=sum(model.y[0, k] for k in model.K) >= LEAST[0] + 2)


def changed(change, **members):
    """`tight` as a user's formulation without `load_plan`, with `change(model)` made to it."""

    def build(instance):
        model = tight.build(instance)
        change(model)
        return model

    return SimpleNamespace(build=build, **{"read_plan": tight.read_plan} | members)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("method", "warm_start"), [("tight", None), ("tight", "search"), ("paper", "search")]
)
def test_constraints_rule_out_some_totals_and_the_points_of_a_start(method, warm_start, solver):
    result = fireopt.solve(
        INSTANCE, method, solver, constraints=two_more_at_the_first_fire, warm_start=warm_start
    )
    assert result.status == "optimal"
    assert_front(
        result, brute_force_front(INSTANCE, lambda fire, sent: fire > 0 or sum(sent) >= LEAST[0] + 2)
    )
    assert any("infeasible at 2 of" in note for note in result.notes)


def test_a_start_that_breaks_the_constraints_does_not_fill_the_front():
    start = fireopt.solve(INSTANCE, "exact")
    result = fireopt.solve(
        INSTANCE, "tight", constraints=two_more_at_the_first_fire, warm_start=start, time_limit=0
    )
    assert result.status == "no_solution"
    assert_front(
        fireopt.solve(INSTANCE, "tight", warm_start=start, time_limit=0), brute_force_front(INSTANCE)
    )


def test_only_the_point_that_was_solved_is_taken_from_read_plan():
    unconstrained = next(fireopt.solve(INSTANCE, "exact").solution.dispatches())

    def with_a_further_point(model, instance):
        solved = tight.read_plan(model, instance)[0]
        first = EnginesPlan.from_dispatch(instance, unconstrained)[0]
        return EnginesPlan(front=[first, solved])

    own = changed(lambda model: None, read_plan=with_a_further_point)
    result = fireopt.solve(INSTANCE, own, constraints=two_more_at_the_first_fire)
    assert all(dispatch[:, 0].sum() >= LEAST[0] + 2 for dispatch in result.solution.dispatches())


def test_a_front_whose_last_point_alone_is_proven_is_not_optimal():
    def misvalue_the_first_limit(model):
        """Only at the first limit does the model add a constant, so its bound there is not believed."""
        model.time.expr += 1000 * 1e-20 ** (model.epsilon - sum(LEAST))

    result = fireopt.solve(INSTANCE, changed(misvalue_the_first_limit))
    assert result.status == "feasible"
    assert result.bound == pytest.approx(result.objective)
    assert any(f"{len(INSTANCE.totals) - 1} of the {len(INSTANCE.totals)}" in note for note in result.notes)


def test_constraints_that_rule_out_every_total_are_named():
    def impossible(model, instance):
        model.village = pyo.Constraint(expr=model.y[0, 0] >= instance.engines)

    result = fireopt.solve(INSTANCE, "tight", constraints=impossible)
    assert result.status == "infeasible"
    assert "village" in result.reason


def test_a_formulation_needs_no_load_plan():
    result = fireopt.solve(INSTANCE, changed(lambda model: None), warm_start="search")
    assert result.status == "optimal"
    assert_front(result, brute_force_front(INSTANCE))


def test_a_model_without_epsilon_is_told_what_to_add():
    with pytest.raises(fireopt.InputError, match="mutable=True"):
        fireopt.solve(INSTANCE, changed(lambda model: model.del_component("epsilon")))


@pytest.mark.parametrize("formulation", [paper, tight])
def test_our_formulations_pass_verify(formulation):
    found = fireopt.verify(formulation, "engines")
    assert (found.ok, found.tried) == (True, 12)


def exactly_epsilon(model):
    model.all_sent = pyo.Constraint(expr=sum(model.y.values()) >= model.epsilon)


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        (lambda model: model.engines.deactivate(), "illegal", "model.epsilon"),
        (
            lambda model: (model.depot_stock.deactivate(), model.flow_within_stock.deactivate()),
            "illegal",
            "stock",
        ),
        (exactly_epsilon, "cuts_off", "all_sent"),
    ],
)
def test_verify_finds_a_broken_model(change, kind, words):
    found = fireopt.verify(changed(change, load_plan=tight.load_plan), "engines")
    assert found.kind == kind
    assert words in found.message


def without(field):
    return lambda instance: instance.replace(
        fires=[fire.to_dict() | {field: None} for fire in instance.fires]
    )


@pytest.mark.parametrize(
    "misread",
    [
        without("min_engines"),
        without("max_engines"),
        lambda instance: instance.replace(spread_factor=1),
        lambda instance: instance.replace(objective=None),
        lambda instance: instance.replace(travel_time=np.where(instance.reachable, instance.travel_time, 0)),
    ],
)
def test_every_rule_binds_on_some_small_instance(misread):
    def read_plan(model, instance):
        return EnginesPlan.from_dispatch(instance, [[model.y[i, k].value for i in model.V] for k in model.K])

    formulation = SimpleNamespace(build=lambda instance: tight.build(misread(instance)), read_plan=read_plan)
    assert fireopt.verify(formulation, "engines").kind in ("illegal", "misvalued")
