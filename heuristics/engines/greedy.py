"""The paper's Algorithm 1: give each further engine to the fire where it saves the most time.

The paper runs it afresh for each total R, in O(nm²) for n fires and m engines. Each run repeats the one before
and adds a step, so the run for the largest total alone passes through the whole front, in O(nm).
"""

from typing import Any

import numpy as np

from fireopt.core.budget import Budget
from fireopt.heuristics.engines.parameters import GreedyParameters
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.instances.engines.plan import seconds_to_finish
from fireopt.instances.engines.times import saving_numerators, times_along

_STEPS_BETWEEN_CLOCKS = 64


def greedy(instance: EnginesInstance, budget: Budget, **options: Any) -> EnginesPlan:
    """The front for one depot. The largest total goes first, and stands in for any run that time cuts short."""
    parameters = GreedyParameters(**options)
    fires, savings = _algorithm_1(instance, len(instance.totals) - 1, budget)
    budget.report(times_along(instance, fires, savings)[-1])
    if parameters.restart:
        reserve = seconds_to_finish(len(fires))
        for spare in range(1, len(fires)):
            if budget.out_of_time(reserve):
                break
            own_fires, own_savings = _algorithm_1(instance, spare, budget)
            fires[: len(own_fires)] = own_fires
            savings[: len(own_savings)] = own_savings
    return EnginesPlan.from_increments(instance.least, fires, times_along(instance, fires, savings))


def _algorithm_1(instance: EnginesInstance, spare: int, budget: Budget) -> tuple[list[int], list[float]]:
    """The fire that gets each of `spare` engines above the least, and the time that it saves there."""
    fighting = instance.common_speed
    first_net = instance.least_net_speed
    room = instance.most - instance.least
    # A fire that can take no more has a negative saving.
    numerators = np.where(room > 0, saving_numerators(instance) * fighting, -1.0)
    added = np.zeros_like(room)  # step 1
    net = first_net.copy()
    fires: list[int] = []
    savings: list[float] = []
    for step in range(spare):  # step 3
        if step % _STEPS_BETWEEN_CLOCKS == 0 and budget.out_of_time(seconds_to_finish(step)):
            break
        saved = numerators / (net * (net + fighting))  # steps 5 to 9
        fire = int(saved.argmax())  # step 10
        added[fire] += 1  # step 11
        net[fire] = first_net[fire] + added[fire] * fighting
        if added[fire] == room[fire]:
            numerators[fire] = -1.0
        fires.append(fire)
        savings.append(float(saved[fire]))
    return fires, savings
