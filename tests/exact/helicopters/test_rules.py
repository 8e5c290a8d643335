"""Each cut and rule of helicopters' `exact` keeps every enumerated plan, and each has an effect."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from fireopt.core.budget import Budget
from fireopt.exact.helicopters.circuits import REQUIRED, Domain, Schedule
from fireopt.exact.helicopters.columns import ABSENT, columns_of
from fireopt.exact.helicopters.counts import COUNT_KINDS, most_fractional
from fireopt.exact.helicopters.drop_limits import drop_limits
from fireopt.exact.helicopters.node import NodeBound
from fireopt.exact.helicopters.openings import Openings
from fireopt.exact.helicopters.probing import probe_fires
from fireopt.exact.helicopters.tank_shares import max_loads
from fireopt.exact.helicopters.value_range import counting_bound, least_value
from fireopt.heuristics.helicopters.lns.preprocessing import path_day
from fireopt.instances.helicopters import generate
from support.helicopters import days_of, tiny_day
from support.helicopters_trees import (
    enumerated,
    enumerated_day,
    every_route,
    holds,
    relaxation_of,
    root_bound,
    root_of,
)

SEEDS = range(40)


def days_with_plans():
    return [(instance, plans) for instance, plans in map(enumerated_day, SEEDS) if plans]


def activity(day, rows, routes):
    """A x, in every row."""
    rows = replace(rows, can_bind=np.ones_like(rows.can_bind))
    columns = columns_of(day, rows, Domain.every(day).openings(day), routes)
    is_entry = columns.is_entry()
    return np.bincount(columns.row[is_entry], columns.coefficient[is_entry], len(rows.limit))


def random_split(day, domain, random):
    g, c = random.integers(domain.change.shape)
    kind = random.integers(3)
    if kind == 0 and c > 0 and not domain.change[g, c]:
        return domain.split_change(day, g, c)
    if kind == 1 and domain.earliest[g, c] < domain.latest[g, c]:
        return domain.split_time(g, c, random.integers(domain.earliest[g, c], domain.latest[g, c]))
    return domain.split_point(day, g, c, random.choice(np.flatnonzero(domain.allowed[g, c])))


def random_domain_around(day, schedule, random):
    domain = Domain.every(day)
    for _ in range(random.integers(2, 9)):
        (domain,) = [side for side in random_split(day, domain, random) if holds(side, schedule)]
    return domain


def scarce_day(seed):
    """One helicopter with time for several loads, but with tanks of one load and a half, or a short daily limit."""
    instance = tiny_day(seed, helicopters=1, intervals=15)
    helicopter = instance.helicopters[0].to_dict() | {"flown": 0, "flown_today": 0, "rested": 0}
    if seed % 2:
        return instance.replace(helicopters=[helicopter | {"max_flight": 5, "min_rest": 1, "max_daily": 8}])
    tanks = [tank.to_dict() | {"litres": 1.5 * helicopter["capacity"]} for tank in instance.water]
    return instance.replace(helicopters=[helicopter | {"max_flight": 15}], water=tanks, evolutions=[])


@cache
def enumerated_scarce_day(seed):
    instance = scarce_day(seed)
    return instance, enumerated(instance)


@pytest.mark.parametrize("cut", ["tank_share_cuts", "load_cuts", "drop_cuts"])
def test_a_cut_lowers_the_root_bound_but_never_below_the_optimum(cut):
    lowered = 0
    others_off = {"tank_share_cuts": False, "load_cuts": False, "drop_cuts": False}
    for instance, plans in map(enumerated_scarce_day, range(24)):
        if values := [plan.value for plan in plans]:
            with_cut = root_bound(instance, max(values), **(others_off | {cut: True}))
            assert with_cut >= max(values) - 1e-12
            lowered += with_cut < root_bound(instance, max(values), **others_off) - 0.05
    assert lowered >= 2


def test_every_plan_satisfies_every_row_and_each_cut_is_tight_for_some():
    tight = dict.fromkeys(("separation", "slots", "tank", "daily", "drops", "tank_share"), 0)
    for instance, plans in [*days_with_plans(), *map(enumerated_scarce_day, range(12))]:
        relaxation = relaxation_of(instance)
        day = relaxation.day
        limits = drop_limits(day, Domain.every(day).openings(day).is_open)
        rows = relaxation.rows.with_drop_limits(np.minimum(limits, day.intervals))
        for plan in plans[::3]:
            slack = rows.limit - activity(day, rows, plan.routes)
            for family in tight:
                own = slack[getattr(rows.numbers, family)]
                assert own.min() >= 0
                tight[family] += own.min() < 1e-6
    assert min(tight.values()) > 10


def test_no_route_has_more_drops_than_the_open_points_allow():
    random = np.random.default_rng(0)
    lowered = 0
    for instance, plans in days_with_plans():
        day = path_day(instance)
        anywhere = drop_limits(day, Domain.every(day).openings(day).is_open)
        for plan in plans[::5]:
            limits = drop_limits(day, random_domain_around(day, plan.schedule, random).openings(day).is_open)
            nodes = plan.routes.stops[:, :, 0]
            assert (((day.first_fire <= nodes) & (nodes < day.first_base)).sum(axis=1) <= limits).all()
            lowered += (limits < anywhere).any()
    assert lowered > 0


def test_no_route_has_more_loads_at_a_tank_than_there_is_time_for():
    tight = 0
    for seed in range(30):
        instance = tiny_day(seed, helicopters=1, intervals=17)
        day = path_day(instance)
        routes = [route.stops for route in days_of(instance, 0)]
        for (circuit, water), limit in np.ndenumerate(max_loads(day, 0)):
            name, until = instance.water[water].name, day.epochs[circuit + 1]
            loads = [sum(node == name and first <= until for node, first, _ in stops) for stops in routes]
            assert max(loads, default=0) <= limit
            tight += max(loads, default=0) == limit > 1
    assert tight > 3


def test_each_schedule_lies_in_one_side_of_a_split_and_propagation_finds_changes():
    day, random = path_day(generate(size="M6", fires=2, water=2)), np.random.default_rng(0)
    every = Domain.every(day)
    inferred = 0
    for _ in range(100):
        point = random.integers([0, 2], [2, 4], (*every.change.shape, 2))
        schedule = Schedule(point, random.integers(every.earliest, every.latest + 1))
        domain = every
        for _ in range(30):
            (side,) = [side for side in random_split(day, domain, random) if holds(side, schedule)]
            inferred += not side.has_same_points(domain) and side.required_changes > domain.required_changes
            domain = side
        assert np.diff(point, axis=1).any(axis=2)[domain.change[:, 1:] == REQUIRED].all()
    assert inferred > 10


def test_the_circuit_order_rule_keeps_a_nodes_plans_and_forbids_other_routes():
    forbidden = 0
    for seed in range(3):
        instance = generate(
            size="S1",
            helicopters=1,
            trajectories=1,
            fires=2,
            water=2,
            bases=1,
            intervals=11,
            interval_minutes=10,
            seed=seed,
        ).replace(evolutions=[2])
        plans = enumerated(instance)
        relaxation = relaxation_of(instance)
        day, rows, routes = relaxation.day, relaxation.rows, every_route(instance, 0)
        for plan in [plan for plan in plans if np.diff(plan.schedule.point, axis=1).any()][::3]:
            # The plan's points are fixed, and the times of its changes are not.
            domain = Domain.every(day)
            domain.allowed[:] = False
            np.put_along_axis(domain.allowed, plan.schedule.point, True, axis=2)
            openings = domain.openings(day)
            assert ABSENT not in columns_of(day, rows, openings, plan.routes).length
            ordered = columns_of(day, rows, openings, routes).length
            in_any_order = columns_of(day, rows, Openings.in_any_order(openings.is_open), routes).length
            forbidden += np.count_nonzero((ordered == ABSENT) & (in_any_order != ABSENT))
    assert forbidden > 10


def test_a_nodes_bound_covers_its_plans_and_counts_its_required_changes():
    random = np.random.default_rng(0)
    tight_with_a_change = 0
    for instance, plans in days_with_plans():
        relaxation = relaxation_of(instance)
        changing = [plan for plan in plans if np.diff(plan.schedule.point, axis=1).any()]
        for plan in plans[:2] + changing[::5]:
            domain = random_domain_around(relaxation.day, plan.schedule, random)
            best = max(other.value for other in plans if holds(domain, other.schedule))
            bounder = NodeBound(relaxation, replace(root_of(relaxation), domain=domain))
            bounder.descend(best, 20, Budget())
            assert bounder.bound >= best - 1e-12
            pays = domain.required_changes > 0 and relaxation.day.weights.change > 0
            tight_with_a_change += pays and bounder.bound < best + 1e-9
    assert tight_with_a_change > 0


def test_each_plan_obeys_one_side_of_a_branch_on_a_count_and_the_fractional_point_neither():
    random = np.random.default_rng(0)
    branches = 0
    for instance, plans in days_with_plans()[:12]:
        relaxation = relaxation_of(instance)
        day = relaxation.day
        mixed = [plans[position] for position in random.integers(len(plans), size=2)]
        begun = np.zeros((len(day.capacity), day.start, day.intervals))
        for plan in mixed:
            for h, stops in enumerate(plan.routes.stops):
                for node, first, _ in stops[1:][stops[1:, 2] > 0]:
                    begun[h, node, first] += 0.5
        for kind in COUNT_KINDS:
            fractionality, sides = most_fractional(day, begun, kind)
            rows = relaxation.rows.with_counts(tuple(sides), 1.0)
            for plan in plans[::7]:
                assert np.count_nonzero((activity(day, rows, plan.routes) <= rows.limit)[-2:]) == 1
            if fractionality > 0:
                branches += 1
                assert (sum(activity(day, rows, plan.routes) for plan in mixed) / 2 > rows.limit)[-2:].all()
    assert branches > 20


def test_probing_keeps_every_plan_under_a_valid_bound_and_sets_poor_fires_aside():
    set_aside = 0
    for instance, plans in days_with_plans():
        relaxation = relaxation_of(instance)
        remainder = root_of(relaxation)
        parts = []
        for probe in probe_fires(relaxation, remainder, lambda: -np.inf, Budget()):
            remainder = probe.remainder
            if probe.split_off is not None:
                parts.append((probe.split_off.domain, probe.bound))
        for plan in plans:
            bounds = [bound for domain, bound in parts if holds(domain, plan.schedule)]
            assert len(bounds) + holds(remainder.domain, plan.schedule) == 1
            assert min(bounds, default=np.inf) >= plan.value - 1e-12
            set_aside += len(bounds)
    assert set_aside > 50


def test_every_plan_is_within_the_counted_range_and_earns_no_rate_that_was_set_to_zero():
    removed = 0
    for instance, plans in days_with_plans():
        day = path_day(instance)
        is_removed = (day.rate == 0) & (instance.arrays.efficiency[:, 1:] > 0)
        removed += np.count_nonzero(is_removed)
        for plan in plans:
            assert least_value(day) <= plan.value <= counting_bound(day)
            for node, first, last in plan.routes.stops.reshape(-1, 3):
                assert not is_removed[node, first : last + 1].any()
    assert removed > 50
