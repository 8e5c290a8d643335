"""Judges a plan from the rules alone. It shares no arithmetic with the models or the heuristics."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fireopt.core.calls import percentile
from fireopt.core.errors import shown, unknown
from fireopt.core.plan_views import Call
from fireopt.core.verdict import Verdict, Violation
from fireopt.instances.fields import names_of
from fireopt.instances.location.damage import Damage
from fireopt.instances.location.instance import LocationInstance
from fireopt.instances.location.plan import LocationPlan


class _Trip(NamedTuple):
    incident: int
    station: str
    kind: str
    vehicles: int
    time: float
    cost: float


def check(instance: LocationInstance, plan: LocationPlan) -> Verdict:
    """Value the plan's own assignment. Means, shares and percentiles are weighted by frequency.

    Args:
        instance: The problem's data.
        plan: The vehicles and their assignment, by name.
    """
    if unknown_names := tuple(_unknown_names(instance, plan)):
        return Verdict(None, violations=unknown_names)
    trips = _trips(instance, plan)
    violations = (
        *_fleet_faults(instance, plan),
        *_assignment_faults(instance, plan),
        *_barred(instance, trips),
    )
    if any(violation.rule in ("priced count", "unreachable") for violation in violations):
        return Verdict(None, violations=violations)
    terms = _terms(instance, plan, trips)
    objective = terms.get("opening", 0.0) + terms["installation"] + terms["travel"] + terms["damage"]
    return Verdict(objective, terms, violations)


def _unknown_names(instance: LocationInstance, plan: LocationPlan) -> Iterator[Violation]:
    by_station = [plan.vehicles, *plan.assignment.values()]
    for noun, used, items in (
        ("incident", list(plan.assignment), instance.incidents),
        ("station", [name for stations in by_station for name in stations], instance.stations),
        (
            "vehicle type",
            [name for stations in by_station for counts in stations.values() for name in counts],
            instance.vehicle_types,
        ),
    ):
        known = dict.fromkeys(names_of(items))
        for name in dict.fromkeys(used):
            if name not in known:
                yield Violation("unknown name", unknown(noun, name, known))


def _fleet_faults(instance: LocationInstance, plan: LocationPlan) -> Iterator[Violation]:
    priced = instance.priced_count
    totals: Counter[str] = Counter()
    for station in instance.stations:
        counts, holds = plan.vehicles.get(station.name, {}), f"station {shown(station.name)} holds"
        totals.update(counts)
        if station.capacity is not None and (total := sum(counts.values())) > station.capacity:
            yield Violation("capacity", f"{holds} {total} vehicles, but has room for {station.capacity}")
        for kind, count in counts.items():
            if count > priced:
                message = f"{holds} {count} of {shown(kind)}, but install_cost ends at {priced}"
                yield Violation("priced count", message)
        for kind, kept in (station.existing or {}).items():
            if (count := counts.get(kind, 0)) < kept:
                yield Violation("existing", f"{holds} {count} of {shown(kind)}, but must keep its {kept}")
    for kind, limit in (instance.fleet_limit or {}).items():
        if totals[kind] > limit:
            message = f"the fleet has {totals[kind]} of {shown(kind)}, but the limit is {limit}"
            yield Violation("fleet limit", message)


def _assignment_faults(instance: LocationInstance, plan: LocationPlan) -> Iterator[Violation]:
    for incident in instance.incidents:
        arrived = dict.fromkeys(instance.vehicle_types, 0)
        for station, counts in plan.assignment.get(incident.name, {}).items():
            for kind, count in counts.items():
                arrived[kind] += count
                if count > (held := plan.vehicles.get(station, {}).get(kind, 0)):
                    yield Violation(
                        "availability",
                        f"incident {shown(incident.name)} gets {count} of {shown(kind)} from station "
                        f"{shown(station)}, which holds {held}",
                    )
        for kind in instance.vehicle_types:
            if arrived[kind] != (need := incident.needs.get(kind, 0)):
                yield Violation(
                    "needs",
                    f"incident {shown(incident.name)} needs {need} of {shown(kind)}, but gets {arrived[kind]}",
                )


def _trips(instance: LocationInstance, plan: LocationPlan) -> list[_Trip]:
    stations = {station.name: position for position, station in enumerate(instance.stations)}
    types = {name: position for position, name in enumerate(instance.vehicle_types)}
    costs = np.ones(()) if instance.travel_cost is None else instance.travel_cost
    drives = instance.drives
    trips = []
    for position, incident in enumerate(instance.incidents):
        for station, counts in plan.assignment.get(incident.name, {}).items():
            turnout = instance.stations[stations[station]].turnout or 0.0
            for kind, count in counts.items():
                drive = drives.item(stations[station], position, types[kind] % drives.shape[2])
                cost = costs.item((stations[station], position, types[kind])[: costs.ndim])
                if not costs.ndim:
                    cost *= drive
                if count:
                    trips.append(_Trip(position, station, kind, count, turnout + drive, cost))
    return trips


def _barred(instance: LocationInstance, trips: list[_Trip]) -> Iterator[Violation]:
    for trip in trips:
        if math.inf in (trip.time, trip.cost):
            yield Violation(
                "unreachable",
                f"incident {shown(instance.incidents[trip.incident].name)} gets {trip.vehicles} of "
                f"{shown(trip.kind)} from station {shown(trip.station)}, which cannot reach it",
            )


def _terms(instance: LocationInstance, plan: LocationPlan, trips: list[_Trip]) -> dict[str, float]:
    travel = []
    arrivals: dict[int, list[float]] = defaultdict(list)
    for trip in trips:
        travel.append(instance.incidents[trip.incident].frequency * trip.vehicles * trip.cost)
        arrivals[trip.incident].append(trip.time)
    tolerance = instance.time_tolerance
    damage = []
    waiting = calls = 0.0
    for position, times in arrivals.items():
        incident = instance.incidents[position]
        if curve := incident.damage or instance.damage:
            damage.append(incident.frequency * incident.weight * _share_lost(curve, max(times), tolerance))
        waiting += incident.frequency * max(times)
        calls += incident.frequency
    terms = {"opening": math.fsum(_opening(instance, plan))} if instance.has_opening_costs else {}
    terms |= {
        "installation": math.fsum(_installation(instance, plan)),
        "travel": math.fsum(travel),
        "damage": math.fsum(damage),
        "vehicles": sum(sum(counts.values()) for counts in plan.vehicles.values()),
        "mean_response_time": waiting / calls if calls else 0.0,
    }
    return terms | _standard_terms(instance, arrivals) if instance.has_standard else terms


def _standard_terms(instance: LocationInstance, arrivals: dict[int, list[float]]) -> dict[str, float]:
    """The shares in time, of the calls that have a standard, and the 90th percentiles, of all that get vehicles."""
    tolerance = instance.time_tolerance
    calls = []
    with_standard = first_in_time = last_in_time = 0.0
    for position, (incident, curve) in enumerate(zip(instance.incidents, instance.curves, strict=True)):
        times = arrivals.get(position, [])
        if times:
            calls.append(Call(min(times), max(times), incident.frequency))
        if curve is None or curve.within is None or not any(incident.needs.values()):
            continue
        with_standard += incident.frequency
        if times and _share_lost(curve, min(times), tolerance) == 0:
            first_in_time += incident.frequency
        if times and _share_lost(curve, max(times), tolerance) == 0:
            last_in_time += incident.frequency
    return {
        "first_in_time": first_in_time / with_standard if with_standard else 1.0,
        "last_in_time": last_in_time / with_standard if with_standard else 1.0,
        "first_90th_percentile": percentile(calls, "first", 0.9),
        "last_90th_percentile": percentile(calls, "last", 0.9),
    }


def _opening(instance: LocationInstance, plan: LocationPlan) -> Iterator[float]:
    for station in instance.stations:
        if any(plan.vehicles.get(station.name, {}).values()):
            yield station.opening_cost or 0.0


def _installation(instance: LocationInstance, plan: LocationPlan) -> Iterator[float]:
    prices = np.zeros(()) if instance.install_cost is None else instance.install_cost
    for position, station in enumerate(instance.stations):
        for name, count in plan.vehicles.get(station.name, {}).items():
            kind = instance.vehicle_types.index(name)
            if count and prices.ndim == 3:
                yield prices.item(position, kind, count - 1)
            elif count:
                yield count * prices.item(kind if prices.ndim else 0)


def _share_lost(damage: Damage, time: float, tolerance: float) -> float:
    onset, total = damage.limits
    if time <= onset * (1 + tolerance):
        return 0.0
    if damage.steepness is None or time >= total * (1 - tolerance):
        return 1.0
    # 1 − 1/(1 + e^x), written so that it neither overflows nor loses small values.
    exponent = damage.steepness * (time - (onset + total) / 2)
    return math.exp(min(exponent, 0.0)) / (1 + math.exp(-abs(exponent)))
