"""The pricing algorithm: best-first (A*) labelling that builds ng-routes from their end.

A label is the end of a route from some stop on, with the severity W that it serves and its reduced cost c without
the leg into that stop. If the stop is completed at time T, the end adds c + W·T to the route. A label dominates
another at its stop if it has no more W, is no dearer at the earliest T even after the cuts that only it may still
pay for, and forbids no stop that the other allows. Labels are taken by cost plus completion bound, so the first
whole route is the cheapest, and until then the last label taken bounds every route.
"""

import heapq
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.completion import bound_at, completions, locate
from fireopt.exact.rescue.graph import Graph
from fireopt.exact.rescue.subproblem import BITS, Duals, Subproblem, penalty_of, penalty_of_visit, subproblem
from fireopt.heuristics.compiled import allocating, compiled, subroutine

_START, _NONE = -1, -2
_COMPARISONS_PER_LABEL = 100


class Request(NamedTuple):
    below: float  # only routes of a lower reduced cost matter
    routes: int  # how many are wanted; with 0, all labels are expanded, and the arcs that they use are marked
    slack: float  # by how much a route that matters can be dearer than the cheapest
    label_limit: int
    heuristic: bool  # labels dominate whatever they forbid, which gives routes but no bound


class Found(NamedTuple):
    bound: float  # on every route without repeats, and at most `below`
    complete: bool
    routes: Ints  # [route][place], cheapest first, as the graph's stops and padded with -1
    costs: Floats  # without the duals
    arcs: Flags  # [to][from]
    work: int


class _Labels(NamedTuple):
    stop: Ints  # `_START` for a whole route
    rest: Ints  # the label that follows
    length: Ints
    to_serve: Floats
    cost: Floats
    memory: Ints  # [label][word]: stops that may not come before
    parity: Ints  # [label][word]: cuts with an odd number of visits
    previous: Ints  # the label that was kept at the same stop before this one
    last_kept: Ints  # by stop


@compiled
def cheapest_routes(graph: Graph, duals: Duals, allowed: Flags, arcs: Flags, request: Request) -> Found:
    problem = subproblem(graph, duals, allowed, arcs, request.slack)
    table, size, limit = completions(graph, problem), len(problem.stops), request.label_limit
    labels, total = _empty_end(problem, limit), problem.severity.sum() * (1 + 1e-12)
    used, ends = np.full((size + 1, size + 1), False), np.empty(request.routes, np.int64)
    # The heap holds minus each label, so that ties go deep and not wide.
    heap, count, found, comparisons = [(-np.inf, 0)], 1, 0, 0
    bound, complete = request.below, True
    while heap:
        estimate, label = heapq.heappop(heap)
        label = -label
        stop = labels.stop[label]
        if stop == _START:
            if not found:  # Further routes are worth little work.
                bound, limit = estimate, min(limit, 2 * count + 4 * request.routes * size)
            ends[found], found = labels.rest[label], found + 1
            if found == request.routes:
                break
            continue
        if count + size + 1 > limit or comparisons > _COMPARISONS_PER_LABEL * limit:
            bound, complete = min(bound, estimate), found > 0
            break
        if label:
            dominated, compared = _keep_unless_dominated(problem, labels, label, request.heuristic)
            comparisons += compared
            if dominated:
                continue

        to_serve, cost = labels.to_serve[label], labels.cost[label]
        if label and cost + to_serve * problem.leg[stop, size] < request.below:
            used[stop, size] = True
            if request.routes:
                labels.stop[count], labels.rest[count] = _START, label
                heapq.heappush(heap, (cost + to_serve * problem.leg[stop, size], -count))
                count += 1
        level, share = locate(table.levels, to_serve)
        following = labels.stop[labels.rest[label]]
        for before in range(size):
            if to_serve > problem.most_after[before]:
                continue
            reached = cost + to_serve * problem.leg[stop, before] if label else 0.0
            if reached == np.inf or before == following or not (label or problem.may_end[before]):
                continue
            estimate = reached + bound_at(table, level, share, before, stop)
            if estimate >= request.below or labels.memory[label, before // BITS] >> before % BITS & 1:
                continue
            penalty = penalty_of_visit(problem, labels.parity, label, before)
            estimate += table.penalty_share * penalty
            if estimate < request.below and to_serve + problem.severity[before] <= total:
                used[stop if label else size, before] = True
                labels.stop[count], labels.rest[count], labels.length[count] = (
                    before,
                    label,
                    labels.length[label] + 1,
                )
                labels.to_serve[count] = to_serve + problem.severity[before]
                labels.cost[count] = reached + penalty - problem.dual[before]
                heapq.heappush(heap, (estimate, -count))
                count += 1
    routes, costs = _routes(problem, labels, ends[:found])
    work = table.best.size * (1 if graph.ordered else 1 + size // 4) + 50 * count + 2 * comparisons
    return Found(
        bound,
        complete,
        routes,
        costs,
        _in_graph(used, problem.stops, len(graph.leg), not request.routes),
        work,
    )


@allocating
def _empty_end(problem: Subproblem, limit: int) -> _Labels:
    """Room for `limit` labels, of which label 0 is the empty end."""
    labels = _Labels(
        np.empty(limit, np.int64),
        np.empty(limit, np.int64),
        np.empty(limit, np.int64),
        np.empty(limit),
        np.empty(limit),
        np.empty((limit, problem.remembers.shape[1]), np.int64),
        np.empty((limit, problem.flips.shape[1]), np.int64),
        np.empty(limit, np.int64),
        np.full(len(problem.stops), _NONE),
    )
    labels.stop[0], labels.rest[0], labels.length[0], labels.to_serve[0], labels.cost[0] = (
        _NONE,
        0,
        0,
        0.0,
        0.0,
    )
    for word in range(labels.memory.shape[1]):
        labels.memory[0, word] = 0
    for word in range(labels.parity.shape[1]):
        labels.parity[0, word] = 0
    return labels


@subroutine
def _keep_unless_dominated(
    problem: Subproblem, labels: _Labels, label: int, heuristic: bool
) -> tuple[bool, int]:
    """Give a label its memory and parity. Say whether it is dominated, and how many labels were looked at."""
    stop, rest, memory, parity = labels.stop[label], labels.rest[label], labels.memory, labels.parity
    for word in range(memory.shape[1]):
        memory[label, word] = memory[rest, word] & problem.remembers[stop, word]
    memory[label, stop // BITS] |= 1 << stop % BITS
    for word in range(parity.shape[1]):
        parity[label, word] = parity[rest, word] ^ problem.flips[stop, word]
    other, barred, compared = labels.last_kept[stop], _NONE, 0
    while other != _NONE:
        compared += 1
        lighter = labels.to_serve[label] - labels.to_serve[other]
        margin = labels.cost[label] - labels.cost[other] + lighter * problem.earliest[stop]
        if lighter >= 0 and margin >= 0:
            if heuristic:
                return True, compared
            if _leaves_as_much_open(problem, labels, other, label, margin):
                # No label can be preceded by its own next stop; two with different ones leave no such gap.
                its_next = labels.stop[labels.rest[other]]
                if (
                    its_next == _NONE
                    or its_next == labels.stop[rest]
                    or problem.leg[stop, its_next] == np.inf
                ):
                    return True, compared
                if barred != _NONE and barred != its_next:
                    return True, compared
                barred = its_next
        other = labels.previous[other]
    labels.previous[label], labels.last_kept[stop] = labels.last_kept[stop], label
    return False, compared


@subroutine
def _leaves_as_much_open(problem: Subproblem, labels: _Labels, other: int, label: int, margin: float) -> bool:
    for word in range(labels.memory.shape[1]):
        if labels.memory[other, word] & ~labels.memory[label, word]:
            return False
    for word in range(labels.parity.shape[1]):
        margin -= penalty_of(problem.penalty, word, labels.parity[other, word] & ~labels.parity[label, word])
    return margin >= 0


@allocating
def _routes(problem: Subproblem, labels: _Labels, ends: Ints) -> tuple[Ints, Floats]:
    longest = 0
    for label in ends:
        longest = max(longest, labels.length[label])
    routes, costs = np.full((len(ends), longest), -1), np.full(len(ends), 0.0)
    for route in range(len(ends)):
        label, before = ends[route], len(problem.stops)
        for place in range(labels.length[label]):
            stop = labels.stop[label]
            routes[route, place] = problem.stops[stop]
            costs[route] += labels.to_serve[label] * problem.leg[stop, before]
            label, before = labels.rest[label], stop
    return routes, costs


@allocating
def _in_graph(used: Flags, stops: Ints, size: int, wanted: bool) -> Flags:
    arcs = np.full((wanted * (size + 1), wanted * (size + 1)), False)
    for to in range(len(used) if wanted else 0):
        for origin in range(len(used)):
            head, tail = (
                stops[to] if to < len(stops) else size,
                stops[origin] if origin < len(stops) else size,
            )
            arcs[head, tail] = used[to, origin]
    return arcs
