"""The bound of a node, which is that of `lagrangian` with a further multiplier for each required ring.

A node fixes some stations open or closed, and *requires* some rings: sets S of stations, of which at least one must
open. Take any λ ≤ u, μ ≥ 0 and σ ≥ 0, and define for each station

    ρ_i = f_i + μ − Σ_j max(0, λ_j − c_ij) − Σ_{S ∋ i} σ_S.

Let a fleet of the node open the stations F. Incident j costs at least λ_j − Σ_{i ∈ F} max(0, λ_j − c_ij). Add the
opening costs, μ (|F| − p), and each σ_S (1 − |F ∩ S|). The last two are at most 0, so the fleet costs at least

    Σ_j λ_j − μ p + Σ_S σ_S + Σ_{i ∈ F} ρ_i.

The bound is the least value of this sum: F holds the stations that are fixed open, and the free ones with ρ_i < 0.
Forcing a free station the other way adds |ρ_i|. All of this holds whatever the multipliers are, so the bound depends
neither on the LP's rows nor on its solver's tolerances.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.exact.location.lagrangian import FREE, OPEN, States
from fireopt.exact.location.medians.reduced import Reduced, Stations
from fireopt.jit.decorators import compiled

# Each term of a sum may add this share of the sum to its rounding error.
_EPSILON = float(np.finfo(np.float64).eps)


class Node(NamedTuple):
    """The fleets that obey some fixings, and open a station in each required ring."""

    states: States  # [station]: FREE, OPEN or CLOSED
    required: tuple[Stations, ...] = ()


class Multipliers(NamedTuple):
    """The multipliers of a node's relaxation. Those outside their ranges are moved to the nearest end."""

    incidents: Floats  # λ
    limit: float  # μ
    rings: Floats  # [required ring]: σ


class Bound(NamedTuple):
    """What a node's fleets cost at least."""

    value: float
    reduced_costs: Floats  # [station]: ρ

    def if_forced(self) -> Floats:
        """By free station, a bound on the fleets that open it although ρ ≥ 0, or close it although ρ < 0."""
        return self.value + np.abs(self.reduced_costs) * (1 - _EPSILON)


def bound_of(problem: Reduced, node: Node, multipliers: Multipliers) -> Bound:
    prices = np.clip(multipliers.incidents, 0.0, problem.ceilings)
    limit_multiplier = max(multipliers.limit, 0.0)
    ring_multipliers = np.maximum(multipliers.rings, 0.0)
    earnings = savings(problem, prices)
    for ring, multiplier in zip(node.required, ring_multipliers, strict=True):
        earnings[ring] += multiplier
    # The bound is a difference of large sums. Each is moved by its rounding error, so as to lower ρ and the bound.
    rounding = _EPSILON * (len(prices) + len(earnings) + len(node.required))
    reduced_costs = (1 - rounding) * (problem.opening + limit_multiplier) - (1 + rounding) * earnings

    is_chosen = (node.states == OPEN) | ((node.states == FREE) & (reduced_costs < 0))
    positive_terms = problem.fixed_cost + prices.sum() + ring_multipliers.sum()
    negative_term = limit_multiplier * problem.room
    value = positive_terms - negative_term + reduced_costs[is_chosen].sum()
    allowance = rounding * (positive_terms + negative_term + np.abs(reduced_costs[is_chosen]).sum())
    return Bound(float(value - allowance), reduced_costs)


def savings(problem: Reduced, prices: Floats) -> Floats:
    """By station, Σ_j max(0, λ_j − c_ij)."""
    totals = np.zeros(len(problem.opening))
    _add_savings(problem, prices, totals)
    return totals


@compiled
def _add_savings(problem: Reduced, prices: Floats, totals: Floats) -> None:
    for j in range(len(prices)):
        for rank in range(len(totals)):
            if problem.costs[j, rank] >= prices[j]:
                break
            totals[problem.ranked[j, rank]] += prices[j] - problem.costs[j, rank]
