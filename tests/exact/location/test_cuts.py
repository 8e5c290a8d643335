"""Each cut and rule holds for every enumerated fleet, and so for the optimal ones, and does cut something off."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pytest

from fireopt.core.budget import Budget
from fireopt.exact.location.columns import Bounds
from fireopt.exact.location.fixing import fixed_by_reduced_costs
from fireopt.exact.location.implications import violated_implications
from fireopt.exact.location.master import MasterProblem
from fireopt.exact.location.master_lp import MasterLP
from fireopt.exact.location.mixing_cuts import Given, new_cuts, rows_of, write_mixing_cut
from fireopt.exact.location.mixing_search import violated_mixing_cuts
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.location.ring_choice import extent_around
from fireopt.exact.location.rings import rings_within
from fireopt.exact.location.same_rings import HASH_RANGE, with_rises_gathered
from fireopt.exact.location.separation import add_benders_cuts, add_ring_cuts
from fireopt.exact.location.simple_bound import simple_bound
from fireopt.exact.location.stranding_cuts import StrandedType, add_stranding_cut, deepest_stranding_cut
from fireopt.exact.location.supply_cuts import add_supply_cut, deepest_supply_cut
from fireopt.exact.location.travel_cuts import add_travel_cut
from fireopt.heuristics.location.data import data_of
from support.location import city, cut_off, extended, feasible, fleet_costs, legal_fleets, useful_fleets

INSTANCES = feasible(12, cut_off, incidents=6) + feasible(24, incidents=6)
EXTENDED = feasible(14, extended, incidents=5)
TOLERANCE = 1e-7


class Enumerated(NamedTuple):
    """An instance's master with all rings, and by fleet its counts, cost, column values and lateness by ring."""

    instance: Any
    problem: Any
    slots: Any
    fleets: Any
    costs: Any
    points: Any
    late: Any


def lateness(data, rings, fleets):
    """By [fleet][ring], whether the origins inside the ring lack a vehicle that its incident needs."""
    late = np.zeros((len(fleets), len(rings.rises)))
    for ring, (incident, rank) in enumerate(zip(rings.incidents, rings.ranks, strict=True)):
        is_inside = np.isin(np.arange(data.origins.shape[1]), data.origins[incident, : rank + 1])
        inside = (fleets * is_inside.reshape(-1, data.time_layers)).sum(axis=1)
        late[:, ring] = (inside < data.needs[:, incident]).any(axis=1)
    return late


def least_travel(data, fleets, incident):
    """By fleet, what the incident's cheapest vehicles cost."""
    travel = np.zeros(len(fleets))
    for kind, need in enumerate(data.needs[:, incident]):
        costs = data.travel[kind % len(data.travel), :-1, incident]
        stock = fleets[:, np.argsort(costs), kind]
        travel += np.clip(need - (stock.cumsum(axis=1) - stock), 0, stock) @ np.sort(costs)
    return travel


@functools.cache
def enumerated(with_features=False):
    cases = []
    for instance in EXTENDED if with_features else INSTANCES:
        data = data_of(instance)
        fleets = useful_fleets(instance)
        costs = fleet_costs(instance, fleets)
        extent = np.where(data.needs.any(axis=0), data.origins.shape[1] - 1, 0)
        problem = MasterProblem(data, costs.max() + 1, most_groups=100, extent=extent)
        points = np.array([problem.fleet.values_of(fleet) for fleet in fleets])
        late = lateness(data, problem.rings, fleets)
        slots = problem.fleet.slots_within(data.most)
        cases.append(Enumerated(instance, problem, slots, fleets, costs, points, late))
    return cases


def fractional_points(case, random, count=4):
    """Mixtures of a few fleets, half of them thinned so that more cuts are violated."""
    for number in range(count):
        mixture = random.dirichlet(np.ones(3)) @ case.points[random.integers(len(case.points), size=3)]
        yield mixture * (random.uniform(0.5, 1) if number % 2 else 1)


def each_ring(case):
    """Each ring's number, its incident and the stations inside it."""
    rings = case.problem.rings
    for ring, (incident, rank) in enumerate(zip(rings.incidents, rings.ranks, strict=True)):
        yield ring, incident, case.problem.data.nearest_first[incident, : rank + 1]


def test_travel_cuts_hold_for_every_fleet_and_are_tight_at_their_own():
    random = np.random.default_rng(0)
    fired = 0
    for case in enumerated():
        data = case.problem.data
        own = random.integers(len(case.fleets))
        for incident in range(data.needs.shape[1]):
            travel = least_travel(data, case.fleets, incident)
            for values in (*fractional_points(case, random, 2), case.points[own]):
                coefficients = np.zeros(len(values))
                side = add_travel_cut(data, case.slots, values, incident, coefficients)
                asked = side - case.points @ coefficients
                assert (asked <= travel + TOLERANCE).all()
                fired += side - values @ coefficients > travel.min() + TOLERANCE
            assert asked[own] == pytest.approx(travel[own])
    assert fired > 100


def test_supply_cuts_hold_for_every_fleet_and_ask_what_their_separation_says():
    random = np.random.default_rng(0)
    fired = 0
    for case in enumerated():
        all_needs = case.problem.data.needs
        type_ranges = {(kind, kind + 1) for kind in range(len(all_needs))} | {(0, len(all_needs))}
        for values in fractional_points(case, random, 2):
            for ring, incident, inside in each_ring(case):
                needs = all_needs[:, incident]
                for kinds in sorted(type_ranges):
                    late, cut = deepest_supply_cut(case.slots, values, inside, needs, *kinds)
                    if late > 0:
                        coefficients = np.zeros(len(values))
                        side = add_supply_cut(case.slots, values, inside, needs, cut, 1.0, coefficients)
                        assert (side - case.points @ coefficients <= case.late[:, ring] + TOLERANCE).all()
                        assert side - values @ coefficients == pytest.approx(late)
                        fired += 0 < late < 1
    assert fired > 200


def test_stranding_cuts_hold_for_every_fleet_and_can_be_deeper_than_any_supply_cut():
    random = np.random.default_rng(0)
    deeper = 0
    for case in enumerated():
        data = case.problem.data
        types = len(data.needs)
        for values in fractional_points(case, random):
            point = case.problem.fleet.point_at(values)
            for ring, incident, inside in each_ring(case):
                needs, losses = data.needs[:, incident], data.losses[:, incident]
                for kind in range(types):
                    stranded = StrandedType(
                        kind, needs[kind], data.fleet_needs[kind], losses, losses[inside[-1]]
                    )
                    late, size = deepest_stranding_cut(case.slots, point, stranded)
                    if late > 0:
                        coefficients = np.zeros(len(values))
                        side = add_stranding_cut(case.slots, point, stranded, size, 1.0, coefficients)
                        assert (side - case.points @ coefficients <= case.late[:, ring] + TOLERANCE).all()
                        assert side - values @ coefficients == pytest.approx(late)
                        by_supply = max(
                            deepest_supply_cut(case.slots, values, inside, needs, *kinds)[0]
                            for kinds in [(0, types), *((other, other + 1) for other in range(types))]
                        )
                        deeper += late > by_supply + 0.01
    assert deeper > 10


def test_the_mixing_cut_of_any_chain_and_any_given_vehicles_holds_for_every_fleet():
    random = np.random.default_rng(0)
    mixed = 0
    for case in enumerated():
        data, rings, slots = case.problem.data, case.problem.rings, case.slots
        if not case.problem.has_rings:
            continue
        cuts = new_cuts(30, case.points.shape[1], 4)
        for cut in range(30):
            listed = np.zeros((len(data.capacities), len(slots.stations)), dtype=int)
            sizes = np.bincount(slots.stations, minlength=len(listed))
            for station, size in enumerate(sizes):
                listed[station, :size] = random.permutation(np.flatnonzero(slots.stations == station))
            counts = random.integers(data.capacities + 1) * (random.random(len(listed)) < 0.4)
            needs = data.needs.T * (random.random(len(data.needs)) < 0.8)
            chain = random.integers(len(rings.rises), size=4)
            write_mixing_cut(
                slots, rings, needs, data.nearest_first, chain, Given(counts, listed, sizes), cuts, cut
            )
        matrix, sides = rows_of(cuts, np.ones(30, dtype=bool), len(rings.rises))
        assert (matrix @ np.hstack([case.points, case.late]).T >= sides[:, None]).all()
        mixed += (np.count_nonzero(cuts.steps, axis=1) > 1).sum()
    assert mixed > 50


def test_separated_mixing_cuts_and_implications_hold_for_every_fleet_and_cut_off_their_point():
    random = np.random.default_rng(0)
    mixed = implied = 0
    for case in enumerated():
        data, rings = case.problem.data, case.problem.rings
        if not case.problem.has_rings:
            continue
        for values in fractional_points(case, random):
            late = random.random(len(rings.rises)) ** 2
            mixing, _ = violated_mixing_cuts(data, case.slots, rings, values, late, random, Budget())
            implications = violated_implications(data, rings, late, len(values))
            for matrix, sides in (mixing, implications):
                assert (matrix @ np.hstack([case.points, case.late]).T >= sides[:, None]).all()
                assert (matrix @ np.append(values, late) < sides).all()
            mixed += ((mixing.matrix[:, len(values) :] > 0).sum(axis=1) > 1).sum()
            implied += len(implications.sides)
    assert min(mixed, implied) > 50


@pytest.mark.parametrize("hash_range", [HASH_RANGE, 1])
@pytest.mark.parametrize("most_rings", [10_000, 40])
def test_gathering_the_same_rings_leaves_each_fleets_damage_as_it_was(most_rings, hash_range):
    crowded = city(0, incidents=30)
    data = data_of(crowded)
    fleets = np.random.default_rng(0).integers(data.most + 1, size=(100, *data.most.shape))
    extent = extent_around(data, crowded.smallest_fleet, 4, most_rings)
    every = np.full_like(extent, len(data.least) - 1)
    before = rings_within(data, every)
    after = rings_within(with_rises_gathered(data, extent, hash_range), every)
    damage_before = lateness(data, before, fleets) @ before.rises
    assert lateness(data, after, fleets) @ after.rises == pytest.approx(damage_before)
    if hash_range > 1:
        assert len(after.rises) < len(before.rises)
    assert 0 < np.count_nonzero(extent) <= most_rings / 10


def lp_of(problem):
    return MasterLP(problem, Budget(), ExactParameters(), np.random.default_rng(0))


def with_surrogates_at_zero(problem, fleet_values):
    return np.append(fleet_values, np.zeros(len(problem.costs) - len(fleet_values)))


@pytest.mark.parametrize("most_groups", [1, 100])
def test_with_any_rings_and_groups_the_master_never_overprices_a_fleet_and_is_exact_without_conflicts(
    most_groups,
):
    random = np.random.default_rng(0)
    for case in enumerated()[::2] + enumerated(with_features=True):
        extent = random.integers(case.problem.rings.extent + 1)
        problem = MasterProblem(data_of(case.instance), case.costs.max() + 1, most_groups, extent)
        lp = lp_of(problem)
        for values in fractional_points(case, random):
            add_benders_cuts(lp, with_surrogates_at_zero(problem, values))
        for fleet in random.integers(len(case.fleets), size=3):
            bounds = Bounds(problem.bounds.lower.copy(), problem.bounds.upper.copy())
            bounds.lower[problem.layout.fleet] = bounds.upper[problem.layout.fleet] = case.points[fleet]
            add_benders_cuts(lp, with_surrogates_at_zero(problem, case.points[fleet]))
            bound = lp.solve(bounds).bound
            assert bound <= case.costs[fleet] + TOLERANCE
            if not case.instance.conflicts.any():
                assert bound == pytest.approx(case.costs[fleet], abs=1e-6)


def test_with_openings_and_times_by_type_every_row_on_the_integer_columns_holds_for_every_fleet():
    random = np.random.default_rng(0)
    ring_rows = opening_rows = 0
    for case in enumerated(with_features=True):
        problem, layout = case.problem, case.problem.layout
        lp = lp_of(problem)
        for values in fractional_points(case, random):
            point = with_surrogates_at_zero(problem, values)
            add_benders_cuts(lp, point)
            point[layout.rings] = random.random(len(problem.rings.rises))
            add_ring_cuts(lp, point)
            matrix, sides = lp.cuts.rows.matrix.toarray(), lp.cuts.rows.sides
            rows = ~matrix[:, layout.group_costs].any(axis=1)
            natural = np.hstack([case.points, case.late])
            assert (natural @ matrix[rows, layout.integers].T >= sides[rows] - TOLERANCE).all()
            ring_rows += matrix[:, layout.rings].any(axis=1).sum() * (problem.data.time_layers > 1)
            opening_rows += matrix[:, layout.openings].any(axis=1).sum()
    assert min(ring_rows, opening_rows) > 50


def solved_root(case):
    """The LP after a few rounds of all cuts, and its last relaxation."""
    lp = lp_of(case.problem)
    for _ in range(4):
        values = lp.solve(case.problem.bounds).values
        add_benders_cuts(lp, values)
        add_ring_cuts(lp, values)
    return lp, lp.solve(case.problem.bounds)


def is_total_row(lp):
    """The two halves of (M1), whose duals can grow together without changing the exact bound."""
    return np.arange(len(lp.cuts.rows.sides)) < 2 * len(lp.problem.data.needs)


def test_no_fleet_that_fixing_removes_beats_the_bound_kept_for_it_even_with_poor_duals():
    random = np.random.default_rng(0)
    removed = 0
    for case in enumerated() + enumerated(with_features=True):
        problem = case.problem
        lp, root = solved_root(case)
        duals = lp.cuts.solve_with_simplex(problem.all_bounds(problem.bounds, np.inf)).duals
        noisy_duals = duals * random.uniform(0.9, 1, len(duals)) - 1e-3
        poor = problem.relaxation(lp.cuts.rows, problem.bounds, root.values, noisy_duals)
        natural = np.hstack([case.points, case.late])
        huge = problem.relaxation(lp.cuts.rows, problem.bounds, root.values, duals + 1e18 * is_total_row(lp))
        for relaxation in (root, poor, huge):
            assert relaxation.bound <= case.costs.min() + TOLERANCE
            for cutoff in np.quantile(case.costs, [0.02, 0.3]) + 1e-3:
                fixed, given_up_bound = fixed_by_reduced_costs(relaxation, problem.bounds, cutoff)
                is_removed = ((natural < fixed.lower) | (natural > fixed.upper)).any(axis=1)
                assert given_up_bound >= cutoff
                assert (case.costs[is_removed] >= given_up_bound - TOLERANCE).all()
                removed += is_removed.any()
    assert removed > len(INSTANCES)


def test_capping_the_costs_at_twice_the_optimum_keeps_the_bound_below_it():
    capped = 0
    for case in enumerated():
        if (optimum := case.costs.min()) > 0:
            data = data_of(case.instance)
            problem = MasterProblem(data, optimum, 100, case.problem.rings.extent)
            _, root = solved_root(case._replace(problem=problem))
            assert root.bound <= optimum + TOLERANCE
            capped += (data.losses[:-1] > 2 * optimum).any()
    assert capped > 5


def test_the_simple_bound_is_below_every_fleet_and_seldom_zero():
    cases = enumerated() + enumerated(with_features=True)
    bounds = np.array([simple_bound(data_of(case.instance)) for case in cases])
    optima = np.array([case.costs.min() for case in cases])
    assert (bounds <= optima + TOLERANCE).all()
    assert np.median(bounds / np.maximum(optima, 1)) > 0.5


def test_ruling_out_vehicles_beyond_the_largest_need_keeps_an_optimal_fleet():
    ruled_out = 0
    for instance in feasible(30, cut_off):
        fleets = legal_fleets(instance)
        is_kept = (fleets <= data_of(instance).most).all(axis=(1, 2))
        if not is_kept.all():
            costs = fleet_costs(instance, fleets)
            assert costs[is_kept].min() == pytest.approx(costs.min())
            ruled_out += 1
    assert ruled_out >= 3
