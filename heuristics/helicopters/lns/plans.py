"""Rosters to and from plans, and the first roster of a search."""

import numpy as np

from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.roster import (
    FIRST,
    LAST,
    Roster,
    book_afresh,
    empty_roster,
    objective,
)
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan
from fireopt.instances.helicopters.feasibility import match_bases
from fireopt.instances.helicopters.positions import (
    circuits_by_interval,
    plan_from_positions,
    stops_by_position,
)


def parked_roster(day: Day) -> Roster:
    """Every helicopter that can flies straight to a base, as late as possible. The others have no route yet."""
    roster = empty_roster(day)
    last = day.intervals - 1
    flight_left = np.minimum.reduce(
        [day.max_flight - day.flown, day.daily_left, last - 1 - day.first_departure]
    )
    in_reach = day.leg[:, day.start] <= flight_left[:, None]
    in_reach[:, : day.first_base] = False
    able = np.flatnonzero(in_reach.any(axis=1)).tolist()
    bases, _ = match_bases([np.flatnonzero(in_reach[h]).tolist() for h in able], day.slots)
    for h, base in zip(able, bases, strict=True):
        if base >= 0:
            _enter(roster, h, [(day.start, 0, last - 1 - day.leg[h, day.start, base]), (base, last, last)])
    return roster


def roster_of(instance: HelicoptersInstance, day: Day, plan: HelicoptersPlan) -> Roster:
    """The roster of a feasible plan. A plan's intervals count from 1, and a roster's from 0."""
    roster = empty_roster(day)
    for h, own in enumerate(stops_by_position(instance, plan)):
        _enter(roster, h, [(node, first - 1, last - 1) for node, first, last in own])
    for g, points in enumerate(circuits_by_interval(instance, plan)[:, 1:]):
        changes = 1 + np.flatnonzero((points[1:] != points[:-1]).any(axis=1))
        roster.since[g, np.searchsorted(day.epochs, changes, side="right") - 1] = changes
        roster.point[g] = points[roster.since[g, :-1]]
    return roster


def value_of(day: Day, roster: Roster) -> float:
    """The objective of a roster, whose counts are brought up to date."""
    book_afresh(day, roster)
    return float(objective(day, roster))


def plan_of(instance: HelicoptersInstance, roster: Roster) -> HelicoptersPlan | None:
    """The plan of a roster, or None while a helicopter has no route."""
    if not roster.length.all():
        return None
    from_one = roster.stops.copy()
    from_one[:, :, [FIRST, LAST]] += 1
    stops = [own[:length].tolist() for own, length in zip(from_one, roster.length, strict=True)]
    spans = np.diff(roster.since)
    spans[:, 0] += 1  # the padding before interval 1
    circuits = [np.repeat(points, own, axis=0) for points, own in zip(roster.point, spans, strict=True)]
    return plan_from_positions(instance, stops, np.array(circuits, dtype=np.int64))


def _enter(roster: Roster, h: int, stops: list[tuple[int, int, int]]) -> None:
    roster.stops[h, : len(stops)] = stops
    roster.length[h] = len(stops)
