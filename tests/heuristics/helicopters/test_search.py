"""Our heuristic. `solve` runs the checker on every plan."""

import numpy as np
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.heuristics.helicopters.lns.circuits import change_circuits, new_circuit_space
from fireopt.heuristics.helicopters.lns.fluid import fluid_value, new_fluid
from fireopt.heuristics.helicopters.lns.plans import plan_of, roster_of, value_of
from fireopt.heuristics.helicopters.lns.preprocessing import path_day
from fireopt.heuristics.helicopters.lns.roster import empty_roster
from fireopt.heuristics.helicopters.parameters import SearchParameters
from fireopt.heuristics.helicopters.search import Rounds
from fireopt.instances.helicopters import HelicoptersInstance, check, generate
from fireopt.runtime.incumbent import Incumbent
from support import case
from support.helicopters import legal_plans, tiny_day, tiny_optimum


def test_it_finds_the_known_answer():
    instance, answer = case("helicopters")
    assert fireopt.solve(instance, "search", iterations=3000).objective == pytest.approx(answer["objective"])


def test_it_never_beats_brute_force_and_nearly_always_matches_it():
    seeds = [seed for seed in range(100, 130) if tiny_optimum(seed) is not None]
    found = [fireopt.solve(tiny_day(seed), "search", iterations=2000).objective for seed in seeds]
    shortfalls = np.array([tiny_optimum(seed) for seed in seeds]) - found
    assert shortfalls.min() > -1e-9
    assert np.mean(shortfalls < 1e-9) >= 0.85


def test_it_values_any_feasible_plan_as_the_checker_does():
    pairs = [(tiny_day(seed), plan) for seed in range(10) for plan in legal_plans(tiny_day(seed), 4)]
    assert len(pairs) >= 20
    for instance, plan in pairs:
        day = path_day(instance)
        roster = roster_of(instance, day, plan)
        assert value_of(day, roster) == pytest.approx(check(instance, plan).objective)
        assert plan_of(instance, roster).stops == plan.stops


@pytest.mark.parametrize(("size", "threads"), [("M7", 1), ("M7", 2), ("S2", 3)])
def test_a_seed_and_a_number_of_iterations_repeat_the_plan(size, threads):
    day = generate(size=size)
    first, again, other = (
        fireopt.solve(day, "search", iterations=400, seed=seed, threads=threads).solution
        for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(("moves", "chains"), [(1, 1), (7, 1), (100, 1), (101, 3)])
def test_it_makes_exactly_the_moves_asked_for(moves, chains):
    """With one helicopter and no fresh starts, the construction and each move search one route."""
    budget = Budget(iterations=moves)
    day = path_day(generate(helicopters=1, trajectories=1))
    rounds = Rounds(day, Incumbent(maximise=True), SearchParameters(fresh_starts=0), budget, chains)
    rounds.construct()
    rounds.improve(moves, budget)
    assert rounds.routes == 1 + moves


def test_two_threads_share_the_moves():
    day = generate(size="M1")
    one, two = (fireopt.solve(day, "search", iterations=1000, threads=threads) for threads in (1, 2))
    assert two.objective == pytest.approx(one.objective, rel=0.01)


def test_it_stops_by_itself():
    assert fireopt.solve(tiny_day(1), "search", time_limit=None).stop == "finished"


def test_without_any_time_it_still_puts_helicopters_to_work():
    assert fireopt.solve(generate(size="B9"), "search", time_limit=0).terms["drops"] > 0


def test_a_small_tank_by_the_best_fire_leaves_the_daily_limit_to_other_circuits():
    """A lap takes 4 intervals. The tank has two loads, and the day's flight time is enough for nine."""
    legs = {"start": {"lake": 1}, "base": {"lake": 1, "tank": 1}}
    legs |= {water: {"early": 1, "late": 1} for water in ("lake", "tank")}
    legs |= {fire: {"lake": 1, "tank": 1, "base": 1} for fire in ("early", "late")}
    instance = HelicoptersInstance(
        intervals=80,
        interval_minutes=1,
        evolutions=[41],
        helicopters=[{"name": "H", "trajectory": "T", "capacity": 10, "max_flight": 80, "max_daily": 40}],
        water=[{"name": "lake", "litres": 1e6, "slots": 1}, {"name": "tank", "litres": 20, "slots": 1}],
        fires=[
            {"name": "early", "efficiency": [5] * 40 + [0] * 40},
            {"name": "late", "efficiency": [0] * 40 + [10] * 40},
        ],
        bases=[{"name": "base", "slots": 1}],
        flight_time={"H": legs},
    )
    day = path_day(instance)
    circuits = np.array([[[0, 2], [1, 3]]]), np.array([[0, 40, 80]])
    # The first drop cannot come at once, so the early fire's mean efficiency is a little below 5.
    assert fluid_value(day, *circuits, new_fluid(day)) == pytest.approx(
        2 * 1.0 + 7 * 0.5 - 36 * 0.01, rel=0.1
    )


def test_the_screen_favours_good_circuits_but_shuts_none_out():
    """Two periods, two tanks and two fires give 16 choices of points. One tank is empty."""
    instance = generate(size="S1", helicopters=1, trajectories=1, fires=2, water=2)
    empty, full = (tank.to_dict() for tank in instance.water)
    day = path_day(instance.replace(water=[empty | {"litres": 0}, full | {"litres": 1e6}]))
    roster = empty_roster(day)
    space = new_circuit_space(day, roster.point, roster.since)
    random = np.random.default_rng(0)
    points, times = [], set()
    for _ in range(2000):
        change_circuits(day, roster.point, roster.since, space, random)
        points.append(roster.point.ravel().tolist())
        times.add(int(roster.since[0, 1]))
    assert len(np.unique(points, axis=0)) == 16
    assert times == set(range(day.epochs[1], day.intervals))
    # Unscreened mutations draw either tank equally often.
    assert np.mean(np.array(points)[:, ::2] == 0) < 0.3
