"""The Lagrangian bound, and the reduced-cost fixing that follows from it.

Write station j's penalty as g_j(x_j) + h_j(p_j), for its own count x_j and its pool's p_j ≤ Σ_{i ∈ pool j} x_i. With
multipliers π_j ≥ 0 on those rows and λ ≥ 0 on the stock T, every count is chosen alone:

    L(λ, π) = Σ_j min_x (g_j(x) + (λ − Σ_{i: j ∈ pool i} π_i) x) + Σ_j min_p (h_j(p) + π_j p) − λ T.

Both functions are piecewise linear, so the minima lie at breakpoints. By weak duality L bounds every plan, for any
multipliers, and it is plain arithmetic, so it owes nothing to a solver's tolerances. A count's reduced cost is its
excess over its own minimum, and a plan's penalty exceeds L by at least the sum of its counts' reduced costs.
Counts above the last breakpoint lower no penalty, so some optimal plan has none, and they are left out.

Fisher (1981), The Lagrangian relaxation method for solving integer programming problems, Management Science 27(1), 1.
"""

from dataclasses import dataclass

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.instances.shortage import ShortageInstance
from fireopt.instances.shortage.piecewise import Piecewise
from fireopt.models.shortage.tight import CountBounds

# Allowed for rounding error, as a share of the size of the bound's terms.
_ROUNDING = 2e-15


@dataclass(frozen=True)
class PenaltyTables:
    """The penalties by [station][breakpoint]. Between two breakpoints they are linear, and past the last constant."""

    instance: ShortageInstance
    breakpoints: Ints
    own: Floats
    pooled: Floats

    @classmethod
    def of(cls, instance: ShortageInstance, piecewise: Piecewise) -> "PenaltyTables":
        stations = np.arange(len(instance.stations))[:, None]
        counts = np.concatenate([[0], instance.needs - 1, instance.needs])
        breakpoints = np.unique(counts.clip(0, min(instance.available, instance.largest_needs.max())))
        return cls(
            instance,
            breakpoints,
            piecewise.own(stations, breakpoints),
            piecewise.shortfall(stations, breakpoints),
        )


class Lagrangian:
    """What one set of multipliers, λ on the stock and π on the pools, proves."""

    def __init__(self, tables: PenaltyTables, stock_dual: float, pool_duals: Floats) -> None:
        self._tables = tables
        instance = tables.instance
        breakpoints = tables.breakpoints
        lending = pool_duals @ instance.pooling  # by station j, Σ π_i over the pools that it is in
        own = tables.own + np.outer(stock_dual - lending, breakpoints)
        pooled = tables.pooled + np.outer(pool_duals, breakpoints)
        least_own = own.min(axis=1)
        least_pooled = pooled.min(axis=1)
        own -= least_own[:, None]
        pooled -= least_pooled[:, None]
        self.own_reduced = own
        self.pooled_reduced = pooled
        terms = np.concatenate([least_own, least_pooled, [-stock_dual * instance.available]])
        size = (stock_dual + lending).sum() * breakpoints[-1]
        self.bound = float(terms.sum() - _ROUNDING * (np.abs(terms).sum() + size))

    def count_bounds(self, allowance: float) -> tuple[CountBounds, CountBounds]:
        """The own and pooled counts of every plan that is within `allowance` of the bound."""
        own = self._bounds(self._tables.own, self.own_reduced, allowance)
        return own, self._bounds(self._tables.pooled, self.pooled_reduced, allowance)

    def _bounds(self, penalty: Floats, reduced: Floats, allowance: float) -> CountBounds:
        breakpoints = self._tables.breakpoints
        # No one penalty can exceed the whole plan's. This also keeps the model's costs in scale with its optimum.
        affordable = _first_within(breakpoints, penalty, self.bound + allowance)
        least = np.maximum(affordable, _first_within(breakpoints, reduced, allowance))
        # The last count within the allowance is the first one in the mirror image.
        most = -_first_within(-breakpoints[::-1], reduced[:, ::-1], allowance)
        return CountBounds(least, most)


def _first_within(breakpoints: Ints, reduced: Floats, allowance: float) -> Ints:
    """By station, the first count whose reduced cost is at most `allowance`. It may lie between two breakpoints."""
    stations = np.arange(len(reduced))
    inside = np.argmax(reduced <= allowance, axis=1)
    outside = np.maximum(inside - 1, 0)
    room = allowance - reduced[stations, inside]
    rise = reduced[stations, outside] - reduced[stations, inside]
    share = np.divide(room, rise, out=np.zeros(len(reduced)), where=rise > 0)
    # A hair's breadth more, so that rounding cannot shut a count out.
    steps = np.floor(share * (breakpoints[inside] - breakpoints[outside]) + 1e-6).astype(np.int64)
    first: Ints = breakpoints[inside] - steps
    return first
