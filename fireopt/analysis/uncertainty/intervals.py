"""Confidence intervals from independent draws.

The mean of n draws has Student's interval, mean ± t s / √n. Unless the draws are normal, it rests on the central
limit theorem, so its confidence is approached as n grows.

CVaR is a mean too. By Rockafellar and Uryasev, the CVaR of a cost v at the level α is the least expectation of

    u + max(0, v − u) / (1 − α)

over all thresholds u, and the α-quantile attains it. The expectation is flat in u there, so an error in the
quantile is of second order, and the interval of these terms' mean is an interval for the CVaR.

A share has Clopper and Pearson's interval, which holds for every n, and for a count of 0 too.
"""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from fireopt.core.arrays import Floats
from fireopt.core.errors import InputError, shown


class Interval(NamedTuple):
    """The two ends of a range."""

    low: float
    high: float


def require_confidence(confidence: float) -> None:
    if not (isinstance(confidence, Real) and 0.5 <= confidence < 1):
        raise InputError(
            f"confidence must be at least 0.5 and below 1, such as 0.95, got {shown(confidence)}"
        )


def margin_of_error(draws: Floats, one_sided_confidence: float) -> float:
    """The expectation exceeds the mean of two or more draws by at most this, with that confidence."""
    standard_error = draws.std(ddof=1) / math.sqrt(len(draws))
    return float(stdtrit(len(draws) - 1, one_sided_confidence) * standard_error)


def mean_interval(draws: Floats, confidence: float) -> Interval | None:
    """An interval for the expectation. A single draw gives none, nor do draws of which one is infinite."""
    if len(draws) < 2 or not np.isfinite(draws).all():
        return None
    mean = float(draws.mean())
    margin = margin_of_error(draws, (1 + confidence) / 2)
    return Interval(mean - margin, mean + margin)


def share_interval(count: int, draws: int, confidence: float) -> Interval:
    """An interval for the probability of what happened in `count` of the draws."""
    tail = (1 - confidence) / 2
    low = betaincinv(count, draws - count + 1, tail) if count > 0 else 0.0
    high = betaincinv(count + 1, draws - count, 1 - tail) if count < draws else 1.0
    return Interval(float(low), float(high))


def cvar_terms(values: Floats, threshold: float, level: float, maximise: bool) -> Floats:
    """Terms whose mean is the CVaR if `threshold` is where the worst 1 − `level` begins, and otherwise is worse."""
    beyond = np.minimum(values - threshold, 0) if maximise else np.maximum(values - threshold, 0)
    return threshold + beyond / (1 - level)
