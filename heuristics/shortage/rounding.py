"""Integer counts from fractional ones, which is how `exact` finds its first plans."""

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.instances.shortage import ShortageInstance


def proportional_counts(instance: ShortageInstance) -> Ints:
    """The stock shared in proportion to the largest needs. With ample stock, that meets them all."""
    return rounded_counts(instance.largest_needs.astype(np.float64), instance.available)


def rounded_counts(wanted: Floats, available: int) -> Ints:
    """Round by largest remainders, after scaling down whatever would exceed the stock."""
    wanted = wanted.clip(0)
    if wanted.sum() > available:
        wanted *= available / wanted.sum()
    counts = np.floor(wanted).astype(np.int64)
    spare = round(wanted.sum()) - int(counts.sum())
    by_remainder = np.argsort(counts - wanted, kind="stable")
    counts[by_remainder[:spare]] += 1
    return counts
