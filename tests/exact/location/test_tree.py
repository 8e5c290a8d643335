import functools

import numpy as np
import pytest

import fireopt
from fireopt import solvers
from fireopt.core.budget import Budget
from fireopt.exact.location.branch_and_cut import BranchAndCut
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.location.ring_choice import extent_around
from fireopt.heuristics.location.data import data_of
from fireopt.heuristics.location.memetic import Searcher
from fireopt.instances.location import generate
from fireopt.models.location import tight
from fireopt.runtime.incumbent import Incumbent
from support import SOLVERS
from support.location import brute_force, city, cut_off, feasible, fleet_costs, useful_fleets

INSTANCES = feasible(12, cut_off, incidents=6) + feasible(24, incidents=6)
WITHOUT_CONFLICTS = [instance for instance in INSTANCES if not instance.conflicts.any()]
ROUGH = {"rough_columns": 0}


@functools.cache
def optimum_of_city(seed, incidents=9):
    return fireopt.solve(city(seed, incidents=incidents), "tight").objective


def solved_root(instance, fleet, rings=True, **options):
    """A tree that has no search beside it, and its searcher."""
    data = data_of(instance)
    searcher = Searcher(data, fleet, Incumbent(1e-7))
    extent = extent_around(data, fleet, 4, 1000) if rings else None
    tree = BranchAndCut(searcher, Budget(), ExactParameters(**options), extent)
    tree.solve_root()
    return tree, searcher


def branch_to_the_end(instance, optimum, fleet, rings=True, **options):
    tree, searcher = solved_root(instance, fleet, rings, **options)
    assert tree.bound <= optimum + 1e-6
    while not (tree.finished or tree.has_failed):
        tree.fix_at_root()
        tree.dive()
        assert tree.bound <= optimum + 1e-6
    assert (tree.finished, searcher.cost) == (True, pytest.approx(optimum))
    return tree


@pytest.mark.parametrize("options", [{}, ROUGH, ROUGH | {"rough_gap": 0}])
def test_branching_on_rings_from_a_bad_start_agrees_with_brute_force(options):
    for instance in WITHOUT_CONFLICTS:
        branch_to_the_end(instance, brute_force(instance), useful_fleets(instance)[0], **options)


@pytest.mark.parametrize("rings", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_with_conflicts_the_tree_still_ends_at_the_optimum(rings):
    unclosed = 0
    for instance in INSTANCES:
        if instance.conflicts.any() and len(useful_fleets(instance)) < 150:
            tree = branch_to_the_end(instance, brute_force(instance), useful_fleets(instance)[0], rings)
            unclosed += tree.unclosed_integer_nodes
    assert unclosed > 0


@pytest.mark.parametrize("rings", [False, True])
def test_fixing_against_the_second_best_fleet_leaves_the_best(rings):
    fixed = 0
    for instance in WITHOUT_CONFLICTS:
        fleets = useful_fleets(instance)
        costs = fleet_costs(instance, fleets)
        second = np.where(costs > costs.min() + 1e-3, costs, np.inf).argmin()
        tree = branch_to_the_end(instance, costs.min(), fleets[second], rings)
        fixed += not tree.global_bounds.contains(tree.problem.bounds)
    assert fixed >= len(WITHOUT_CONFLICTS) // 3


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 3))])
def test_branching_on_rings_from_a_bad_start_agrees_with_tight(seed):
    branch_to_the_end(city(seed), optimum_of_city(seed), city(seed).smallest_fleet)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("incidents", [9, pytest.param(30, marks=pytest.mark.slow)])
def test_rough_solves_and_few_rings_lead_to_the_optimum_and_never_overstate_it(incidents, threads):
    optimum = optimum_of_city(1, incidents)
    options = ROUGH | {"most_rings": 60, "plain_effort": 0}
    instance = city(1, incidents=incidents)
    result = fireopt.solve(instance, "exact", warm_start="none", threads=threads, options=options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert max(bound or 0 for _, _, bound in result.history) <= optimum * (1 + 1e-9)


def test_the_roots_bound_is_above_the_tight_models_relaxation():
    instance = generate(size=5)
    tree, _ = solved_root(instance, fireopt.solve(instance, "stingy").solution.fleet(instance), rings=False)
    assert tree.bound > solvers.solve(tight.build(instance), relax=True).objective


def test_rings_close_much_of_the_gap_that_is_left_without_them():
    instance = city(0, stations=12, incidents=40)
    fleet = fireopt.solve(instance, "search", iterations=300).solution.fleet(instance)
    plain, _ = solved_root(instance, fleet, rings=False)
    tree, searcher = solved_root(instance, fleet)
    assert searcher.cost - tree.bound < 0.6 * (searcher.cost - plain.bound)


@pytest.mark.parametrize("solver", SOLVERS)
def test_exact_hands_over_to_the_tree_with_rings(solver):
    instance = city(0, stations=9, incidents=24)
    result = fireopt.solve(instance, "exact", solver, options={"plain_effort": 0})
    without = fireopt.solve(instance, "exact", options={"most_rings": 0, "branching": False})
    assert result.status == "optimal"
    assert without.bound < result.objective <= without.objective * (1 + 1e-9)
    assert result.model_size["variables"] > without.model_size["variables"]


def test_a_snapshot_brings_back_its_cuts_and_its_bound():
    instance = city(0, stations=12, incidents=40)
    tree, _ = solved_root(instance, fireopt.solve(instance, "stingy").solution.fleet(instance), rough_gap=1)
    lp = tree.lps[0]
    bounds = lp.global_bounds
    root = lp.solve(bounds)
    snapshot = lp.cuts.snapshot()
    for _ in range(4):
        tree.dive()
    assert lp.size()["constraints"] != len(snapshot.rows.sides)
    lp.cuts.restore(snapshot)
    assert lp.size()["constraints"] == len(snapshot.rows.sides)
    assert lp.solve(bounds).values == pytest.approx(root.values, abs=1e-6)


def test_a_rough_bound_is_just_below_the_simplex_methods_on_the_same_cuts():
    instance = city(0, stations=12, incidents=40)
    fleet = fireopt.solve(instance, "stingy").solution.fleet(instance)
    lp = solved_root(instance, fleet, rough_columns=0, rough_gap=0)[0].lps[0]
    rough = lp.solve(lp.global_bounds, gap=np.inf).bound
    assert lp.cuts.is_rough
    precise = lp.solve(lp.global_bounds).bound
    assert not lp.cuts.is_rough
    assert 0.995 * precise < rough <= precise * (1 + 1e-9)


def test_the_open_nodes_keep_only_so_many_cuts():
    def most_kept(**options):
        tree, _ = solved_root(city(1), city(1).smallest_fleet, **options)
        kept = 0
        while not tree.finished:
            tree.dive()
            kept = max(kept, tree.kept_nonzeros)
        return kept, tree.bound

    unlimited, bound = most_kept()
    limited, same_bound = most_kept(most_kept_nonzeros=1)
    assert 0 < limited < unlimited / 2
    assert same_bound == pytest.approx(bound)
