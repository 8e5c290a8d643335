"""The best assignment of a given fleet to the incidents."""

import math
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
    used = np.flatnonzero(counts.any(axis=1))
    conflicted = np.asarray(instance.conflicts.any(axis=1))
    _require_served(instance, counts)
    trips = cheapest_trips(instance, counts, instance.needs * ~conflicted[:, None])
    for incident in np.flatnonzero(conflicted).tolist():
        nearest_first = used[np.argsort(instance.times[used, incident], kind="stable")]
        reachable = instance.reachable[nearest_first, incident]
        stock = counts[nearest_first] * reachable
        travel = np.broadcast_to(
            np.where(reachable, instance.travel[nearest_first, incident], 0), stock.shape
        )
        sent = _best_response(
            stock, travel, instance.losses[nearest_first, incident], instance.needs[incident]
        )
        trips += [
            (int(nearest_first[rank]), incident, kind, int(sent[rank, kind]))
            for rank, kind in np.argwhere(sent).tolist()
        ]
    return LocationPlan.from_positions(instance, counts, trips)


def cheapest_trips(instance: LocationInstance, fleet: Ints, needs: Ints) -> list[Trip]:
    """Meet `needs[incident][type]` with the vehicles that are cheapest to send, and of those the nearest."""
    trips: list[Trip] = []
    for kind in range(len(instance.vehicle_types)):
        stations = np.flatnonzero(fleet[:, kind])
        travel = instance.travel_of(kind)[stations].T
        order = np.lexsort((instance.times[stations].T, travel))
        stock = np.take_along_axis(fleet[stations, kind] * np.isfinite(travel), order, axis=1)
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


def _best_response(stock: Ints, travel: Floats, losses: Floats, needs: Ints) -> Ints:
    """Try each response radius, and take the cheapest vehicles inside it. Stations come nearest first."""
    by_cost = np.argsort(travel, axis=0, kind="stable"), np.arange(len(needs))

    def cheapest_within(loss: float) -> Ints:
        inside = (stock * (losses <= loss)[:, None])[by_cost]
        sent = np.empty_like(stock)
        sent[by_cost] = np.clip(needs - (inside.cumsum(axis=0) - inside), 0, inside)
        return sent

    best = cheapest_within(math.inf)
    least_travel = (best * travel).sum()
    best_cost = least_travel + losses[best.any(axis=1)].max()
    enough = (stock.cumsum(axis=0) >= needs).all(axis=1)
    for loss in np.unique(losses[enough]).tolist():
        if loss + least_travel >= best_cost:
            break
        sent = cheapest_within(loss)
        if (cost := loss + (sent * travel).sum()) < best_cost:
            best, best_cost = sent, cost
    return best
