"""Synthetic time windows, drawn around a plan so that the instance is feasible."""

import math

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.instances.rescue.instance import RescueInstance

_CHANCE_OF_RELEASE = 0.5
_CHANCE_OF_DEADLINE = 0.3


def with_windows(instance: RescueInstance, random: np.random.Generator) -> RescueInstance:
    """The instance with windows in whole minutes. It must have no unreachable legs.

    Let T be the mean completion time of a first-come, first-served plan. Half of the incidents get a release of up
    to T, and each is due up to T after its release. Some get a deadline, up to T after such a plan completes them.
    """
    count = len(instance.incidents)
    span = float(_first_come_first_served(instance, np.zeros(count)).mean())
    release = np.floor(random.uniform(0, span, count)) * (random.random(count) < _CHANCE_OF_RELEASE)
    due = release + np.floor(random.uniform(0, span, count))
    deadline = np.maximum(due, _first_come_first_served(instance, release)) + random.uniform(0, span, count)
    has_deadline = random.random(count) < _CHANCE_OF_DEADLINE
    incidents = [
        incident.to_dict()
        | {
            "release": float(release[at]),
            "due": float(due[at]),
            "deadline": math.ceil(deadline[at]) if has_deadline[at] else None,
        }
        for at, incident in enumerate(instance.incidents)
    ]
    return instance.replace(incidents=incidents)


def _first_come_first_served(instance: RescueInstance, release: Floats) -> Floats:
    """When each incident is done if, by rising release, each unmet need gets the unit that is free first."""
    free_at = instance.available_at.tolist()
    origins = [0] * len(instance.units)
    done = np.zeros(len(release))
    for at in np.argsort(release, kind="stable").tolist():
        unmet = list(instance.incidents[at].needs)
        while unmet:
            unit = min(instance.holders[unmet[0]], key=free_at.__getitem__)
            arrival = free_at[unit] + instance.travel_of(unit)[origins[unit], at]
            free_at[unit] = max(arrival, release[at]) + instance.processing_time[unit, at]
            origins[unit] = at + 1
            done[at] = max(done[at], free_at[unit])
            unmet = [need for need in unmet if need not in instance.units[unit].capabilities]
    return done
