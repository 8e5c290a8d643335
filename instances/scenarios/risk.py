"""Risk measures of a plan's values in the scenarios.

With values v_s, probabilities p_s and each scenario's own optimum v*_s, in a problem that minimises:

    mean    Σ p_s v_s
    cvar    min_t  t + Σ p_s max(0, v_s − t) / (1 − level)    (Rockafellar and Uryasev, 2000)
    worst   max_s v_s
    regret  max_s (v_s − v*_s)

Where the problem maximises, the worst values are the least. Regret is a loss, and is minimised in either sense.
The scenarios are the last axis of `values`. A value may be infinite, as that of an infeasible plan is.
"""

from typing import Any, Literal, get_args

import numpy as np

from fireopt.core.arrays import Floats

Risk = Literal["mean", "cvar", "worst", "regret"]
RISKS: tuple[Risk, ...] = get_args(Risk)
# Probabilities that differ by less than this are equal but for rounding error.
_SAME_PROBABILITY = 1e-12
# A value within this share of its scenario's optimum is that optimum, summed in another order.
_SAME_VALUE = 1e-11


def mean(values: Floats, probabilities: Floats) -> Any:
    return _weighted_sum(values, probabilities)


def cvar(values: Floats, probabilities: Floats, level: float, maximise: bool = False) -> Any:
    """The mean of the worst 1 − `level` of the probability."""
    return _weighted_sum(values, tail_weights(values, probabilities, level, maximise))


def worst(values: Floats, maximise: bool = False) -> Any:
    return np.min(values, axis=-1) if maximise else np.max(values, axis=-1)


def regrets(values: Floats, optima: Floats, maximise: bool = False) -> Floats:
    """Each scenario's loss against its own optimum. None is negative, even against an optimum that is unproven."""
    losses = optima - values if maximise else values - optima
    return np.where(losses <= _SAME_VALUE * np.abs(optima), 0.0, losses)


def regret(values: Floats, optima: Floats, maximise: bool = False) -> Any:
    return np.max(regrets(values, optima, maximise), axis=-1)


def quantile(values: Floats, probabilities: Floats, share: float) -> float:
    """The least of one plan's values that is not exceeded with a probability of at least `share`."""
    order = np.argsort(values, kind="stable")
    position = np.searchsorted(np.cumsum(probabilities[order]), share - _SAME_PROBABILITY)
    return float(values[order[min(int(position), len(order) - 1)]])


def tail_weights(values: Floats, probabilities: Floats, level: float, maximise: bool = False) -> Floats:
    """Each scenario's share of the worst 1 − `level` of the probability. The shares add up to 1."""
    worst_first = np.argsort(values if maximise else -values, axis=-1, kind="stable")
    ordered = probabilities[worst_first]
    # To subtract each probability from a sum that holds it would lose the tiny ones before it.
    before = np.zeros(ordered.shape)
    before[..., 1:] = np.cumsum(ordered[..., :-1], axis=-1)
    within = np.clip((1 - level) - before, 0.0, ordered)
    weights = np.empty(within.shape)
    np.put_along_axis(weights, worst_first, within / within.sum(axis=-1, keepdims=True), axis=-1)
    return weights


def measure(
    risk: Risk,
    values: Floats,
    probabilities: Floats,
    level: float,
    maximise: bool = False,
    optima: Floats | None = None,
) -> Any:
    """The risk of that name. Only regret needs `optima`."""
    if risk == "mean":
        return mean(values, probabilities)
    if risk == "cvar":
        return cvar(values, probabilities, level, maximise)
    if risk == "worst":
        return worst(values, maximise)
    assert optima is not None
    return regret(values, optima, maximise)


def risk_weights(
    risk: Risk,
    values: Floats,
    probabilities: Floats,
    level: float,
    maximise: bool = False,
    optima: Floats | None = None,
) -> Floats:
    """The weights under which the mean of one plan's values, or of its regrets, is its risk."""
    if risk == "mean":
        return probabilities
    if risk == "cvar":
        return tail_weights(values, probabilities, level, maximise)
    losses = -values if maximise else values
    if risk == "regret":
        assert optima is not None
        losses = regrets(values, optima, maximise)
    weights = np.zeros(len(values))
    # The first of equal losses, whichever way rounding went.
    weights[np.argmax(losses >= losses.max() - _SAME_VALUE * np.abs(values).max())] = 1.0
    return weights


def _weighted_sum(values: Floats, weights: Floats) -> Any:
    """An infinite value without weight counts for nothing."""
    return (np.where(weights > 0, values, 0.0) * weights).sum(axis=-1)
