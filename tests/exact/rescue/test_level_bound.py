"""The bound for long routes, against enumeration and against plans."""

import math

import numpy as np
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.exact.rescue import fleet as fleets
from fireopt.exact.rescue import level_ascent
from fireopt.exact.rescue.level_ascent import Multipliers, ascend
from fireopt.exact.rescue.level_bound import fleet_bound, level_bound
from fireopt.exact.rescue.simple_bound import simple_bound
from fireopt.heuristics.rescue.arrays import arrays_of
from fireopt.instances.rescue import generate
from support.rescue import awkward, brute_force, scattered, timed_optimum, with_closed_legs


@pytest.fixture(params=[2, 14])
def small_effort(request, monkeypatch):
    """With two edges at a stop, small instances have edges without multipliers too."""
    monkeypatch.setattr(fleets, "_EDGES", request.param)
    monkeypatch.setattr(level_ascent, "_STEPS", 40)


def bound_of(instance, routes=()):
    return level_bound(arrays_of(instance), routes, Budget(), math.inf)


def small(seed, incidents):
    """Every other one has long legs of similar times, on which the bound is nearly tight."""
    instance = awkward(seed, incidents=incidents, units=1 + seed % 3)
    return instance.replace(travel_time=instance.legs + 500 * (seed % 2))


def test_the_bound_is_under_the_optimum(small_effort):
    shares = []
    for seed in range(30):
        instance = with_closed_legs(small(seed, 5), seed, 0.2 * (seed % 5 == 0))
        if 0 < (optimum := brute_force(instance)) < math.inf:
            shares.append(bound_of(instance) / optimum)
    assert 0.9 < max(shares) <= 1


@pytest.mark.slow
def test_the_bound_is_under_the_optimum_with_time_windows(small_effort):
    shares = []
    for seed in range(24):
        instance = small(seed, 4)
        due = np.random.default_rng(seed).uniform(0, 800 if seed % 2 else 20, 4)
        instance = instance.replace(
            incidents=[
                i.to_dict() | {"release": at / 2, "due": at}
                for i, at in zip(instance.incidents, due, strict=True)
            ]
        )
        if 0 < (optimum := timed_optimum(instance)) < math.inf:
            routes = fireopt.solve(instance, "search", iterations=2000).solution.positions(instance)
            shares.append(bound_of(instance, routes) / optimum)
    assert 0.5 < max(shares) <= 1


@pytest.mark.parametrize("units", [1, 2])
def test_any_multipliers_give_a_bound(small_effort, units):
    instance = scattered(7, units)
    data, optimum, random = arrays_of(instance), brute_force(instance), np.random.default_rng(0)
    fleet = fleets.fleet_of(data, np.arange(units), data.severity, Budget())
    *_, good = ascend(fleet, Budget(), math.inf)
    for noise in np.geomspace(1e-3, 10, 50):
        trial = Multipliers(*(part + noise * random.normal(size=part.shape) for part in good))
        assert fleet_bound(fleet, trial) <= optimum


@pytest.mark.parametrize("units", [1, 3])
def test_the_bound_is_nearly_tight_where_all_legs_take_the_same_time(units):
    optimum = units * 30 * 31 / 2
    assert 0.99 * optimum < bound_of(scattered(30 * units, units).replace(travel_time=1)) <= optimum


@pytest.mark.slow
@pytest.mark.parametrize(
    "instance",
    [
        scattered(150),
        scattered(240, 3),
        generate(incidents=200, units=4, layout="map"),
        generate(incidents=150, units=4, layout="map", collaboration=True),
    ],
    ids=["one unit", "three units", "map", "collaboration"],
)
def test_the_bound_lies_between_the_simple_bound_and_a_plan(instance):
    plan = fireopt.solve(instance, "search", iterations=10_000)
    assert 1.01 * simple_bound(arrays_of(instance)) < bound_of(instance) <= plan.objective


@pytest.mark.slow
def test_exact_gives_it_for_a_route_that_is_too_long_to_price():
    result = fireopt.solve(scattered(610), "exact", iterations=1500)
    assert result.status == "feasible" and 0 < result.gap < 0.25
