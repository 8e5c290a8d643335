import numpy as np
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.core.incumbent import Incumbent
from fireopt.exact.location.branch_and_cut import BranchAndCut
from fireopt.exact.location.columns import Columns
from fireopt.exact.location.master import Master
from fireopt.exact.location.mixing import mixing_cuts
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.location.rings import implications, rings_within
from fireopt.exact.location.same_rings import extent_around, with_rises_gathered
from fireopt.exact.location.shares import Places
from fireopt.heuristics.location.data import data_of
from fireopt.heuristics.location.memetic import Searcher
from support import SOLVERS
from support.location import brute_force, city, cut_off, feasible, fleet_costs, legal_fleets

INSTANCES = feasible(12, cut_off, incidents=6) + feasible(24, incidents=6)
WITHOUT_CONFLICTS = [instance for instance in INSTANCES if not instance.conflicts.any()]
ROUGH = {"rough_columns": 0}


def useful_fleets(instance):
    fleets = legal_fleets(instance)
    return fleets[(fleets <= data_of(instance).most).all(axis=(1, 2))]


def lateness(data, rings, fleets):
    """By [fleet][ring], whether the stations inside the ring lack a vehicle that its incident needs."""
    late = np.zeros((len(fleets), len(rings.rises)))
    for ring, (incident, rank) in enumerate(zip(rings.incidents, rings.ranks, strict=True)):
        inside = fleets[:, data.nearest_first[incident, : rank + 1]].sum(axis=1)
        late[:, ring] = (inside < data.needs[:, incident]).any(axis=1)
    return late


def extent_of(data, fleet):
    return extent_around(data, fleet, 4, 1000)


def test_cuts_that_link_rings_hold_for_every_fleet_and_cut_off_their_point():
    random, mixed, implied = np.random.default_rng(0), 0, 0
    for instance in INSTANCES:
        data, fleets = data_of(instance), useful_fleets(instance)
        capped = data._replace(losses=np.minimum(data.losses, 1e6))
        columns, rings = Columns(data), rings_within(capped, extent_of(data, fleets[0]))
        if not len(rings.rises):
            continue
        places = Places(columns.first, data.most, columns.stations, columns.kinds, data.capacities)
        points, late = np.array([columns.point(fleet) for fleet in fleets]), lateness(data, rings, fleets)
        for _ in range(8):
            values = points[random.integers(len(points), size=3)].mean(axis=0) * random.uniform(0.5, 1)
            guess = random.random(len(rings.rises)) ** 2
            rows, sides, _ = mixing_cuts(data, places, rings, values, guess, random, Budget())
            assert (rows @ np.hstack([points, late]).T >= sides[:, None]).all()
            assert (rows @ np.append(values, guess) < sides).all()
            mixed += int(((rows[:, len(values) :] > 0).sum(axis=1) > 1).sum())
            rows = implications(data, rings, guess)
            assert (rows @ late.T >= 0).all()
            assert (rows @ guess < 0).all()
            implied += rows.shape[0]
    assert min(mixed, implied) > 50


@pytest.mark.parametrize("instance", WITHOUT_CONFLICTS[:16])
def test_with_rings_of_any_extent_a_fleet_is_priced_at_its_cost(instance):
    data, random = data_of(instance), np.random.default_rng(0)
    fleets = random.permutation(useful_fleets(instance))[:8]
    costs = fleet_costs(instance, fleets)
    extent = random.integers(extent_of(data, fleets[0]) + 1)
    master = Master(data, costs.max() + 1, Budget(), ExactParameters(), extent)
    for fleet, cost in zip(fleets, costs, strict=True):
        point, lower, upper = master.columns.point(fleet), master.lower.copy(), master.upper.copy()
        lower[: len(point)] = upper[: len(point)] = point
        master.add_benders_cuts(point, np.zeros(master.surrogates))
        assert master.solve(lower, upper).bound == pytest.approx(cost, abs=1e-6)


def crowded(seed):
    """Far more incidents than stations, so that many have the same rings."""
    return city(seed, incidents=30)


@pytest.mark.parametrize("hashes_collide", [False, True])
@pytest.mark.parametrize("most_rings", [10_000, 40])
def test_gathering_the_same_rings_leaves_each_fleets_damage_as_it_was(
    most_rings, hashes_collide, monkeypatch
):
    data = data_of(crowded(0))
    fleets = np.random.default_rng(0).integers(data.most + 1, size=(100, *data.most.shape))
    extent = extent_around(data, crowded(0).smallest_fleet, 4, most_rings)
    if hashes_collide:
        classes = lambda data, rings, stakes: (stakes.argmax(keepdims=True), np.zeros(len(stakes), dtype=int))  # noqa: E731
        monkeypatch.setattr("fireopt.exact.location.same_rings._distinct", classes)
    every = np.full_like(extent, len(data.least) - 1)
    before, after = rings_within(data, every), rings_within(with_rises_gathered(data, extent), every)
    assert lateness(data, after, fleets) @ after.rises == pytest.approx(
        lateness(data, before, fleets) @ before.rises
    )
    assert len(after.rises) < len(before.rises) + hashes_collide
    assert 0 < np.count_nonzero(extent) <= most_rings / 10


def tree_with_rings(instance, fleet, rings=True, **options):
    data, budget = data_of(instance), Budget()
    searcher = Searcher(data, fleet, Incumbent(1e-7))
    tree = BranchAndCut(
        searcher, budget, ExactParameters(**options), extent_of(data, fleet) if rings else None
    )
    list(tree.root_rounds())
    return tree, searcher


def branch_to_the_end(instance, optimum, fleet, rings=True, **options):
    tree, searcher = tree_with_rings(instance, fleet, rings, **options)
    assert tree.bound <= optimum + 1e-6
    while not (tree.finished or tree.stuck):
        tree.fix_at_root()
        tree.dive()
        assert tree.bound <= optimum + 1e-6
    assert (tree.finished, searcher.cost) == (True, pytest.approx(optimum))
    return tree


@pytest.mark.parametrize("options", [{}, ROUGH, ROUGH | {"rough_gap": 0}])
@pytest.mark.parametrize("instance", WITHOUT_CONFLICTS)
def test_branching_on_rings_from_a_bad_start_agrees_with_brute_force(instance, options):
    branch_to_the_end(instance, brute_force(instance), useful_fleets(instance)[0], **options)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("instance", [city(1), crowded(1)])
def test_rough_solves_and_few_rings_lead_to_the_optimum_and_never_overstate_it(instance, threads):
    optimum, options = (
        fireopt.solve(instance, "tight").objective,
        ROUGH | {"most_rings": 60, "plain_effort": 0},
    )
    result = fireopt.solve(instance, "exact", warm_start="none", threads=threads, options=options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert max(bound or 0 for _, _, bound in result.history) <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("rings", [False, True])
def test_fixing_against_the_second_best_fleet_leaves_the_best(rings):
    fixed = 0
    for instance in WITHOUT_CONFLICTS:
        costs = fleet_costs(instance, fleets := useful_fleets(instance))
        second = np.where(costs > costs.min() + 1e-3, costs, np.inf).argmin()
        tree = branch_to_the_end(instance, costs.min(), fleets[second], rings)
        fixed += (tree.box[1][: len(tree.master.columns)] < tree.master.columns.upper).any()
    assert fixed >= len(WITHOUT_CONFLICTS) // 3


@pytest.mark.parametrize("seed", (0, 1, 3))
def test_branching_on_rings_from_a_bad_start_agrees_with_tight(seed):
    branch_to_the_end(city(seed), fireopt.solve(city(seed), "tight").objective, city(seed).smallest_fleet)


def test_rings_close_much_of_the_gap_that_is_left_without_them():
    instance, budget = city(0, stations=12, incidents=40), Budget()
    fleet = fireopt.solve(instance, "search", iterations=300).solution.fleet(instance)
    plain = BranchAndCut(Searcher(data_of(instance), fleet), budget, ExactParameters())
    list(plain.root_rounds())
    tree, searcher = tree_with_rings(instance, fleet)
    assert searcher.cost - tree.bound < 0.6 * (searcher.cost - plain.bound)


@pytest.mark.parametrize("solver", SOLVERS)
def test_exact_hands_over_to_the_tree_with_rings(solver, monkeypatch):
    trees = []
    monkeypatch.setattr(
        "fireopt.exact.location.proof.BranchAndCut",
        lambda *arguments: trees.append(BranchAndCut(*arguments)) or trees[-1],
    )
    result = fireopt.solve(city(1), "exact", solver, options={"plain_effort": 0})
    assert [len(tree.master.rings.rises) > 0 for tree in trees] == [False, True]
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(fireopt.solve(city(1), "tight").objective),
    )


def test_a_snapshot_brings_back_its_cuts_and_needs_no_pivot():
    instance = city(0, stations=12, incidents=40)
    tree, _ = tree_with_rings(
        instance, fireopt.solve(instance, "stingy").solution.fleet(instance), rough_gap=1
    )
    master = tree.master
    root, snapshot = master.solve(master.lower, master.upper), master.cuts.snapshot()
    for _ in range(4):
        tree.dive()
    assert master.cuts.rows.shape != snapshot.rows.shape
    master.cuts.restore(snapshot)
    assert master.size()["constraints"] == len(snapshot.sides)
    assert master.solve(master.lower, master.upper).bound == pytest.approx(root.bound)
    assert master.cuts._method._highs.getInfo().simplex_iteration_count == 0


def test_the_open_nodes_keep_only_so_many_cuts(monkeypatch):
    def most_kept():
        tree, kept = tree_with_rings(city(1), city(1).smallest_fleet)[0], []
        while not (tree.finished or tree.stuck):
            tree.dive()
            kept.append(sum(node.parent_lp is not None for _, _, node in tree._frontier._queue._heap))
        return max(kept), tree.bound

    unlimited, bound = most_kept()
    monkeypatch.setattr("fireopt.exact.location.branch_and_cut._MOST_KEPT_NONZEROS", 1)
    limited, same_bound = most_kept()
    assert 0 < limited <= 2 < unlimited
    assert same_bound == pytest.approx(bound)
