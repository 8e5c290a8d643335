"""A plan in words and tables."""

from fireopt.core.units import amount
from fireopt.core.verdict import Tables
from fireopt.instances.rescue.instance import RescueInstance
from fireopt.instances.rescue.plan import RescuePlan
from fireopt.instances.rescue.timetable import Visit, timetable
from fireopt.instances.time_of_day import time_of_day


def summarise(instance: RescueInstance, plan: RescuePlan) -> str:
    """The plan in a few plain sentences."""
    visits = timetable(instance, plan)
    if not visits:
        return "No incident needs a unit."
    last = max(visits, key=lambda visit: visit.completion)
    clock = f" ({time_of_day(instance.start_time, last.completion)})" if instance.start_time else ""
    done = amount(f"{last.completion:.2f}", None if clock else instance.unit_of_time)
    return (
        f"The plan sends {len({visit.unit for visit in visits})} of {_counted(len(instance.units), 'unit')} "
        f"on {_counted(len(visits), 'visit')} to {_counted(len({v.incident for v in visits}), 'incident')}. "
        f"The last to be finished is {instance.incidents[last.incident].name}, at {done}{clock}."
    )


def plan_tables(instance: RescueInstance, plan: RescuePlan) -> Tables:
    """One row for each visit."""
    return {"visits": [_row(instance, visit) for visit in timetable(instance, plan)]}


def _row(instance: RescueInstance, visit: Visit) -> dict[str, str | int | float | None]:
    unit = instance.units[visit.unit]
    incident = instance.incidents[visit.incident]
    row: dict[str, str | int | float | None] = {
        "unit": unit.name,
        "incident": incident.name,
        "meets": ", ".join(need for need in incident.needs if need in unit.capabilities),
        "severity": incident.severity,
        "departure": visit.departure,
        "arrival": visit.arrival,
        "completion": visit.completion,
        "cost": incident.severity * visit.completion,
    }
    if instance.start_time:
        row["done by"] = time_of_day(instance.start_time, visit.completion)
    return row


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")
