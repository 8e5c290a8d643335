"""Route enumeration: lists every route that a plan under the cutoff can use, so that pricing is a scan of the list.

The labels are those of `labelling.py`, but routes have no repeats, and a label dominates only those with the same
first stop and the same set of stops. Of the orders of one set, the cheapest is kept. Any plan under the cutoff
thus has a counterpart in the pool with the same visits and no greater cost, which is all that later cuts, branches
and bounds need.

Baldacci, Christofides and Mingozzi (2008), An exact algorithm for the vehicle routing problem based on the set
partitioning formulation with additional cuts, Mathematical Programming 115(2), 351-385.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.completion import Completions, bound_at, completions, locate
from fireopt.exact.rescue.graph import Graph
from fireopt.exact.rescue.pool import Pool
from fireopt.exact.rescue.rows import Counts
from fireopt.exact.rescue.subproblem import BITS, Duals, Subproblem, penalty_of_visit, subproblem
from fireopt.heuristics.compiled import compiled, subroutine

# Room for the labels is made in steps, since most pools are tiny.
_FIRST_LIMIT, _GROWTH = 4096, 16
_HASH_FACTOR = 0x2545F4914F6CDD1D


class _Ends(NamedTuple):
    """Label 0 is the empty end. They are made in the order of their lengths, so each is final before it grows."""

    stop: Counts  # the number of stops for a whole route
    rest: NDArray[np.int32]
    to_serve: Floats
    cost: Floats
    members: Ints  # [label][word]
    parity: Ints  # [label][word]
    slots: NDArray[np.int32]  # a hash table of the labels, by stop and members; 0 where free


def enumerated(
    graph: Graph, duals: Duals, allowed: Flags, arcs: Flags, least: float, gap: float, label_limit: int
) -> Pool | None:
    """The routes within `gap` of the `least` reduced cost, unless that takes too many labels."""
    (problem, table), limit, count = _prepared(graph, duals, allowed, arcs, gap), 0, -1
    while count < 0:
        if limit == label_limit:
            return None
        limit = max(_FIRST_LIMIT, _GROWTH * limit)
        limit = label_limit if 2 * limit > label_limit else limit
        ends = _Ends(
            np.zeros(limit, np.int16),
            np.zeros(limit, np.int32),
            np.zeros(limit),
            np.zeros(limit),
            np.zeros((limit, problem.remembers.shape[1]), np.int64),
            np.zeros((limit, problem.flips.shape[1]), np.int64),
            np.zeros(2 << limit.bit_length(), np.int32),
        )
        count = _extend_all(problem, table, ends, least + gap)
    labels = ends.rest[np.flatnonzero(ends.stop[1:count] == len(problem.stops)) + 1]
    places, costs, before = [], np.zeros(len(labels)), np.full(len(labels), -1)
    while (going := labels > 0).any():
        places.append(stops := np.where(going, problem.stops[ends.stop[labels]], -1).astype(np.int16))
        costs[going] += ends.to_serve[labels[going]] * graph.leg[stops[going], before[going]]
        labels, before = ends.rest[labels], stops
    return Pool.of(np.column_stack(places or [before]).astype(np.int16), costs)


@compiled
def _prepared(
    graph: Graph, duals: Duals, allowed: Flags, arcs: Flags, gap: float
) -> tuple[Subproblem, Completions]:
    problem = subproblem(graph, duals, allowed, arcs, gap)
    return problem, completions(graph, problem)


@compiled
def _extend_all(problem: Subproblem, table: Completions, ends: _Ends, below: float) -> int:
    """The number of labels, or -1 if there is no room for them."""
    size, label, count = len(problem.stops), -1, 1
    while label + 1 < count:
        label += 1
        stop: Any = np.int64(ends.stop[label])
        to_serve, cost = ends.to_serve[label], ends.cost[label]
        if label and stop == size:
            continue
        if count + size + 1 > len(ends.stop):
            return -1
        if label and cost + to_serve * problem.leg[stop, size] < below:
            count += _keep(problem, ends, count, label, size, cost + to_serve * problem.leg[stop, size])
        level, share = locate(table.levels, to_serve)
        for before in range(size):
            reached = cost + to_serve * problem.leg[stop, before] if label else 0.0
            estimate = reached + bound_at(table, level, share, before, stop if label else size)
            if not estimate < below or to_serve > problem.most_after[before]:
                continue
            if ends.members[label, before // BITS] >> before % BITS & 1 or not (
                label or problem.may_end[before]
            ):
                continue
            penalty = penalty_of_visit(problem, ends.parity, label, before)
            if estimate + table.penalty_share * penalty < below:
                count += _keep(problem, ends, count, label, before, reached + penalty - problem.dual[before])
    return count


@subroutine
def _keep(problem: Subproblem, ends: _Ends, new: int, rest: int, stop: int, cost: float) -> bool:
    """Put `stop` before the label `rest`. Say whether that is a new label, and not another order of a known one."""
    key, is_whole = stop, stop == len(problem.stops)
    for word in range(ends.members.shape[1]):
        ends.members[new, word] = ends.members[rest, word]
        if word == stop // BITS and not is_whole:
            ends.members[new, word] |= 1 << stop % BITS
        key = (key * _HASH_FACTOR ^ ends.members[new, word]) * _HASH_FACTOR
        key ^= key >> 32
    slot = (key * _HASH_FACTOR >> 32) & (len(ends.slots) - 1)
    while ends.slots[slot]:
        known = ends.slots[slot]
        same = ends.stop[known] == stop
        for word in range(ends.members.shape[1]):
            same = same and ends.members[known, word] == ends.members[new, word]
        if same:
            if cost < ends.cost[known]:
                ends.cost[known], ends.rest[known] = cost, rest
            return False
        slot = (slot + 1) & (len(ends.slots) - 1)
    ends.slots[slot], ends.stop[new], ends.rest[new], ends.cost[new] = new, stop, rest, cost
    if not is_whole:
        ends.to_serve[new] = ends.to_serve[rest] + problem.severity[stop]
        for word in range(ends.parity.shape[1]):
            ends.parity[new, word] = ends.parity[rest, word] ^ problem.flips[stop, word]
    return True
