"""Each cut, dominance rule and kind of fixing keeps the plans that it must, on enumerated instances, and fires."""

import math
from collections import Counter
from itertools import permutations

import numpy as np
import pytest

from fireopt.core.budget import Budget
from fireopt.exact.rescue import labels as label_rules
from fireopt.exact.rescue.columns import Columns
from fireopt.exact.rescue.completion import bound_at, completions, locate
from fireopt.exact.rescue.cuts import Separator
from fireopt.exact.rescue.fixing import Fixing
from fireopt.exact.rescue.granularity import objective_granularity
from fireopt.exact.rescue.graph import graph_of, unit_types
from fireopt.exact.rescue.master import Master, Snapshot
from fireopt.exact.rescue.ng_routes import forbid_cycles
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.exact.rescue.pricing import price
from fireopt.exact.rescue.pruning import Pruning
from fireopt.exact.rescue.restrictions import ALL_ARCS, Restrictions
from fireopt.exact.rescue.rows import Rows
from fireopt.exact.rescue.subproblem import Duals, subproblem
from fireopt.heuristics.rescue.arrays import arrays_of
from fireopt.runtime.threads import ThreadPool
from support.rescue import awkward, knotty, scattered, tiny, triangles, with_closed_legs

BUDGET = Budget()
THREADS = ThreadPool(BUDGET)


class AllPlans:
    """Every plan of a tiny instance, computed from the instance alone.

    `routes[unit]` maps each route to its cost. `costs` has an axis for each unit, indexed by the bits of the incidents
    that it visits, and holds the cost of the best orders, or inf if those visits are no plan.
    """

    def __init__(self, instance):
        incidents, units = len(instance.incidents), len(instance.units)
        self.routes = [dict(self._routes_of(instance, unit)) for unit in range(units)]
        self.visits = (np.arange(2**incidents)[:, np.newaxis] >> np.arange(incidents) & 1).astype(np.int16)
        self.best = np.full((units, 2**incidents), math.inf)
        for unit, routes in enumerate(self.routes):
            np.minimum.at(self.best[unit], [bits(route) for route in routes], list(routes.values()))
        self.costs = self.total(self.best)
        for at, incident in enumerate(instance.incidents):
            for need in incident.needs:
                visitors = self.total([self.visits[:, at] * (need in u.capabilities) for u in instance.units])
                self.costs[visitors == 0 if instance.collaborative else visitors != 1] = math.inf
        self.values = np.unique(self.costs[self.costs < math.inf].round(9))

    @staticmethod
    def _routes_of(instance, unit):
        travel, processing = instance.travel_of(unit).tolist(), instance.processing_time[unit].tolist()
        helped, severity = np.flatnonzero(instance.can_help[unit]).tolist(), instance.severities.tolist()
        stack = [((), 0.0, float(instance.available_at[unit]))]
        while stack:
            route, cost, clock = stack.pop()
            yield route, cost
            for at in helped:
                done = clock + travel[route[-1] + 1 if route else 0][at] + processing[at]
                if at not in route and done < math.inf:
                    stack.append(((*route, at), cost + severity[at] * done, done))

    @staticmethod
    def total(by_unit):
        """For each plan, the sum over the units of a value by set of visits."""
        return sum(np.ix_(*by_unit))

    def routes_under(self, unit, cutoff):
        """The unit's routes that are in some plan under the cutoff."""
        with_set = np.moveaxis(self.costs, unit, 0).reshape(len(self.visits), -1).min(axis=1)
        return [
            route
            for route, cost in self.routes[unit].items()
            if route and with_set[bits(route)] + cost - self.best[unit, bits(route)] < cutoff * (1 - 1e-9)
        ]

    def satisfying(self, rows, types):
        """For each plan, whether it satisfies all the rows."""
        type_of = {unit: at for at, unit_type in enumerate(types) for unit in unit_type.units}
        by_unit = [
            rows.coefficients(np.full(len(self.visits), type_of.get(unit, 0)), self.visits)
            for unit in range(len(self.routes))
        ]
        holds = np.ones(self.costs.shape, dtype=bool)
        for row, demand in enumerate(rows.demand):
            holds &= self.total([entries[:, row] for entries in by_unit]) >= demand
        return holds


def bits(route):
    return sum(1 << at for at in route)


class Root:
    """Plain column generation at the root, with no heuristics and no stabilisation."""

    def __init__(self, instance, reference_cost, **options):
        data = arrays_of(instance)
        self.types = unit_types(data, ExactParameters(**options), BUDGET)
        self.separator = Separator(data, self.types, zero_half=True)
        self.allowed = Restrictions.none(self.types, len(data.severity))
        needs = Rows.linear(data.need_owner, self.separator.meets, 1, equation=not data.collaborative)
        start = Snapshot(needs, Columns.joined([]))
        self.master = Master(self.types, len(data.severity), reference_cost, start, BUDGET)

    def price(self, duals):
        return price(self.master, duals, self.allowed, 50_000, BUDGET, THREADS)

    def solve(self):
        master = self.master
        while True:
            master.open_only(self.allowed.allow(self.types, master.columns))
            solution = master.solve(np.zeros(len(master.rows)), np.full(len(master.rows), math.inf))
            if columns := self.price(solution.duals).columns:
                master.add_columns(columns)
                continue
            grown = [
                forbid_cycles(self.types[unit_type].graph.remembers, solution.columns.route(column))
                for column, unit_type in enumerate(solution.columns.types)
            ]
            if not any(grown):
                return solution


def mixed(seed):
    """Instances of five families, some with unreachable legs."""
    family = seed % 5
    if family == 0:
        instance = triangles(seed // 5)
    elif family == 1:
        instance = knotty(seed, incidents=5, units=3)
    elif family == 2:
        instance = awkward(seed, incidents=5, units=3)
    elif family == 3:
        instance = awkward(seed, incidents=6, units=1 + seed % 2)
    else:
        instance = scattered(6, 2, seed)
    return with_closed_legs(instance, seed, 0.15) if seed % 3 == 0 else instance


def enumerated(instances):
    """Each instance with a plan of positive cost, its position and its plans."""
    for seed, instance in enumerate(instances):
        plans = AllPlans(instance)
        if len(plans.values) and plans.values[0] > 0:
            yield seed, instance, plans


def assert_keeps_the_routes_under(cutoff, root, plans):
    """Routes that the graph's own rules exclude do not count. Returns how many were looked at."""
    kept = 0
    for at, unit_type in enumerate(root.types):
        graph, arcs = unit_type.graph, root.allowed.arcs[at]
        for route in plans.routes_under(unit_type.units[0], cutoff):
            stops = graph.stops_of(route)
            if tuple(graph.incidents[stops]) == route:
                assert root.allowed.visits[at, list(route)].all()
                assert len(arcs) == 0 or arcs[[*stops, -1], [-1, *stops]].all()
                kept += 1
    return kept


@pytest.mark.parametrize("count", [40, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("noise", "with_cuts"), [(0, False), (0, True), (0.01, True)])
def test_arc_fixing_keeps_every_route_of_every_plan_under_the_cutoff(count, noise, with_cuts):
    """Three rounds at falling cutoffs, so that later ones work on deleted arcs. Noise makes the duals inexact."""
    fired = Counter()
    for seed, instance, plans in enumerated(map(mixed, range(count))):
        random = np.random.default_rng(seed)
        root = Root(instance, plans.values[0], removal_dominance=seed % 4 > 0, aggregate_units=seed % 7 > 0)
        for rank in (8, 3, 0):
            solution = root.solve()
            if with_cuts and (cuts := root.separator.subset_row_cuts(root.master, solution)):
                root.master.add_rows(cuts)
                solution = root.solve()
            cutoff = plans.values[: rank + 1][-1] * (1 + 1e-6)
            priced = root.price(solution.duals * (1 + noise * random.standard_normal(len(solution.duals))))
            assert priced.bound <= plans.values[0] * (1 + 1e-9)
            before = root.allowed
            root.allowed = Fixing(root.master, priced, cutoff, BUDGET, THREADS).arcs(before, density=1.0)
            assert assert_keeps_the_routes_under(cutoff, root, plans) > 0

            pairs = list(zip(before.arcs, root.allowed.arcs, strict=True))
            first = any(len(old) == 0 < len(new) for old, new in pairs)
            again = any(len(old) > 0 and new.sum() < old.sum() for old, new in pairs)
            fired["arcs"] += first
            fired["arcs again"] += again
            fired["visits"] += root.allowed.visits.sum() < before.visits.sum()
            fired["under cuts"] += (first or again) and priced.duals[root.master.rows.is_halved].any()
    assert min(fired["arcs"], fired["arcs again"], fired["visits"]) >= count / 3, fired
    assert not with_cuts or fired["under cuts"] >= count / 20, fired


def test_the_pools_keep_a_counterpart_of_every_plan_under_the_cutoff():
    removed = 0
    for _, instance, plans in enumerated(map(mixed, range(40))):
        root = Root(instance, plans.values[0], removal_dominance=False)
        for rank in (8, 0):  # The first round enumerates, and the second shrinks the pools.
            cutoff = plans.values[: rank + 1][-1] * (1 + 1e-6)
            fixing = Fixing(root.master, root.price(root.solve().duals), cutoff, BUDGET, THREADS)
            root.allowed = fixing.routes(root.allowed, 50_000)
            for unit_type, pool in zip(root.types, root.allowed.pools, strict=True):
                unit, incidents = unit_type.units[0], unit_type.graph.incidents
                costs = {
                    bits(incidents[pool.routes[at][pool.routes[at] >= 0]]): pool.costs[at]
                    for at in pool.alive
                }
                for route in plans.routes_under(unit, cutoff):
                    assert costs[bits(route)] <= plans.routes[unit][route] * (1 + 1e-9)
                removed += len(costs) < np.isfinite(plans.best[unit]).sum() / 2
    assert removed >= 80


def several_needs(seed):
    random = np.random.default_rng(seed)
    needs = [random.choice(list("abc"), 1 + random.integers(3), replace=False) for _ in range(4)]
    incidents = [(int(random.integers(1, 4)), own) for own in needs]
    return tiny(incidents, ["ab", "ab", "bc", "ac"], np.full((4, 4), 10), random.integers(0, 10, (5, 4)))


@pytest.mark.parametrize(("family", "halved"), [(several_needs, False), (triangles, True)])
def test_zero_half_and_subset_row_cuts_hold_for_every_plan(family, halved):
    fired = 0
    for _, instance, plans in enumerated(map(family, range(16))):
        root = Root(instance, plans.values[0])
        separate = root.separator.subset_row_cuts if halved else root.separator.robust_cuts
        if cuts := separate(root.master, root.solve()):
            cuts = cuts[cuts.demand > 0]
            assert plans.satisfying(cuts[:8], root.types)[plans.costs < math.inf].all()
            fired += len(cuts) > 0
    assert fired >= 6


def test_one_visit_of_a_kind_keeps_an_optimal_plan():
    """The limits are separated from a solution that sends every type everywhere."""
    fired = 0
    for _, instance, plans in enumerated(awkward(seed, incidents=4, units=4) for seed in range(90)):
        root = Root(instance, plans.values[0])
        solution = root.solve()
        if cuts := root.separator.robust_cuts(root.master, solution._replace(visits=solution.visits + 2)):
            within = plans.satisfying(cuts[cuts.demand < 0], root.types)
            assert plans.costs[within].min() == pytest.approx(plans.values[0])
            fired += (plans.costs[~within] < math.inf).any()
    assert fired >= 8


def test_the_graphs_keep_an_optimal_plan():
    """Needless removable stops are dropped, Smith's order is imposed, and identical units become one type."""
    fired = Counter()
    instances = [awkward(seed, incidents=4, units=4) for seed in range(60)]
    instances[::2] = [instance.replace(travel_time=3) for instance in instances[::2]]
    for _, instance, plans in enumerated(instances):
        best = np.full(plans.best.shape, math.inf)
        best[:, 0] = 0
        for unit_type in unit_types(arrays_of(instance), ExactParameters(), BUDGET):
            graph = unit_type.graph
            for size in range(1, len(graph.incidents) + 1):
                for stops in permutations(range(len(graph.incidents)), size):
                    cell = (unit_type.units, bits(graph.incidents[list(stops)]))
                    best[cell] = np.minimum(best[cell], graph.cost_of(stops))
            fired["dropped"] += len(graph.incidents) < instance.can_help[unit_type.units[0]].sum()
            fired["ordered"] += graph.ordered and len(graph.incidents) > 1
            fired["aggregated"] += len(unit_type.units) > 1
        assert plans.total(best)[plans.costs < math.inf].min() == pytest.approx(plans.values[0])
    assert min(fired.values()) >= 8, fired


def test_rounding_and_the_cutoff_lose_no_better_plan():
    fired = 0
    for _, instance, plans in enumerated(map(mixed, range(30))):
        pruning = Pruning(0.0, objective_granularity(arrays_of(instance)), progress=None)
        pruning.incumbent.offer([], plans.values[:2][-1])
        optimum = plans.values[0]
        assert pruning.rounded_up(optimum * (1 + 1e-13)) == pytest.approx(optimum, rel=1e-12)
        assert optimum < pruning.cutoff or len(plans.values) == 1
        fired += pruning.rounded_up(optimum * (1 - 1e-5)) == pytest.approx(optimum, rel=1e-12)
    assert fired >= 8


def one_unit(seed, stops):
    """A graph with random duals, and each route's reduced cost."""
    instance = awkward(seed, incidents=stops, units=1)
    incidents = [incident.to_dict() | {"needs": ["a"]} for incident in instance.incidents]
    instance = instance.replace(
        incidents=incidents, processing_time=instance.processing_time + 20 * (seed % 2)
    )
    graph = graph_of(arrays_of(instance), 0, ExactParameters())
    of_visit = np.random.default_rng(seed).uniform(0, 120, stops) * instance.severities
    routes = [route for size in range(1, stops + 1) for route in permutations(range(stops), size)]
    costs = {route: graph.cost_of(route) - of_visit[graph.incidents[list(route)]].sum() for route in routes}
    return graph, Duals(of_visit, np.zeros(0), np.zeros((0, 3), np.int64)), costs


def test_the_removal_rule_keeps_every_route_within_the_slack():
    fired = Counter()
    for seed in range(30):
        graph, duals, costs = one_unit(seed, 4)
        least = min(0, *costs.values())
        slack = 1e-6 + abs(least) * (seed % 3) / 10
        problem = subproblem(graph, duals, np.ones(4, np.bool_), ALL_ARCS, slack)
        most_after = dict(zip(problem.stops.tolist(), problem.most_after, strict=True))
        for route, cost in costs.items():
            after = graph.severity[list(route)].sum() - np.cumsum(graph.severity[list(route)])
            is_dropped = not set(route) <= set(most_after)
            is_limited = not is_dropped and any(after > [most_after[stop] + 1e-9 for stop in route])
            assert cost >= least + slack - 1e-9 or not (is_dropped or is_limited)
            fired.update(dropped=is_dropped, limited=is_limited)
    assert min(fired.values()) >= 100, fired


def test_the_completion_bounds_hold_between_the_levels():
    attained = 0
    for seed in range(16):
        graph, duals, costs = one_unit(seed, 4)
        problem = subproblem(graph, duals, np.ones(4, np.bool_), ALL_ARCS, math.inf)
        table = completions(graph, problem)
        for route, cost in costs.items():
            rest = [stop for stop in range(4) if stop not in route]
            after = graph.severity[rest].sum() * 0.77
            if rest and cost < math.inf:
                true = cost + after * graph.legs_along(route).sum()
                bound = bound_at(table, *locate(table.levels, after), route[-1], rest[0])
                assert bound <= true + 1e-7
                attained += bound == pytest.approx(true)
    assert attained >= 20


@pytest.mark.parametrize(
    ("second_stops", "dominated"),
    [([1], False), ([1, 1], False), ([3], True), ([1, 2], True), ([None], True)],
)
def test_the_two_cycle_rule(second_stops, dominated):
    """The label 0 → 3 is covered by cheaper ones at stop 0, which cannot follow their own second stop."""
    graph = graph_of(arrays_of(scattered(4)), 0, ExactParameters())
    duals = Duals(np.full(4, 100.0), np.zeros(0), np.zeros((0, 3), np.int64))
    problem = subproblem(graph, duals, np.ones(4, np.bool_), ALL_ARCS, 0.0)
    labels = label_rules.new_labels(problem, 10)
    numbers = iter(range(1, 10))

    def label_at(stop, successor, cost):
        label = next(numbers)
        labels.stop[label], labels.successor[label] = stop, successor
        labels.to_serve[label], labels.cost[label] = labels.to_serve[successor] + 1, cost
        label_rules.fill_sets(problem, labels, label)
        return label

    for second in second_stops:
        successor = label_rules.EMPTY if second is None else label_at(second, label_rules.EMPTY, 0.0)
        label_rules.keep(labels, label_at(0, successor, -2.0))
    label = label_at(0, label_at(3, label_rules.EMPTY, 0.0), -1.0)
    assert label_rules.is_dominated(problem, labels, label, False)[0] == dominated
