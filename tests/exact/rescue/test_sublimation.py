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
from support.rescue import scattered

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
