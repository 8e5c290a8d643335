"""The time that a fire takes, as the models and algorithms compute it."""

import math

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.instances.engines.instance import EnginesInstance
from fireopt.instances.engines.speed_grid import net_speed

_ALL = slice(None)


def net_speeds(instance: EnginesInstance, counts: Ints, fires: int | slice = _ALL) -> Floats:
    """Each fire's net speed with `counts[..., fire]` engines of the common speed."""
    net: Floats = instance.least_net_speed[fires] + (counts - instance.least[fires]) * instance.common_speed
    return net


def column_net_speeds(instance: EnginesInstance, columns: Ints, fires: int | slice | Ints = _ALL) -> Floats:
    """The net speed of each of `fires` with `columns[..., depot]` engines, whatever their speeds."""
    grid = instance.speed_grid
    high = columns @ grid.engine_high - grid.needed_high[fires]
    low = columns @ grid.engine_low - grid.needed_low[fires]
    net: Floats = net_speed(high, low, grid.unit, grid.margin[fires])
    return net


def column_times(instance: EnginesInstance, columns: Ints, fires: int | slice | Ints = _ALL) -> Floats:
    """The rescue time of each of `fires` with `columns[..., depot]` engines. Infinite if it never goes out."""
    travel = np.where(columns > 0, instance.travel_time.T[fires], 0.0)
    work = (travel * columns) @ instance.fighting_speeds
    net = column_net_speeds(instance, columns, fires)
    times: Floats = np.divide(work, net, out=np.full(net.shape, np.inf), where=net > 0)
    return times


def one_depot_times(instance: EnginesInstance, counts: Ints, fires: int | slice = _ALL) -> Floats:
    """Each fire's time with `counts[..., fire]` engines from the only depot."""
    pace = instance.common_speed * counts if instance.counts_rescue_time else instance.speeds[fires]
    times: Floats = pace * instance.travel_time[0, fires] / net_speeds(instance, counts, fires)
    return times


def fire_times(instance: EnginesInstance, dispatch: Ints) -> Floats:
    """Each fire's time under `dispatch[depot][fire]`."""
    if instance.has_mixed_speeds:
        return column_times(instance, dispatch.T)
    counts = dispatch.sum(axis=0)
    if not instance.counts_rescue_time:
        return one_depot_times(instance, counts)
    travelled = np.sum(np.where(dispatch > 0, instance.travel_time, 0.0) * dispatch, axis=0)
    times: Floats = instance.common_speed * travelled / net_speeds(instance, counts)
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
