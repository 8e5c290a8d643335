"""The paper's dynamic programme for one depot, equation (18).

Let t_i(z) be fire i's time with z engines above its least, and F_i(z) the least time of the fires i, …, n with
exactly z such extra engines among them:

    F_i(z) = min_{0 ≤ z_i ≤ z} t_i(z_i) + F_{i+1}(z − z_i),     F_{n+1}(0) = 0,     F_{n+1}(z) = ∞ for z > 0.

This tries every dispatch, so F_1(z) is the optimum for each total, and one table serves the whole front. The paper
maximises the time saved. Minimising the time left is the same, and does not lose small savings beside a huge time.
"""

import math

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.run import Outcome, Run
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.instances.engines.times import one_depot_times
from fireopt.runtime.memory import require_memory

# The choices, the counts that are read from them, and the front.
_BYTES_PER_STATE = 24
_STEPS_BETWEEN_CLOCKS = 64


def dp(instance: EnginesInstance, run: Run[EnginesPlan]) -> Outcome[EnginesPlan]:
    """The proven front. A table that time cuts short holds no dispatch, so then only a start is returned."""
    fires = len(instance.fires)
    totals = len(instance.totals)
    require_memory(_BYTES_PER_STATE * fires * totals, f"the DP's table of {fires * totals:,} states")
    extra = np.arange(totals)
    choice = np.zeros((fires, totals), dtype=np.int64)  # the best z_i, by [i][z]
    best = np.where(extra == 0, 0.0, np.inf)  # F_i, by z
    for fire in reversed(range(fires)):
        times = one_depot_times(instance, instance.least[fire] + extra, fire)
        later = best
        best = np.full(totals, np.inf)
        for z_i in range(instance.most[fire] - instance.least[fire] + 1):
            if z_i % _STEPS_BETWEEN_CLOCKS == 0 and run.budget.out_of_time():
                return Outcome(run.start, front_gap=math.inf)
            candidate = times[z_i] + later[: totals - z_i]
            is_better = candidate < best[z_i:]
            np.copyto(best[z_i:], candidate, where=is_better)
            np.copyto(choice[fire, z_i:], z_i, where=is_better)
    run.budget.report(float(best[-1]))
    dispatches = _counts(instance, choice)[:, None, :]
    plan = EnginesPlan.from_dispatches(zip(best.tolist(), dispatches, strict=True))
    return Outcome(plan, float(best[-1]), front_gap=0.0)


def _counts(instance: EnginesInstance, choice: Ints) -> Ints:
    """By [extra engines][fire], the engines that the table's choices send."""
    fires, totals = choice.shape
    counts = np.empty((totals, fires), dtype=np.int64)
    left = np.arange(totals)
    for fire in range(fires):
        chosen = choice[fire, left]
        counts[:, fire] = instance.least[fire] + chosen
        left -= chosen
    return counts
