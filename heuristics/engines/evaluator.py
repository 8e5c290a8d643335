"""The time of a dispatch, at the speed that a user's heuristic needs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import compiled
from fireopt.heuristics.evaluating import count_evaluator
from fireopt.instances.engines import EnginesInstance
from fireopt.instances.fields import names_of


def evaluator(instance: EnginesInstance) -> Callable[[Any], Any]:
    """`value(dispatch)` for engines by [depot][fire], or `value(dispatches)` for an array of them. Illegal is inf."""
    kernel = partial(
        _evaluate,
        instance.travel_time.copy(),
        instance.stock,
        instance.least,
        instance.most,
        instance.least_net_speed,
        instance.speeds,
        float(instance.fighting_speed),
        instance.counts_rescue_time,
    )
    axes = ("depot", names_of(instance.depots)), ("fire", names_of(instance.fires))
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
    members, depots, fires = dispatches.shape
    for member in range(members):
        legal, time = True, 0.0
        for depot in range(depots):
            left = stock[depot]
            for fire in range(fires):
                legal = legal and 0 <= dispatches[member, depot, fire] <= left
                left -= dispatches[member, depot, fire]
        for fire in range(fires):
            count, travelled = 0, 0.0
            for depot in range(depots):
                if dispatches[member, depot, fire] > 0:
                    count += dispatches[member, depot, fire]
                    travelled += dispatches[member, depot, fire] * travel[depot, fire]
            legal = legal and least[fire] <= count <= most[fire] and travelled < np.inf
            if not legal:
                break
            work = fighting_speed * travelled if counts_rescue_time else spread_speed[fire] * travel[0, fire]
            time += work / (least_net_speed[fire] + (count - least[fire]) * fighting_speed)
        times[member] = time if legal else np.inf
