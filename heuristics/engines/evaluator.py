"""The time of a dispatch, at the speed that a user's heuristic needs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.engines.mixed_data import MixedData, mixed_data, net_speed_at
from fireopt.heuristics.evaluating import count_evaluator
from fireopt.instances.engines import EnginesInstance
from fireopt.instances.fields import names_of
from fireopt.jit.decorators import compiled, subroutine


def evaluator(instance: EnginesInstance) -> Callable[[Any], Any]:
    """`value(dispatch)` for engines by [depot][fire], or `value(dispatches)` for many. Infeasible is inf."""
    axes = ("depot", names_of(instance.depots)), ("fire", names_of(instance.fires))
    if instance.has_mixed_speeds:
        return count_evaluator("a dispatch", axes, partial(_evaluate_mixed, mixed_data(instance)))
    kernel = partial(
        _evaluate,
        instance.travel_time.copy(),
        instance.stock,
        instance.least,
        instance.most,
        instance.least_net_speed,
        instance.speeds,
        float(instance.common_speed),
        instance.counts_rescue_time,
    )
    return count_evaluator("a dispatch", axes, kernel)


@compiled
def _evaluate(
    travel: Floats,
    stock: Ints,
    least: Ints,
    most: Ints,
    least_net_speed: Floats,
    spread_speed: Floats,
    fighting_speed: float,
    counts_rescue_time: bool,
    dispatches: Ints,
    times: Floats,
) -> None:
    """Set each dispatch's time: equation (9) or (21), summed over the fires."""
    members, depots, fires = dispatches.shape
    for member in range(members):
        if not _is_within_stock(stock, dispatches, member):
            times[member] = np.inf
            continue
        time = 0.0
        for fire in range(fires):
            count = 0
            travelled = 0.0
            for depot in range(depots):
                if dispatches[member, depot, fire] > 0:
                    count += dispatches[member, depot, fire]
                    travelled += dispatches[member, depot, fire] * travel[depot, fire]
            if not least[fire] <= count <= most[fire] or travelled == np.inf:
                time = np.inf
                break
            work = fighting_speed * travelled if counts_rescue_time else spread_speed[fire] * travel[0, fire]
            time += work / (least_net_speed[fire] + (count - least[fire]) * fighting_speed)
        times[member] = time


@compiled
def _evaluate_mixed(data: MixedData, dispatches: Ints, times: Floats) -> None:
    """Set each dispatch's rescue time, where the depots differ in speed."""
    members, depots, fires = dispatches.shape
    for member in range(members):
        if not _is_within_stock(data.stock, dispatches, member):
            times[member] = np.inf
            continue
        time = 0.0
        for fire in range(fires):
            count = 0
            high = 0
            low = 0
            work = 0.0
            for depot in range(depots):
                sent = dispatches[member, depot, fire]
                if sent > 0:
                    count += sent
                    high += sent * data.grid.engine_high[depot]
                    low += sent * data.grid.engine_low[depot]
                    work += sent * data.speed[depot] * data.travel[depot, fire]
            net = net_speed_at(data.grid, fire, high, low)
            if net <= 0 or not data.least[fire] <= count <= data.most[fire]:
                time = np.inf
                break
            time += work / net
        times[member] = time


@subroutine
def _is_within_stock(stock: Ints, dispatches: Ints, member: int) -> bool:
    """Whether no count is negative, and no depot sends more than it has. Counting down cannot overflow."""
    for depot in range(len(stock)):
        left = stock[depot]
        for fire in range(dispatches.shape[2]):
            if not 0 <= dispatches[member, depot, fire] <= left:
                return False
            left -= dispatches[member, depot, fire]
    return True
