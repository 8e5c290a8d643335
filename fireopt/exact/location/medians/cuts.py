"""Benders cuts on one incident's cost. With y_i = 1 for an open station, and for any price D ≤ u_j:

    cost of j  ≥  D − Σ_i max(0, D − c_ij) y_i.

For a fractional y, the deepest cut is at the *critical* price: the cost of the station at which y sums to 1, taking
the cheapest first (Duran-Mateluna, Ales and Elloumi, 2023).

Each incident has a *base* price b_j, whose cut is part of the LP's objective. Its column s_j ≥ 0 is only the cost in
excess of that cut, so the row for another price is the difference of two cuts:

    s_j + Σ_i (max(0, D − c_ij) − max(0, b_j − c_ij)) y_i  ≥  D − b_j.

With base prices near the optimal multipliers, most incidents need no row at all.
"""

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.location.medians.reduced import Reduced
from fireopt.jit.decorators import compiled, subroutine

# A sum of y this close to 1 serves an incident in full.
_FULL = 1 - 1e-9


def deepest_cuts(problem: Reduced, base_prices: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """By incident, the critical price at the point y, and the least s_j that its row allows."""
    prices, excesses = np.empty((2, len(base_prices)))
    _find_deepest_cuts(problem, base_prices, shares, prices, excesses)
    return prices, excesses


def cut_rows(
    problem: Reduced, base_prices: Floats, incidents: Ints, prices: Floats
) -> tuple[Ints, Ints, Floats]:
    """Those incidents' rows, as the starts, columns and values of a CSR array. The columns are y, then s."""
    starts = np.zeros(len(incidents) + 1, np.int64)
    _find_starts(problem, incidents, np.maximum(prices, base_prices)[incidents], starts)
    columns, values = np.empty(starts[-1], np.int64), np.empty(starts[-1])
    _fill_rows(problem, base_prices, incidents, prices, starts, columns, values)
    return starts, columns, values


@compiled
def _find_deepest_cuts(
    problem: Reduced, base_prices: Floats, shares: Floats, prices: Floats, excesses: Floats
) -> None:
    for j in range(len(prices)):
        prices[j] = _critical_price(problem, shares, j)
        excesses[j] = _cut_value(problem, shares, j, prices[j]) - _cut_value(
            problem, shares, j, base_prices[j]
        )


@subroutine
def _critical_price(problem: Reduced, shares: Floats, j: int) -> float:
    total = 0.0
    for rank in range(len(shares)):
        if problem.costs[j, rank] >= problem.ceilings[j]:
            break
        total += shares[problem.ranked[j, rank]]
        if total >= _FULL:
            return float(problem.costs[j, rank])
    return float(problem.ceilings[j])


@subroutine
def _cut_value(problem: Reduced, shares: Floats, j: int, price: float) -> float:
    value = price
    for rank in range(len(shares)):
        if problem.costs[j, rank] >= price:
            break
        value -= (price - problem.costs[j, rank]) * shares[problem.ranked[j, rank]]
    return value


@compiled
def _find_starts(problem: Reduced, incidents: Ints, highest_prices: Floats, starts: Ints) -> None:
    """A row has an entry for each station below the higher of its two prices, and one for s_j."""
    for row in range(len(incidents)):
        rank = 0
        while rank < len(problem.opening) and problem.costs[incidents[row], rank] < highest_prices[row]:
            rank += 1
        starts[row + 1] = starts[row] + rank + 1


@compiled
def _fill_rows(
    problem: Reduced,
    base_prices: Floats,
    incidents: Ints,
    prices: Floats,
    starts: Ints,
    columns: Ints,
    values: Floats,
) -> None:
    for row in range(len(incidents)):
        j = incidents[row]
        last = starts[row + 1] - 1
        for rank in range(last - starts[row]):
            cost = problem.costs[j, rank]
            columns[starts[row] + rank] = problem.ranked[j, rank]
            # As max(0, D − c) = max(D, c) − c, the two terms − c cancel.
            values[starts[row] + rank] = max(prices[j], cost) - max(base_prices[j], cost)
        columns[last] = len(problem.opening) + j
        values[last] = 1.0
