"""An instance as the arrays that the compiled loops read."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.instances.location import LocationInstance

Orders = NDArray[np.int32]

# Incidents are priced in blocks of about this many, unless there are too few for skipping blocks to pay.
_BLOCK_SIZE, _LEAST_BLOCKS = 128, 8


class Data(NamedTuple):
    """Incidents come in an order of their own, in which each block of `block_size` lies close together.

    `travel` and `losses` are infinite for an unreachable pair, and end with a row for the station "nowhere",
    which reaches nothing. Types that share their travel costs share one layer: a type's is `kind % len(travel)`.
    """

    install: Floats  # [station][type][count]
    least: Ints  # [station][type]
    most: Ints  # [station][type]
    capacities: Ints  # [station]
    fleet_needs: Ints  # [type]
    fleet_limits: Ints  # [type]
    needs: Ints  # [type][incident]
    travel: Floats  # [layer][station][incident]
    losses: Floats  # [station][incident]
    orders: Orders  # [layer][incident][rank]: the stations, cheapest first. The last is also nearest first
    nearest_incident: Ints  # [station]
    conflicted: Flags  # [incident]: its cheapest vehicles may not be its nearest
    has_conflicts: bool
    has_damage: bool
    block_size: int
    least_rank: Orders  # [layer][station][block]: the station's best rank for any incident of the block

    @property
    def nearest_first(self) -> Orders:
        return np.asarray(self.orders[-1])


def data_of(instance: LocationInstance) -> Data:
    most = instance.most
    if instance.unit_prices is not None:
        # At one price, a vehicle that no incident could call on is never worth having.
        most = np.minimum(most, np.maximum(instance.least, instance.fleet_needs))
    incidents = _in_blocks(instance.times, np.arange(len(instance.incidents)))
    times, travel = instance.times[:, incidents], instance.travel[:, incidents].transpose(2, 0, 1)
    orders = [np.argsort(times.T, kind="stable")]
    if instance.travel_cost is not None and instance.travel_cost.ndim:
        orders = [np.lexsort((times.T, layer.T)) for layer in travel] + orders
    losses, conflicted = instance.losses[:, incidents], np.asarray(instance.conflicts[incidents].any(axis=1))
    block_size = _BLOCK_SIZE if len(incidents) >= _LEAST_BLOCKS * _BLOCK_SIZE else len(incidents)
    ranks = np.array([ranks_in(order).T for order in orders[: len(travel)]]) * ~conflicted
    least_rank = np.minimum.reduceat(ranks, np.arange(0, len(incidents), block_size), axis=2)
    return Data(
        install=np.array(instance.fleet_costs, order="C"),
        least=instance.least,
        most=most,
        capacities=instance.capacities,
        fleet_needs=instance.fleet_needs,
        fleet_limits=instance.fleet_limits,
        needs=np.ascontiguousarray(instance.needs[incidents].T),
        travel=_with_nowhere(travel, np.inf),
        losses=_with_nowhere(losses, np.inf),
        orders=np.array(orders, dtype=np.int32, order="C"),
        nearest_incident=times.argmin(axis=1),
        conflicted=conflicted,
        has_conflicts=bool(conflicted.any()),
        has_damage=bool(losses[np.isfinite(losses)].any()),
        block_size=block_size,
        least_rank=_with_nowhere(least_rank.astype(np.int32), len(times)),
    )


def ranks_in(orders: NDArray[Any]) -> Orders:
    """By [incident][station], the station's rank in the incident's order."""
    ranks = np.empty(orders.shape, dtype=np.int32)
    np.put_along_axis(ranks, orders, np.arange(orders.shape[1]), axis=1)
    return ranks


def move_effort(data: Data) -> int:
    """Roughly the steps that pricing one move takes. It sizes batches without reading a clock."""
    priced = data.needs.size if data.least_rank.shape[2] == 1 else data.needs.size // 3
    return 300 + priced + int(data.conflicted.sum()) * data.least.size


def _with_nowhere(by_station: NDArray[np.generic], value: float) -> NDArray[Any]:
    widths = [(0, 0)] * (by_station.ndim - 2) + [(0, 1), (0, 0)]
    return np.ascontiguousarray(np.pad(by_station, widths, constant_values=value))


def _in_blocks(times: Floats, incidents: Ints) -> Ints:
    """Order incidents by recursive bisection: each cut runs between the nearest stations of two far-flung ones."""
    if len(incidents) <= _BLOCK_SIZE or times.shape[1] < _LEAST_BLOCKS * _BLOCK_SIZE:
        return incidents
    own = times[:, incidents]
    own = np.minimum(own, own[np.isfinite(own)].max(initial=0))
    one = own[:, own[own[:, 0].argmin()].argmax()].argmin()
    other = own[:, own[one].argmax()].argmin()
    ordered = incidents[np.argsort(own[one] - own[other], kind="stable")]
    half = (len(incidents) + _BLOCK_SIZE) // (2 * _BLOCK_SIZE) * _BLOCK_SIZE
    return np.append(_in_blocks(times, ordered[:half]), _in_blocks(times, ordered[half:]))
