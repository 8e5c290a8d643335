"""The pricing algorithm: best-first (A*) labelling, which finds one type's routes of least reduced cost.

A leg costs its time × the severity still to serve, so routes are built from their end. A label is a suffix of a route,
with severity W and reduced cost c (`labels.py`). The first is `EMPTY`, with no stop and W = c = 0. Putting stop i
before a label at stop j gives

    W' = W + w_i,        c' = c + W × leg(i → j) − π_i + p,

and putting the start before it gives a complete route, of reduced cost c + W × leg(start → j). Here π_i is all that a
visit to i earns, from the cuts too. The *penalty* p is the sum of the duals σ of the cuts that count i and whose count
in the label is odd. In the code, `leg[to, from]` has the start as its last origin, and `may_end` is false for a stop
whose arc to the end has been deleted. A label's *memory* holds the stops that the ng-route rule bars from coming next.

A *real* route has no repeats. Labels may have repeats, but only as ng-routes without cycles i, j, i that serve no more
than the total severity. The bound is one on the real routes, the empty one included, and not on all ng-routes.

**The estimate** of the new label is

    c + W × leg(i → j)  +  F(i, W, j)  +  share × p.

F is `bound_at` (`completion.py`). It bounds the cost of every prefix without repeats that ends with i, includes that
visit, and does not hold j. For a cut that a prefix visits k times, F has counted at most max(k − 1, 0) σ / 2. A cut in
p truly costs ⌈k / 2⌉ σ ≥ (k − 1) σ / 2 + σ / 2, so the share is ½. In Smith's order F counts no cuts, and it is 1.

**The removal rule** (`subproblem.py`) bars stop i where leaving it out would save more than the request's `slack`. That
is where W > `most_after[i]` = (π_i − w_i e_i + slack) / d_i. Leaving such visits out of a real route, one by one, ends
at a real route that costs no more and that the rule *spares*. That may be the empty one, so the bound is never above 0.

**Why the bound holds.** Take a spared real route R below the threshold. Say that a label K *stands for* R if R is P + L
for some suffix L, and K is L or covers it, with a second stop that P does not end with (`labels.py`). Then P + K costs
no more than R. K's estimate is no more than that either, since it bounds the prefix that is P and K's first stop, which
is a prefix of R. Until R's cost is reached, the heap always holds a label that stands for R:

- At first that is `EMPTY`.
- If it is taken and extended, its extension to P's last stop stands for R. That passes every test, because K has no
  more severity and no larger memory than L.
- If it is taken and dominated, a label that was extended earlier stands for R, and the same holds for its extension.

Labels are taken by rising estimate. So the first complete route taken costs no more than any real route, and if the
work is cut short before that, the estimate last taken bounds them all.

**Arc fixing.** If no routes are requested, the heap is emptied, and each arc that makes a label is marked. The request
must have slack ≥ threshold − z, where z ≤ 0 bounds all real routes. A route that the removal rule bars then costs more
than z + slack, so every real route below the threshold is spared. Labels that stand for it are extended along each of
its arcs in turn, which marks them all.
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
    slack: float  # the removal rule's: 0 for a bound, and the gap for arc fixing
    label_limit: int
    heuristic: bool  # use the heuristic dominance test, which gives routes but no bound


class Found(NamedTuple):
    """The result of a labelling."""

    bound: (
        float  # on all real routes; at most the threshold and 0; −inf for a heuristic request or one for arcs
    )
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
    bound = -np.inf if request.heuristic or request.routes == 0 else min(bound, 0.0)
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
