"""The best assignment of a given fleet to the incidents.

Each incident takes the cheapest vehicles within some radius. Without a conflict between travel and damage, the
cheapest of all are also the nearest, and the radius is unlimited. With one, each radius is tried.
"""

from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import InputError, shown
from fireopt.instances.fields import names_of
from fireopt.instances.labels import in_order
from fireopt.instances.location.housing import supply_within_reach
from fireopt.instances.location.instance import LocationInstance
from fireopt.instances.location.plan import LocationPlan, Trip


def assign_fleet(instance: LocationInstance, fleet: ArrayLike) -> LocationPlan:
    """The cheapest plan with a given fleet. Of equally cheap vehicles, the nearest go.

    Args:
        instance: The problem's data.
        fleet: Vehicles by `[station][type]`, in the instance's order. A DataFrame is matched by its labels.

    Raises:
        InputError: If the fleet has the wrong shape, or cannot meet some incident's needs.
    """
    counts = _checked(instance, fleet_array(instance, fleet))
    _require_served(instance, counts)
    radii = _best_radii(instance, counts) if instance.conflicts.any() else None
    trips = cheapest_trips(instance, counts, instance.needs, radii)
    return LocationPlan.from_positions(instance, counts, trips)


def cheapest_trips(
    instance: LocationInstance, fleet: Ints, needs: Ints, radii: Floats | None = None
) -> list[Trip]:
    """Meet `needs[incident][type]` with the vehicles that are cheapest to send, and of those the nearest.

    `radii` limits each incident's response time.
    """
    trips: list[Trip] = []
    for kind in range(len(instance.vehicle_types)):
        stations = np.flatnonzero(fleet[:, kind])
        travel = instance.travel_of(kind)[stations].T
        times = instance.times_of(kind)[stations].T
        if radii is not None:
            travel = np.where(times <= radii[:, None], travel, np.inf)
        # Each of these stations has a vehicle, so an incident uses at most as many of them as it needs vehicles.
        order = np.lexsort((times, travel))[:, : needs[:, kind].max()]
        can_come = np.isfinite(np.take_along_axis(travel, order, axis=1))
        stock = np.where(can_come, fleet[stations[order], kind], 0)
        sent = np.clip(needs[:, [kind]] - (stock.cumsum(axis=1) - stock), 0, stock)
        incidents, ranks = sent.nonzero()
        senders, vehicles = stations[order[incidents, ranks]], sent[incidents, ranks]
        trips += zip(senders.tolist(), incidents.tolist(), repeat(kind), vehicles.tolist())
    return trips


def fleet_array(instance: LocationInstance, fleet: Any) -> NDArray[Any]:
    """A user's fleet as an array in the instance's order. Its shape and entries are yet to be checked."""
    fleet = in_order(
        fleet, ("station", names_of(instance.stations)), ("vehicle type", instance.vehicle_types)
    )
    try:
        return np.asarray(fleet)
    except ValueError:
        raise InputError("the fleet must be counts by [station][type], in rows of one length") from None


def _checked(instance: LocationInstance, fleet: Ints) -> Ints:
    if fleet.shape != instance.least.shape or fleet.dtype.kind not in "iu" or (fleet < 0).any():
        raise InputError(f"the fleet must be counts by [station][type], in the shape {instance.least.shape}")
    for name, total, need in zip(
        instance.vehicle_types, fleet.sum(axis=0), instance.fleet_needs, strict=True
    ):
        if total < need:
            raise InputError(f"the fleet has {total} of {shown(name)}, but an incident needs {need}")
    return fleet.astype(np.int64)


def _require_served(instance: LocationInstance, fleet: Ints) -> None:
    supply = supply_within_reach(instance.reachable, fleet)
    for incident, kind in np.argwhere(supply < instance.needs):
        raise InputError(
            f"incident {shown(instance.incidents[incident].name)} needs {instance.needs[incident, kind]} of "
            f"{shown(instance.vehicle_types[kind])}, but only {supply[incident, kind]} of the fleet can reach it"
        )


def _best_radii(instance: LocationInstance, fleet: Ints) -> Floats:
    """By incident, the response time within which the cheapest vehicles cost least in travel and damage together."""
    radii = np.full(len(instance.incidents), np.inf)
    incidents = np.flatnonzero(instance.conflicts.any(axis=1))
    # Each row is a station that has vehicles, in one layer of the times. The layer's types all arrive together.
    stocked = np.flatnonzero(fleet.any(axis=1))
    times, losses = (
        np.atleast_3d(values)[np.ix_(stocked, incidents)].transpose(0, 2, 1).reshape(-1, len(incidents))
        for values in (instance.times, instance.losses)
    )
    layer_count = np.atleast_3d(instance.times).shape[2]
    nearest_first = np.argsort(times, axis=0, kind="stable")
    positions, layers = np.divmod(nearest_first, layer_count)
    stations = stocked[positions]
    costs = np.take_along_axis(losses, nearest_first, axis=0)
    for kind in range(len(instance.vehicle_types)):
        arriving = np.where(layers == kind % layer_count, fleet[stations, kind], 0)
        costs += _least_travel_by_rank(instance, kind, incidents, stations, arriving)
    columns = np.arange(len(incidents))
    radii[incidents] = times[nearest_first[costs.argmin(axis=0), columns], columns]
    return radii


def _least_travel_by_rank(
    instance: LocationInstance, kind: int, incidents: Ints, nearest_first: Ints, vehicles: Ints
) -> Floats:
    """By [rank][incident], the type's least travel with the vehicles up to that rank; infinite if they are too few.

    `nearest_first` has each rank's station, and `vehicles` how many of the type it adds.
    """
    needs = instance.needs[incidents, kind]
    width = max(int(needs.max()), 1)
    positions = np.arange(width)
    # Each row holds an incident's least costs so far, in order. Zeros in front pad the smaller needs.
    cheapest = np.where(positions < width - needs[:, None], 0.0, np.inf)
    totals = cheapest.sum(axis=1)
    travel = np.empty(nearest_first.shape)
    for rank, (stations, counts) in enumerate(zip(nearest_first, vehicles, strict=True)):
        costs = instance.travel_of(kind)[stations, incidents]
        improved = np.flatnonzero((counts > 0) & (costs < cheapest[:, -1]))
        arriving = np.where(positions < counts[improved, None], costs[improved, None], np.inf)
        cheapest[improved] = np.sort(np.hstack([cheapest[improved], arriving]))[:, :width]
        totals[improved] = cheapest[improved].sum(axis=1)
        travel[rank] = totals
    return travel
