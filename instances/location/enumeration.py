"""All plans of a tiny location instance."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.instances.counting import combinations, count_vectors, count_vectors_up_to
from fireopt.instances.location.instance import LocationInstance
from fireopt.instances.location.plan import LocationPlan


def all_plans(instance: LocationInstance) -> Iterator[LocationPlan]:
    """Every fleet, with every assignment that sends each incident exactly what it needs."""
    needs = np.argwhere(instance.needs).tolist()
    for fleet in all_fleets(instance):
        responses = [partial(_responses, instance, fleet, incident, kind) for incident, kind in needs]
        if not all(next(response(), None) for response in responses):
            # The fleet falls short. It still counts as a plan, so that a caller who counts them can give up.
            yield LocationPlan.from_positions(instance, fleet, [])
            continue
        for sent in combinations(responses):
            trips = [
                (station, incident, kind, count)
                for (incident, kind), counts in zip(needs, sent, strict=True)
                for station, count in enumerate(counts)
            ]
            yield LocationPlan.from_positions(instance, fleet, trips)


def all_fleets(instance: LocationInstance) -> Iterator[Ints]:
    stations = range(len(instance.stations))
    for vehicles in combinations([partial(_vehicles_at, instance, station) for station in stations]):
        yield np.array(vehicles, dtype=np.int64)


def _vehicles_at(instance: LocationInstance, station: int) -> Iterator[tuple[int, ...]]:
    """A station's vehicles by type, from the existing ones up to what has a price and room.

    Where neither limits a count, it stops at the largest need, since no incident could be sent a further vehicle.
    """
    least = instance.least[station]
    capacity = instance.stations[station].capacity
    if instance.unit_prices is None:
        most = np.full_like(least, instance.fleet_costs.shape[2] - 1)
    else:
        most = instance.fleet_needs if capacity is None else np.full_like(least, capacity)
    most = np.maximum(most, least)
    return count_vectors_up_to(
        least.tolist(), most.tolist(), int(most.sum()) if capacity is None else capacity
    )


def _responses(
    instance: LocationInstance, fleet: Ints, incident: int, kind: int
) -> Iterator[tuple[int, ...]]:
    """Every way to take an incident's need for one type from the stations that reach it."""
    within_reach = fleet[:, kind] * np.isfinite(instance.travel_of(kind)[:, incident])
    return count_vectors([0] * len(fleet), within_reach.tolist(), int(instance.needs[incident, kind]))
