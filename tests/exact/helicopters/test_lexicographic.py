"""Lexicographic objectives, against the enumeration of every plan."""

from functools import cache

import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.core.errors import InputError
from fireopt.core.run import Run
from fireopt.exact.helicopters.exact import exact
from fireopt.exact.helicopters.stages import in_stages
from fireopt.instances.helicopters import HelicoptersInstance, check
from fireopt.instances.helicopters.lexicographic import as_weighted
from support.helicopters import all_plans, tiny_day


def rank(terms):
    return tuple(value if term == "drops" else -value for term, value in terms.items())


@cache
def ranked_day(seed):
    day = tiny_day(seed, *[(1, 15), (2, 9)][seed % 2]).replace(lexicographic=True)
    return day, [(rank(check(day, plan).terms), plan) for plan in all_plans(day)]


def long_legs_and_low_efficiency(**fields):
    """A second drop adds a hundredth of the first, and costs more than that in flight at the default weights."""
    legs = {"start": {"F": 1, "B": 1}, "F": {"W": 3, "B": 1}, "W": {"F": 3}}
    return HelicoptersInstance(
        intervals=13,
        interval_minutes=5,
        helicopters=[{"name": "H", "trajectory": "T", "capacity": 1000, "loaded": True}],
        water=[{"name": "W", "litres": 5000, "slots": 1}],
        fires=[{"name": "F", "efficiency": [10] * 3 + [0.1] * 10}],
        bases=[{"name": "B", "slots": 1}],
        flight_time={"H": legs},
        **fields,
    )


@pytest.mark.parametrize("method", ["exact", "tight", "paper", "search", "ils"])
def test_water_is_never_traded_for_flying(method):
    weighted, ordered = (
        fireopt.solve(long_legs_and_low_efficiency(lexicographic=flag), method, iterations=500)
        for flag in (None, True)
    )
    assert (weighted.terms["drops"], ordered.terms["drops"]) == (10_000, 10_100)
    assert (ordered.objective, ordered.status) == (pytest.approx(1.01), weighted.status)


@pytest.mark.parametrize(("method", "seeds"), [("exact", 24), ("tight", 8)])
def test_every_term_is_the_best_that_the_earlier_ones_allow(method, seeds):
    days = [(day, plans) for day, plans in map(ranked_day, range(seeds)) if plans]
    assert len(days) > seeds / 2
    for day, plans in days:
        result = fireopt.solve(day, method, warm_start="none")
        assert (result.status, rank(result.terms)) == ("optimal", max(terms for terms, _ in plans))


def test_the_heuristics_weights_put_all_plans_in_order():
    for day, plans in map(ranked_day, range(8)):
        by_terms = sorted(dict(plans).items(), key=lambda pair: pair[0])
        weighted = as_weighted(day)
        values = [check(weighted, plan).objective for _, plan in by_terms]
        assert values == sorted(set(values))


def test_a_stage_that_is_not_proven_leaves_no_claim():
    day = long_legs_and_low_efficiency(lexicographic=True)
    fire = day.fires[0].to_dict() | {"efficiency": [10] * 3 + [2e-11] * 10}
    start = fireopt.solve(day, "exact")
    result = fireopt.solve(day.replace(fires=[fire]), "exact", warm_start=start)
    assert (result.status, result.terms["flight"]) == ("feasible", 8)
    assert "not proven from the term 'flight'" in result.notes[-1]


def test_constraints_hold_in_every_stage():
    def one_drop(model, day):
        model.one_drop = pyo.Constraint(expr=sum(model.loads.values()) == 0)

    result = fireopt.solve(long_legs_and_low_efficiency(lexicographic=True), "tight", constraints=one_drop)
    assert (result.status, result.terms["drops"], result.terms["flight"]) == ("optimal", 10_000, 2)


def test_the_drops_must_count():
    with pytest.raises(InputError, match="drops: must be above 0"):
        long_legs_and_low_efficiency(lexicographic=True, weights={"drops": 0})


def test_every_stage_is_given_the_iterations():
    day = long_legs_and_low_efficiency(lexicographic=True)
    budgets = []

    def method(weighted, run):
        budgets.append(run.budget)
        return exact(weighted, run)

    in_stages(method, day, Run(Budget(iterations=7)), 1e-11)
    assert len(budgets) > 1
    assert {budget.iterations for budget in budgets} == {7}
