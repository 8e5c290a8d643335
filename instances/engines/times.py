"""The time that a fire takes, as the models and algorithms compute it."""

import math

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.instances.engines.instance import EnginesInstance

_ALL = slice(None)


def net_speeds(instance: EnginesInstance, counts: Ints, fires: int | slice = _ALL) -> Floats:
    """Each fire's net speed with `counts[..., fire]` engines."""
    net: Floats = instance.least_net_speed[fires] + (counts - instance.least[fires]) * instance.fighting_speed
    return net


def one_depot_times(instance: EnginesInstance, counts: Ints, fires: int | slice = _ALL) -> Floats:
    """Each fire's time with `counts[..., fire]` engines from the only depot."""
    pace = instance.fighting_speed * counts if instance.counts_rescue_time else instance.speeds[fires]
    times: Floats = pace * instance.travel_time[0, fires] / net_speeds(instance, counts, fires)
    return times


def fire_times(instance: EnginesInstance, dispatch: Ints) -> Floats:
    """Each fire's time under `dispatch[depot][fire]`."""
    counts = dispatch.sum(axis=0)
    if not instance.counts_rescue_time:
        return one_depot_times(instance, counts)
    travelled = np.sum(np.where(dispatch > 0, instance.travel_time, 0.0) * dispatch, axis=0)
    times: Floats = instance.fighting_speed * travelled / net_speeds(instance, counts)
    return times


def dispatch_time(instance: EnginesInstance, dispatch: Ints) -> float:
    """The objective of `dispatch[depot][fire]`."""
    return math.fsum(fire_times(instance, dispatch))


def saving_numerators(instance: EnginesInstance) -> Floats:
    """With one depot, a fire's time is a constant plus this number over its net speed."""
    factor = instance.spread_factor if instance.counts_rescue_time else 1.0
    numerators: Floats = factor * instance.speeds * instance.travel_time[0]
    return numerators


def times_along(instance: EnginesInstance, fires: list[int], savings: list[float]) -> list[float]:
    """The objective at the least engines, and after each of `fires` gets one more with its saving."""
    last = instance.least + np.bincount(np.array(fires, dtype=np.int64), minlength=len(instance.fires))
    # Summed from the smallest end, so that a huge first time cannot swamp the rest.
    rising = np.cumsum([math.fsum(one_depot_times(instance, last)), *reversed(savings)])
    times: list[float] = rising[::-1].tolist()
    return times
