"""When each visit of a feasible plan takes place."""

from typing import NamedTuple

from fireopt.instances.rescue.instance import RescueInstance
from fireopt.instances.rescue.plan import RescuePlan


class Visit(NamedTuple):
    """`unit` and `incident` are positions in the instance's lists."""

    unit: int
    incident: int
    departure: float
    arrival: float
    completion: float


def work_starts(instance: RescueInstance, incident: int, arrival: float) -> float:
    """When a unit that arrives at that time starts work: at once, or at the incident's `release`."""
    return max(arrival, instance.incidents[incident].release or 0.0)


def timetable(instance: RescueInstance, plan: RescuePlan) -> list[Visit]:
    """Every visit, unit by unit and in the order made. A unit sets out as soon as it is free."""
    visits = []
    for unit, route in enumerate(plan.positions(instance)):
        clock = float(instance.available_at[unit])
        origin = 0
        for incident in route:
            arrival = clock + float(instance.travel_of(unit)[origin, incident])
            completion = work_starts(instance, incident, arrival) + float(
                instance.processing_time[unit, incident]
            )
            visits.append(Visit(unit, incident, clock, arrival, completion))
            clock = completion
            origin = incident + 1
    return visits
