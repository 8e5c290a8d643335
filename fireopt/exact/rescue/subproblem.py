"""One type's pricing problem at given duals.

The reduced cost of a route, without the dual of its type's row, is

    Σ_legs (time of the leg) × (severity still to serve)  −  Σ_visits π_j  +  Σ_cuts σ_c ⌊k_c / 2⌋,

where π_j is what a visit to stop j earns, σ_c ≥ 0 is the dual of subset-row cut c, and k_c counts the route's visits
to the cut's incidents. We call the last sum the route's *penalty*.

**Removal rule.** Let j be a removable stop (`graph.py`) with severity w_j, which is never completed before e_j, and
which delays every later visit by at least d_j ≥ 0. If severity W is served after it, leaving j out lowers the reduced
cost by at least

    w_j e_j + d_j W − π_j,

because no penalty rises when a visit goes. If that exceeds a *slack* s ≥ 0, the route costs more than the cheapest
+ s, so it is of no interest. This drops j altogether if w_j e_j − π_j ≥ s, and otherwise limits W. The rule needs the
arc that bypasses j, so it is not used once arcs have been deleted.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue import bitsets
from fireopt.exact.rescue.graph import Graph
from fireopt.jit.decorators import allocating, subroutine


class Duals(NamedTuple):
    """The master's duals, as one type's routes see them."""

    of_visit: Floats  # π, by incident
    of_cut: Floats  # σ
    cut_incidents: Ints  # [cut][3]; -1 for none


class Subproblem(NamedTuple):
    """A `Graph` with duals, over the stops that are left. These are numbered by their position in `stops`."""

    stops: Ints  # the graph's number for each
    severity: Floats
    dual: Floats
    shortest: Floats
    earliest: Floats
    most_after: Floats  # the removal rule's limit on the severity that is served after the stop
    leg: Floats  # [to][from], with the start as the last origin; inf without an arc
    may_end: Flags  # whether a route may end at the stop
    remembers: Ints  # bit sets by stop: its ng-route neighbourhood
    cuts: Ints  # bit sets by stop: the subset-row cuts that count a visit to it
    cut_duals: Floats  # σ, as the weights of those sets' members
    arc_penalty: Floats  # [to][from]: half the duals of the cuts that count both stops


@allocating
def subproblem(graph: Graph, duals: Duals, allowed: Flags, arcs: Flags, slack: float) -> Subproblem:
    """The problem over the `allowed` incidents, and over the `arcs[to][from]` unless that array is empty."""
    has_all_arcs = len(arcs) == 0
    stops = np.empty(len(graph.incidents), np.int64)
    position = np.full(len(allowed), -1)
    count = 0
    for stop in range(len(graph.incidents)):
        incident = graph.incidents[stop]
        loss = graph.severity[stop] * graph.earliest[stop] - duals.of_visit[incident]
        is_removed = has_all_arcs and graph.detour[stop] >= 0 and loss >= slack
        if allowed[incident] and loss < np.inf and not is_removed:
            stops[count] = stop
            position[incident] = count
            count += 1
    cuts, cut_duals = cut_sets(duals, position, count)
    problem = Subproblem(
        stops=stops[:count],
        severity=np.empty(count),
        dual=np.empty(count),
        shortest=np.empty(count),
        earliest=np.empty(count),
        most_after=np.full(count, np.inf),
        leg=np.empty((count, count + 1)),
        may_end=np.empty(count, np.bool_),
        remembers=np.full((count, bitsets.words_for(count)), 0),
        cuts=cuts,
        cut_duals=cut_duals,
        arc_penalty=np.full((count, count), 0.0),
    )
    for to in range(count):
        stop = stops[to]
        problem.severity[to] = graph.severity[stop]
        problem.dual[to] = duals.of_visit[graph.incidents[stop]]
        problem.shortest[to] = graph.shortest[stop]
        problem.earliest[to] = graph.earliest[stop]
        if has_all_arcs and graph.detour[stop] > 0:
            gain = problem.dual[to] - problem.severity[to] * problem.earliest[to]
            problem.most_after[to] = (gain + slack) / graph.detour[stop]
        _fill_arcs(graph, arcs, problem, to)
    return problem


@subroutine
def _fill_arcs(graph: Graph, arcs: Flags, problem: Subproblem, to: int) -> None:
    """Fill in what the problem holds on pairs of one stop and another."""
    has_all_arcs = len(arcs) == 0
    start_or_end = len(graph.incidents)
    stop = problem.stops[to]
    problem.may_end[to] = has_all_arcs or arcs[start_or_end, stop]
    problem.leg[to, -1] = graph.leg[stop, -1] if has_all_arcs or arcs[stop, start_or_end] else np.inf
    for origin in range(len(problem.stops)):
        before = problem.stops[origin]
        problem.leg[to, origin] = graph.leg[stop, before] if has_all_arcs or arcs[stop, before] else np.inf
        shared = bitsets.weight_of_intersection(problem.cut_duals, problem.cuts, to, problem.cuts, origin)
        problem.arc_penalty[to, origin] = shared / 2
        if graph.remembers[stop, before]:
            bitsets.add(problem.remembers, to, origin)


@allocating
def cut_sets(duals: Duals, position: Ints, count: int) -> tuple[Ints, Floats]:
    """The set of cuts of each of `count` stops, and the cuts' duals as weights.

    `position` gives each incident's stop, or -1. Only the cuts with some stop are numbered, to keep the sets short.
    """
    number = np.full(len(duals.of_cut), -1)
    numbered = 0
    for cut in range(len(number)):
        for incident in duals.cut_incidents[cut]:
            if incident >= 0 and position[incident] >= 0 and number[cut] < 0:
                number[cut] = numbered
                numbered += 1
    words = bitsets.words_for(numbered)
    cuts = np.full((count, words), 0)
    weights = np.full((words, bitsets.WEIGHT_SLOTS), 0.0)
    for cut in range(len(number)):
        for incident in duals.cut_incidents[cut]:
            if incident >= 0 and position[incident] >= 0:
                bitsets.add(cuts, position[incident], number[cut])
                bitsets.set_weight(weights, number[cut], duals.of_cut[cut])
    return cuts, weights


@subroutine
def penalty_of_visit(problem: Subproblem, odd_cuts: Ints, label: int, stop: int) -> float:
    """The penalty that a stop adds to a label: the duals of its cuts whose count has so far been odd."""
    return bitsets.weight_of_intersection(problem.cut_duals, odd_cuts, label, problem.cuts, stop)
