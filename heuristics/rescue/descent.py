"""Randomised variable neighbourhood descent (RVND) on one route: swap, 2-opt, and or-opt of one to three stops.

A move cuts the route into a few stretches and joins them in another order. Each stretch that keeps its direction
is only shifted in time, which changes its cost by the shift × its severity. So with running sums of time and
severity a move is valued in constant time. A move over an unreachable leg gets a change that is infinite or NaN,
and neither is ever less than the best.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import compiled, subroutine

_SWAP, _TWO_OPT, _NEIGHBOURHOODS = -1, 0, 5  # 1 to 3 are or-opt
_LEAST_GAIN = 1e-12


class Tour(NamedTuple):
    """Node 0 is the start, and the last is an end with no severity and no legs. Both keep their places."""

    leg: Floats  # [from][to]: travel and processing
    severity: Floats
    order: Ints
    done_at: Floats  # by place
    to_serve: Floats  # by place: the severity from there on


@compiled
def evaluate(tour: Tour) -> float:
    """Bring the running sums up to date, and return the cost."""
    order, cost = tour.order, 0.0
    for place in range(1, len(order)):
        tour.done_at[place] = tour.done_at[place - 1] + tour.leg[order[place - 1], order[place]]
    for place in range(len(order) - 2, 0, -1):
        tour.to_serve[place] = tour.to_serve[place + 1] + tour.severity[order[place]]
        cost += tour.severity[order[place]] * tour.done_at[place]
    return cost


@compiled
def descend(tour: Tour, random: np.random.Generator) -> float:
    """Make the best move of a random neighbourhood until none has a gain, and return the cost."""
    cost, kinds, untried = evaluate(tour), np.arange(_SWAP, _SWAP + _NEIGHBOURHOODS), _NEIGHBOURHOODS
    while untried:
        pick, needed = int(random.random() * untried), -_LEAST_GAIN * cost
        kind = kinds[pick]
        if kind == _SWAP:
            moved = _swap(tour, needed)
        elif kind == _TWO_OPT:
            moved = _two_opt(tour, needed)
        else:
            moved = _or_opt(tour, kind, needed)
        if moved:
            before, cost, untried = cost, evaluate(tour), _NEIGHBOURHOODS
            if not cost < before:
                break  # The gain was rounding error.
        else:
            untried -= 1
            kinds[pick], kinds[untried] = kinds[untried], kind
    return cost


@subroutine
def _swap(tour: Tour, least: float) -> bool:
    leg, severity, order, done_at, to_serve = tour
    first = last = 0
    for i in range(1, len(order) - 3):
        before, early, after = order[i - 1], order[i], order[i + 1]
        for j in range(i + 2, len(order) - 1):
            late = order[j]
            late_done = done_at[i - 1] + leg[before, late]
            shift = late_done + leg[late, after] - done_at[i + 1]
            early_done = done_at[j - 1] + shift + leg[order[j - 1], early]
            change = (
                severity[late] * (late_done - done_at[j])
                + (to_serve[i + 1] - to_serve[j]) * shift
                + severity[early] * (early_done - done_at[i])
                + to_serve[j + 1] * (early_done + leg[early, order[j + 1]] - done_at[j + 1])
            )
            if change < least:
                least, first, last = change, i, j
    order[first], order[last] = order[last], order[first]
    return first > 0


@subroutine
def _two_opt(tour: Tour, least: float) -> bool:
    leg, severity, order, done_at, to_serve = tour
    first = last = 0
    for i in range(1, len(order) - 2):
        # The stretch from i to j: its cost now, and its span and cost when reversed and begun at time 0.
        present, span, reversed_cost = severity[order[i]] * done_at[i], 0.0, 0.0
        for j in range(i + 1, len(order) - 1):
            back = leg[order[j], order[j - 1]]
            span += back
            reversed_cost += back * (to_serve[i] - to_serve[j])
            present += severity[order[j]] * done_at[j]
            begun = done_at[i - 1] + leg[order[i - 1], order[j]]
            shift = begun + span + leg[order[i], order[j + 1]] - done_at[j + 1]
            change = (
                (to_serve[i] - to_serve[j + 1]) * begun + reversed_cost - present + to_serve[j + 1] * shift
            )
            if change < least:
                least, first, last = change, i, j
    reverse(order, first, last + 1)
    return first > 0


@subroutine
def _or_opt(tour: Tour, size: int, least: float) -> bool:
    """Move `size` stops elsewhere. The stretches that change places are [first, middle) and [middle, end)."""
    leg, _, order, done_at, to_serve = tour
    first = middle = end = 0
    for i in range(1, len(order) - size):
        j, head, tail = i + size, order[i], order[i + size - 1]
        span, moved = done_at[j - 1] - done_at[i], to_serve[i] - to_serve[j]
        closed = done_at[i - 1] + leg[order[i - 1], order[j]] - done_at[j]
        for k in range(j + 1, len(order)):
            begun = done_at[k - 1] + closed + leg[order[k - 1], head]
            shift = begun + span + leg[tail, order[k]] - done_at[k]
            change = (to_serve[j] - to_serve[k]) * closed + moved * (begun - done_at[i]) + to_serve[k] * shift
            if change < least:
                least, first, middle, end = change, i, j, k
        for k in range(1, i):
            begun = done_at[k - 1] + leg[order[k - 1], head]
            shift = begun + span + leg[tail, order[k]] - done_at[k]
            change = moved * (begun - done_at[i]) + to_serve[j] * (shift + closed)
            change += (to_serve[k] - to_serve[i]) * shift
            if change < least:
                least, first, middle, end = change, k, i, j
    reverse(order, first, middle)
    reverse(order, middle, end)
    reverse(order, first, end)
    return first > 0


@subroutine
def reverse(order: Ints, first: int, end: int) -> None:
    for step in range((end - first) // 2):
        order[first + step], order[end - 1 - step] = order[end - 1 - step], order[first + step]
