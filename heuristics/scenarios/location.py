"""Location's scenarios. The only row is the fleet, by [station][type], and the assignment adapts to the scenario.

The scenarios' weighted mean is itself an instance of location, with a copy of each incident for each scenario.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.core.limits import MAX_ITEMS
from fireopt.core.records import without_mistake_warnings
from fireopt.heuristics.location.search import search
from fireopt.heuristics.scenarios.annealing import Changed, below, kernels_of, mark
from fireopt.heuristics.scenarios.stack import Stack, scaled
from fireopt.instances.location import LocationInstance, LocationPlan, check
from fireopt.instances.scenarios.building import with_values
from fireopt.jit.decorators import inlined, subroutine

# The base problem's search tries 100 moves in an iteration, each much quicker than one of ours.
_MOVES_PER_ITERATION = 60
# The base problem's search gets about this many pairs of a station and an incident.
_START_PAIRS = 100_000
_HUGE = 1e200


class Data(NamedTuple):
    """Types that share their times and travel costs share one layer. An unreachable pair's costs are infinite."""

    travel: Floats  # [scenario][incident][layer][station]: the cost of sending one vehicle
    damage: Floats  # likewise: the damage if that vehicle is the last
    cheapest: NDArray[
        np.int32
    ]  # [scenario][incident][layer][rank]: the stations by travel, and then by damage
    conflicted: Flags  # [scenario][incident]: whether a cheaper vehicle can mean more damage
    needs: Ints  # [scenario][incident][type]
    install: Floats  # [station][type][count], or with unit prices the cost of 0 and 1 vehicles
    has_unit_prices: bool
    opening: Floats  # [station]
    least: Ints  # [station][type]
    most: Ints  # [station][type]: no optimal fleet needs more
    capacities: Ints  # [station]
    fleet_limits: Ints  # [type]


@subroutine
def _fleet_loss(data: Data, row: int, fleet: Ints, scenario: int) -> float:
    """The fleet must keep the rules that are the same in every scenario."""
    stations, types = data.least.shape
    loss = 0.0
    for station in range(stations):
        is_open = False
        for kind in range(types):
            count = fleet[station * types + kind]
            prices = data.install[station, kind]
            loss += count * prices[1] if data.has_unit_prices else prices[count]
            is_open |= count > 0
        loss += is_open * data.opening[station]
    for incident in range(data.needs.shape[1]):
        if data.conflicted[scenario, incident]:
            loss += _best_response(data, fleet, scenario, incident)
        else:
            loss += _first_response(data, fleet, scenario, incident)
    return loss


@inlined
def _first_response(data: Data, fleet: Ints, scenario: int, incident: int) -> float:
    """Without a conflict the first vehicles go, and each type's last decides the damage. Its loop has no branch."""
    stations, types = data.least.shape
    travel = 0.0
    damage = 0.0
    for kind in range(types):
        layer = min(kind, data.travel.shape[2] - 1)
        missing = data.needs[scenario, incident, kind]
        if missing == 0:
            continue
        order = data.cheapest[scenario, incident, layer]
        costs = data.travel[scenario, incident, layer]
        for rank in range(stations):
            station = np.uint64(order[rank])
            sent = min(missing, fleet[station * np.uint64(types) + np.uint64(kind)])
            # An unreachable station's damage is infinite too, so its cost need not be, and 0 times it stays 0.
            travel += sent * min(costs[station], _HUGE)
            missing -= sent
            if missing == 0:
                break
        damage = max(damage, data.damage[scenario, incident, layer, station] if missing == 0 else np.inf)
    return travel + damage


@subroutine
def _best_response(data: Data, fleet: Ints, scenario: int, incident: int) -> float:
    """With a conflict, each smaller damage is tried in turn. The travel can only rise as the damage falls."""
    travel, damage = _cheapest_below(data, fleet, scenario, incident, np.inf)
    best = travel + damage
    while travel < best:
        travel, damage = _cheapest_below(data, fleet, scenario, incident, damage)
        best = min(best, travel + damage)
    return best


@subroutine
def _cheapest_below(
    data: Data, fleet: Ints, scenario: int, incident: int, limit: float
) -> tuple[float, float]:
    """The travel and damage of the cheapest vehicles whose damage is below the limit. Too few give infinite travel."""
    stations, types = data.least.shape
    travel = 0.0
    damage = 0.0
    for kind in range(types):
        layer = min(kind, data.travel.shape[2] - 1)
        missing = data.needs[scenario, incident, kind]
        rank = 0
        while missing > 0:
            if rank == stations:
                return np.inf, damage
            station = data.cheapest[scenario, incident, layer, rank]
            sent = min(missing, fleet[station * types + kind])
            if sent > 0 and data.damage[scenario, incident, layer, station] < limit:
                travel += sent * data.travel[scenario, incident, layer, station]
                damage = max(damage, data.damage[scenario, incident, layer, station])
                missing -= sent
            rank += 1
    return travel, damage


@subroutine
def _propose(data: Data, table: Ints, changed: Changed, random: np.random.Generator) -> None:
    """Add, remove, relocate or retype a vehicle, swap two, or exchange two stations' fleets."""
    fleet = table[0]
    stations, types = data.least.shape
    source, kind = divmod(_some_vehicle(data, fleet, -1, random), types)
    target = below(random, stations)
    move = random.random()
    if move < 0.1 or source < 0:
        source = target
        _change(fleet, changed, target * types + below(random, types), 1)
    elif move < 0.2:
        _change(fleet, changed, source * types + kind, -1)
    elif move < 0.25:
        _change(fleet, changed, source * types + kind, -1)
        _change(fleet, changed, target * types + below(random, types), 1)
    elif move < 0.4:
        for other in range(types):
            difference = fleet[source * types + other] - fleet[target * types + other]
            _change(fleet, changed, source * types + other, -difference)
            _change(fleet, changed, target * types + other, difference)
    else:
        returning = _some_vehicle(data, fleet, target, random)
        _change(fleet, changed, source * types + kind, -1)
        _change(fleet, changed, target * types + kind, 1)
        if returning >= 0 and (move < 0.6 or not _fits(data, fleet, target)):
            _change(fleet, changed, returning, -1)
            _change(fleet, changed, source * types + returning % types, 1)
    if not (_fits(data, fleet, source) and _fits(data, fleet, target) and _is_within_limits(data, fleet)):
        changed.is_void[0] = True


@subroutine
def _change(fleet: Ints, changed: Changed, cell: int, vehicles: int) -> None:
    mark(changed, 0)
    fleet[cell] += vehicles


@subroutine
def _some_vehicle(data: Data, fleet: Ints, only: int, random: np.random.Generator) -> int:
    """The cell of a random vehicle that may leave, at station `only` unless that is −1. It is −1 if there is none."""
    stations, types = data.least.shape
    chosen = -1
    seen = 0
    for station in range(max(only, 0), stations if only < 0 else only + 1):
        for kind in range(types):
            movable = fleet[station * types + kind] - data.least[station, kind]
            seen += movable
            if movable > 0 and below(random, seen) < movable:
                chosen = station * types + kind
    return chosen


@subroutine
def _fits(data: Data, fleet: Ints, station: int) -> bool:
    types = data.least.shape[1]
    load = 0
    for kind in range(types):
        count = fleet[station * types + kind]
        if not data.least[station, kind] <= count <= data.most[station, kind]:
            return False
        load += count
    return bool(load <= data.capacities[station])


@subroutine
def _is_within_limits(data: Data, fleet: Ints) -> bool:
    stations, types = data.least.shape
    for kind in range(types):
        total = 0
        for station in range(stations):
            total += fleet[station * types + kind]
        if total > data.fleet_limits[kind]:
            return False
    return True


class LocationStack(Stack):
    """Fleets, whose assignment adapts to the scenario."""

    base: LocationInstance
    kernels = kernels_of(__name__, _fleet_loss, _propose)
    # Most pairs of a station and a type hold no vehicle.
    heat = 0.5

    @property
    def numbers(self) -> int:
        is_by_type = len(self.many.changes.shapes.get("response_time", ())) == 3
        layers = len(self.base.vehicle_types) if is_by_type else self.base.reachable.shape[2]
        return len(self.base.stations) * len(self.base.incidents) * layers

    @property
    def size(self) -> int:
        return self.base.least.size

    @property
    def start_scenarios(self) -> int:
        """Each scenario adds its incidents to the instance."""
        return max(1, _START_PAIRS // self.numbers)

    @cached_property
    def _drives(self) -> Floats:
        """By [scenario][incident][layer][station]."""
        drives = self.field("response_time")
        return (drives if drives.ndim == 4 else drives[..., np.newaxis]).transpose(0, 2, 3, 1)

    def _data(self) -> Data:
        travel, damage = self._costs()
        cheapest = np.lexsort((damage, travel))
        in_order = np.take_along_axis(damage, cheapest, axis=-1)
        base = self.base
        needs = np.array(self.field("incidents.needs"), dtype=np.int64, order="C")
        install = base.fleet_costs if base.unit_prices is None else base.fleet_costs[:, :, :2]
        most = base.most
        if base.unit_prices is not None:
            # No incident could use a further vehicle there, and removing it never costs more.
            most = np.maximum(base.least, np.minimum(needs.max(axis=(0, 1)), base.capacities[:, np.newaxis]))
        return Data(
            travel=travel,
            damage=damage,
            cheapest=np.ascontiguousarray(cheapest, dtype=np.int32),
            conflicted=np.ascontiguousarray((in_order[..., 1:] < in_order[..., :-1]).any(axis=(2, 3))),
            needs=needs,
            install=np.array(install, order="C"),
            has_unit_prices=base.unit_prices is not None,
            opening=base.opening_costs.copy(),
            least=base.least.copy(),
            most=np.array(most, order="C"),
            capacities=base.capacities.copy(),
            fleet_limits=base.fleet_limits.copy(),
        )

    def _costs(self) -> tuple[Floats, Floats]:
        """`Data.travel` and `Data.damage`."""
        base = self.base
        times = self._drives + np.array([station.turnout or 0.0 for station in base.stations])
        frequency = self.field("incidents.frequency")[:, :, np.newaxis, np.newaxis]
        stake = frequency * self.field("incidents.weight")[:, :, np.newaxis, np.newaxis]
        shares = np.zeros(times.shape)
        curves = base.curves
        for curve in set(curves):
            if curve is not None:
                incidents = [at for at, own in enumerate(curves) if own is curve or own == curve]
                shares[:, incidents] = curve.share(times[:, incidents], base.time_tolerance)
        rates = np.ones(()) if base.travel_cost is None else base.travel_cost
        with np.errstate(invalid="ignore"):
            prices = np.atleast_3d(rates).transpose(1, 2, 0) if rates.ndim else rates * self._drives
            is_reachable = np.isfinite(times) & np.isfinite(prices)
            travel = np.where(is_reachable, frequency * prices, np.inf)
        damage = np.where(is_reachable, stake * shares, np.inf)
        return np.ascontiguousarray(travel), np.ascontiguousarray(damage)

    def obeys_fixed_rules(self, plan: LocationPlan) -> bool:
        unassigned = plan.model_copy(update={"assignment": {}})
        return all(fault.rule == "needs" for fault in check(self.base, unassigned).violations)

    def decisions(self, plan: LocationPlan) -> Ints:
        return plan.fleet(self.base).reshape(1, -1)

    def plan(self, decisions: Ints) -> LocationPlan:
        return LocationPlan.from_positions(self.base, decisions.reshape(self.base.least.shape), [])

    @property
    def is_linear(self) -> bool:
        """It is, unless the copies of the incidents may be more than an instance can have."""
        return self.many.is_linear or len(self) * len(self.base.incidents) <= MAX_ITEMS

    def weighted(self, weights: Floats) -> LocationInstance:
        """Each copy of an incident has its scenario's data, with the frequency multiplied by the scenario's weight."""
        base = self.base
        if self.many.is_linear:
            means = {name: weights @ self.field(name) for name in self.many.varying if len(self) > 1}
            instance: LocationInstance = with_values(base, means) if means else self.many.scenario(0)
            return instance
        copies, frequencies, values = self._copies(weights)
        scenarios, incidents = np.divmod(copies, len(base.incidents))
        needs = self.data.needs[scenarios, incidents].tolist()
        items: list[dict[str, Any]] = [
            {
                "name": str(number),
                "frequency": frequencies[number],
                "weight": values[number],
                "needs": dict(zip(base.vehicle_types, needs[number], strict=True)),
                "damage": base.incidents[incident].damage,
            }
            for number, incident in enumerate(incidents.tolist())
        ]
        costs = base.travel_cost
        with without_mistake_warnings():
            return base.replace(
                incidents=items,
                response_time=np.moveaxis(self.field("response_time")[scenarios, :, incidents], 0, 1),
                travel_cost=costs[:, incidents] if costs is not None and costs.ndim else costs,
                speed=None,
                time_unit=base.unit_of_time,
            )

    def _copies(self, weights: Floats) -> tuple[Ints, list[float], list[float]]:
        """The copies to keep, numbered scenario × incidents + incident, with their frequencies and weights.

        Copies with the same best assignment under every fleet are merged. Those of a scenario without weight only
        need to be served, so one is kept for each further pattern of needs and reachable stations.
        """
        data: Data = self.data
        count = data.conflicted.size
        incidents = np.arange(count) % len(self.base.incidents)
        needs = data.needs.reshape(count, -1)
        shares = np.repeat(weights, len(self.base.incidents))
        frequencies = shares * self.field("incidents.frequency").ravel()
        values = self.field("incidents.weight").ravel()
        counted = np.flatnonzero(shares)
        # Unless the nearest vehicles are the cheapest, the best assignment depends on the weight.
        deciding = values * (not self.base.nearest_are_cheapest)
        keys = np.column_stack([incidents, deciding, needs, self._drives.reshape(count, -1)])[counted]
        _, firsts, merged = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        totals = np.bincount(merged, frequencies[counted])
        stakes = np.bincount(merged, (frequencies * values)[counted])
        means = np.minimum(stakes / np.where(totals > 0, totals, 1.0), values.max())
        kept = counted[firsts]
        candidates = np.append(kept, self.patterns)
        _, firsts = np.unique(self._pattern_keys[candidates], axis=0, return_index=True)
        further = candidates[firsts[firsts >= len(kept)]]
        zeros = [0.0] * len(further)
        return np.append(kept, further), totals.tolist() + zeros, means.tolist() + zeros

    @cached_property
    def _pattern_keys(self) -> Ints:
        data: Data = self.data
        count = data.conflicted.size
        reach = np.packbits(np.isfinite(data.travel).reshape(count, -1), axis=1)
        return np.column_stack([data.needs.reshape(count, -1), reach])

    @cached_property
    def patterns(self) -> Ints:
        """One copy for each pattern of needs and reachable stations. A fleet that serves these serves all."""
        return np.unique(self._pattern_keys, axis=0, return_index=True)[1]

    def base_search(self, instance: LocationInstance, budget: Budget) -> LocationPlan | None:
        return search(instance, scaled(budget, _MOVES_PER_ITERATION))
