"""A node of the search: variable bounds on each station's own count x_j, and on its pool's count p_j.

As in `lagrangian`, p_j ≤ Σ_{i ∈ pool j} x_i is the count on which the pool's penalty depends. So a lower bound on p_j
excludes plans, while an upper bound only says that further units in the pool are not counted.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.instances.shortage import ShortageInstance
from fireopt.models.shortage.tight import CountBounds

# Over a range of counts below this, a solver's relative tolerance of 1e-6 is far less than a unit.
_WIDE = 1000


class Ranges(NamedTuple):
    """The bounds on the own and the pooled counts, by station."""

    own: CountBounds
    pooled: CountBounds

    @classmethod
    def of_every_plan(cls, instance: ShortageInstance) -> "Ranges":
        none = np.zeros(len(instance.stations), dtype=np.int64)
        everything = CountBounds(none, none + instance.available)
        return cls(everything, everything)

    def __and__(self, other: "Ranges") -> "Ranges":
        return Ranges(_intersection(self.own, other.own), _intersection(self.pooled, other.pooled))

    @property
    def is_one_plan(self) -> bool:
        return bool((self.own.least == self.own.most).all())

    @property
    def is_wide(self) -> bool:
        """Whether a solver's tolerances could hide a unit."""
        return bool((self.own.most - self.own.least).max() >= _WIDE)

    def holds(self, counts: Ints, instance: ShortageInstance) -> bool:
        own = (self.own.least <= counts) & (counts <= self.own.most)
        return bool(own.all() and (instance.pooling @ counts >= self.pooled.least).all())

    def propagated(self, instance: ShortageInstance) -> "Ranges | None":
        """The same plans within narrower bounds, or None if there is no plan. The arithmetic is in integers.

        A station gets at most what the others' lower bounds leave of the stock. A pool lies between the sums of its
        members' bounds.
        """
        least = self.own.least
        most = np.minimum(self.own.most, least + instance.available - least.sum())
        if (least > most).any() or (instance.pooling @ most < self.pooled.least).any():
            return None
        pooled_least = np.maximum(self.pooled.least, instance.pooling @ least)
        pooled_most = np.minimum(self.pooled.most, instance.pooling @ most)
        pooled = CountBounds(pooled_least, np.maximum(pooled_least, pooled_most))
        return Ranges(CountBounds(least, most), pooled)

    def with_free_pools(self, instance: ShortageInstance) -> "Ranges":
        """A relaxation that asks no more of the pools than the own lower bounds give, so that those are a plan."""
        return Ranges(self.own, CountBounds(instance.pooling @ self.own.least, self.pooled.most))

    def halves(self) -> tuple["Ranges", "Ranges"]:
        """Bisect the widest range of own counts."""
        least, most = self.own
        widest = np.arange(len(least)) == (most - least).argmax()
        middle = (least + most) // 2
        lower = CountBounds(least, np.where(widest, middle, most))
        upper = CountBounds(np.where(widest, middle + 1, least), most)
        return Ranges(lower, self.pooled), Ranges(upper, self.pooled)


def _intersection(one: CountBounds, other: CountBounds) -> CountBounds:
    return CountBounds(np.maximum(one.least, other.least), np.minimum(one.most, other.most))
