"""The incumbent, and the bounds that it prunes.

If every plan's objective is a multiple of g (`granularity.py`), a lower bound may be rounded up to the next multiple.

The cutoff only decides what is worth searching. Whatever is left out for reaching it keeps its own bound, or the
cutoff, in the global bound, so a loose cutoff weakens the result and cannot make it wrong.
"""

import math

from fireopt.core.budget import Budget
from fireopt.heuristics.rescue.search import Routes
from fireopt.runtime.incumbent import Incumbent

# The bounds are no more exact than this, whatever gap is asked for.
_FINEST_GAP = 1e-7
# As a share of the incumbent's cost, far above the rounding error of a bound. It is taken off before rounding up.
_ROUNDING = 1e-9


class Pruning:
    """An incumbent with a relative `gap`, for objectives that are multiples of `granularity` unless that is 0.

    Plans and bounds are reported to `progress`, if it is given.
    """

    def __init__(self, gap: float, granularity: float, progress: Budget | None) -> None:
        self.incumbent: Incumbent[Routes] = Incumbent(
            max(gap, _FINEST_GAP), report=progress.report if progress else None
        )
        self._granularity = granularity
        self._progress = progress

    @property
    def routes(self) -> Routes:
        """The incumbent's routes. There must be one."""
        assert self.incumbent.solution is not None
        return self.incumbent.solution

    @property
    def cost(self) -> float:
        """The incumbent's objective."""
        return self.incumbent.objective

    def rounded_up(self, bound: float) -> float:
        """The least objective that a plan can have, given a lower bound on it."""
        step = self._granularity
        if step == 0 or not math.isfinite(bound):
            return bound
        return max(bound, step * math.ceil((bound - _ROUNDING * self.cost) / step))

    @property
    def cutoff(self) -> float:
        """A bound from which on nothing is worth a search."""
        cutoff = self.incumbent.cutoff
        step = self._granularity
        if step == 0:
            return cutoff
        # Anything just above the last multiple under the cutoff is rounded up to one that reaches it.
        last_multiple = step * (math.ceil(cutoff / step) - 1)
        return min(cutoff, last_multiple + 2 * _ROUNDING * self.cost)

    def prunes(self, bound: float) -> bool:
        return self.incumbent.prunes(self.rounded_up(bound))

    def global_bound(self, bound: float) -> float:
        """A bound on every plan, from one on those that beat the incumbent, which must have been read before."""
        return min(self.rounded_up(bound), self.cost)

    def report(self, bound: float) -> None:
        """Show a bound on the plans that beat the incumbent in the progress display."""
        if self._progress:
            self._progress.report(bound=self.global_bound(bound))
