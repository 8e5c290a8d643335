"""The labels of the pricing algorithm, and when one is dominated.

A label L is a *suffix* of a route: its visits from some stop to the end. It has

    W(L)  the severity that it serves,
    c(L)  its reduced cost if its first visit were completed at time 0, so that at time T it adds c + W T,
    M(L)  its ng-route memory: the stops that may not come just before it (`ng_routes.py`),
    O(L)  the subset-row cuts that it has visited an odd number of times.

**Dominance.** Let K and L begin at the same stop, which is never completed before time e. Then K *covers* L if

    (1)  W(K) ≤ W(L),
    (2)  c(K) + W(K) e + Σ_{cuts in O(K) but not in O(L)} σ  ≤  c(L) + W(L) e,
    (3)  M(K) ⊆ M(L).

Take any prefix P that makes a route with L. By (3) it makes an ng-route with K too. It completes the shared stop at
some T ≥ e, and by (1) inequality (2) stays true with T for e. P's visits can add a cut's dual once more with K than
with L only if the cut is in O(K) and not in O(L), which (2) allows for. So P + K costs no more than P + L.

**The 2-cycle rule.** The algorithm also forbids every cycle i, j, i. So if K's second stop is i, no prefix that ends
with i can use K, though it may use L. Hence L is dominated only if

    (a)  some K covers it, and no prefix of L can end with K's second stop: K has none, or it is L's second stop
         too, or there is no arc from it; or
    (b)  two labels with different second stops cover it. A prefix ends with at most one of these, and uses the other.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.rescue import bitsets
from fireopt.exact.rescue.subproblem import Subproblem
from fireopt.jit.decorators import allocating, subroutine

# The label of the suffix without visits.
EMPTY = 0
# In place of a stop: the unit's start, which makes a label a complete route.
START = -1
# In place of a stop or a label.
NONE = -2


class Labels(NamedTuple):
    """Room for a number of labels. All but the last field are by label."""

    stop: Ints  # its first stop, or `START`; `NONE` for the empty label
    successor: Ints  # the label of the suffix after that stop
    length: Ints  # its number of visits
    to_serve: Floats  # W
    cost: Floats  # c
    estimate: Floats  # a lower bound on the reduced cost of every route that ends with it
    memory: Ints  # M, as bit sets
    odd_cuts: Ints  # O, as bit sets
    kept_before: Ints  # with `last_kept`, a linked list of each stop's undominated labels
    last_kept: Ints  # by stop


@allocating
def new_labels(problem: Subproblem, limit: int) -> Labels:
    """Room for `limit` labels, of which only the empty one is filled in."""
    labels = Labels(
        stop=np.empty(limit, np.int64),
        successor=np.empty(limit, np.int64),
        length=np.empty(limit, np.int64),
        to_serve=np.empty(limit),
        cost=np.empty(limit),
        estimate=np.empty(limit),
        memory=np.empty((limit, problem.remembers.shape[1]), np.int64),
        odd_cuts=np.empty((limit, problem.cuts.shape[1]), np.int64),
        kept_before=np.empty(limit, np.int64),
        last_kept=np.full(len(problem.stops), NONE),
    )
    labels.stop[EMPTY] = NONE
    labels.successor[EMPTY] = EMPTY
    labels.length[EMPTY] = 0
    labels.to_serve[EMPTY] = 0.0
    labels.cost[EMPTY] = 0.0
    bitsets.clear(labels.memory, EMPTY)
    bitsets.clear(labels.odd_cuts, EMPTY)
    return labels


@subroutine
def second_stop(labels: Labels, label: int) -> int:
    """The stop after a label's first, or `NONE`."""
    return int(labels.stop[labels.successor[label]])


@subroutine
def fill_sets(problem: Subproblem, labels: Labels, label: int) -> None:
    """Compute M and O from the successor's. This waits until a label is taken, which most never are."""
    stop = labels.stop[label]
    successor = labels.successor[label]
    bitsets.set_to_intersection(labels.memory, label, successor, problem.remembers, stop)
    bitsets.add(labels.memory, label, stop)
    bitsets.set_to_symmetric_difference(labels.odd_cuts, label, successor, problem.cuts, stop)


@subroutine
def keep(labels: Labels, label: int) -> None:
    """List a label among those that may dominate later ones."""
    stop = labels.stop[label]
    labels.kept_before[label] = labels.last_kept[stop]
    labels.last_kept[stop] = label


@subroutine
def is_dominated(problem: Subproblem, labels: Labels, label: int, heuristic: bool) -> tuple[bool, int]:
    """Whether the labels kept at its stop dominate a label, and how many of them were looked at.

    The `heuristic` test ignores cuts, memories and 2-cycles. It may lose the cheapest route, so it gives no bound.
    """
    stop = labels.stop[label]
    covered_except_after = NONE  # the second stop of a label that covers this one, for case (b)
    compared = 0
    other = labels.last_kept[stop]
    while other != NONE:
        compared += 1
        extra_severity = labels.to_serve[label] - labels.to_serve[other]
        margin = labels.cost[label] - labels.cost[other] + extra_severity * problem.earliest[stop]
        if extra_severity >= 0 and margin >= 0:  # (1), and (2) without the cuts
            if heuristic:
                return True, compared
            if _covers(problem, labels, other, label, margin):
                second = second_stop(labels, other)
                if (
                    second == NONE
                    or second == second_stop(labels, label)
                    or problem.leg[stop, second] == np.inf
                ):
                    return True, compared  # (a)
                if covered_except_after != NONE and covered_except_after != second:
                    return True, compared  # (b)
                covered_except_after = second
        other = labels.kept_before[other]
    return False, compared


@subroutine
def _covers(problem: Subproblem, labels: Labels, other: int, label: int, margin: float) -> bool:
    """Conditions (3) and (2), given the `margin` by which (2) holds without the cuts."""
    if not bitsets.is_subset(labels.memory, other, label):
        return False
    return bitsets.weight_of_difference(problem.cut_duals, labels.odd_cuts, other, label) <= margin
