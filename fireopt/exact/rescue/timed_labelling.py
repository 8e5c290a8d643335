"""The pricing algorithm with time windows: best-first (A*) labelling from the start of a route, with a clock.

With waiting and due dates, a suffix's cost is no longer linear in its starting time, so `labelling.py` does not apply.
Here a label is a *prefix* of a route, with

    T  the time at which its last stop is completed,
    c  its reduced cost,
    M  its ng-route memory: the stops that may not come next (`ng_routes.py`),
    O  the subset-row cuts that it has visited an odd number of times.

Appending stop k gives T' = max(T + travel, release_k) + work_k, and c' = c + the visit's *loss* + its *penalty*. The
loss is w_k max(0, T' − due_k) − π_k, where π_k is all that the visit earns, and is infinite past the deadline. The
penalty is the sum of the duals σ ≥ 0 of the cuts in O that count k. Any label is also a complete route, if the arc to
the end is allowed. A *real* route has no repeats. Labels may have some, as ng-routes without cycles i, j, i.

**Dominance.** A label K *covers* a label L at the same stop if T_K ≤ T_L, M_K ⊆ M_L, and

    c_K + Σ_{cuts in O_K but not in O_L} σ  ≤  c_L.

Any suffix that can follow L can then follow K, and completes each visit no later, so it meets the deadlines and loses
no more. Only the cuts in the sum can cost it more after K. The exception is a suffix that begins with K's last stop but
one, which would close a cycle i, j, i. So L is dropped only if a label covers it that has no such stop or the same one
as L, or if two labels with different ones do.

**The removal rule.** Leaving a removable stop (`graph.py`) out of a route delays no later visit, with or without
waiting, and raises no penalty. So it saves at least that visit's loss, and a visit whose loss is at least the request's
`slack` is barred. With a slack of 0, leaving such visits out of a real route ends at a real route that costs no more
and is *spared*, perhaps the empty one. The rule needs the arc that bypasses the stop, so it is off once arcs have been
deleted.

**Why the bound holds.** A label's *estimate* is c + F(its stop, T), where F bounds every spared suffix without repeats
(`timed_completion.py`). Take a spared real route R below the threshold. The heap always holds a label that is a prefix
of R, or that covers one and can take the rest of R: if such a label is taken, it is extended along R, or was dominated
by one that has been. Its estimate is at most R's reduced cost. Labels are taken by rising estimate, so the first
complete route taken costs no more than R. If the work is cut short before that, the estimate last taken bounds R.

**Arc fixing.** If no routes are requested, the heap is emptied, and each arc that makes a label is marked. The request
must have slack ≥ threshold − z, where z ≤ 0 bounds all real routes. Every real route below the threshold is then
spared, and labels are extended along all its arcs.
"""

import heapq
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue import bitsets
from fireopt.exact.rescue.graph import Graph
from fireopt.exact.rescue.labelling import Found, Request
from fireopt.exact.rescue.subproblem import Duals, cut_sets
from fireopt.exact.rescue.timed_completion import (
    TimedCompletions,
    TimedProblem,
    bound_after,
    completion_of,
    loss_of,
    timed_completions,
)
from fireopt.exact.rescue.timing import Timing
from fireopt.heuristics.rescue.timed_routes import visit_cost
from fireopt.jit.decorators import allocating, compiled, subroutine

# The label of the prefix without visits.
_EMPTY = 0
# In place of a stop. As an index into the travel times and the arcs, the start is their last row or column.
_START = -1
_END = -2
# In place of a stop or a label.
_NONE = -3

# The constants below only limit and count the work, as in `labelling.py`.
_COMPARISONS_PER_LABEL = 100
_SPARE_LABELS = 4
_WORK_PER_LABEL = 50
_WORK_PER_COMPARISON = 2


class _Labels(NamedTuple):
    """Room for a number of labels, and by stop, what they need of the neighbourhoods and the cuts."""

    stop: Ints  # its last stop, or `_START`; `_END` makes its predecessor a complete route
    predecessor: Ints
    clock: Floats  # T
    cost: Floats  # c
    estimate: Floats
    memory: Ints  # M, as bit sets
    odd_cuts: Ints  # O, as bit sets
    kept_before: Ints  # with `last_kept`, a linked list of each stop's undominated labels
    last_kept: Ints  # by stop
    remembers: Ints  # bit sets by stop: its ng-route neighbourhood
    cuts: Ints  # bit sets by stop: the cuts that count it
    cut_duals: Floats  # σ, as the weights of those sets' members


@compiled
def cheapest_timed_routes(
    graph: Graph, timing: Timing, duals: Duals, allowed: Flags, arcs: Flags, request: Request
) -> Found:
    """Price the routes over the `allowed` incidents, and over the `arcs[to][from]` unless that array is empty."""
    problem = _problem(graph, timing, duals, allowed, arcs, request.slack)
    bounds = timed_completions(problem)
    limit = request.label_limit
    labels = _new_labels(graph, problem, duals, len(allowed), limit)
    size = len(problem.stops)
    marked = np.full((len(graph.incidents) + 1, len(graph.incidents) + 1), False)
    last_labels = np.empty(request.routes, np.int64)  # of the routes found

    # Entries are (estimate, −label). Of equal estimates the newest is taken, which completes a route soonest.
    heap = [(-np.inf, -_EMPTY)]
    count = 1
    found = 0
    comparisons = 0
    bound = request.below
    complete = True
    while heap:
        estimate, negated = heapq.heappop(heap)
        label = -negated
        if labels.stop[label] == _END:
            if found == 0:
                bound = estimate
                limit = min(limit, 2 * count + _SPARE_LABELS * request.routes * size)
            last_labels[found] = labels.predecessor[label]
            found += 1
            if found == request.routes:
                break
            continue
        if count + size + 1 > limit or comparisons > _COMPARISONS_PER_LABEL * limit:
            bound = min(bound, estimate)
            complete = found > 0
            break

        if label != _EMPTY:
            kept, compared = _keep_unless_dominated(labels, label, request.heuristic)
            comparisons += compared
            if not kept:
                continue
        first_new = count
        count = _extend(problem, bounds, labels, label, count, request, marked)
        for new in range(first_new, count):
            heapq.heappush(heap, (labels.estimate[new], -new))

    routes, costs = _routes(problem, labels, last_labels[:found])
    work = bounds.table.size * (1 + size // 2 if timing.origin_matters else 4)
    work += _WORK_PER_LABEL * count + _WORK_PER_COMPARISON * comparisons
    bound = -np.inf if request.heuristic or request.routes == 0 else min(bound, 0.0)
    return Found(bound, complete, routes, costs, marked, work)


@allocating
def _problem(
    graph: Graph, timing: Timing, duals: Duals, allowed: Flags, arcs: Flags, slack: float
) -> TimedProblem:
    """The problem over the allowed stops, less those that the removal rule bars even at no cost."""
    size = len(graph.incidents)
    stops = np.empty(size, np.int64)
    dual = np.empty(size)
    most_loss = np.full(size, np.inf)
    count = 0
    for stop in range(size):
        dual[stop] = duals.of_visit[graph.incidents[stop]]
        if len(arcs) == 0 and graph.detour[stop] >= 0:
            most_loss[stop] = slack
        if allowed[graph.incidents[stop]] and -dual[stop] < most_loss[stop]:
            stops[count] = stop
            count += 1
    return TimedProblem(timing, stops[:count], dual, most_loss, arcs)


@allocating
def _new_labels(graph: Graph, problem: TimedProblem, duals: Duals, incidents: int, limit: int) -> _Labels:
    """Room for `limit` labels, of which only the empty one is filled in."""
    size = len(graph.incidents)
    position = np.full(incidents, -1)
    remembers = np.full((size, bitsets.words_for(size)), 0)
    for stop in problem.stops:
        position[graph.incidents[stop]] = stop
        for other in problem.stops:
            if graph.remembers[stop, other]:
                bitsets.add(remembers, stop, other)
    cuts, cut_duals = cut_sets(duals, position, size)
    labels = _Labels(
        stop=np.empty(limit, np.int64),
        predecessor=np.empty(limit, np.int64),
        clock=np.empty(limit),
        cost=np.empty(limit),
        estimate=np.empty(limit),
        memory=np.empty((limit, remembers.shape[1]), np.int64),
        odd_cuts=np.empty((limit, cuts.shape[1]), np.int64),
        kept_before=np.empty(limit, np.int64),
        last_kept=np.full(size, _NONE),
        remembers=remembers,
        cuts=cuts,
        cut_duals=cut_duals,
    )
    labels.stop[_EMPTY] = _START
    labels.predecessor[_EMPTY] = _EMPTY
    labels.clock[_EMPTY] = problem.timing.available_at
    labels.cost[_EMPTY] = 0.0
    bitsets.clear(labels.memory, _EMPTY)
    bitsets.clear(labels.odd_cuts, _EMPTY)
    return labels


@subroutine
def _keep_unless_dominated(labels: _Labels, label: int, heuristic: bool) -> tuple[bool, int]:
    """Compute a label's M and O, and list it at its stop unless it is dominated. Also count the comparisons.

    The `heuristic` test ignores cuts, memories and 2-cycles. It may lose the cheapest route, so it gives no bound.
    """
    stop = labels.stop[label]
    predecessor = labels.predecessor[label]
    bitsets.set_to_intersection(labels.memory, label, predecessor, labels.remembers, stop)
    bitsets.add(labels.memory, label, stop)
    bitsets.set_to_symmetric_difference(labels.odd_cuts, label, predecessor, labels.cuts, stop)

    covered_except_before = _NONE  # the last stop but one of a label that covers this one
    compared = 0
    other = labels.last_kept[stop]
    while other != _NONE:
        compared += 1
        margin = labels.cost[label] - labels.cost[other]
        if labels.clock[other] <= labels.clock[label] and margin >= 0:
            if heuristic:
                return False, compared
            if (
                bitsets.is_subset(labels.memory, other, label)
                and bitsets.weight_of_difference(labels.cut_duals, labels.odd_cuts, other, label) <= margin
            ):
                before = labels.stop[labels.predecessor[other]]
                if before == _START or before == labels.stop[predecessor]:
                    return False, compared
                if covered_except_before != _NONE and covered_except_before != before:
                    return False, compared
                covered_except_before = before
        other = labels.kept_before[other]
    labels.kept_before[label] = labels.last_kept[stop]
    labels.last_kept[stop] = label
    return True, compared


@subroutine
def _extend(
    problem: TimedProblem,
    bounds: TimedCompletions,
    labels: _Labels,
    label: int,
    count: int,
    request: Request,
    marked: Flags,
) -> int:
    """Extend the label to each stop, and to the end, that can be below the threshold. Return the number of labels."""
    origin = labels.stop[label]
    before = labels.stop[labels.predecessor[label]]
    has_all_arcs = len(problem.arcs) == 0
    for stop in problem.stops:
        if stop == before or bitsets.contains(labels.memory, label, stop):
            continue
        if not (has_all_arcs or problem.arcs[stop, origin]):
            continue
        completion = completion_of(problem.timing, origin, labels.clock[label], stop)
        cost = labels.cost[label] + loss_of(problem, stop, completion)
        if cost == np.inf:
            continue
        onward = bound_after(bounds, stop, completion)
        if cost + onward >= request.below:
            continue
        cost += bitsets.weight_of_intersection(labels.cut_duals, labels.odd_cuts, label, labels.cuts, stop)
        if cost + onward < request.below:
            marked[stop, origin] = True
            labels.stop[count] = stop
            labels.predecessor[count] = label
            labels.clock[count] = completion
            labels.cost[count] = cost
            labels.estimate[count] = cost + onward
            count += 1

    if label != _EMPTY and labels.cost[label] < request.below and (has_all_arcs or problem.arcs[-1, origin]):
        marked[-1, origin] = True
        if request.routes > 0:
            labels.stop[count] = _END
            labels.predecessor[count] = label
            labels.estimate[count] = labels.cost[label]
            count += 1
    return count


@allocating
def _routes(problem: TimedProblem, labels: _Labels, last_labels: Ints) -> tuple[Ints, Floats]:
    """The routes that end with these labels, and their costs without the duals."""
    timing = problem.timing
    lengths = np.full(len(last_labels), 0)
    longest = 0
    for route in range(len(last_labels)):
        label = last_labels[route]
        while label != _EMPTY:
            lengths[route] += 1
            label = labels.predecessor[label]
        longest = max(longest, lengths[route])
    routes = np.full((len(last_labels), longest), -1)
    costs = np.full(len(last_labels), 0.0)
    for route in range(len(last_labels)):
        label = last_labels[route]
        for place in range(lengths[route] - 1, -1, -1):
            stop = labels.stop[label]
            routes[route, place] = stop
            costs[route] += visit_cost(timing.severity[stop], timing.due[stop], np.inf, labels.clock[label])
            label = labels.predecessor[label]
    return routes, costs
