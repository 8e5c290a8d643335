"""The tree with Benders cuts for facility location, against enumeration."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import fireopt
from fireopt.core.budget import Budget
from fireopt.exact.location.facility_fleets import FacilityFleets
from fireopt.exact.location.lagrangian import CLOSED, FREE, OPEN, Facilities
from fireopt.exact.location.lagrangian_tree import Root
from fireopt.exact.location.medians import master
from fireopt.exact.location.medians.bound import Multipliers, Node, bound_of
from fireopt.exact.location.medians.cuts import cut_rows, deepest_cuts
from fireopt.exact.location.medians.reduced import reduced
from fireopt.exact.location.medians.tree import BendersTree
from fireopt.exact.location.parameters import ExactParameters
from fireopt.heuristics.location.data import data_of
from fireopt.heuristics.location.memetic import Searcher
from fireopt.heuristics.location.swaps import swapped
from fireopt.instances.location import LocationInstance
from fireopt.runtime.incumbent import Incumbent
from fireopt.runtime.threads import ThreadPool

SITES, PLACES = 11, 24
FLEETS = np.array(list(itertools.product([False, True], repeat=SITES)))
AT_ONCE = {"large_fleet": 0, "narrow_gap": 1}


def facilities(seed):
    """Integer, tied, fractional or widely spread costs; with or without unreachable pairs, fixed costs and a limit."""
    random = np.random.default_rng(seed)
    serving, opening = random.uniform(10, 30, (SITES, PLACES)), random.uniform(15, 30, SITES)
    if seed % 4 == 0:
        serving, opening = serving.round(), opening.round()
    elif seed % 4 == 1:
        serving, opening = serving // 10, opening // 15
    elif seed % 8 == 2:
        serving, opening = (costs * 10 ** random.uniform(-4, 4, costs.shape) for costs in (serving, opening))
    if seed % 5 < 2:
        # The first three sites reach every place between them.
        is_unreachable = random.random(serving.shape) < 0.4
        is_unreachable[np.arange(PLACES) % 3, np.arange(PLACES)] = False
        serving[is_unreachable] = np.inf
    return Facilities(opening * (seed % 3 > 0), serving, SITES if seed % 3 == 1 else 3 + seed % 2)


def costs_of(problem, fleets=FLEETS):
    serving = np.where(fleets[:, :, None], problem.serving, np.inf).min(axis=1).sum(axis=1)
    return np.where(fleets.sum(axis=1) <= problem.limit, fleets @ problem.opening + serving, np.inf)


def instance_of(problem, existing=0):
    sites, places = problem.serving.shape
    return LocationInstance(
        vehicle_types=["engine"],
        stations=[{"name": f"S{n}", "existing": {"engine": int(n < existing)}} for n in range(sites)],
        incidents=[{"name": f"I{n}"} for n in range(places)],
        response_time=problem.serving,
        install_cost=problem.opening[:, None, None],
        fleet_limit={"engine": problem.limit},
    )


def run_alone(problem, start, gap, threads=1, **options):
    """The tree with no help from the Lagrangian root or from swaps, and with arbitrary base prices."""
    data = data_of(instance_of(problem))
    fleets = FacilityFleets(Searcher(data, start[:, None].astype(np.int64), Incumbent(gap)))
    root = Root(np.full(SITES, FREE, np.int8), np.linspace(0, 30, PLACES), 0.0, np.inf)
    budget = Budget(threads=threads)
    left = reduced(fleets.problem, root.states, fleets.cap, budget)
    tree = BendersTree(fleets, root, left, budget, ExactParameters(search_share=0, **options))
    ThreadPool(budget).run(tree.branch)
    return tree, fleets.searcher.cost


@pytest.mark.parametrize("gap", [1e-6, 0.02])
def test_the_tree_alone_finds_the_best_fleet_from_the_second_best_or_a_middling_one(gap):
    branched = 0
    for seed in range(40):
        problem = facilities(seed)
        costs = costs_of(problem)
        optimum = costs.min()
        worse = np.flatnonzero((costs > optimum * (1 + 1e-5)) & (costs < 100 * optimum))
        start = worse[costs[worse].argsort()[0 if seed % 7 < 4 else len(worse) // 2]]
        tree, cost = run_alone(problem, FLEETS[start], gap, 1 + seed % 2, node_rounds=1 + seed % 3)
        assert cost * (1 - gap) <= tree.bound <= optimum * (1 + 1e-12)
        branched += tree.nodes > 1
    assert branched >= 5


@pytest.mark.parametrize("seed", range(24))
def test_a_cold_run_agrees_with_enumeration(seed):
    problem, existing = facilities(seed), seed % 7 // 5
    optimum = costs_of(problem, FLEETS[FLEETS[:, :existing].all(axis=1)]).min()
    for gap in (1e-6, 0.02):
        result = fireopt.solve(
            instance_of(problem, existing), "exact", warm_start="none", gap=gap, options=AT_ONCE
        )
        assert result.gap <= gap and result.bound <= optimum * (1 + 1e-12)


def test_any_multipliers_bound_a_node_and_its_forced_stations():
    random = np.random.default_rng(0)
    raised_by_rings = 0
    for seed in range(40):
        problem = facilities(seed)
        root_states = np.array([OPEN if seed % 2 else FREE, CLOSED] + [FREE] * (SITES - 2), np.int8)
        left = reduced(problem, root_states, 1e3, Budget())
        states = random.choice([FREE, OPEN, CLOSED], len(left.original), p=[0.8, 0.05, 0.15])
        node = Node(states, tuple(random.permutation(len(states))[:2] for _ in range(2)))
        all_states = root_states.copy()
        all_states[left.original] = states
        fleets = FLEETS[
            FLEETS[:, all_states == OPEN].all(axis=1) & ~FLEETS[:, all_states == CLOSED].any(axis=1)
        ]
        for ring in node.required:
            fleets = fleets[fleets[:, left.original[ring]].any(axis=1)]
        costs = costs_of(problem, fleets)

        lp = master.Master(left, np.zeros(PLACES), Budget())
        lp.move_to(node)
        while (point := lp.solve()) != "infeasible" and lp.add_violated_cuts(point):
            pass
        if point == "infeasible":
            assert np.isinf(costs).all()
            continue
        raised_by_rings += point.multipliers.rings.max() > 0
        for noise in (0, 0.1, 5):
            noisy = (part + noise * random.normal(size=np.shape(part)) for part in point.multipliers)
            bound = bound_of(left, node, Multipliers(*noisy))
            assert bound.value <= costs.min(initial=np.inf)
            for station in np.flatnonzero(states == FREE):
                is_forced = fleets[:, left.original[station]] == (bound.reduced_costs[station] >= 0)
                assert bound.if_forced()[station] <= costs[is_forced].min(initial=np.inf)
    assert raised_by_rings > 10


def test_the_allowance_for_rounding_grows_with_the_number_of_incidents():
    problem = Facilities(np.array([63_000.0]), np.zeros((1, 100_000)), 1)
    states = np.full(1, FREE, np.int8)
    left = reduced(problem, states, 1e6, Budget())
    bound = bound_of(left, Node(states), Multipliers(np.full(100_000, 0.7), 0.0, np.zeros(0)))
    assert 63_000 - 1e-4 < bound.value <= 63_000


def test_a_cut_holds_for_every_fleet_and_is_exact_at_its_own():
    for seed in range(8):
        problem = facilities(seed)
        left = reduced(problem, np.full(SITES, FREE, np.int8), 100.0, Budget())
        base = left.costs[np.arange(PLACES), np.arange(PLACES) % SITES]
        costs = np.where(FLEETS[:, :, None], problem.serving, np.inf).min(axis=1).clip(max=100)
        excesses = costs - base + FLEETS @ np.maximum(base - problem.serving, 0)
        own = 37 * (seed + 1)
        prices, least = deepest_cuts(left, base, FLEETS[own].astype(float))
        starts, columns, values = cut_rows(left, base, np.arange(PLACES), prices)
        slacks = np.add.reduceat(np.hstack([FLEETS, excesses])[:, columns] * values, starts[:-1], axis=1)
        slacks -= prices - base
        assert slacks.min() > -1e-9 and slacks[own].max() < 1e-9
        assert least == pytest.approx(excesses[own]) and least.max() > 0


def test_after_a_failed_lp_the_lagrangian_tree_ends_the_proof(monkeypatch):
    failures = []
    monkeypatch.setattr(master.Master, "solve", lambda self: failures.append(1) or "failed")
    for problem in map(facilities, range(8)):
        result = fireopt.solve(instance_of(problem), "exact", warm_start="none", options=AT_ONCE)
        assert (result.status, result.objective) == ("optimal", pytest.approx(costs_of(problem).min()))
    assert failures


def test_benders_cuts_take_over_a_large_fleet_with_a_narrow_gap(monkeypatch):
    trees = []
    branch = BendersTree.branch
    monkeypatch.setattr(
        BendersTree, "branch", lambda tree, thread: trees.append(tree) or branch(tree, thread)
    )
    random = np.random.default_rng(0)
    grid = np.array(list(np.ndindex(13, 13))) + random.uniform(0, 0.4, (169, 2))
    city = instance_of(Facilities(np.zeros(169), cdist(grid, grid), 33))
    result = fireopt.solve(city, "exact", gap=0)
    assert result.status == "optimal" and trees.pop().bound == pytest.approx(result.objective, rel=1e-6)
    without_geometry = instance_of(Facilities(np.zeros(60), random.uniform(100, 200, (60, 60)), 7))
    assert fireopt.solve(without_geometry, "exact", options={"large_fleet": 0}).nodes > 1 and not trees


def test_swaps_end_where_no_move_helps_and_keep_what_they_must():
    for seed in range(24):
        problem = facilities(seed)
        problem = problem._replace(serving=np.minimum(problem.serving, 1e3))
        start, is_kept = np.arange(SITES) < (SITES if problem.limit == SITES else 2), np.arange(SITES) < 1
        is_open = swapped(*problem, start, is_kept, np.arange(SITES), 1e3)
        is_neighbour = ((FLEETS & ~is_open).sum(axis=1) <= 1) & ((~FLEETS & is_open).sum(axis=1) <= 1)
        cost = costs_of(problem, is_open[None])[0]
        assert is_open[0] and cost < costs_of(problem, start[None])[0] + 1e-9
        assert cost == pytest.approx(costs_of(problem, FLEETS[is_neighbour & FLEETS[:, 0]]).min())
