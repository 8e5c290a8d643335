"""Types of identical units, and each type's routing graph over the incidents that it can help.

A route costs, for each leg, its travel and processing time × the severity still to serve.

Two dominance rules shape the graphs, and one optimal plan obeys both. A stop is *removable* if it is never a short
cut: leaving it out of a route delays no later stop. So no plan needs a removable visit whose needs others meet.
And if no leg's time depends on its origin, swapping two neighbours that are not in the order of rising time ÷
severity never costs more (Smith, 1956), so only arcs in that order are kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.granularity import common_divisor
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.heuristics.compiled import compiled
from fireopt.heuristics.rescue.arrays import Arrays

# The grid of the completion bounds has at most this many levels to a mean severity. In Smith's order they are cheap.
_LEVELS_PER_STOP, _ORDERED_LEVELS_PER_STOP = 8, 64
_FINEST_STEP = 1e-9
_MOST_LEGS, _MOST_PAIRS, _MOST_STOPS, _MOST_NEEDS = 30_000_000, 500_000, 600, 5_000


class Graph(NamedTuple):
    """A stop is a position in `incidents`. The position after the last stands for a route's start or end."""

    incidents: Ints
    severity: Floats
    leg: Floats  # [to][from]: travel and processing, and from the start the wait too; inf without an arc
    shortest: Floats  # the shortest leg to each stop
    earliest: Floats  # no visit is completed sooner
    detour: Floats  # the least by which a visit delays the later ones; negative unless the stop is removable
    ordered: bool  # arcs lead only to later stops, and their time does not depend on their origin
    least_step: float  # of the grid on which the severity still to serve is tabulated
    greatest_step: float
    remembers: Flags  # [stop][stop]: the ng-route neighbourhoods, which grow


@dataclass
class UnitType:
    """Interchangeable units. Types of one `kind` meet the same needs."""

    units: list[int]
    graph: Graph
    kind: int
    visits_once: bool  # whether, with others of its kind that say so, it need never visit an incident twice


def unit_types(data: Arrays, parameters: ExactParameters) -> Iterator[UnitType]:
    """Each type as it is found; later units may still join it. Twins that stay apart share their graph."""
    kinds: dict[bytes, int] = {}
    alike: dict[tuple[int, bytes, bytes], UnitType] = {}
    for unit in range(len(data.available_at)):
        graph = graph_of(data, unit, parameters)
        if not len(graph.incidents):
            continue
        kind = kinds.setdefault(data.meets[:, unit].tobytes(), len(kinds))
        found = UnitType([unit], graph, kind, not data.collaborative or bool((graph.detour >= 0).all()))
        twin = alike.setdefault((kind, graph.incidents.tobytes(), graph.leg[:, -1].tobytes()), found)
        if twin is not found and np.array_equal(twin.graph.leg, graph.leg):
            if twin.visits_once and parameters.aggregate_units:
                twin.units.append(unit)
                continue
            found.graph = twin.graph
        yield found


def graph_of(data: Arrays, unit: int, parameters: ExactParameters) -> Graph:
    incidents = data.helped_by(unit)
    travel = data.travel_of(unit)[np.ix_(np.append(incidents + 1, 0), incidents)].T
    itself = np.eye(*travel.shape, dtype=np.bool_)
    leg = np.where(itself, np.inf, travel + data.processing[unit, incidents, np.newaxis])
    ordered = parameters.smith_order and bool((itself | (travel == travel[:, -1:])).all())
    with np.errstate(over="ignore"):
        stops = np.argsort(leg[:, -1] / data.severity[incidents], kind="stable")
    leg[:, -1] += data.available_at[unit]
    detour = _detours(np.ascontiguousarray(leg)) if parameters.removal_dominance else np.full(len(leg), -1.0)

    meets_a_need = np.zeros(len(data.severity), dtype=np.bool_)
    meets_a_need[data.need_owner[data.meets[:, unit]]] = True
    stops = stops[(meets_a_need[incidents] | (detour < 0))[stops]]
    leg, severity = (
        np.ascontiguousarray(leg[np.ix_(stops, np.append(stops, -1))]),
        data.severity[incidents[stops]],
    )
    shortest = leg.min(axis=1)
    if ordered:
        leg[:, :-1][np.triu_indices(len(stops))] = np.inf
    earliest = np.minimum(leg[:, -1], leg[:, -1].min(initial=np.inf) + shortest)
    least_step, greatest_step = _steps(severity, _ORDERED_LEVELS_PER_STOP if ordered else _LEVELS_PER_STOP)
    # A cycle of slight severities could run almost for ever, so those stops remember each other from the start.
    slight = severity < greatest_step
    remembers = np.outer(slight, slight) & (not ordered)
    return Graph(
        incidents[stops],
        severity,
        leg,
        shortest,
        earliest,
        detour[stops],
        ordered,
        least_step,
        greatest_step,
        remembers,
    )


def _steps(severity: Floats, levels_per_stop: int) -> tuple[float, float]:
    """Any grid gives valid bounds. One whose step divides every severity gives the best."""
    if not severity.size:
        return 1.0, 1.0
    least, finest = float(severity.min()), float(severity.mean()) / levels_per_stop
    divisor = common_divisor(severity)
    step = max(divisor, least / 2 if np.fmod(severity, least).any() else least)
    if step <= least / 2 and divisor >= finest:
        step = divisor
    return max(step, _FINEST_STEP * finest), max(step, finest)


def is_within_reach(data: Arrays) -> bool:
    """Whether the graphs and the master fit in memory, and a pricing is short enough to leave the clock unread."""
    stops = np.bincount(data.helpers)
    return bool(
        (stops**2).sum() <= _MOST_LEGS
        and stops.max() <= _MOST_STOPS
        and data.processing.size <= _MOST_PAIRS
        and len(data.meets) <= _MOST_NEEDS
    )


@compiled
def _detours(leg: Floats) -> Floats:
    count = len(leg)
    detour, longest, shortest = np.full(count, np.inf), np.full(count, 0.0), np.full(count, np.inf)
    for to in range(count):
        for before in range(count + 1):
            if before != to:
                longest[to], shortest[to] = (
                    max(longest[to], leg[to, before]),
                    min(shortest[to], leg[to, before]),
                )
    for stop in range(count):
        least = np.inf
        for after in range(count):
            if least >= 0 and shortest[stop] + leg[after, stop] - longest[after] < least:
                for before in range(count + 1):
                    delay = leg[stop, before] + leg[after, stop] - leg[after, before]
                    if delay < least and before != after:
                        least = delay
        detour[stop] = least
    return detour
