"""The pricing algorithm: best-first (A*) labelling, which finds one type's routes of least reduced cost.

A leg costs its time × the severity still to serve, so routes are built from their end. A label is a suffix of a
route, with severity W and reduced cost c (`labels.py`). Putting stop i before a label at stop j gives

    W' = W + w_i,        c' = c + W × leg(i → j) − π_i + the penalty of the cuts that i makes even,

and putting the start before it gives a complete route, of reduced cost c + W × leg(start → j).

The routes searched are the ng-routes without cycles i, j, i that serve no more than the total severity. They include
every route without repeats, so a bound on them is a bound on the real routes.

**Why the bound holds.** Each label has an *estimate*: its cost plus a lower bound on the cost of any prefix
(`completion.py`). A label is dropped only if its estimate is not below the threshold, if it is dominated, or by the
removal rule (`subproblem.py`). So for any real route below the threshold, the heap always holds a label whose estimate
is at most that route's reduced cost. Labels are taken by rising estimate. Therefore the first complete route taken
is the cheapest, and if the work is cut short before that, the estimate last taken bounds every real route.

**Arc fixing.** If no routes are requested, the heap is emptied, and each arc that makes a label is marked. Every
real route below the threshold then has all its arcs marked: where its suffix was dominated, the label that dominates
it is no more expensive, and is extended along the rest of the route in its place.
"""

import heapq
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue import bitsets
from fireopt.exact.rescue.completion import Completions, bound_at, completions, locate
from fireopt.exact.rescue.graph import Graph
from fireopt.exact.rescue.labels import (
    EMPTY,
    START,
    Labels,
    fill_sets,
    is_dominated,
    keep,
    new_labels,
    second_stop,
)
from fireopt.exact.rescue.subproblem import Duals, Subproblem, penalty_of_visit, subproblem
from fireopt.jit.decorators import allocating, compiled, subroutine

# Sums of the same severities in another order may differ by rounding.
_SEVERITY_TOLERANCE = 1e-12

# The constants below only limit and count the work.
_COMPARISONS_PER_LABEL = 100
# Once the cheapest route is known, further ones may double the labels, and add so many for each route and stop.
_SPARE_LABELS = 4
# In units of about two nanoseconds.
_WORK_PER_LABEL = 50
_WORK_PER_COMPARISON = 2
_ARCS_PER_WORK = 4


class Request(NamedTuple):
    """What a labelling is to find."""

    below: float  # the threshold: only routes of a lower reduced cost matter
    routes: int  # how many are wanted; 0 asks for the arcs of all that matter
    slack: float  # by how much a route that matters can cost more than the cheapest
    label_limit: int
    heuristic: bool  # use the heuristic dominance test, which gives routes but no bound


class Found(NamedTuple):
    """The result of a labelling."""

    bound: float  # on the reduced cost of every route without repeats, and at most the threshold
    complete: bool  # false if the limit was reached before a route was found, or before all arcs were marked
    routes: Ints  # [route][place], cheapest first, as the graph's stops and padded with -1
    costs: Floats  # of those routes, without the duals
    arcs: (
        Flags  # [to][from], if they were asked for: those of the routes below the threshold, and perhaps more
    )
    work: int


@compiled
def cheapest_routes(graph: Graph, duals: Duals, allowed: Flags, arcs: Flags, request: Request) -> Found:
    """Price the routes over the `allowed` incidents, and over the `arcs[to][from]` unless that array is empty."""
    problem = subproblem(graph, duals, allowed, arcs, request.slack)
    table = completions(graph, problem)
    size = len(problem.stops)
    most_severity = problem.severity.sum() * (1 + _SEVERITY_TOLERANCE)
    limit = request.label_limit
    labels = new_labels(problem, limit)
    marked = np.full((size + 1, size + 1), False)
    first_labels = np.empty(request.routes, np.int64)  # of the routes found

    # Entries are (estimate, −label). Of equal estimates the newest is taken, which completes a route soonest.
    heap = [(-np.inf, -EMPTY)]
    count = 1
    found = 0
    comparisons = 0
    bound = request.below
    complete = True
    while heap:
        estimate, negated = heapq.heappop(heap)
        label = -negated
        if labels.stop[label] == START:
            if found == 0:
                bound = estimate
                limit = min(limit, 2 * count + _SPARE_LABELS * request.routes * size)
            first_labels[found] = labels.successor[label]
            found += 1
            if found == request.routes:
                break
            continue
        if count + size + 1 > limit or comparisons > _COMPARISONS_PER_LABEL * limit:
            bound = min(bound, estimate)
            complete = found > 0
            break

        first_new = count
        if label != EMPTY:
            fill_sets(problem, labels, label)
            dominated, compared = is_dominated(problem, labels, label, request.heuristic)
            comparisons += compared
            if dominated:
                continue
            keep(labels, label)
            count = _extend_to_start(problem, labels, label, count, request, marked)
        count = _extend_to_stops(problem, table, labels, label, count, request.below, most_severity, marked)
        for new in range(first_new, count):
            heapq.heappush(heap, (labels.estimate[new], -new))

    routes, costs = _routes(problem, labels, first_labels[:found])
    graph_size = len(graph.incidents) + 1 if request.routes == 0 else 0
    table_work = table.best.size * (1 if graph.ordered else 1 + size // _ARCS_PER_WORK)
    work = table_work + _WORK_PER_LABEL * count + _WORK_PER_COMPARISON * comparisons
    return Found(bound, complete, routes, costs, _in_graph(marked, problem.stops, graph_size), work)


@subroutine
def _extend_to_start(
    problem: Subproblem, labels: Labels, label: int, count: int, request: Request, marked: Flags
) -> int:
    """Make the label a complete route, if that is below the threshold. Return the new number of labels."""
    stop = labels.stop[label]
    start = len(problem.stops)
    reduced_cost = labels.cost[label] + labels.to_serve[label] * problem.leg[stop, start]
    if not reduced_cost < request.below:
        return count
    marked[stop, start] = True
    if request.routes == 0:
        return count
    labels.stop[count] = START
    labels.successor[count] = label
    labels.estimate[count] = reduced_cost
    return count + 1


@subroutine
def _extend_to_stops(
    problem: Subproblem,
    table: Completions,
    labels: Labels,
    label: int,
    count: int,
    below: float,
    most_severity: float,
    marked: Flags,
) -> int:
    """Extend the label to each stop that can lead to a route `below` the threshold. Return the number of labels."""
    stop = labels.stop[label]
    second = second_stop(labels, label)
    to_serve = labels.to_serve[label]
    end = len(problem.stops)
    level, share = locate(table.levels, to_serve)
    for before in range(len(problem.stops)):
        if to_serve > problem.most_after[before]:  # the removal rule
            continue
        if label == EMPTY:
            cost = 0.0 if problem.may_end[before] else np.inf
        else:
            cost = labels.cost[label] + to_serve * problem.leg[stop, before]
        if cost == np.inf or before == second:  # no arc, or a 2-cycle
            continue
        estimate = cost + bound_at(table, level, share, before, stop)
        if estimate >= below or bitsets.contains(labels.memory, label, before):
            continue
        penalty = penalty_of_visit(problem, labels.odd_cuts, label, before)
        estimate += table.penalty_share * penalty
        if estimate < below and to_serve + problem.severity[before] <= most_severity:
            marked[end if label == EMPTY else stop, before] = True
            labels.stop[count] = before
            labels.successor[count] = label
            labels.length[count] = labels.length[label] + 1
            labels.to_serve[count] = to_serve + problem.severity[before]
            labels.cost[count] = cost + penalty - problem.dual[before]
            labels.estimate[count] = estimate
            count += 1
    return count


@allocating
def _routes(problem: Subproblem, labels: Labels, first_labels: Ints) -> tuple[Ints, Floats]:
    """The routes that begin with these labels, as the graph's stops, and their costs without the duals."""
    longest = 0
    for label in first_labels:
        longest = max(longest, labels.length[label])
    routes = np.full((len(first_labels), longest), -1)
    costs = np.full(len(first_labels), 0.0)
    for route in range(len(first_labels)):
        label = first_labels[route]
        before = len(problem.stops)
        for place in range(labels.length[label]):
            stop = labels.stop[label]
            routes[route, place] = problem.stops[stop]
            costs[route] += labels.to_serve[label] * problem.leg[stop, before]
            before = stop
            label = labels.successor[label]
    return routes, costs


@allocating
def _in_graph(marked: Flags, stops: Ints, size: int) -> Flags:
    """The marked arcs, renumbered for a graph of `size` nodes, whose last is the start and the end. 0 skips this."""
    arcs = np.full((size, size), False)
    if size == 0:
        return arcs
    for to in range(len(marked)):
        head = stops[to] if to < len(stops) else size - 1
        for origin in range(len(marked)):
            tail = stops[origin] if origin < len(stops) else size - 1
            arcs[head, tail] = marked[to, origin]
    return arcs
