"""Marginal allocation with a heap: the whole front for one depot, in O((n + m) log n) for n fires and m engines.

Fire i's time is a constant plus c_i / (v_f y_i − φ v_si), which is convex in its engines y_i. So this is a separable
convex resource allocation: r engines above the least collect r marginal savings, and the r largest of all can be
collected together, because each fire's come in falling order. Every step is therefore optimal for its total.

Fox (1966), Discrete optimization via marginal analysis, Management Science 13(3), 210. doi:10.1287/mnsc.13.3.210
"""

import heapq

from fireopt.core.budget import Budget
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.instances.engines.plan import seconds_to_finish
from fireopt.instances.engines.times import saving_numerators, times_along

_STEPS_BETWEEN_CLOCKS = 1024


def marginal_allocation(instance: EnginesInstance, budget: Budget) -> tuple[EnginesPlan, float | None]:
    """The front, and the least time of all if the pass was not cut short."""
    fighting = instance.common_speed
    numerators: list[float] = saving_numerators(instance).tolist()
    first_net: list[float] = instance.least_net_speed.tolist()
    room: list[int] = (instance.most - instance.least).tolist()

    def offer(fire: int, added: int) -> tuple[float, int, int]:
        """The heap's entry for a fire's next engine: the change in time, the fire, and its extra engines then."""
        net = first_net[fire] + added * fighting
        return -numerators[fire] * fighting / (net * (net + fighting)), fire, added + 1

    offers = [offer(fire, 0) for fire in range(len(room)) if room[fire]]
    heapq.heapify(offers)
    fires: list[int] = []
    savings: list[float] = []
    steps = len(instance.totals) - 1
    for step in range(steps):
        if (step + 1) % _STEPS_BETWEEN_CLOCKS == 0 and budget.out_of_time(seconds_to_finish(step)):
            break
        change, fire, added = heapq.heappop(offers)
        fires.append(fire)
        savings.append(-change)
        if added < room[fire]:
            heapq.heappush(offers, offer(fire, added))
    times = times_along(instance, fires, savings)
    budget.report(times[-1])
    least_time = times[-1] if len(fires) == steps else None
    return EnginesPlan.from_increments(instance.least, fires, times), least_time
