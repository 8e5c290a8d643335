"""A random move on a location plan, for the local search that a checker judges."""

import numpy as np

from fireopt.core.errors import InputError
from fireopt.instances.location import LocationInstance, LocationPlan, assign_fleet


def neighbour(
    instance: LocationInstance, plan: LocationPlan, random: np.random.Generator
) -> LocationPlan | None:
    """Add, remove or relocate a vehicle, swap two, or exchange two stations' fleets, and assign at least cost.

    Or keep the fleet and send one vehicle from another station, for rules and objectives about the assignment.
    """
    move = random.choice(["add", "remove", "relocate", "swap", "exchange", "reassign"])
    if move == "reassign":
        return _reassigned(instance, plan, random)
    fleet = plan.fleet(instance)
    target = random.integers(len(instance.stations))
    if move == "add":
        fleet[target, random.integers(len(instance.vehicle_types))] += 1
    elif not (fleet > instance.least).any():
        return None
    else:
        source, kind = random.choice(np.argwhere(fleet > instance.least))
        if move == "exchange":
            fleet[[source, target]] = fleet[[target, source]]
        else:
            fleet[source, kind] -= 1
        if move == "swap" and fleet[target].any():
            other = random.choice(np.flatnonzero(fleet[target]))
            fleet[target, other] -= 1
            fleet[source, other] += 1
        if move in ("relocate", "swap"):
            fleet[target, kind] += 1
    try:
        return assign_fleet(instance, fleet)
    except InputError:  # The fleet cannot meet some incident's needs.
        return None


def _reassigned(
    instance: LocationInstance, plan: LocationPlan, random: np.random.Generator
) -> LocationPlan | None:
    fleet = plan.fleet(instance)
    sent = {(station, incident, kind): count for station, incident, kind, count in plan.trips(instance)}
    if not sent:
        return None
    source, incident, kind = list(sent)[random.integers(len(sent))]
    target = int(random.choice(np.flatnonzero(fleet[:, kind])))
    sent[source, incident, kind] -= 1
    sent[target, incident, kind] = sent.get((target, incident, kind), 0) + 1
    return LocationPlan.from_positions(instance, fleet, [(*trip, count) for trip, count in sent.items()])
