"""The paper's dynamic programme, equation (18), for one depot."""

import math

import numpy as np

from fireopt.core.run import Outcome, Run
from fireopt.exact.memory import require_memory
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.instances.engines.times import one_depot_times


def dp(instance: EnginesInstance, run: Run[EnginesPlan]) -> Outcome[EnginesPlan]:
    """F_i(z) is the best for fires i to n with z further engines. One table serves every total R.

    The paper maximises the time saved; minimising the time left is the same, and does not lose small
    savings beside a huge first time.
    """
    instance.require_one_depot("dp")
    fires, spare = len(instance.fires), len(instance.totals) - 1
    require_memory(24 * fires * (spare + 1), f"the DP's table of {fires * (spare + 1):,} states")
    extra = np.arange(spare + 1)
    choice = np.zeros((fires, spare + 1), dtype=np.int64)
    best = np.where(extra == 0, 0.0, np.inf)
    for fire in reversed(range(fires)):
        times = one_depot_times(instance, instance.least[fire] + extra, fire)
        later, best = best, np.full(spare + 1, np.inf)
        for z_i in range(instance.most[fire] - instance.least[fire] + 1):
            if z_i % 64 == 0 and run.budget.expired():
                return Outcome(run.start, front_gap=math.inf)
            candidate = times[z_i] + later[: spare + 1 - z_i]
            better = candidate < best[z_i:]
            np.copyto(best[z_i:], candidate, where=better)
            np.copyto(choice[fire, z_i:], z_i, where=better)
    counts = np.empty((spare + 1, fires), dtype=np.int64)
    left = extra
    for fire in range(fires):
        counts[:, fire] = instance.least[fire] + choice[fire, left]
        left = left - choice[fire, left]
    plan = EnginesPlan.from_dispatches(zip(best.tolist(), counts[:, None], strict=True))
    return Outcome(plan, float(best[-1]), front_gap=0.0)
