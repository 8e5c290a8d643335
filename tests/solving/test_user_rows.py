"""However a `constraints=` function states a row, the row holds or an error says why it cannot."""

import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.instances.location import LocationInstance

# West is best, at 15. East costs 16.
TOWN = LocationInstance(
    vehicle_types=["engine"],
    stations=[{"name": "East"}, {"name": "West"}],
    incidents=[{"name": name} for name in "ABC"],
    response_time=[[2, 5, 9], [8, 4, 3]],
    fleet_limit={"engine": 1},
)


def west(model):
    return model.has[1, 0, 1]


def yielded(model, instance):
    yield pyo.Constraint.Skip
    yield west(model) <= 0


def added_and_returned(model, instance):
    model.cuts = pyo.ConstraintList()
    return model.cuts.add(west(model) == 0)


def returning_the_model(model, instance):
    model.mine = pyo.Constraint(expr=west(model) == 0)
    return model


def replacing_on_purpose(model, instance):
    model.mine = pyo.Constraint(expr=west(model) == 1)
    model.del_component("mine")
    model.mine = pyo.Constraint(expr=west(model) == 0)


@pytest.mark.parametrize(
    "function",
    [
        lambda m, _: west(m) == 0,
        lambda m, _: pyo.Constraint(expr=west(m) == 0),
        lambda m, _: pyo.Constraint([0], rule=lambda m, i: west(m) == i),
        lambda m, _: (None, west(m), 0),
        lambda m, _: (west(m) >= 0, west(m) <= 0),
        lambda m, _: {"first": True, "second": [west(m) <= 0]},
        lambda m, _: pyo.inequality(-1, west(m), 0),
        yielded,
        added_and_returned,
        returning_the_model,
        replacing_on_purpose,
    ],
)
def test_the_row_holds(function):
    result = fireopt.solve(TOWN, "tight", constraints=function)
    assert (result.status, result.objective) == ("optimal", 16)


def test_a_false_relation_between_constants_leaves_no_plan():
    result = fireopt.solve(TOWN, "tight", constraints=lambda m, town: len(town.stations) > 2)
    assert result.status == "infeasible"


def taking_our_name(model, instance):
    model.fleet = pyo.Constraint(expr=west(model) == 0)


def one_name_in_a_loop(model, instance):
    for most in (0, 1):
        model.limit = pyo.Constraint(expr=west(model) <= most)


def bare(model, instance):
    model.limit = west(model) <= 0


def listed(model, instance):
    model.limits = [pyo.Constraint(expr=west(model) <= 0)]


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (taking_our_name, "model.fleet, which the model already has"),
        (one_name_in_a_loop, "model.limit, which the model already has"),
        (bare, "model.limit a row that Pyomo would ignore"),
        (listed, "model.limits a row that Pyomo would ignore"),
        (lambda m, _: west(m) + 1, "is no row"),
        (lambda m, _: west(m), "is no row"),
        (lambda m, _: m.clone(), "is no row of the model"),
    ],
)
def test_a_row_that_would_be_lost_is_an_error(function, words):
    with pytest.raises(fireopt.InputError, match=words):
        fireopt.solve(TOWN, "tight", constraints=function)
