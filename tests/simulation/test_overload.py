"""A fleet whose queue only grows is named as that, and no other is."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fireopt
from support.simulation import engines, town

HOURLY = {"period": 60, "length": 6000, "busy": stats.expon(scale=60), "repeats": 3}


def overloads(place, fleet, **keywords):
    with pytest.warns(fireopt.InputWarning, match="the fleet is overloaded"):
        found = fireopt.simulate(place, fleet, **keywords)
    assert found.overloaded
    return " ".join(found.overloads)


@pytest.mark.parametrize("load", [2.0, 2.02, 1e4])
def test_a_load_of_the_whole_fleet_or_more(load):
    assert "'engine' can serve them" in overloads(town([[0]], [load]), engines(2), **HOURLY | {"length": 60})


@pytest.mark.parametrize("seed", range(3))
def test_a_busy_fleet_that_keeps_up(seed):
    found = fireopt.simulate(town([[0]], [1.95]), engines(2), **HOURLY, seed=seed)
    assert found.waited > 0.7 and not found.overloaded


def test_only_the_type_that_is_short_is_named():
    place = town([[1]], [1.2], ("engine", "ladder"), [(1, 1)])
    named = overloads(place, {"S0": {"engine": 4, "ladder": 1}}, **HOURLY)
    assert "'ladder'" in named and "engine" not in named


@pytest.mark.parametrize("back_road", [np.inf, 30])
def test_a_place_that_few_vehicles_can_reach(back_road):
    """With the back road, the island's engine can reach the town too, and the two are one district."""
    place = town([[1, np.inf], [back_road, 1]], [1, 1.05])
    assert "at station 'S1' can" in overloads(place, engines(9, 1), **HOURLY)


def test_vehicles_that_must_come_from_afar():
    """From the nearest station a call takes an hour, so the load would be 1.7 of 2 engines."""
    assert "'engine'" in overloads(town([[0], [90]], [1.7]), engines(1, 1), **HOURLY)


def test_a_log_that_the_fleet_falls_behind():
    log = pd.DataFrame({"time": np.arange(200) * 30, "incident": "P0", "duration": 40})
    assert "'engine'" in overloads(town([[1]], [1]), engines(1), calls=log)
    assert not fireopt.simulate(town([[1]], [1]), engines(2), calls=log).overloaded
    assert not fireopt.simulate(town([[1]], [1]), engines(1), calls=log[:4]).overloaded


def test_one_long_fire_is_no_overload():
    log = pd.DataFrame({"time": np.arange(100) * 60, "incident": "P0", "duration": [20_000] + [20] * 99})
    found = fireopt.simulate(town([[1], [5]], [1]), engines(1, 1), calls=log)
    assert found.nearest_empty == 0.99 and not found.overloaded
