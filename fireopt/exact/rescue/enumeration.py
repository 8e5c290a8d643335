"""Route enumeration: lists the routes that a plan under the cutoff can use, so that pricing is a scan of the list.

By `fixing.py`, those are the routes whose reduced cost is below a threshold. They are built from their end, with the
recursion and the completion bounds of `labelling.py`, but with two differences.

- Routes have no repeats, so a label holds its set of stops.
- A label is dominated only by a cheaper one with the same first stop and the same set. The two serve the same
  severity and have the same coefficient in every row, so one can replace the other in any route.

The pool thus has the cheapest order of each set of stops. Any plan under the cutoff has a counterpart in the pools
with the same visits and no greater cost, which is all that later cuts, branches and bounds need.

Baldacci, Christofides and Mingozzi (2008), An exact algorithm for the vehicle routing problem based on the set
partitioning formulation with additional cuts, Mathematical Programming 115(2), 351-385.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue import bitsets
from fireopt.exact.rescue.completion import Completions, bound_at, completions, locate
from fireopt.exact.rescue.graph import Graph
from fireopt.exact.rescue.labels import EMPTY
from fireopt.exact.rescue.pool import HASH_FACTOR, Pool
from fireopt.exact.rescue.rows import Counts
from fireopt.exact.rescue.subproblem import Duals, Subproblem, penalty_of_visit, subproblem
from fireopt.jit.decorators import compiled, subroutine

# Room for the labels is made in steps, since most pools are tiny.
_FIRST_LIMIT = 4096
_GROWTH = 16
_NO_ROOM = -1


class _Suffixes(NamedTuple):
    """The labels. They are made and extended by rising length, so each is final before it is extended."""

    stop: Counts  # the first stop; the number of stops stands for the start, and makes a complete route
    successor: NDArray[np.int32]
    to_serve: Floats
    cost: Floats
    members: Ints  # bit sets of stops
    odd_cuts: Ints  # bit sets of cuts
    slots: NDArray[np.int32]  # a hash table of the labels by first stop and members; `EMPTY` where free


def enumerated(
    graph: Graph, duals: Duals, allowed: Flags, arcs: Flags, least: float, gap: float, label_limit: int
) -> Pool | None:
    """The routes within `gap` of `least`, a lower bound on the reduced cost. None if that takes too many labels."""
    problem, table = _prepared(graph, duals, allowed, arcs, gap)
    limit = 0
    while limit < label_limit:
        limit = max(_FIRST_LIMIT, _GROWTH * limit)
        if 2 * limit > label_limit:
            limit = label_limit
        suffixes = _Suffixes(
            stop=np.zeros(limit, np.int16),
            successor=np.zeros(limit, np.int32),
            to_serve=np.zeros(limit),
            cost=np.zeros(limit),
            members=np.zeros((limit, problem.remembers.shape[1]), np.int64),
            odd_cuts=np.zeros((limit, problem.cuts.shape[1]), np.int64),
            slots=np.zeros(2 << limit.bit_length(), np.int32),  # a power of two, and at most half full
        )
        count = _extend_all(problem, table, suffixes, least + gap)
        if count != _NO_ROOM:
            return _pool_of(graph, problem, suffixes, count)
    return None


def _pool_of(graph: Graph, problem: Subproblem, suffixes: _Suffixes, count: int) -> Pool:
    """The complete routes among the first `count` labels, which are all followed one place at a time."""
    complete = 1 + np.flatnonzero(suffixes.stop[1:count] == len(problem.stops))
    labels = suffixes.successor[complete]
    costs = np.zeros(len(labels))
    before = np.full(len(labels), -1)
    places = []
    while (going := labels != EMPTY).any():
        stops = np.where(going, problem.stops[suffixes.stop[labels]], -1).astype(np.int16)
        costs[going] += suffixes.to_serve[labels[going]] * graph.leg[stops[going], before[going]]
        places.append(stops)
        before = stops
        labels = suffixes.successor[labels]
    return Pool.of(np.column_stack(places or [before]).astype(np.int16), costs)


@compiled
def _prepared(
    graph: Graph, duals: Duals, allowed: Flags, arcs: Flags, gap: float
) -> tuple[Subproblem, Completions]:
    problem = subproblem(graph, duals, allowed, arcs, gap)
    return problem, completions(graph, problem)


@compiled
def _extend_all(problem: Subproblem, table: Completions, suffixes: _Suffixes, below: float) -> int:
    """Make every label that can lead to a route `below` the threshold. Return their number, or `_NO_ROOM`."""
    size = len(problem.stops)
    start = size
    count = 1
    for label in range(len(suffixes.stop)):
        if label == count:
            break
        # The empty label is at the end of the route, which is numbered as the start is.
        stop = size if label == EMPTY else np.int64(suffixes.stop[label]).item()
        if label != EMPTY and stop == start:
            continue
        if count + size + 1 > len(suffixes.stop):
            return _NO_ROOM
        to_serve = suffixes.to_serve[label]
        if label != EMPTY:
            reduced_cost = suffixes.cost[label] + to_serve * problem.leg[stop, start]
            if reduced_cost < below:
                count = _record(problem, suffixes, count, label, start, reduced_cost)
        level, share = locate(table.levels, to_serve)
        for before in range(size):
            if label == EMPTY:
                cost = 0.0 if problem.may_end[before] else np.inf
            else:
                cost = suffixes.cost[label] + to_serve * problem.leg[stop, before]
            estimate = cost + bound_at(table, level, share, before, stop)
            if not estimate < below or to_serve > problem.most_after[before]:
                continue
            if bitsets.contains(suffixes.members, label, before):
                continue
            penalty = penalty_of_visit(problem, suffixes.odd_cuts, label, before)
            if estimate + table.penalty_share * penalty < below:
                count = _record(
                    problem, suffixes, count, label, before, cost + penalty - problem.dual[before]
                )
    return count


@subroutine
def _record(
    problem: Subproblem, suffixes: _Suffixes, count: int, successor: int, stop: int, cost: float
) -> int:
    """Put `stop` before a label, as a new label or as a cheaper order of a known one. Return the number of labels."""
    new = count
    is_complete = stop == len(problem.stops)
    bitsets.copy(suffixes.members, new, successor)
    if not is_complete:
        bitsets.add(suffixes.members, new, stop)

    slot = _slot_of(suffixes, stop, new)
    known = suffixes.slots[slot]
    if known != EMPTY:
        if cost < suffixes.cost[known]:
            suffixes.cost[known] = cost
            suffixes.successor[known] = successor
        return count

    suffixes.slots[slot] = new
    suffixes.stop[new] = stop
    suffixes.successor[new] = successor
    suffixes.cost[new] = cost
    if not is_complete:
        suffixes.to_serve[new] = suffixes.to_serve[successor] + problem.severity[stop]
        bitsets.set_to_symmetric_difference(suffixes.odd_cuts, new, successor, problem.cuts, stop)
    return count + 1


@subroutine
def _slot_of(suffixes: _Suffixes, stop: int, label: int) -> int:
    """The slot of the known label with this first stop and `label`'s members, or else a free one (linear probing)."""
    key = stop
    for word in range(suffixes.members.shape[1]):
        key = (key * HASH_FACTOR ^ suffixes.members[label, word]) * HASH_FACTOR
        key ^= key >> 32
    last_slot = len(suffixes.slots) - 1
    slot = (key * HASH_FACTOR >> 32) & last_slot
    while suffixes.slots[slot] != EMPTY:
        known = np.int64(suffixes.slots[slot]).item()
        if suffixes.stop[known] == stop and bitsets.are_equal(suffixes.members, known, label):
            break
        slot = (slot + 1) & last_slot
    return slot
