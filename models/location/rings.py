"""The stations around an incident, grouped into rings that cost the same to call on."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from fireopt.instances.location import LocationInstance


class Ring(NamedTuple):
    stations: list[int]
    # What one vehicle from here adds to the travel cost.
    travel: float
    # The position of the ring's damage among the incident's `damage_steps`.
    step: int


def damage_steps(instance: LocationInstance, incident: int) -> list[float]:
    """The damages that an incident can suffer, in rising order."""
    kinds = np.flatnonzero(instance.needs[incident]).tolist()
    if not kinds:
        return [0.0]
    losses = np.array([instance.losses_of(kind)[:, incident] for kind in kinds])
    return list(np.unique(losses[np.isfinite(losses)]).tolist())


def unavoidable_step(instance: LocationInstance, incident: int, steps: list[float]) -> int:
    """The first of the incident's `steps` within which the stations have room for all that it needs."""
    needs = instance.needs[incident]
    useful = np.minimum(instance.most, needs)
    losses = np.atleast_3d(instance.losses)[:, incident]

    def has_room(damage: float) -> bool:
        within = useful * (losses <= damage)
        together = np.minimum(within.sum(axis=1), instance.capacities).sum()
        return bool(together >= needs.sum() and (within.sum(axis=0) >= needs).all())

    return bisect_left(steps, True, key=has_room)


def rings_around(instance: LocationInstance, incident: int, kind: int) -> list[Ring]:
    """The stations within a type's reach, from the inside out.

    Where travel conflicts with damage, the rings follow damage and carry no travel.
    """
    losses = instance.losses_of(kind)[:, incident]
    steps = np.searchsorted(damage_steps(instance, incident), losses)
    travel = instance.travel_of(kind)[:, incident]
    if instance.conflicts[incident, kind]:
        travel = np.where(np.isfinite(losses), 0.0, np.inf)
    members: dict[tuple[int, float], list[int]] = {}
    for station, key in enumerate(zip(steps.tolist(), travel.tolist(), strict=True)):
        if key[1] < np.inf:
            members.setdefault(key, []).append(station)
    return [Ring(stations, cost, step) for (step, cost), stations in sorted(members.items())]
