"""The number of which every plan's objective is a multiple, where the data has one."""

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.heuristics.rescue.arrays import Arrays

_MOST_DECIMALS = 4
# A decimal is stored to within about 1e-16 of itself.
_ROUNDING = 1e-15


def common_divisor(values: Floats) -> float:
    """The greatest short decimal that divides all the finite values, or 0 if there is none."""
    values = values[np.isfinite(values)]
    for decimals in range(_MOST_DECIMALS + 1):
        if all(_are_whole(part * 10.0**decimals) for part in (values[:100], values)):
            return float(np.gcd.reduce(np.rint(values * 10.0**decimals).astype(np.int64)) / 10**decimals)
    return 0.0


def _are_whole(values: Floats) -> bool:
    return bool(((np.abs(values - np.rint(values)) <= _ROUNDING * values) & (values < 1e12)).all())


def objective_granularity(data: Arrays) -> float:
    times = np.concatenate([data.processing.ravel(), data.available_at, data.travel.ravel()])
    return common_divisor(data.severity) * common_divisor(times)
