"""The lexicographic objective of section 3.1.1, in terms of weighted ones."""

import math
from collections.abc import Sequence

import numpy as np

from fireopt.core.records import without_mistake_warnings
from fireopt.instances.helicopters.instance import HelicoptersInstance
from fireopt.instances.helicopters.term_weights import TermWeights

# Where the drops have no common unit, a heuristic takes totals within this share of the best drop as equal.
_FINEST_DROP = 1e-6


def with_weights(instance: HelicoptersInstance, weights: Sequence[float]) -> HelicoptersInstance:
    """The same day with a weighted objective. Terms beyond `weights` get none."""
    given = dict.fromkeys(TermWeights._fields, 0.0) | dict(zip(TermWeights._fields, weights, strict=False))
    with without_mistake_warnings():
        return instance.replace(lexicographic=None, weights=given)


def as_weighted(instance: HelicoptersInstance) -> HelicoptersInstance:
    """What a heuristic solves: the instance, or if that is lexicographic, the day with separating weights.

    A unit of each term outweighs the whole range of all later ones. On a large day the last of these weights are
    lost in rounding, so no proof may rest on them.
    """
    if not instance.lexicographic:
        return instance
    day = instance.arrays
    flight_time = int(np.clip(day.daily_left, 0, day.intervals).sum())
    rests = day.intervals // (day.min_rest + 3)
    ranges = (
        flight_time,
        flight_time,
        day.trajectories * len(day.evolutions),
        day.intervals,
        int(rests @ day.max_flight),
    )
    weights = [day.weights.drops * _unit_of_drops(instance)]
    for most in ranges:
        weights.append(weights[-1] / (most + 1))
    return with_weights(instance, [day.weights.drops, *weights[1:]])


def _unit_of_drops(instance: HelicoptersInstance) -> float:
    """Two totals of capacity × efficiency are equal, or differ by at least this."""
    day = instance.arrays
    best = float(day.capacity.max() * day.efficiency.max()) or 1.0
    unit = 1.0
    for numbers in (day.capacity, np.unique(day.efficiency)):
        thousandths = np.round(1000 * numbers)
        if not np.allclose(thousandths, 1000 * numbers, rtol=1e-12, atol=0):
            return _FINEST_DROP * best
        unit *= (math.gcd(*map(int, thousandths)) or 1000) / 1000
    return unit
