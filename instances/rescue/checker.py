"""Judges a plan from the rules alone. It shares no arithmetic with the models or the heuristics."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from fireopt.core.errors import shown, unknown
from fireopt.core.verdict import Verdict, Violation
from fireopt.instances.rescue.instance import Incident, RescueInstance, Unit
from fireopt.instances.rescue.plan import RescuePlan
from fireopt.instances.rescue.windows import ON_TIME

_NAMED_AT_MOST = 20


def check(instance: RescueInstance, plan: RescuePlan) -> Verdict:
    """The objective is severity × max(0, completion − due), summed over the visits. Its terms add up to it."""
    if unknown_names := tuple(_unknown_names(instance, plan)):
        return Verdict(None, violations=unknown_names)
    visits = list(_visits(instance, plan))
    violations = (
        *_route_faults(instance, plan),
        *_leg_faults(instance, plan),
        *_cover_faults(instance, plan),
        *_deadline_faults(visits),
    )
    terms = _terms(visits)
    objective = math.fsum(terms.values())
    if not math.isfinite(objective):  # A leg is unreachable, or a visit has no processing time.
        return Verdict(None, violations=violations)
    return Verdict(objective, terms, violations)


def _unknown_names(instance: RescueInstance, plan: RescuePlan) -> Iterator[Violation]:
    visited = dict.fromkeys(name for route in plan.routes.values() for name in route)
    for kind, used, items in (
        ("unit", plan.routes, instance.units),
        ("incident", visited, instance.incidents),
    ):
        known = dict.fromkeys(item.name for item in items)
        for count, name in enumerate(name for name in used if name not in known):
            # Looking for the nearest name is slow, and a plan of another instance has thousands to look for.
            yield Violation(f"unknown {kind}", unknown(kind, name, known if count < _NAMED_AT_MOST else ()))


def _route_faults(instance: RescueInstance, plan: RescuePlan) -> Iterator[Violation]:
    needs = {incident.name: incident.needs for incident in instance.incidents}
    for unit in instance.units:
        for name, count in Counter(plan.routes.get(unit.name, ())).items():
            visit = f"unit {shown(unit.name)} visits {shown(name)}"
            if count > 1:
                yield Violation("repeat visit", f"{visit} {count} times")
            if set(unit.capabilities).isdisjoint(needs[name]):
                yield Violation("capability", f"{visit} but has none of its needs")


def _leg_faults(instance: RescueInstance, plan: RescuePlan) -> Iterator[Violation]:
    for row, route in enumerate(plan.positions(instance)):
        for before, at in pairwise([-1, *route]):
            if instance.travel_of(row)[before + 1, at] == math.inf:
                origin = "its start" if before < 0 else shown(instance.incidents[before].name)
                leg = f"from {origin} to {shown(instance.incidents[at].name)}"
                yield Violation("unreachable", f"unit {shown(instance.units[row].name)} cannot travel {leg}")


def _cover_faults(instance: RescueInstance, plan: RescuePlan) -> Iterator[Violation]:
    visitors: dict[str, list[Unit]] = {incident.name: [] for incident in instance.incidents}
    for unit in instance.units:
        for name in set(plan.routes.get(unit.name, ())):
            visitors[name].append(unit)
    one_unit_each = all(len(incident.needs) == 1 for incident in instance.incidents)
    for incident in instance.incidents:
        units = visitors[incident.name]
        for need in incident.needs:
            if not any(need in unit.capabilities for unit in units):
                message = f"incident {shown(incident.name)} needs {shown(need)}, which no unit sent there has"
                yield Violation("unmet need", message)
        if one_unit_each and len(units) > 1:
            message = (
                f"incident {shown(incident.name)} gets {len(units)} units; in a RUASP it gets exactly one"
            )
            yield Violation("one unit", message)


class _Visit(NamedTuple):
    unit: Unit
    incident: Incident
    times: dict[str, float]  # by term: how long that stage lasts. The stages follow each other from time 0
    completion: float


def _visits(instance: RescueInstance, plan: RescuePlan) -> Iterator[_Visit]:
    column = {incident.name: position for position, incident in enumerate(instance.incidents)}
    for row, unit in enumerate(instance.units):
        legs = instance.travel_of(row)
        clock = unit.available_at or 0.0
        origin = 0
        for name in plan.routes.get(unit.name, ()):
            at = column[name]
            incident = instance.incidents[at]
            travel = float(legs[origin, at])
            processing = float(instance.processing_time[row, at])
            start = max(clock + travel, incident.release or 0.0)
            # A wait for the release is counted with the wait for the unit, as if the unit had set out that much later.
            waiting = clock if start == clock + travel else start - travel
            clock = start + processing
            yield _Visit(
                unit, incident, {"waiting": waiting, "travel": travel, "processing": processing}, clock
            )
            origin = at + 1


def _deadline_faults(visits: list[_Visit]) -> Iterator[Violation]:
    for unit, incident, _, completion in visits:
        if incident.deadline is not None and incident.deadline * ON_TIME < completion < math.inf:
            yield Violation(
                "deadline",
                f"unit {shown(unit.name)} completes {shown(incident.name)} at {completion:.12g}, "
                f"after its deadline of {incident.deadline:.12g}",
            )


def _terms(visits: list[_Visit]) -> dict[str, float]:
    """Severity × the time after the due date, split into waiting for a unit, its last leg, and its work."""
    parts: dict[str, list[float]] = {"waiting": [], "travel": [], "processing": []}
    for _, incident, times, completion in visits:
        time_to_due = incident.due or 0.0
        if completion <= time_to_due * ON_TIME:
            continue
        for term, time in times.items():
            before_due = min(time, time_to_due)
            time_to_due -= before_due
            parts[term].append(incident.severity * (time - before_due))
    return {name: math.fsum(part) for name, part in parts.items()}
