"""A plan in words and tables."""

from fireopt.core.units import amount
from fireopt.core.verdict import Tables
from fireopt.instances.rescue.instance import RescueInstance
from fireopt.instances.rescue.plan import RescuePlan
from fireopt.instances.rescue.timetable import Visit, timetable, work_starts
from fireopt.instances.time_of_day import time_of_day


def summarise(instance: RescueInstance, plan: RescuePlan) -> str:
    """The plan in a few plain sentences."""
    visits = timetable(instance, plan)
    if not visits:
        return "No incident needs a unit."
    last = max(visits, key=lambda visit: visit.completion)
    clock = f" ({time_of_day(instance.start_time, last.completion)})" if instance.start_time else ""
    done = amount(f"{last.completion:.2f}", None if clock else instance.unit_of_time)
    summary = (
        f"The plan sends {len({visit.unit for visit in visits})} of {_counted(len(instance.units), 'unit')} "
        f"on {_counted(len(visits), 'visit')} to {_counted(len({v.incident for v in visits}), 'incident')}. "
        f"The last to be finished is {instance.incidents[last.incident].name}, at {done}{clock}."
    )
    if "due" in instance.features_used():
        late = {visit.incident for visit in visits if _lateness(instance, visit) > 0}
        summary += f" It is late at {_counted(len(late), 'incident')}."
    return summary


def plan_tables(instance: RescueInstance, plan: RescuePlan) -> Tables:
    """One row for each visit."""
    features = instance.features_used()
    return {"visits": [_row(instance, visit, features) for visit in timetable(instance, plan)]}


def _row(
    instance: RescueInstance, visit: Visit, features: frozenset[str]
) -> dict[str, str | int | float | None]:
    unit = instance.units[visit.unit]
    incident = instance.incidents[visit.incident]
    row: dict[str, str | int | float | None] = {
        "unit": unit.name,
        "incident": incident.name,
        "meets": ", ".join(need for need in incident.needs if need in unit.capabilities),
        "severity": incident.severity,
        "departure": visit.departure,
        "arrival": visit.arrival,
    }
    lateness = _lateness(instance, visit)
    if "release" in features:
        row["start"] = work_starts(instance, visit.incident, visit.arrival)
    row["completion"] = visit.completion
    if "due" in features:
        row["due"] = incident.due or 0.0
        row["lateness"] = lateness
    if "deadline" in features:
        row["deadline"] = incident.deadline
    row["cost"] = incident.severity * lateness
    if instance.start_time:
        row["done by"] = time_of_day(instance.start_time, visit.completion)
    return row


def _lateness(instance: RescueInstance, visit: Visit) -> float:
    return float(instance.windows.lateness(visit.incident, visit.completion))


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")
