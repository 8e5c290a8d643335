"""A feasible plan as it is compared with another, and as it lies on a map."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from fireopt.core.plan_views import Call, Feature, KeyedTable, Quantity, position_of
from fireopt.core.verdict import Row
from fireopt.instances.location.describe import plan_tables
from fireopt.instances.location.instance import LocationInstance
from fireopt.instances.location.plan import LocationPlan

QUANTITIES: dict[str, Quantity] = {
    "objective": "money",
    "opening": "money",
    "installation": "money",
    "travel": "money",
    "damage": "money",
    "response_time": "time",
    "mean_response_time": "time",
    "first_90th_percentile": "time",
    "last_90th_percentile": "time",
}


class Response(NamedTuple):
    """How an incident is served."""

    stations: list[int]  # those that send vehicles, in the order in which their last ones arrive
    first: float  # the first vehicle's response time
    last: float


def responses(instance: LocationInstance, plan: LocationPlan) -> dict[int, Response]:
    """By position, each incident that gets vehicles."""
    arrivals: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for station, incident, kind, _ in plan.trips(instance):
        arrivals[incident].append((instance.times_of(kind).item(station, incident), station))
    found = {}
    for incident, trips in sorted(arrivals.items()):
        trips.sort()
        latest = {station: time for time, station in trips}
        stations = sorted(latest, key=lambda station: (latest[station], station))
        found[incident] = Response(stations, trips[0][0], trips[-1][0])
    return found


def calls(instance: LocationInstance, plan: LocationPlan) -> list[Call]:
    return [
        Call(response.first, response.last, instance.incidents[at].frequency)
        for at, response in responses(instance, plan).items()
    ]


def _response_rows(instance: LocationInstance, plan: LocationPlan) -> dict[int, Row]:
    return {
        incident: {
            "stations": ", ".join(instance.stations[station].name for station in response.stations),
            "response_time": response.last,
        }
        for incident, response in responses(instance, plan).items()
    }


def decisions(instance: LocationInstance, plan: LocationPlan) -> dict[str, KeyedTable]:
    fleet = [
        {column: row[column] for column in ("station", "type", "vehicles")}
        for row in plan_tables(instance, plan)["vehicles"]
    ]
    rows = _response_rows(instance, plan)
    incidents = [{"incident": instance.incidents[at].name, **row} for at, row in rows.items()]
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
    rows = _response_rows(instance, plan) if plan else {}
    for at, incident in enumerate(instance.incidents):
        facts = {"kind": "incident", "name": incident.name, "frequency": incident.frequency}
        yield Feature([position_of(incident)], facts | rows.get(at, {}))
    if plan:
        for (origin, at, _, _), row in zip(
            plan.trips(instance), plan_tables(instance, plan)["assignment"], strict=True
        ):
            ends = [position_of(instance.stations[origin]), position_of(instance.incidents[at])]
            yield Feature(ends, {"kind": "trip", **row})
