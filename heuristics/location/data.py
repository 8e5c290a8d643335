"""An instance as the arrays that the compiled loops read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.instances.location import LocationInstance
from fireopt.instances.matrix import Floats, Ints

Orders = NDArray[np.int32]


class Data(NamedTuple):
    """`travel` and `losses` end with a row for the station "nowhere", which is infinitely far away.

    Types that share their travel costs share one layer: a type's is `kind % len(travel)`.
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
    cheapest_first: Orders  # [layer][incident][rank]: a station
    nearest_first: Orders  # [incident][rank]: a station
    nearest_incident: Ints  # [station]
    conflicted: Ints  # the incidents whose cheapest vehicles may not be their nearest


def data_of(instance: LocationInstance) -> Data:
    travel = instance.travel.transpose(2, 0, 1)
    nearest_first = np.argsort(instance.times.T, kind="stable").astype(np.int32, order="C")
    cheapest_first = nearest_first[None]
    if instance.travel_cost.ndim:
        cheapest_first = np.argsort(instance.travel.T, kind="stable").astype(np.int32, order="C")
    return Data(
        install=np.ascontiguousarray(instance.fleet_costs),
        least=instance.least,
        most=instance.most,
        capacities=instance.capacities,
        fleet_needs=instance.fleet_needs,
        fleet_limits=instance.fleet_limits,
        needs=np.ascontiguousarray(instance.needs.T),
        travel=np.ascontiguousarray(np.pad(travel, ((0, 0), (0, 1), (0, 0)), constant_values=np.inf)),
        losses=np.ascontiguousarray(np.pad(instance.losses, ((0, 1), (0, 0)), constant_values=np.inf)),
        cheapest_first=cheapest_first,
        nearest_first=nearest_first,
        nearest_incident=instance.times.argmin(axis=1),
        conflicted=np.flatnonzero(instance.conflicts.any(axis=1)),
    )


def move_effort(data: Data) -> int:
    """Roughly the steps that pricing one move takes. It sizes batches without reading a clock."""
    return 300 + data.needs.size + len(data.conflicted) * data.least.size
