"""A part of the search space: bounds on each station's own count and on its pool's."""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.instances.shortage import ShortageInstance
from fireopt.models.shortage.tight import CountBounds

# Over a range of counts below this, a solver's relative tolerance of 1e-6 is far less than a unit.
_WIDE = 1000


class Box(NamedTuple):
    """A pool may hold more than its upper bound, but the excess is not counted."""

    own: CountBounds
    pooled: CountBounds

    @classmethod
    def whole(cls, instance: ShortageInstance) -> "Box":
        none = np.zeros(len(instance.stations), dtype=np.int64)
        return cls(*[CountBounds(none, none + instance.available)] * 2)

    def __and__(self, other: "Box") -> "Box":
        return Box(*map(_intersection, self, other))

    @property
    def is_point(self) -> bool:
        return bool((self.own.least == self.own.most).all())

    @property
    def is_wide(self) -> bool:
        return bool((self.own.most - self.own.least).max() >= _WIDE)

    def holds(self, counts: Ints, instance: ShortageInstance) -> bool:
        own = (self.own.least <= counts) & (counts <= self.own.most)
        return bool(own.all() and (instance.pooling @ counts >= self.pooled.least).all())

    def tightened(self, instance: ShortageInstance) -> "Box | None":
        """Bound propagation through the stock and the pools. None if no plan is left."""
        least = self.own.least
        most = np.minimum(self.own.most, least + instance.available - least.sum())
        if (least > most).any() or (instance.pooling @ most < self.pooled.least).any():
            return None
        pooled_most = np.minimum(self.pooled.most, instance.pooling @ most)
        pooled_least = np.maximum(self.pooled.least, instance.pooling @ least)
        return Box(CountBounds(least, most), CountBounds(pooled_least, np.maximum(pooled_least, pooled_most)))

    def halves(self) -> tuple["Box", "Box"]:
        """Bisect the widest range of own counts."""
        least, most = self.own
        widest = np.arange(len(least)) == (most - least).argmax()
        middle = (least + most) // 2
        lower = CountBounds(least, np.where(widest, middle, most))
        upper = CountBounds(np.where(widest, middle + 1, least), most)
        return Box(lower, self.pooled), Box(upper, self.pooled)


def _intersection(one: CountBounds, other: CountBounds) -> CountBounds:
    return CountBounds(np.maximum(one.least, other.least), np.minimum(one.most, other.most))
