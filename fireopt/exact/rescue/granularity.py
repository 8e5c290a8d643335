"""The number of which every plan's objective is a multiple, where the data has one.

The objective is a sum of products severity × time. If every severity is a multiple of a and every time one of b, the
objective is a multiple of a × b. Releases and due dates count among the times.
"""

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.heuristics.rescue.arrays import Arrays

_MOST_DECIMALS = 4
# A decimal is stored to within about 1e-16 of itself.
_ROUNDING = 1e-15
# Above this, that tolerance would be too wide to tell an integer.
_LARGEST = 1e12
# Looking at so many values first rules most numbers of decimals out at once.
_SAMPLE = 100
# In steps. A lateness has the rounding error of its due date, which must stay far below the margin of `pruning.py`.
_LATEST_DUE = 1e5
# More legs would take over a second to look at, without a reading of the clock.
_MOST_LEGS = 10_000_000


def common_divisor(values: Floats) -> float:
    """The greatest short decimal that divides all the finite values, or 0 if there is none."""
    values = values[np.isfinite(values)]
    for decimals in range(_MOST_DECIMALS + 1):
        if all(_are_integers(part * 10.0**decimals) for part in (values[:_SAMPLE], values)):
            return float(np.gcd.reduce(np.rint(values * 10.0**decimals).astype(np.int64)) / 10**decimals)
    return 0.0


def _are_integers(values: Floats) -> bool:
    return bool(((np.abs(values - np.rint(values)) <= _ROUNDING * values) & (values < _LARGEST)).all())


def objective_granularity(data: Arrays) -> float:
    """A number that divides every plan's objective, or 0 if none is found."""
    if data.travel.size > _MOST_LEGS:
        return 0.0
    times = np.concatenate([data.processing.ravel(), data.available_at, data.travel.ravel()])
    if data.windows is not None:
        times = np.concatenate([times, data.windows.release, data.windows.due])
    step = common_divisor(times)
    if data.windows is not None and not step.is_integer() and data.windows.due.max() > _LATEST_DUE * step:
        return 0.0
    return common_divisor(data.severity) * step
