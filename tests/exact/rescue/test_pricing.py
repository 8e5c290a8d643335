"""Pricing, fixing and cuts, against every route without repeats."""

from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.optimize import linprog

from fireopt.core.budget import Budget
from fireopt.exact.rescue.completion import bound_at, completions, locate
from fireopt.exact.rescue.cuts import violated_triples
from fireopt.exact.rescue.enumeration import enumerated
from fireopt.exact.rescue.granularity import common_divisor
from fireopt.exact.rescue.graph import graph_of, unit_types
from fireopt.exact.rescue.labelling import Request, cheapest_routes
from fireopt.exact.rescue.ng_routes import cycles, forbid_cycles, forbid_for_kind
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.exact.rescue.restrictions import ALL_ARCS
from fireopt.exact.rescue.subproblem import Duals, subproblem
from fireopt.exact.rescue.tableau import Tableau
from fireopt.heuristics.rescue.arrays import arrays_of
from fireopt.instances.rescue import generate
from support.rescue import awkward, with_closed_legs

STOPS = 5


def pricing_problem(seed):
    """One unit's graph with random duals, cuts, neighbourhoods and deleted arcs, and each route's reduced cost."""
    random, instance = np.random.default_rng(seed), awkward(seed, incidents=STOPS, units=1)
    instance = instance.replace(incidents=[i.to_dict() | {"needs": ["a"]} for i in instance.incidents])
    if seed % 4 == 1:
        instance = with_closed_legs(instance, seed, 0.2)
    elif seed % 4 == 2:
        instance = instance.replace(travel_time=np.tile(instance.travel_of(0)[0], (STOPS + 1, 1)))
    elif seed % 4 == 3:
        instance = instance.replace(processing_time=instance.processing_time + 40)
    graph = graph_of(arrays_of(instance), 0, ExactParameters())
    graph.remembers[:] |= random.random((STOPS, STOPS)) < random.random()
    of_visit = random.uniform(-10, 60 + 150 * (seed % 4 == 3), STOPS) * instance.severities
    members = np.array([random.permutation(STOPS)[:3] for _ in range(4)])
    duals = Duals(of_visit, random.uniform(0, np.abs(of_visit).mean() / 3, 4) * (seed % 3 > 0), members)
    arcs = random.random((STOPS + 1, STOPS + 1)) < 0.8 if seed % 5 == 0 else ALL_ARCS

    def reduced_cost(route):
        origins, incidents = [-1, *route], graph.incidents[list(route)]
        if len(arcs) and not arcs[[*route, -1], origins].all():
            return np.inf
        taken_back = duals.of_cut @ ((members[..., np.newaxis] == incidents).sum(axis=(1, 2)) // 2)
        cost = graph.severity[list(route)] @ np.cumsum(graph.leg[route, origins[:-1]])
        return cost - of_visit[incidents].sum() + taken_back

    routes = [route for size in range(1, STOPS + 1) for route in permutations(range(STOPS), size)]
    return (graph, duals, np.ones(STOPS, np.bool_), arcs), routes, reduced_cost


@pytest.mark.parametrize("label_limit", [12, 20_000])
def test_the_pricing_bounds_every_route_even_when_cut_short(label_limit):
    attained = 0
    for seed in range(80):
        problem, routes, reduced_cost = pricing_problem(seed)
        found = cheapest_routes(*problem, Request(0.0, 3, 0.0, label_limit, False))
        assert found.bound <= min(0, *map(reduced_cost, routes)) + 1e-7
        if found.complete and len(found.costs):
            attained += 1
            assert reduced_cost(found.routes[0][found.routes[0] >= 0]) == pytest.approx(found.bound)
    assert attained >= 50 or label_limit == 12


def test_a_labelling_claims_no_bound_above_the_empty_route_or_without_a_proof():
    problem, _, _ = pricing_problem(3)
    graph, duals, allowed, arcs = problem
    worthless = duals._replace(of_visit=np.zeros(STOPS))
    assert cheapest_routes(graph, worthless, allowed, arcs, Request(1e9, 1, 0.0, 20_000, False)).bound == 0
    assert cheapest_routes(*problem, Request(0.0, 0, 0.0, 20_000, False)).bound == -np.inf
    assert cheapest_routes(*problem, Request(0.0, 1, 0.0, 20_000, True)).bound == -np.inf


@pytest.mark.slow
def test_the_completion_bounds_hold_for_every_prefix_without_repeats():
    for seed in range(80):
        (graph, duals, allowed, arcs), _, _ = pricing_problem(seed)
        problem = subproblem(graph, duals, allowed, arcs, 0.0)
        table = completions(graph, problem)
        stops = range(len(problem.stops))
        for *prefix, following in (
            order for size in range(2, STOPS + 1) for order in permutations(stops, size)
        ):
            done = np.cumsum(problem.leg[prefix, [-1, *prefix[:-1]]])
            counts = np.isin(duals.cut_incidents, graph.incidents[problem.stops[prefix]]).sum(axis=1)
            own = problem.severity[prefix] @ done - problem.dual[prefix].sum()
            own += duals.of_cut @ np.maximum(counts - 1, 0) / 2
            most = min(
                problem.most_after[prefix[-1]], problem.severity.sum() - problem.severity[prefix].sum()
            )
            for after in (0.37 * most, most):
                bound = bound_at(table, *locate(table.levels, after), prefix[-1], following)
                assert bound <= own + after * done[-1] + 1e-6


def test_fixing_keeps_every_arc_of_a_route_within_the_gap():
    deleted = 0
    for seed in range(80):
        problem, routes, reduced_cost = pricing_problem(seed)
        costs = np.array([reduced_cost(route) for route in routes])
        least = min(0, costs.min())
        below = max(least, np.sort(costs)[seed % 8]) + 1e-6
        if below == np.inf:
            continue
        found = cheapest_routes(*problem, Request(below, 0, below - least, 20_000, False))
        assert found.complete
        for at in np.flatnonzero(costs < below - 1e-7):
            assert found.arcs[[*routes[at], -1], [-1, *routes[at]]].all()
        deleted += found.arcs.mean() < 0.5
    assert deleted >= 40


def test_the_pool_holds_the_best_order_of_every_set_within_the_gap_and_prices_it():
    listed = 0
    for seed in range(80):
        problem, routes, reduced_cost = pricing_problem(seed)
        costs, best = np.array([reduced_cost(route) for route in routes]), {}
        least = min(0, costs.min())
        below = max(least, np.sort(costs)[seed % 60]) + 1e-6
        if below == np.inf:
            continue
        for at in np.argsort(-costs)[np.count_nonzero(costs >= below) :]:
            best[frozenset(routes[at])] = costs[at]
        pool = enumerated(*problem, least, below - least, 20_000)
        sets = [frozenset(route[route >= 0].tolist()) for route in pool.routes]
        assert dict(zip(sets, pool.reduced_costs(*problem, np.inf), strict=True)) == pytest.approx(best)
        kept = np.arange(len(sets)) % (2 + seed % 5) == 0
        assert (pool.only(kept).holds(pool.routes) == kept).all()
        assert enumerated(*problem, least, below - least, 5) is None or not best
        listed += len(best)
    assert listed >= 300


def test_the_separation_finds_every_violated_triple():
    random = np.random.default_rng(0)
    met = random.random((14, 12)) < 0.2
    values = np.full(12, 0.5)
    met = met[met @ values >= 1]
    met = np.vstack([met, [np.isin(range(12), pair) for pair in combinations(range(4), 2)]])
    violated = [
        list(needs)
        for needs in combinations(range(len(met)), 3)
        if (met[needs, :].sum(axis=0) + 1) // 2 @ values < 1.9
    ]
    assert sorted(violated_triples(met, values)) == violated != []


@pytest.mark.parametrize("columns_per_row", [2, 5])
def test_a_trial_on_the_tableau_rises_as_the_lp_over_its_columns_does(monkeypatch, columns_per_row):
    monkeypatch.setattr("fireopt.exact.rescue.tableau._COLUMNS_PER_ROW", columns_per_row)
    for seed in range(20):
        random = np.random.default_rng(seed)
        matrix = np.hstack([random.random((6, 30)) < 0.4, np.eye(6)]) * random.uniform(1, 2, (6, 36))
        costs, demand = np.append(random.uniform(1, 3, 30), np.full(6, 9)), np.ones(6)
        root = linprog(costs, A_eq=matrix, b_eq=demand)
        tableau = Tableau(matrix, demand, costs, np.flatnonzero(root.x > 1e-9), np.ones(36, np.bool_))
        barred, row = random.random(30) < 0.4, np.append(random.uniform(0, 2, 30), np.zeros(6))
        left_out = np.argsort(root.lower.marginals)[6 + 6 * columns_per_row :]
        bounds = [(0, 0 if at in left_out or (at < 30 and barred[at]) else None) for at in range(36)]
        for own in (None, row):
            rows = {} if own is None else {"A_ub": [-row], "b_ub": [-1]}
            branch = linprog(costs, A_eq=matrix, b_eq=demand, bounds=bounds, **rows)
            rise = branch.fun - root.fun if branch.success else 100
            assert tableau.rise(barred, own, 100.0) == pytest.approx(rise, abs=1e-3)


def test_a_cycle_is_forbidden_for_the_other_bases_of_its_kind():
    instance = generate(incidents=20, units=12, layout="map", collaboration=True)
    types = unit_types(arrays_of(instance), ExactParameters(), Budget())
    first, second, third = types[0].graph.incidents[:3].tolist()
    assert not forbid_for_kind(types, 0, [0, 1, 2])
    assert forbid_for_kind(types, 0, [0, 1, 2, 0])
    remembered = [
        {tuple(pair) for pair in own.graph.incidents[np.argwhere(own.graph.remembers)].tolist()}
        for own in types
    ]
    expected = [{(second, first), (third, first)} if own.kind == types[0].kind else set() for own in types]
    assert remembered == expected and expected.count(set()) == 9


def test_a_unit_with_more_than_64_incidents_remembers_them_all():
    instance = generate(incidents=70, units=1, capability_chance=1)
    graph = graph_of(arrays_of(instance), 0, ExactParameters())
    dear = np.isin(np.arange(70), [1, 5, 63, 66, 69])
    duals = Duals(dear * 2000.0, np.zeros(0), np.zeros((0, 3), np.int64))
    rounds = []
    while len(rounds) < 30:
        found = cheapest_routes(graph, duals, dear, ALL_ARCS, Request(0.0, 1, 0.0, 200_000, False))
        rounds.append(route := found.routes[0].tolist())
        if not forbid_cycles(graph.remembers, route):
            break
    assert any(cycles(rounds[0])) and sorted(graph.incidents[rounds[-1]]) == [1, 5, 63, 66, 69]


@pytest.mark.parametrize(
    ("values", "divisor"),
    [([6, 9, np.inf, 0], 3), ([0.1, 0.25], 0.05), ([1, 1 + 1e-9], 0), ([1, 1e-20], 0), ([1 / 3], 0)],
)
def test_bounds_are_rounded_only_to_a_true_divisor(values, divisor):
    assert common_divisor(np.array(values, dtype=np.float64)) == divisor
