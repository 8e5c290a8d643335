"""An instance in which each incident needs one vehicle of the only type, seen as a facility location problem.

That is the uncapacitated facility location problem, or with a fleet limit the p-median problem: a fleet is a set of
open stations, and travel and damage add up to one cost for each pair. If all costs are integers, so is every fleet's
cost, and each bound can be rounded up.
"""

import math

import numpy as np

from fireopt.core.arrays import Flags, Ints
from fireopt.exact.location.lagrangian import Facilities
from fireopt.heuristics.location.data import Data
from fireopt.heuristics.location.memetic import Searcher
from fireopt.heuristics.location.swaps import swapped

# A bound is lowered by this share before it is rounded up, so that rounding error cannot add 1 to it.
_ROUNDING = 1e-12
# With integer costs, a bound within this distance of the incumbent is rounded up to the incumbent.
_NEARLY_ONE = 0.999
# A cost of this many times the best fleet's is as good as infinite.
_CAP = 2.0


def is_facility_location(data: Data) -> bool:
    """Whether there is one type, no need is above 1, and no further vehicle lowers a station's price.

    A second vehicle at a station is then useless, so a fleet is a set of open stations.
    """
    return len(data.needs) == 1 and data.needs.max() == 1 and bool((np.diff(data.install) >= 0).all())


def _facilities_of(data: Data) -> Facilities:
    """A station costs its opening and the price of one vehicle, or of its existing ones.

    Its existing vehicles beyond one use up the fleet limit. The last row of `Data` is a dummy station, and is left out.
    """
    existing = data.least[:, 0]
    opening = data.install[np.arange(len(existing)), 0, np.maximum(existing, 1)] + data.opening[:-1]
    serving = (data.travel[0] + data.losses)[:-1].compress(data.needs[0] > 0, axis=1)
    return Facilities(opening, serving, int(data.fleet_limits[0] - np.maximum(existing - 1, 0).sum()))


class FacilityFleets:
    """What the trees for facility location share: the problem, the searcher's best fleet, and the cutoff."""

    def __init__(self, searcher: Searcher) -> None:
        self.searcher = searcher
        self.problem = _facilities_of(searcher.data)
        self._has_integer_costs = all(
            (costs == costs.round()).all() for costs in (self.problem.opening, self.problem.serving)
        )

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this is pruned."""
        cutoff = self.searcher.incumbent.cutoff
        return min(cutoff, self.searcher.cost - _NEARLY_ONE) if self._has_integer_costs else cutoff

    @property
    def cap(self) -> float:
        """A cost that no good fleet pays for one incident or station."""
        return _CAP * self.searcher.cost

    def prunes(self, bound: float) -> bool:
        return bound >= self.cutoff

    def rounded_up(self, bound: float) -> float:
        if self._has_integer_costs and math.isfinite(bound):
            return float(math.ceil(bound - _ROUNDING * abs(bound)))
        return bound

    def counts(self, is_open: Flags) -> Ints:
        """The counts by [station][type], with one vehicle at each open station unless it has more already."""
        counts: Ints = np.maximum(is_open[:, None].astype(np.int64), self.searcher.data.least)
        return counts

    def offer(self, is_open: Flags) -> None:
        """Keep those stations if they obey the limit and beat the best fleet.

        They must obey the root's first fixings: all with existing vehicles are among them, and none without capacity.
        """
        serving = self.problem.serving[is_open].min(axis=0, initial=np.inf)
        cost = self.problem.opening[is_open].sum() + serving.sum()
        if cost < self.searcher.cost and is_open.sum() <= self.problem.limit:
            self.searcher.offer(self.counts(is_open))

    def offer_with_swaps(self, is_open: Flags, candidates: Ints) -> None:
        """Offer the local optimum that is reached from those stations, by opening only the `candidates`."""
        exists = self.searcher.data.least[:, 0] > 0
        self.offer(swapped(*self.problem, is_open, exists, candidates, self.cap))
