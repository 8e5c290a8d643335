"""`search` and the evaluator with time windows."""

import math
from itertools import islice

import pytest

import fireopt
from fireopt.heuristics.rescue.evaluator import evaluator
from fireopt.instances.rescue import check, generate
from fireopt.instances.rescue.enumeration import all_plans
from support.rescue import awkward, timed_optimum, with_closed_legs, with_windows


def test_the_evaluator_agrees_with_the_checker():
    for seed in range(12):
        instance = with_windows(with_closed_legs(awkward(seed, incidents=3, units=2), seed, 0.1), seed)
        value = evaluator(instance)
        for plan in islice(all_plans(instance), 100):
            verdict = check(instance, plan)
            expected = verdict.objective if verdict.feasible else math.inf
            assert value(plan.positions(instance)) == pytest.approx(expected)


@pytest.mark.slow
def test_search_finds_the_optimum_of_small_instances():
    for seed in range(40):
        instance = with_windows(awkward(seed, incidents=5), seed)
        result = fireopt.solve(instance, "search", iterations=5000)
        assert (math.inf if result.objective is None else result.objective) == pytest.approx(
            timed_optimum(instance)
        )


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["paper", "map"])
def test_search_comes_near_the_optimum_of_a_generated_instance(layout):
    instance = generate(incidents=25, units=8, collaboration=True, layout=layout, windows=True)
    proven = fireopt.solve(instance, "exact")
    assert proven.status == "optimal"
    assert (
        proven.bound - 1e-6
        <= fireopt.solve(instance, "search", iterations=50_000).objective
        <= 1.02 * proven.bound
    )


@pytest.mark.slow
@pytest.mark.parametrize("units", [1, 2])
def test_search_reorders_long_routes_with_due_dates_to_the_optimum(units):
    plain = generate(incidents=26, units=units, capability_chance=1)
    instance = plain.replace(
        incidents=[item.to_dict() | {"due": 12.5 * at / units} for at, item in enumerate(plain.incidents)],
        units=[unit.to_dict() | {"available_at": 3} for unit in plain.units],
        processing_time=plain.processing_time.round(),
        travel_time=1,
    )
    proven = fireopt.solve(instance, "exact", warm_start="none", options={"heuristics": False})
    assert proven.status == "optimal"
    assert fireopt.solve(instance, "search", iterations=50_000).objective == pytest.approx(proven.objective)
