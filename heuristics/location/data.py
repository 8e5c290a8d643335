"""An instance as the arrays that the compiled loops read.

Two things differ from the instance. Incidents are reordered into blocks of neighbours, so that a move can skip the
blocks that are far from it. And where every vehicle of a type has one price, a station's upper bound is lowered to
the largest need for that type. No incident could use a further vehicle there, and removing it never costs more, so
some optimal fleet obeys the lowered bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.instances.location import LocationInstance
from fireopt.jit.decorators import subroutine

# Stations or ranks. These arrays are large, so they have 32 bits.
Orders = NDArray[np.int32]

# A block's costs fit in the processor's first cache.
_BLOCK_SIZE = 128
# With fewer blocks than this, too few are skipped to pay for the test, and all incidents form one block.
_LEAST_BLOCKS = 8
# Sorting this many pairs of a station and an incident takes about a tenth of a second.
_PAIRS_BETWEEN_CLOCK_READINGS = 1_000_000
# The measured time for a pair's costs, most of which goes to the damage curve.
_SECONDS_PER_PAIR = 1e-7
# Pricing a move has a fixed cost of about this many steps, and one step for each need.
_STEPS_PER_MOVE = 300
# Each need of an incident with a conflict adds this many.
_STEPS_PER_CONFLICT = 2
# With several blocks, about one in this many is priced.
_BLOCKS_PER_PRICED_BLOCK = 3


class Data(NamedTuple):
    """The costs and limits of an instance, with each incident's stations sorted.

    `travel` and `losses` are infinite for an unreachable pair. They end with rows for the dummy station "nowhere",
    which reaches nothing. Types that share their travel costs share one layer, and so do types that share their times.
    An origin is a station in one layer of times, numbered station × `time_layers` + layer. So unless the times are
    by type, the origins are the stations.
    An incident has a conflict if its cheapest vehicles may not be its nearest.
    """

    install: Floats  # [station][type][count]: the cost of that many vehicles
    opening: Floats  # [station]: the cost of holding any vehicle, and 0 for "nowhere"
    least: Ints  # [station][type]: the lower bound on the count
    most: Ints  # [station][type]: the upper bound
    capacities: Ints  # [station]
    fleet_needs: Ints  # [type]: the largest need of any incident
    fleet_limits: Ints  # [type]
    needs: Ints  # [type][incident]
    travel: Floats  # [layer][station][incident]: the cost of sending one vehicle
    losses: Floats  # [origin][incident]: the damage if the last vehicle comes from there
    orders: Orders  # [layer][incident][rank]: the stations, cheapest first. The last `time_layers` are nearest first
    origins: Orders  # [incident][rank]: the origins, nearest first
    time_layers: int
    nearest_incident: Ints  # [station]
    conflicted: Flags  # [incident]
    has_conflicts: bool
    has_damage: bool
    has_opening_costs: bool
    all_reachable: bool
    block_size: int
    least_rank: Orders  # [layer][station][block]: the station's best rank for any incident of the block

    @property
    def nearest_first(self) -> Orders:
        """By [incident][rank], the stations in order of the last type's response time."""
        return np.asarray(self.orders[-1])


def data_of(instance: LocationInstance) -> Data:
    data = data_in_time(instance, Budget())
    assert data is not None
    return data


def data_in_time(instance: LocationInstance, budget: Budget) -> Data | None:
    """The instance's `Data`, or None if the instance is large and the time runs out first."""
    station_count, incident_count = instance.times_of(0).shape
    block_size = incident_count
    incidents = np.arange(incident_count)
    if incident_count >= _LEAST_BLOCKS * _BLOCK_SIZE:
        block_size = _BLOCK_SIZE
        incidents = _in_blocks(instance.times_of(0), incidents)
    # A small instance's data takes no time to speak of, so it is built even when the time is up.
    if instance.times.size <= _PAIRS_BETWEEN_CLOCK_READINGS:
        budget = Budget()
    orders = _station_orders(instance, incidents, budget)
    # The remaining steps cannot be interrupted, so they start only if they have time to end.
    if orders is None or budget.out_of_time(_SECONDS_PER_PAIR * instance.times.size):
        return None

    travel = _with_nowhere(instance.travel.transpose(2, 0, 1), incidents)
    layered_losses = _with_nowhere(np.atleast_3d(instance.losses).transpose(2, 0, 1), incidents)
    losses = np.ascontiguousarray(layered_losses.transpose(1, 0, 2)).reshape(-1, incident_count)
    conflicted = np.asarray(instance.conflicts[incidents].any(axis=1))
    block_starts = np.arange(0, incident_count, block_size)
    least_rank = np.full((len(travel), station_count + 1, len(block_starts)), station_count, dtype=np.int32)
    for layer in range(len(travel)):
        ranks = ranks_in(orders[layer])
        # Any station may matter to an incident with a conflict.
        ranks[conflicted] = 0
        least_rank[layer, :-1] = np.minimum.reduceat(ranks, block_starts).T

    most = instance.most
    if instance.unit_prices is not None:
        most = np.minimum(most, np.maximum(instance.least, instance.fleet_needs))
    # Every array is a writable copy: numba would compile each loop again for a read-only one.
    return Data(
        install=np.array(instance.fleet_costs, order="C"),
        opening=np.append(instance.opening_costs, 0.0),
        least=instance.least.copy(),
        most=most.copy(),
        capacities=instance.capacities.copy(),
        fleet_needs=instance.fleet_needs.copy(),
        fleet_limits=instance.fleet_limits.copy(),
        needs=np.ascontiguousarray(instance.needs[incidents].T),
        travel=travel,
        losses=losses,
        orders=orders,
        origins=_origin_order(instance, incidents) if instance.has_times_by_type else orders[-1],
        time_layers=len(layered_losses),
        nearest_incident=instance.times_of(0).take(incidents, axis=1).argmin(axis=1),
        conflicted=conflicted,
        has_conflicts=bool(conflicted.any()),
        has_damage=bool(((losses > 0) & (losses < np.inf)).any()),
        has_opening_costs=instance.has_opening_costs,
        all_reachable=bool(instance.reachable.all()),
        block_size=block_size,
        least_rank=least_rank,
    )


@subroutine
def layer_of(data: Data, kind: int) -> int:
    """The type's layer of `travel`: there is one for each type, or one for all."""
    return min(kind, len(data.travel) - 1)


@subroutine
def origin_of(data: Data, station: int, kind: int) -> int:
    """The row of `losses` for a vehicle of that type at that station."""
    return station * data.time_layers + min(kind, data.time_layers - 1)


@subroutine
def nearest_layer_of(data: Data, kind: int) -> int:
    """The layer of `orders` in which the stations are nearest first for the type."""
    return len(data.orders) - data.time_layers + min(kind, data.time_layers - 1)


def by_origin(data: Data, counts: Ints) -> Ints:
    """Vehicles by [station][type], as vehicles by [origin][type]."""
    types = len(data.needs)
    is_of_layer = np.arange(types) % data.time_layers == np.arange(data.time_layers)[:, None]
    return np.asarray(counts[:, None, :] * is_of_layer).reshape(-1, types)


def ranks_in(orders: Orders) -> Orders:
    """By [incident][station or origin], its rank in the incident's order."""
    ranks = np.empty(orders.shape, dtype=np.int32)
    np.put_along_axis(ranks, orders, np.arange(orders.shape[1]), axis=1)
    return ranks


def move_effort(data: Data) -> int:
    """Roughly the steps that pricing one move takes. It sizes batches without reading a clock."""
    needs_priced = data.needs.size
    if data.least_rank.shape[2] > 1:
        needs_priced //= _BLOCKS_PER_PRICED_BLOCK
    return _STEPS_PER_MOVE + needs_priced + _STEPS_PER_CONFLICT * int(data.needs[:, data.conflicted].size)


def _station_orders(instance: LocationInstance, incidents: Ints, budget: Budget) -> Orders | None:
    """`Data.orders`, or None if the time runs out. Where the nearest are the cheapest, one order serves as both."""
    travel_layers = 0 if instance.nearest_are_cheapest else instance.travel.shape[2]
    time_layers = np.atleast_3d(instance.times).shape[2]
    station_count = len(instance.stations)
    orders = np.empty((travel_layers + time_layers, len(incidents), station_count), dtype=np.int32)
    batch_size = 1 + _PAIRS_BETWEEN_CLOCK_READINGS // station_count
    for start in range(0, len(incidents), batch_size):
        if budget.out_of_time():
            return None
        batch = slice(start, start + batch_size)
        times = [instance.times_of(layer)[:, incidents[batch]].T for layer in range(time_layers)]
        for layer in range(time_layers):
            orders[travel_layers + layer, batch] = np.argsort(times[layer], kind="stable")
        for layer in range(travel_layers):
            travel = instance.travel[:, incidents[batch], layer].T
            orders[layer, batch] = np.lexsort((times[layer % time_layers], travel))
    return orders


def _origin_order(instance: LocationInstance, incidents: Ints) -> Orders:
    """`Data.origins`, for times by type."""
    times = instance.times[:, incidents].transpose(1, 0, 2).reshape(len(incidents), -1)
    return np.argsort(times, kind="stable").astype(np.int32)


def _with_nowhere(costs: Floats, incidents: Ints) -> Floats:
    """Costs that end in [station][incident], with the incidents reordered and a last row for "nowhere"."""
    *layers, station_count, incident_count = costs.shape
    padded = np.full((*layers, station_count + 1, incident_count), np.inf)
    padded[..., :-1, :] = costs.take(incidents, axis=-1)
    return padded


def _in_blocks(times: Floats, incidents: Ints) -> Ints:
    """The incidents, ordered by recursive bisection so that each run of `_BLOCK_SIZE` lies close together.

    Each cut runs between two stations: those nearest to two incidents that are far from each other.
    """
    if len(incidents) <= _BLOCK_SIZE:
        return incidents

    def station_far_from(station: int) -> int:
        farthest_incident = incidents[times[station, incidents].argmax()]
        return int(times[:, farthest_incident].argmin())

    one = station_far_from(int(times[:, incidents[0]].argmin()))
    other = station_far_from(one)
    from_one = np.nan_to_num(times[one, incidents])
    from_other = np.nan_to_num(times[other, incidents])
    ordered = incidents[np.argsort(from_one - from_other, kind="stable")]
    half = (len(incidents) + _BLOCK_SIZE) // (2 * _BLOCK_SIZE) * _BLOCK_SIZE
    return np.append(_in_blocks(times, ordered[:half]), _in_blocks(times, ordered[half:]))
