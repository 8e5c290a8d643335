"""A feasible plan as it is compared with another, and as it lies on a map."""

from collections.abc import Iterator

from fireopt.core.plan_views import Call, Feature, KeyedTable, Quantity, position_of
from fireopt.core.verdict import Row
from fireopt.instances.rescue.describe import plan_tables
from fireopt.instances.rescue.instance import RescueInstance
from fireopt.instances.rescue.plan import RescuePlan
from fireopt.instances.rescue.timetable import Visit, timetable

QUANTITIES: dict[str, Quantity] = dict.fromkeys(
    ("departure", "arrival", "start", "completion", "due", "lateness", "deadline"), "time"
)


def _visitors(instance: RescueInstance, plan: RescuePlan) -> dict[int, list[Visit]]:
    """The visits to each incident that has any, the earliest first."""
    found: dict[int, list[Visit]] = {}
    for visit in sorted(timetable(instance, plan), key=lambda visit: (visit.incident, visit.arrival)):
        found.setdefault(visit.incident, []).append(visit)
    return found


def calls(instance: RescueInstance, plan: RescuePlan) -> list[Call]:
    return [Call(visits[0].arrival, visits[-1].arrival) for visits in _visitors(instance, plan).values()]


def _responses(instance: RescueInstance, plan: RescuePlan) -> dict[int, Row]:
    has_due_dates = "due" in instance.features_used()
    responses: dict[int, Row] = {}
    for incident, visits in _visitors(instance, plan).items():
        completion = max(visit.completion for visit in visits)
        lateness = (
            {"lateness": float(instance.windows.lateness(incident, completion))} if has_due_dates else {}
        )
        responses[incident] = {
            "units": ", ".join(instance.units[visit.unit].name for visit in visits),
            "arrival": visits[0].arrival,
            "completion": completion,
            **lateness,
        }
    return responses


def decisions(instance: RescueInstance, plan: RescuePlan) -> dict[str, KeyedTable]:
    routes: list[Row] = [{"unit": unit, "route": " → ".join(r)} for unit, r in plan.routes.items() if r]
    responses = _responses(instance, plan)
    incidents = [{"incident": instance.incidents[at].name, **row} for at, row in responses.items()]
    return {"routes": KeyedTable(("unit",), routes), "incidents": KeyedTable(("incident",), incidents)}


def features(instance: RescueInstance, plan: RescuePlan | None) -> Iterator[Feature]:
    """Every unit at its start, every incident, and a line for the leg before each visit."""
    for unit in instance.units:
        visits = len(plan.routes.get(unit.name, ())) if plan else 0
        yield Feature([position_of(unit)], {"kind": "unit", "name": unit.name, "visits": visits})
    responses = _responses(instance, plan) if plan else {}
    for at, incident in enumerate(instance.incidents):
        facts: Row = {"kind": "incident", "name": incident.name, "severity": incident.severity}
        yield Feature([position_of(incident)], facts | responses.get(at, {}))
    if plan:
        whereabouts = list(map(position_of, instance.units))
        for visit, row in zip(timetable(instance, plan), plan_tables(instance, plan)["visits"], strict=True):
            origin = whereabouts[visit.unit]
            whereabouts[visit.unit] = position_of(instance.incidents[visit.incident])
            yield Feature([origin, whereabouts[visit.unit]], {"kind": "leg", **row})
