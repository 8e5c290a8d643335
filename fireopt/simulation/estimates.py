"""Estimates with 95% confidence intervals, from batches of calls that are independent of each other.

Calls that follow each other are correlated, so an interval rests on whole batches, such as the repeats of a
simulation. A mean over calls is a ratio R = Σ y_b / Σ x_b of the batches' totals y_b and sizes x_b. To first order,
its error is the mean of the residuals

    e_b = (y_b − R x_b) / mean(x),

and Student's t on those gives the interval. Two fleets see the same batches, so the differences of their residuals
give the paired interval of a change. A percentile's interval is that of the share of calls below it, carried over to
times by the observed distribution.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtri, stdtrit

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.calls import TIE

# The quantile at the upper end of a two-sided 95% interval.
_UPPER = 0.975


class Estimate(float):
    """A figure of a simulation. It is a float that also has the ends of its 95% confidence interval."""

    low: float | None
    """The interval's lower end, or None if there are too few calls for an interval."""
    high: float | None
    """Its upper end."""

    def __new__(cls, value: float, low: float | None = None, high: float | None = None) -> Self:
        made = super().__new__(cls, value)
        made.low, made.high = low, high
        return made

    def to_dict(self) -> dict[str, Any]:
        """The `value`, `low` and `high`."""
        return {"value": float(self), "low": self.low, "high": self.high}

    def __repr__(self) -> str:
        return f"{self:.6g}" + ("" if self.low is None else f" ({self.low:.6g} to {self.high:.6g})")


class Measure(NamedTuple):
    """An estimate, and the residuals by batch that its interval rests on."""

    estimate: Estimate
    residuals: Floats


def ratio(totals: Floats, sizes: Floats, most: float = math.inf) -> Measure:
    """Σ totals / Σ sizes, for a quantity that lies between 0 and `most`."""
    value = totals.sum() / sizes.sum()
    residuals = (totals - value * sizes) / sizes.mean()
    return Measure(_around(min(value, most), _half_width(residuals), 0.0, most), residuals)


def change(before: Measure, after: Measure) -> Estimate:
    """After less before, on the same batches."""
    half_width = _half_width(after.residuals - before.residuals)
    return _around(after.estimate - before.estimate, half_width, -math.inf, math.inf)


class Sample:
    """Calls, each in one of `batches` batches. In a log that is replayed, each call appears `replays` times."""

    def __init__(self, batch_of: Ints, batches: int, replays: int) -> None:
        self._batch_of = batch_of
        self._batches = batches
        self._replays = replays
        self._sizes = self.totals(np.ones(len(batch_of)))

    def only(self, chosen: Flags) -> "Sample":
        return Sample(self._batch_of[chosen], self._batches, self._replays)

    def totals(self, values: Floats | Flags) -> Floats:
        return np.bincount(self._batch_of, values, self._batches).astype(np.float64)

    def mean(self, values: Floats | Flags) -> Measure:
        return ratio(self.totals(values), self._sizes)

    def share(self, flags: Flags) -> Measure:
        """The interval is at least Wilson's for independent calls, since batches all agree on what none has seen."""
        estimate, residuals = ratio(self.totals(flags), self._sizes, 1.0)
        if estimate.low is None or estimate.high is None:
            return Measure(estimate, residuals)
        low, high = _wilson(estimate, len(flags) / self._replays)
        return Measure(Estimate(estimate, min(low, estimate.low), max(high, estimate.high)), residuals)

    def percentile(self, times: Floats, in_order: Floats, share: float) -> Measure:
        """The least time within which that share of the calls is reached. `in_order` has the times sorted."""
        value = quantile(in_order, share)
        # Many calls can have this very time, so the shares below it and up to it may differ in their errors.
        candidates = (self.mean(times < value).residuals, self.mean(times <= value).residuals)
        residuals = max(candidates, key=lambda errors: errors @ errors)
        half_width = _half_width(residuals)
        if half_width is None:
            return Measure(Estimate(value), residuals)
        low, high = quantile(in_order, share - half_width), quantile(in_order, share + half_width)
        # A batch with more calls below the percentile would put it lower, hence the sign.
        slope = (low - high) / (2 * half_width) if half_width else 0.0
        return Measure(Estimate(value, low, high), slope * residuals)


def quantile(in_order: Floats, share: float) -> float:
    """The least of the sorted values that at least that share of them do not exceed."""
    position = math.ceil(share * len(in_order) * (1 - TIE)) - 1
    return float(in_order[min(max(position, 0), len(in_order) - 1)])


def _half_width(residuals: Floats) -> float | None:
    batches = len(residuals)
    if batches < 2:
        return None
    standard_error = math.sqrt(residuals @ residuals / (batches * (batches - 1)))
    return float(stdtrit(batches - 1, _UPPER)) * standard_error


def _around(value: float, half_width: float | None, least: float, most: float) -> Estimate:
    if half_width is None:
        return Estimate(value)
    return Estimate(value, float(max(value - half_width, least)), float(min(value + half_width, most)))


def _wilson(share: float, calls: float) -> tuple[float, float]:
    weight = float(ndtri(_UPPER)) ** 2 / calls
    centre = (share + weight / 2) / (1 + weight)
    half_width = math.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
    return max(centre - half_width, 0.0), min(centre + half_width, 1.0)
