"""Reordering the routes of several units together, and routes with time windows."""

import math
from itertools import combinations, permutations, product

import numpy as np
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.heuristics.rescue.arrays import arrays_of
from fireopt.heuristics.rescue.evaluator import evaluator
from fireopt.heuristics.rescue.parameters import SearchParameters
from fireopt.heuristics.rescue.search import Restarts
from fireopt.heuristics.rescue.sequencing import Sequencer
from fireopt.heuristics.rescue.tour import change_of_cost, rearrange, tour_of, true_change
from fireopt.runtime.incumbent import Incumbent
from support.rescue import brute_force, scattered, timed_optimum

ROUTES = {0: [0, 1, 2], 1: [3, 4], 2: [5, 6]}


def three_units(seed, windows):
    """Units that differ only in their starts, and can take `ROUTES`. A few other legs are unreachable."""
    random = np.random.default_rng(seed)
    travel = np.tile(random.integers(0, 9, (8, 7)).astype(float), (3, 1, 1))
    travel[:, 0] = random.integers(0, 9, (3, 7))
    travel[:, [3, 7], [0, 2]] = math.inf
    plain = scattered(7, 3)
    instance = plain.replace(
        incidents=[item.to_dict() | {"severity": int(random.integers(1, 5))} for item in plain.incidents],
        units=[unit.to_dict() | {"available_at": int(random.integers(4))} for unit in plain.units],
        processing_time=np.tile(random.integers(0, 4, 7), (3, 1)),
        travel_time=travel,
    )
    if not windows:
        return instance
    fields = [
        {"release": int(random.integers(20)), "due": int(random.integers(25)), "deadline": 50 + at}
        for at in range(7)
    ]
    return instance.replace(
        incidents=[item.to_dict() | own for item, own in zip(instance.incidents, fields, strict=True)]
    )


def routes_in(tour):
    units = dict(zip(np.flatnonzero(tour.incident < 0)[:-1], ROUTES, strict=True))
    routes = [[] for _ in ROUTES]
    for node in tour.order[:-1]:
        if node in units:
            route = routes[units[node]]
        else:
            route.append(int(tour.incident[node]))
    return routes


@pytest.mark.filterwarnings("ignore:invalid value")  # Uncompiled, 0 × inf warns.
@pytest.mark.parametrize("windows", [False, True])
def test_the_sums_value_a_rearrangement_or_bound_it_and_the_clock_values_it(windows):
    valued = 0
    for seed, (a, b, c, d) in enumerate(list(combinations(range(10), 4))[::31]):
        instance = three_units(seed, windows)
        data, value = arrays_of(instance), evaluator(instance)
        for order, ways in product(
            permutations([(a + 1, b), (b + 1, c), (c + 1, d)]), product((1, -1), repeat=3)
        ):
            move = tuple(part[::way] for part, way in zip(order, ways, strict=True))
            tour = tour_of(data, ROUTES)
            before = tour.cost[-1]
            estimate = before + change_of_cost(tour, a + 1, d, move)
            followed = before + true_change(tour, a + 1, d, move, math.inf)
            rearrange(tour, a + 1, move)
            true = value(routes_in(tour))
            if true == math.inf:
                assert not (followed if windows else estimate) < math.inf
                continue
            assert followed == pytest.approx(true) == tour.cost[-1]
            if estimate < math.inf:  # It is not, if a unit's start is inside a stretch that is turned round.
                valued += 1
                assert estimate <= true + 1e-9 if windows else estimate == pytest.approx(true)
    assert valued > 50


@pytest.mark.slow
@pytest.mark.parametrize("windows", [False, True])
def test_reordering_alone_finds_the_optimum_of_interchangeable_units(windows):
    for seed in range(2):
        instance = three_units(seed, windows)
        sequencer = Sequencer(arrays_of(instance), ROUTES, np.random.default_rng(seed))
        sequencer.cool(2000, 2000, Budget())
        routes = [route for _, route in sorted(sequencer.best().items())]
        optimum = timed_optimum(instance) if windows else brute_force(instance)
        assert sequencer.cost == pytest.approx(optimum) == evaluator(instance)(routes)


def test_units_are_interchangeable_only_with_the_same_work_and_legs():
    instance = three_units(0, False)
    assert arrays_of(instance).interchangeable_units() == [[0, 1, 2]]
    for field in ("processing_time", "travel_time"):
        times = getattr(instance, field).copy()
        times[2, -1] += 1
        assert arrays_of(instance.replace(**{field: times})).interchangeable_units() == [[0, 1], [2]]


@pytest.mark.slow
@pytest.mark.parametrize("units", [1, 2])
def test_search_matches_a_good_plan_around_which_the_windows_are_drawn(units):
    plain = scattered(120 * units, units)
    good = fireopt.solve(plain, "search", iterations=20_000)
    completion = np.zeros(120 * units)
    for unit, route in enumerate(good.solution.positions(plain)):
        completion[route] = arrays_of(plain).completions(unit, route)
    before, after = np.random.default_rng(0).uniform(0, completion.max() / 5, (2, len(completion)))
    instance = plain.replace(
        incidents=[
            item.to_dict()
            | {"release": max(0.0, completion[at] - before[at]), "deadline": completion[at] + after[at]}
            for at, item in enumerate(plain.incidents)
        ]
    )
    assert fireopt.solve(instance, "search", iterations=50_000, seed=1).objective <= 1.01 * good.objective


@pytest.mark.parametrize(("stops", "growth"), [(20, 1), (70, 2)])
def test_restarts_that_agree_lengthen_only_on_a_long_tour(stops, growth):
    line = np.arange(stops + 1.0)
    travel = np.abs(line[:, None] - line[1:])[None]
    instance = scattered(stops, 1).replace(travel_time=travel, processing_time=np.zeros((1, stops)))
    data = arrays_of(instance)
    outwards = list(range(stops))
    incumbent = Incumbent()
    incumbent.offer([outwards], data.route_cost(0, outwards))
    restarts = Restarts(data, incumbent, SearchParameters())
    moves = restarts.next_moves
    restarts.restart(np.random.default_rng(0), Budget(60))
    assert incumbent.solution == [outwards]
    assert restarts.next_moves == growth * moves
