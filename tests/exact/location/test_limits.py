import time

import highspy
import numpy as np
import pytest

import fireopt
from fireopt.instances.location import LocationInstance, generate
from support import SOLVERS
from support.location import brute_force, city


def solved_in_time(instance, method, limit):
    """The processor's time is held against the promise, so that a busy machine fails no test."""
    fireopt.solve(city(1), method, iterations=1)  # This loads the compiled code.
    began = time.process_time()
    result = fireopt.solve(instance, method, time_limit=limit)
    assert min(result.seconds, time.process_time() - began) <= 1.1 * limit + 2
    return result


@pytest.mark.slow
def test_the_limit_holds_when_no_first_fleet_is_found():
    large = generate(layout="city", stations=500, incidents=4200)
    times = np.array(large.response_time)
    times[np.random.default_rng(0).random(times.shape) < 0.9] = np.inf
    large = large.replace(response_time=times, fleet_limit=dict.fromkeys(large.vehicle_types, 45))
    solved_in_time(large, "exact", 3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["search", "stingy", "exact"])
def test_the_limit_holds_with_few_stations_in_reach(method):
    large = generate(layout="city", stations=1500, incidents=8400)
    times = np.array(large.response_time)
    times[times > np.sort(times, axis=0)[7]] = np.inf
    result = solved_in_time(large.replace(response_time=times), method, 1)
    assert (result.status, result.stop) == ("feasible", "time_limit")


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_damage_too_large_for_the_solver_is_proved_by_branching(solver):
    town = LocationInstance(
        vehicle_types=["engine"],
        install_cost=0,
        stations=[{"name": name, "capacity": 1} for name in "ABC"],
        incidents=[
            {"name": "X", "frequency": 1, "weight": 100, "needs": {"engine": 1}},
            {"name": "Y", "frequency": 1e4, "weight": 1e12, "needs": {"engine": 2}},
        ],
        damage={"onset": 4, "total": 20, "steepness": 0.25},
        response_time=[[1, 1], [30, 1], [30, 30]],
        travel_cost=[[50, 0], [1, 0], [1, 0]],
    )
    result = fireopt.solve(town, "exact", solver)
    assert (result.status, result.objective) == ("optimal", 50)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("working_solves", [0, 3, 25])
def test_an_lp_that_fails_costs_neither_the_plan_nor_the_bounds_validity(
    working_solves, threads, monkeypatch
):
    optimum = fireopt.solve(city(1), "exact").objective
    run = highspy.Highs.run
    calls = []

    def failing_run(highs):
        calls.append(highs)
        return run(highs) if len(calls) <= working_solves else highspy.HighsStatus.kError

    monkeypatch.setattr(highspy.Highs, "run", failing_run)
    result = fireopt.solve(city(1), "exact", threads=threads, options={"patience": 100})
    assert len(calls) > working_solves
    assert result.objective == pytest.approx(optimum, rel=0.01)
    assert result.bound <= optimum * (1 + 1e-9)


def two_districts(limit):
    """The greedy rule takes the centre, which reaches most incidents, and then lacks a vehicle."""
    reach = [[1, 1, 0, 1, 1, 0], [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1]]
    return LocationInstance(
        vehicle_types=["engine"],
        stations=[{"name": name, "capacity": 1} for name in ("Centre", "West", "East")],
        incidents=[{"name": f"I{number}", "needs": {"engine": 1}} for number in range(6)],
        response_time=np.where(reach, 1.0, np.inf),
        install_cost=1,
        travel_cost=1,
        fleet_limit={"engine": limit},
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_solver_finds_the_fleet_that_the_greedy_rule_misses_or_proves_that_there_is_none(solver):
    options = {"covering_attempts": 0}
    assert fireopt.solve(two_districts(2), "search", options=options).solution is None
    result = fireopt.solve(two_districts(2), "exact", solver, options=options)
    assert (result.status, result.objective) == ("optimal", brute_force(two_districts(2)))
    assert fireopt.solve(two_districts(1), "exact", solver).status == "infeasible"


def test_annealing_finds_the_fleet_that_the_greedy_rule_misses():
    assert fireopt.solve(two_districts(2), "search").objective == brute_force(two_districts(2))
