"""A feasible plan as it is compared with another, and as it lies on a map."""

from collections.abc import Iterator

from fireopt.core.plan_views import Call, Feature, KeyedTable, Quantity, position_of
from fireopt.core.verdict import Row
from fireopt.instances.location.describe import plan_tables
from fireopt.instances.location.instance import LocationInstance
from fireopt.instances.location.plan import LocationPlan

QUANTITIES: dict[str, Quantity] = {
    "objective": "money",
    "installation": "money",
    "travel": "money",
    "damage": "money",
    "response_time": "time",
    "mean_response_time": "time",
}


def senders(instance: LocationInstance, plan: LocationPlan) -> dict[int, list[int]]:
    """By position: each incident that gets vehicles, and the stations that send them, the nearest first."""
    found: dict[int, set[int]] = {}
    for station, incident, _, _ in plan.trips(instance):
        found.setdefault(incident, set()).add(station)
    return {
        incident: sorted(stations, key=lambda station: (instance.times[station, incident], station))
        for incident, stations in sorted(found.items())
    }


def calls(instance: LocationInstance, plan: LocationPlan) -> list[Call]:
    times = instance.times
    frequencies = instance.frequencies.tolist()
    return [
        Call(float(times[stations[0], at]), float(times[stations[-1], at]), frequencies[at])
        for at, stations in senders(instance, plan).items()
    ]


def _responses(instance: LocationInstance, plan: LocationPlan) -> dict[int, Row]:
    return {
        incident: {
            "stations": ", ".join(instance.stations[station].name for station in stations),
            "response_time": float(instance.times[stations[-1], incident]),
        }
        for incident, stations in senders(instance, plan).items()
    }


def decisions(instance: LocationInstance, plan: LocationPlan) -> dict[str, KeyedTable]:
    fleet = [
        {column: row[column] for column in ("station", "type", "vehicles")}
        for row in plan_tables(instance, plan)["vehicles"]
    ]
    responses = _responses(instance, plan)
    incidents = [{"incident": instance.incidents[at].name, **row} for at, row in responses.items()]
    return {
        "vehicles": KeyedTable(("station", "type"), fleet, absent={"vehicles": 0}),
        "incidents": KeyedTable(("incident",), incidents),
    }


def features(instance: LocationInstance, plan: LocationPlan | None) -> Iterator[Feature]:
    """Every station and incident, and a line for each type that a station sends to an incident."""
    for station in instance.stations:
        counts = plan.vehicles.get(station.name, {}) if plan else {}
        held: Row = {f"vehicles.{kind}": counts.get(kind, 0) for kind in instance.vehicle_types}
        facts: Row = {"kind": "station", "name": station.name, "vehicles": sum(counts.values())}
        yield Feature([position_of(station)], facts | held)
    responses = _responses(instance, plan) if plan else {}
    for at, incident in enumerate(instance.incidents):
        facts = {"kind": "incident", "name": incident.name, "frequency": incident.frequency}
        yield Feature([position_of(incident)], facts | responses.get(at, {}))
    if plan:
        for (origin, at, _, _), row in zip(
            plan.trips(instance), plan_tables(instance, plan)["assignment"], strict=True
        ):
            ends = [position_of(instance.stations[origin]), position_of(instance.incidents[at])]
            yield Feature(ends, {"kind": "trip", **row})
