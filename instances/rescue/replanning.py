"""Section 6.2 of the paper: the instance that is left when a plan has been followed for a while."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fireopt.core.durations import Duration, counting_in, seconds_in
from fireopt.core.errors import InfeasibleError, InputError, shown, unknown
from fireopt.core.limits import MAX_NUMBER
from fireopt.core.records import Document, without_mistake_warnings
from fireopt.instances.fields import ByName, MaybeNamed, Positive
from fireopt.instances.rescue.instance import Incident, RescueInstance, with_minutes
from fireopt.instances.rescue.plan import RescuePlan
from fireopt.instances.rescue.timetable import timetable
from fireopt.instances.rescue.windows import SAME_TIME, WINDOW_FIELDS
from fireopt.instances.time_of_day import is_time_of_day, minutes_until, time_of_day


class Update(Document):
    """News since the plan was made. The two matrices are validated as part of the enlarged instance."""

    incidents: MaybeNamed[Incident] = ()
    processing_time: Any = None
    travel_time: Any = None
    severities: ByName[Positive] | None = None


def replan(
    instance: RescueInstance, plan: RescuePlan, at: float | str, update: Mapping[str, Any] | None = None
) -> RescueInstance:
    """The next instance, whose clock starts at `at`: a time, or a time of day if there is a `start_time`.

    A unit that has set out for an incident finishes there first, and the needs that it has count as met. Time
    windows stay where they are on the clock, also those of new incidents, which count from the old time 0.

    Args:
        instance: The instance that was planned for.
        plan: A feasible plan for it.
        at: How long the plan has been followed, such as 30 or "30 min", or until when, such as "14:30".
        update: New `incidents`, their `processing_time[unit][new incident]`, changed `severities` by name, and
            `travel_time`: one number for every new leg, or the whole matrix over old and new incidents.
    """
    now = _elapsed(instance, at)
    try:
        news = _with_news(instance, _validated(instance, {} if update is None else update))
    except InputError as error:
        raise InputError(f"the update: {error}") from None
    needs = [list(incident.needs) for incident in news.incidents]
    origins = [0] * len(instance.units)
    free_at = instance.available_at.tolist()
    for visit in timetable(instance, plan):
        if visit.departure < now * (1 - SAME_TIME):
            brought = instance.units[visit.unit].capabilities
            needs[visit.incident] = [need for need in needs[visit.incident] if need not in brought]
            origins[visit.unit], free_at[visit.unit] = visit.incident + 1, visit.completion
    left = np.flatnonzero([bool(unmet) for unmet in needs])
    units = [unit.to_dict() for unit in news.units]
    for unit, origin, free in zip(units, origins, free_at, strict=True):
        unit["available_at"] = free - now if free > now * (1 + SAME_TIME) else None
        if origin:
            place = news.incidents[origin - 1]
            unit.update(latitude=place.latitude, longitude=place.longitude)
    travel = news.travel_time
    if travel is not None and travel.ndim:
        rows = [np.append(origin, left + 1) for origin in origins]
        travel = np.stack([news.travel_of(unit)[np.ix_(own, left)] for unit, own in enumerate(rows)])
    with without_mistake_warnings():
        return news.replace(
            description=f"Re-planned at {at}."
            + (f" Before: {instance.description}" if instance.description else ""),
            start_time=instance.start_time and time_of_day(instance.start_time, now),
            incidents=[_seen_from(now, news.incidents[position], needs[position]) for position in left],
            units=units,
            processing_time=news.processing_time[:, left],
            travel_time=travel,
        )


def _validated(instance: RescueInstance, update: Mapping[str, Any]) -> Update:
    """The update, with its incidents' time windows in the instance's unit of time."""
    if isinstance(update, Mapping) and "incidents" in update:
        update = {
            **update,
            "incidents": with_minutes(update["incidents"], WINDOW_FIELDS, instance.start_time),
        }
    with counting_in(instance.minutes_per_unit(vars(instance))):
        return Update.from_dict(update)


def _seen_from(now: float, incident: Incident, needs: list[str]) -> dict[str, Any]:
    """An incident with the needs that are left, on a clock that starts at `now`."""
    if incident.deadline is not None and incident.deadline < now * (1 - SAME_TIME):
        raise InfeasibleError(
            f"incident {shown(incident.name)} still needs {shown(needs[0])} at {now:.12g}, "
            f"after its deadline of {incident.deadline:.12g}"
        )
    fields = incident.to_dict()
    return (
        fields
        | {"needs": needs}
        | {name: max(0.0, fields[name] - now) for name in WINDOW_FIELDS if name in fields}
    )


def _elapsed(instance: RescueInstance, at: float | str) -> float:
    if isinstance(at, str) and is_time_of_day(at):
        if instance.start_time is None:
            raise InputError(f"at: {shown(at)} needs an instance with a start_time; give a number instead")
        return minutes_until(instance.start_time, at)
    if isinstance(at, str) and ":" not in at and (seconds := seconds_in(at)) is not None:
        if (minutes := instance.minutes_per_unit(vars(instance))) is None:
            raise InputError(f"at: {shown(at)} needs an instance with a time_unit; give a number instead")
        return seconds / 60 / minutes
    try:
        elapsed = math.nan if isinstance(at, bool) else float(at)
    except (TypeError, ValueError, OverflowError):
        elapsed = math.nan
    if not 0 <= elapsed <= MAX_NUMBER:
        raise InputError(f"at: must be a time from 0 to {MAX_NUMBER:g}, or such as '14:30', got {shown(at)}")
    return elapsed


def _with_news(instance: RescueInstance, update: Update) -> RescueInstance:
    """The instance at time 0 as it would have been with the update known."""
    severities = update.severities or {}
    names = dict.fromkeys(incident.name for incident in instance.incidents)
    for name in severities:
        if name not in names:
            raise InputError(f"severities: {unknown('incident', name, names)}")
    if update.incidents and update.processing_time is None:
        raise InputError("processing_time: is missing; new incidents need it")
    processing = instance.processing_time
    if update.processing_time is not None:
        with without_mistake_warnings():
            new_only = instance.replace(
                incidents=update.incidents, processing_time=update.processing_time, **_timed(instance, 0)
            )
        processing = np.hstack([processing, new_only.processing_time])
    known = [
        incident.to_dict() | {"severity": severities.get(incident.name, incident.severity)}
        for incident in instance.incidents
    ]
    return instance.replace(
        incidents=[*known, *update.incidents], processing_time=processing, **_travel(instance, update)
    )


def _travel(instance: RescueInstance, update: Update) -> dict[str, Any]:
    """The fields that change with the update's travel times. Speeds, or one time, serve new incidents too."""
    if update.travel_time is None:
        if update.incidents and instance.travel_time is not None and instance.travel_time.ndim:
            raise InputError("travel_time: is missing; new incidents need it")
        return {}
    try:
        with counting_in(instance.minutes_per_unit(vars(instance))):
            travel = Duration().convert(update.travel_time)
    except ValueError as error:
        raise InputError(f"travel_time: {error}") from None
    if isinstance(travel, int | float) and not isinstance(travel, bool):
        if not 0 <= travel <= MAX_NUMBER:
            raise InputError(f"travel_time: must be from 0 to {MAX_NUMBER:g}, got {shown(travel)}")
        added = len(update.incidents)
        padding = [(0, 0), (0, added), (0, added)][-instance.legs.ndim :]
        travel = np.pad(instance.legs, padding, constant_values=float(travel))
    return _timed(instance, travel)


def _timed(instance: RescueInstance, travel_time: Any) -> dict[str, Any]:
    """The changes that put travel times in place of any speeds, in the same unit of time."""
    return {
        "travel_time": travel_time,
        "time_unit": instance.time_unit if instance.start_time else instance.unit_of_time,
        "speed": None,
        "units": [unit.to_dict() | {"speed": None} for unit in instance.units],
    }
