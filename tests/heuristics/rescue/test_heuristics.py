import math
from itertools import combinations, combinations_with_replacement, permutations, product

import numpy as np
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.heuristics.rescue.arrays import arrays_of
from fireopt.heuristics.rescue.descent import SMITH_NEIGHBOURS, neighbourhood_of
from fireopt.heuristics.rescue.evaluator import evaluator
from fireopt.heuristics.rescue.resequencing import resequence
from fireopt.heuristics.rescue.routes import empty_snapshot, routes_of, total_cost
from fireopt.heuristics.rescue.sequencing import Sequencer
from fireopt.heuristics.rescue.tour import NO_STRETCH, change_of_cost, rearrange, tour_of
from fireopt.instances.rescue import RescuePlan, generate
from support import case
from support.rescue import SHORT_CUT, awkward, brute_force, scattered, tiny, with_closed_legs


@pytest.mark.parametrize("name", ["rescue", "rescue-collaboration"])
def test_the_known_values(name):
    instance, answer = case(name)
    for method, key in (("greedy", "greedy"), ("sched", "sched"), ("search", "objective")):
        assert fireopt.solve(instance, method).objective == pytest.approx(answer[key])


@pytest.mark.parametrize("method", ["greedy", "sched"])
def test_ties_go_to_the_earlier_in_the_list(method):
    instance = tiny([(1, "a")] * 3, ["a", "a"], np.ones((2, 3)), np.ones((4, 3)))
    assert fireopt.solve(instance, method).solution.routes == {"U1": ("A", "C"), "U2": ("B",)}


def sched_as_printed(instance):
    unmet = [set(incident.needs) for incident in instance.incidents]
    routes, free_at = [[] for _ in instance.units], instance.available_at.tolist()

    def completion(i, k):
        travel = instance.travel_of(k)[routes[k][-1] + 1 if routes[k] else 0, i]
        return free_at[k] + travel + instance.processing_time[k, i]

    while any(unmet):
        _, i, k = min(
            (completion(i, k) / instance.severities[i], i, k)
            for i, needs in enumerate(unmet)
            for k, unit in enumerate(instance.units)
            if needs & set(unit.capabilities)
        )
        free_at[k] = completion(i, k)
        routes[k].append(i)
        unmet[i] -= set(instance.units[k].capabilities)
    return routes


def test_sched_makes_the_printed_algorithms_choices():
    for seed in range(40):
        instance = awkward(seed, incidents=9, units=4)
        assert fireopt.solve(instance, "sched").solution.positions(instance) == sched_as_printed(instance)


def test_search_finds_the_optimum_of_awkward_instances():
    for seed in range(40):
        instance = awkward(seed)
        assert fireopt.solve(instance, "search", iterations=2000).objective == pytest.approx(
            brute_force(instance)
        )


def test_search_takes_a_short_cut_through_a_redundant_visit():
    assert fireopt.solve(SHORT_CUT, "search").objective == brute_force(SHORT_CUT)


@pytest.mark.parametrize(
    "sizes",
    [
        {"incidents": 40, "units": 10},
        {"incidents": 30, "units": 20, "collaboration": True},
        {"incidents": 30, "units": 1, "capability_chance": 1},
    ],
)
def test_search_is_near_the_optimum_on_short_routes_and_on_a_long_one(sizes):
    instance = generate(**sizes)
    assert (
        fireopt.solve(instance, "search", iterations=20_000).objective
        <= 1.005 * fireopt.solve(instance, "exact").objective
    )


def test_a_seed_and_an_iteration_budget_repeat_the_plan():
    instance = generate(incidents=60, units=30, collaboration=True)
    first, again, other = (
        fireopt.solve(instance, "search", iterations=300, seed=s).solution for s in (1, 1, 2)
    )
    assert first == again != other


def test_search_gives_scheds_plan_or_better_with_no_time_at_all():
    instance = generate(collaboration=True)
    assert (
        fireopt.solve(instance, "search", time_limit=0).objective
        <= fireopt.solve(instance, "sched").objective
    )


def test_resequencing_picks_the_best_of_its_moves():
    instance = generate(incidents=7, units=1, capability_chance=1)
    data, order = arrays_of(instance), list(range(7))
    for first, middle in combinations_with_replacement(range(6), 2):
        routes = routes_of(data, [order])
        resequence(data, routes, empty_snapshot(routes), 0, first, middle)
        moves = [
            order[:first] + order[middle:end][::way] + order[first:middle] + order[end:]
            for end in range(middle + 1, 8)
            for way in (1, -1)
        ]
        plans = [RescuePlan.from_positions(instance, [move]) for move in moves if move != order]
        assert total_cost(routes) == pytest.approx(
            min(fireopt.check(instance, plan).objective for plan in plans)
        )


def one_route(seed):
    """An instance whose one unit can take the route 0, 1, ..., 7. For odd seeds, some other legs are unreachable."""
    instance = awkward(seed, incidents=8, units=1)
    instance = instance.replace(incidents=[i.to_dict() | {"needs": ["a"]} for i in instance.incidents])
    closed = np.random.default_rng(seed).random((9, 8)) < 0.2 * (seed % 2)
    closed[range(8), range(8)] = False
    return instance.replace(travel_time=np.where(closed, math.inf, instance.travel_of(0)))


@pytest.mark.filterwarnings("ignore:invalid value")  # Uncompiled, 0 × inf at the end of a route warns.
def test_the_prefix_sums_value_every_rearrangement_as_the_evaluator_does():
    for seed in range(6):
        instance = one_route(seed)
        data, value = arrays_of(instance), evaluator(instance)
        for parts in ([(1, 8)], [(2, 4), (5, 8)], [(1, 2), (3, 5), (6, 7)]):
            for order, ways in product(permutations(parts), product((1, -1), repeat=len(parts))):
                stretches = [part[::way] for part, way in zip(order, ways, strict=True)]
                move = (*stretches, NO_STRETCH, NO_STRETCH)[:3]
                tour = tour_of(data, {0: range(8)})
                expected = tour.cost[-1] + change_of_cost(tour, parts[0][0], parts[-1][1], move)
                rearrange(tour, parts[0][0], move)
                true = value([(tour.order[1:-1] - 1).tolist()])
                if true < math.inf:
                    assert expected == pytest.approx(true) == tour.cost[-1]
                else:
                    assert not expected < math.inf


def test_the_neighbours_are_the_nearest_in_either_direction():
    travel = np.random.default_rng(0).random((131, 130))
    instance = scattered(130).replace(travel_time=travel)
    data = arrays_of(instance)
    neighbours = neighbourhood_of(data, tour_of(data, {0: range(130)}), 0).neighbours
    between = np.column_stack([np.full(131, np.inf), travel]) + np.diag(np.full(131, np.inf))
    assert (neighbours[:131, SMITH_NEIGHBOURS:] == np.argsort(np.minimum(between, between.T))[:, :20]).all()


def test_descents_end_where_no_swap_reversal_or_shift_gains():
    for seed in range(0, 24, 2):
        instance = one_route(seed)
        value = evaluator(instance)
        sequencer = Sequencer(arrays_of(instance), {0: range(8)}, np.random.default_rng(seed))
        cost = math.inf
        while sequencer.cost < cost:
            cost = sequencer.cost
            sequencer.descend(Budget())
        order = sequencer.best()[0]
        assert cost == pytest.approx(value([order]))
        for i, j in combinations(range(9), 2):
            head, part, tail = order[:i], order[i:j], order[j:]
            changed = [part[::-1], part[-1:] + part[1:-1] + part[:1]]
            changed += [part[size:] + part[:size] for size in (-3, -2, -1, 1, 2, 3)]
            assert min(value([head + new + tail]) for new in changed) >= cost * (1 - 1e-9)


@pytest.mark.parametrize(("incidents", "units"), [(650, 1), (1300, 2)])
def test_search_improves_routes_of_more_than_600_stops(incidents, units):
    instance = scattered(incidents, units)
    sched = fireopt.solve(instance, "sched").objective
    assert fireopt.solve(instance, "search", iterations=2000).objective < 0.95 * sched


def test_search_uses_its_time_on_a_long_route():
    assert fireopt.solve(scattered(650), "search", time_limit=0.5).stop == "time_limit"


def test_the_search_for_a_first_plan_keeps_to_the_iterations():
    """One order of the incidents is open, and a few other legs lead a construction astray."""
    closed = np.random.default_rng(0).random((31, 30)) < 0.88
    closed[range(30), range(30)] = False
    instance = scattered(30)
    instance = instance.replace(travel_time=np.where(closed, math.inf, instance.travel_time))
    assert fireopt.solve(instance, "search", iterations=1).solution is None
    assert fireopt.solve(instance, "search", iterations=20_000).solution is not None


@pytest.mark.slow
def test_unreachable_legs_against_brute_force():
    planned, optimal = {"greedy": 0, "sched": 0, "search": 0}, 0
    for seed in range(60):
        instance = with_closed_legs(awkward(seed, incidents=5, units=1 + seed % 3), seed)
        optimum = brute_force(instance)
        if optimum == math.inf:
            assert fireopt.solve(instance, "search", time_limit=0.02).solution is None
            continue
        optimal += fireopt.solve(instance, "search").objective == pytest.approx(optimum)
        for method in planned:
            planned[method] += fireopt.solve(instance, method, iterations=5000).solution is not None
    assert optimal + 2 >= planned["search"] >= 40
    assert min(planned.values()) >= 0.7 * planned["search"]


@pytest.mark.parametrize("method", ["greedy", "sched", "search"])
def test_a_stop_with_no_way_on_comes_last(method):
    travel = [[1, 5, 6], [0, math.inf, math.inf], [1, 0, 1], [1, 1, 0]]
    instance = tiny([(9, "a"), (1, "a"), (1, "a")], ["a"], np.ones((1, 3)), travel)
    assert fireopt.solve(instance, method).solution.routes == {"U1": ("B", "C", "A")}


def test_search_stops_when_its_restarts_agree_unless_told_to_use_all_its_time():
    instance = generate(incidents=6, units=5)
    assert fireopt.solve(instance, "search", time_limit=600).stop == "finished"
    assert (
        fireopt.solve(instance, "search", time_limit=0.2, options={"use_all_time": True}).stop == "time_limit"
    )


@pytest.mark.parametrize("iterations", [None, 20_000])
def test_two_threads_share_the_work(iterations):
    instance = generate(incidents=12, units=5, collaboration=True)
    result = fireopt.solve(instance, "search", threads=2, iterations=iterations)
    assert result.stop == "finished" and result.objective == pytest.approx(
        fireopt.solve(instance, "exact").objective
    )
