"""Pruning, refining and splitting keep every order that they must, on enumerated routes, and each fires."""

import math
from collections import Counter
from itertools import permutations

import numpy as np
import pytest

import fireopt
from fireopt.exact.rescue import refinement, sublimation
from fireopt.exact.rescue.network import layered_network
from fireopt.exact.rescue.part import Part
from fireopt.instances.rescue import RescuePlan
from support.rescue import best_plans, scattered, tiny

STOPS = 6


def random_route(seed):
    """A part with every order of a random route, at random multipliers, and each order's cost."""
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 3, STOPS)
    leg = np.where(np.eye(STOPS + 1, STOPS, dtype=bool), math.inf, random.integers(1, 30, (STOPS + 1, STOPS)))
    orders = np.array(list(permutations(range(STOPS))))
    origins = np.column_stack([np.full(len(orders), STOPS), orders[:, :-1]])
    costs = (sizes[orders] * leg[origins, orders].cumsum(axis=1)).sum(axis=1)
    multipliers = np.append(random.uniform(20, 30, STOPS) * sizes, 0)
    remembers = random.random((STOPS, STOPS)) < 0.5
    part = Part(layered_network(sizes, 1.0, leg), leg, sizes.astype(float), multipliers, remembers)
    return part, orders, costs


def holds(part, order):
    network = part.network
    node = 0
    for stop in order:
        heads = network.head[network.first_arc[node] : network.first_arc[node + 1]]
        heads = heads[(network.stop[heads] == stop) & np.isfinite(network.visit_cost[heads])]
        if len(heads) == 0:
            return False
        (node,) = heads
    return network.to_serve[node] == 0


def test_pruning_refining_and_splitting_keep_every_order_under_the_threshold():
    fired = Counter()
    for seed in range(30):
        part, orders, costs = random_route(seed)
        threshold = np.sort(costs)[seed] + 0.5
        random = np.random.default_rng(seed)
        for _ in range(3):
            arcs = len(part.network.head)
            multipliers = part.multipliers * random.uniform(0.7, 1.3, STOPS + 1)
            part.evaluate(multipliers)
            part.prune(multipliers, threshold)
            fired["pruned"] += len(part.network.head) < arcs
            before, _ = part.evaluate(part.multipliers)
            assert part.refine(3, threshold, margin=seed % 3 * 5.0, arc_limit=50_000)
            fired["refined"] += part.evaluate(part.multipliers)[0] > before + 1e-6
        assert part.bound <= costs.min() + 1e-9

        early, late = part.split()
        sides = [(holds(early, order), holds(late, order)) for order in orders[costs < threshold]]
        assert all(in_early != in_late for in_early, in_late in sides)
        fired["split"] += len(set(sides)) == 2
    assert min(fired.values()) >= 15, fired


def refined_once(seed, margin):
    """The bound and the number of nodes after refining, with no threshold."""
    part, orders, _ = random_route(seed)
    part.evaluate(part.multipliers)
    assert part.refine(1, math.inf, margin, arc_limit=50_000)
    assert all(holds(part, order) for order in orders[::7])
    return part.evaluate(part.multipliers)[0], len(part.network.stop)


def test_smaller_memories_save_nodes_and_keep_the_bound_of_the_ng_routes(monkeypatch):
    seeds = range(8)
    both_rules = np.array([refined_once(seed, 1.0) for seed in seeds])
    first_rule = np.array([refined_once(seed, math.inf) for seed in seeds])
    monkeypatch.setattr(refinement, "_fill_ahead", lambda _network, _sets, ahead, _entering: ahead.fill(-1))
    no_rule = np.array([refined_once(seed, math.inf) for seed in seeds])
    for fewer, more in ((both_rules, first_rule), (first_rule, no_rule)):
        assert fewer[:, 0] == pytest.approx(more[:, 0])
        assert (fewer[:, 1] < more[:, 1]).all()


@pytest.mark.parametrize("fixing", [True, False])
def test_a_route_that_is_split_at_every_round_has_the_optimum_of_branch_and_price(monkeypatch, fixing):
    splits = []
    split = Part.split
    monkeypatch.setattr(Part, "split", lambda part: splits.append(1) or split(part))
    monkeypatch.setattr(sublimation, "_LEAST_GAIN", math.inf)
    monkeypatch.setattr(sublimation, "_LEAST_ARCS_TO_SPLIT", 0)
    for seed in range(4):
        instance = scattered(11, 1, seed)
        options = {"heuristics": False, "reduced_cost_fixing": fixing}
        result = fireopt.solve(instance, "exact", warm_start="none", options=options)
        other = fireopt.solve(instance, "exact", options={"sublimation": False})
        assert (result.status, result.nodes) == ("optimal", None)
        assert result.objective == pytest.approx(other.objective)
    assert len(splits) >= 4


def test_rounding_at_huge_multipliers_neither_raises_the_bound_nor_loses_an_order():
    """Adding a multiple of the sizes to the multipliers changes no path's value, but for its rounding error."""
    for seed in range(20):
        part, orders, costs = random_route(seed)
        threshold = costs.min() + 1e-6
        part.multipliers += np.append(part._sizes, 0) * (-10.0) ** (seed // 2 + 10) / 3
        part.evaluate(part.multipliers)
        if seed % 2:
            part.prune(part.multipliers, threshold)
        else:
            assert part.refine(1, threshold, margin=0.0, arc_limit=50_000)
        assert part.bound <= costs.min()
        assert holds(part, orders[costs.argmin()])


def clustered(seed):
    """One unit and a few stops in up to three clusters, where the ascent may drift to huge multipliers."""
    random = np.random.default_rng(seed)
    stops = int(random.integers(3, 9))
    travel = random.integers(0, 10, (stops + 1, stops)) ** random.integers(1, 4)
    cluster = random.integers(0, 3, stops)
    travel += random.choice([0, 30, 1000]) * (np.append(-1, cluster)[:, np.newaxis] != cluster)
    severities = random.integers(1, random.integers(2, 5), stops)
    return tiny([(int(severity), "a") for severity in severities], ["a"], np.zeros((1, stops)), travel)


@pytest.mark.parametrize(
    ("seed", "optimum"), [(7372, 9152), (9538, 86), (9825, 24376), (10305, 15183), (10942, 15052)]
)
def test_the_second_best_order_is_not_called_optimal(seed, optimum):
    instance = clustered(seed)
    start = RescuePlan.from_positions(instance, best_plans(instance)[1])
    result = fireopt.solve(instance, "exact", warm_start=start, options={"heuristics": False})
    assert (result.status, result.objective) == ("optimal", optimum)


def test_a_part_that_is_closed_only_for_a_moment_is_not_refined_with_stale_lengths(monkeypatch):
    """Another thread's plan can make this unit's route dearer, which opens the part again."""
    answers = iter([True, True, False])
    is_closed = sublimation._Route._is_closed
    monkeypatch.setattr(
        sublimation._Route, "_is_closed", lambda route, part: next(answers, False) or is_closed(route, part)
    )
    has_fresh_lengths = []
    refine = Part.refine

    def watched(part, *arguments):
        has_fresh_lengths.append(len(part.paths) > 1)
        return refine(part, *arguments)

    monkeypatch.setattr(Part, "refine", watched)
    result = fireopt.solve(scattered(11), "exact", warm_start="none", options={"heuristics": False})
    assert result.status == "optimal" and all(has_fresh_lengths)
