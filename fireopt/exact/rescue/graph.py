"""Types of identical units, and each type's graph of the incidents that it can help, which are its *stops*.

A *leg* is the travel to a stop and the processing there. A route costs, for each leg, its time × the severity still to
serve. Three dominance rules shape the graphs and the types, and one optimal plan obeys them all.

1. A stop j is *removable* if it is never a short cut: leg(i → j) + leg(j → k) ≥ leg(i → k) for all i and k. Leaving it
   out of a route then delays no later visit. So no plan needs a removable visit whose needs other units meet.
2. If no leg's time depends on its origin, swapping two neighbours that are not in the order of rising time ÷ severity
   never costs more (Smith, 1956). So only the arcs in that order are kept.
3. Units with the same needs met and the same legs can swap routes, so they are one type. The branching rules assume
   that a type visits an incident at most once. That holds in a RUASP, and by rule 1 if all its stops are removable.
   Other identical units stay separate types, and are called *twins*.

With time windows, rule 1 holds as it is: arriving no later never completes a visit later, and so neither raises its
cost nor breaks its deadline. Rule 2 is off. For rule 3 the units must also agree in how a leg divides into travel and
work.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.rescue.granularity import common_divisor
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.exact.rescue.timing import Timing, timing_of
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.jit.decorators import compiled

# The grid of the completion bounds has at most so many levels to a mean severity. In Smith's order they are cheap.
_LEVELS_PER_STOP = 8
_ORDERED_LEVELS_PER_STOP = 64
# The least step is at least this share of the greatest, which limits the number of levels.
_FINEST_STEP = 1e-9
_NOT_REMOVABLE = -1.0


class Graph(NamedTuple):
    """One type's routing graph. A stop is a position in `incidents`, and the next number is the start or the end."""

    incidents: Ints  # in Smith's order
    severity: Floats
    leg: Floats  # [to][from]; from the start it includes the wait for the unit; inf without an arc
    shortest: Floats  # the shortest leg to each stop
    earliest: Floats  # no visit to the stop is completed sooner
    detour: Floats  # the least by which a visit delays the later ones; negative unless the stop is removable
    ordered: (
        bool  # rule 2 applies: arcs lead only to later stops, and their time does not depend on their origin
    )
    least_step: float  # of the grid of the completion bounds
    greatest_step: float
    remembers: Flags  # [stop][stop]: the ng-route neighbourhoods, which grow

    def legs_along(self, stops: Sequence[int]) -> Floats:
        legs: Floats = self.leg[list(stops), [-1, *stops[:-1]]]
        return legs

    def cost_of(self, stops: Sequence[int]) -> float:
        """The cost of a route with at least one stop."""
        return float(self.severity[list(stops)] @ np.cumsum(self.legs_along(stops)))

    def stops_of(self, route: Sequence[int]) -> list[int]:
        """A route of incidents as stops, without the visits and the orders that the dominance rules exclude."""
        stop_of = {incident: stop for stop, incident in enumerate(self.incidents.tolist())}
        stops = [stop_of[incident] for incident in route if incident in stop_of]
        return sorted(stops) if self.ordered else stops


@dataclass
class UnitType:
    """Interchangeable units."""

    units: list[int]
    graph: Graph
    kind: int  # types of one kind meet the same needs, but may differ in their times
    visits_once: (
        bool  # the types of one kind that have this flag need only one visit to an incident between them
    )
    timing: Timing | None  # with time windows, the costs come from this, and not from the graph's legs

    def cost_of(self, stops: Sequence[int]) -> float:
        """The cost of a feasible route with at least one stop."""
        return (self.timing or self.graph).cost_of(stops)


def unit_types(data: Arrays, parameters: ExactParameters, budget: Budget) -> list[UnitType] | None:
    """The types of the units that can help, in which twins share one graph. None if the time runs out."""
    types = []
    kinds: dict[bytes, int] = {}
    first_alike: dict[tuple[int, bytes, bytes], UnitType] = {}
    for unit in range(len(data.available_at)):
        if budget.out_of_time():
            return None
        graph = graph_of(data, unit, parameters)
        if len(graph.incidents) == 0:
            continue
        kind = kinds.setdefault(data.meets[:, unit].tobytes(), len(kinds))
        visits_once = not data.collaborative or bool((graph.detour >= 0).all())
        timing = None if data.windows is None else timing_of(data, data.windows, unit, graph.incidents)
        if timing is not None:
            # A cycle that takes almost no time could run almost for ever, so its stops remember each other at once.
            is_light = timing.nearest + timing.work < timing.step
            graph.remembers[:] = np.outer(is_light, is_light)
        found = UnitType([unit], graph, kind, visits_once, timing)
        twin = first_alike.setdefault((kind, graph.incidents.tobytes(), graph.leg[:, -1].tobytes()), found)
        if twin is not found and _have_same_times(twin, found):
            if twin.visits_once and parameters.aggregate_units:
                twin.units.append(unit)
                continue
            found.graph = twin.graph
        types.append(found)
    return types


def _have_same_times(one: UnitType, other: UnitType) -> bool:
    if one.timing is None or other.timing is None:
        return np.array_equal(one.graph.leg, other.graph.leg)
    return all(
        np.array_equal(getattr(one.timing, name), getattr(other.timing, name)) for name in Timing._fields
    )


def graph_of(data: Arrays, unit: int, parameters: ExactParameters) -> Graph:
    """One unit's graph, with the dominance rules that the parameters allow."""
    incidents = data.helped_by(unit)
    origins = np.append(incidents + 1, 0)
    travel = data.travel_of(unit)[np.ix_(origins, incidents)].T
    itself = np.eye(*travel.shape, dtype=np.bool_)
    leg = np.where(itself, np.inf, travel + data.processing[unit, incidents, np.newaxis])
    may_order = parameters.smith_order and data.windows is None
    ordered = may_order and bool((itself | (travel == travel[:, -1:])).all())
    with np.errstate(over="ignore"):
        smith_order = np.argsort(leg[:, -1] / data.severity[incidents], kind="stable")
    leg[:, -1] += data.available_at[unit]
    detour = np.full(len(leg), _NOT_REMOVABLE)
    if parameters.removal_dominance:
        detour = _detours(np.ascontiguousarray(leg))

    # Rule 1: a removable stop is dropped if the unit only has needs there that are met whenever the others are.
    meets_a_need = np.zeros(len(data.severity), dtype=np.bool_)
    meets_a_need[data.need_owner[data.meets[:, unit]]] = True
    is_useful = meets_a_need[incidents] | (detour < 0)
    stops = smith_order[is_useful[smith_order]]
    leg = np.ascontiguousarray(leg[np.ix_(stops, np.append(stops, -1))])
    severity = data.severity[incidents[stops]]
    shortest = leg.min(axis=1)
    if ordered:  # Rule 2.
        leg[:, :-1][np.triu_indices(len(stops))] = np.inf

    least_step, greatest_step = _steps(severity, _ORDERED_LEVELS_PER_STOP if ordered else _LEVELS_PER_STOP)
    # A cycle of very small severities could run almost for ever, so those stops remember each other from the start.
    is_light = severity < greatest_step
    first_leg = leg[:, -1]
    return Graph(
        incidents=incidents[stops],
        severity=severity,
        leg=leg,
        shortest=shortest,
        # A visit is either the first, or follows some first leg.
        earliest=np.minimum(first_leg, first_leg.min(initial=np.inf) + shortest),
        detour=detour[stops],
        ordered=ordered,
        least_step=least_step,
        greatest_step=greatest_step,
        remembers=np.outer(is_light, is_light) & (not ordered),
    )


def _steps(severity: Floats, levels_per_stop: int) -> tuple[float, float]:
    """The grid's least and greatest step. Any grid is valid, and one whose step divides every severity is the best."""
    if severity.size == 0:
        return 1.0, 1.0
    least = float(severity.min())
    finest = float(severity.mean()) / levels_per_stop
    divisor = common_divisor(severity)
    step = max(divisor, least / 2 if np.fmod(severity, least).any() else least)
    if step <= least / 2 and divisor >= finest:
        step = divisor
    return max(step, _FINEST_STEP * finest), max(step, finest)


@compiled
def _detours(leg: Floats) -> Floats:
    """For each stop j, the least leg(i → j) + leg(j → k) − leg(i → k), or some negative value if that is negative."""
    count = len(leg)
    longest = np.full(count, 0.0)
    shortest = np.full(count, np.inf)
    for to in range(count):
        for before in range(count + 1):
            if before != to:
                longest[to] = max(longest[to], leg[to, before])
                shortest[to] = min(shortest[to], leg[to, before])
    detour = np.full(count, np.inf)
    for stop in range(count):
        least = np.inf
        for after in range(count):
            # The sum bounds the delays of all origins. Where it is NaN, no route goes from `stop` to `after`.
            if least >= 0 and shortest[stop] + leg[after, stop] - longest[after] < least:
                for before in range(count + 1):
                    delay = leg[stop, before] + leg[after, stop] - leg[after, before]
                    if delay < least and before != after:
                        least = delay
        detour[stop] = least
    return detour
