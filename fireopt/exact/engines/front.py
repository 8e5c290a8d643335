"""The exact method: marginal allocation for one depot, branch and bound for several, and `mixed` for mixed speeds."""

import math
from typing import Any

from fireopt.core import clock
from fireopt.core.run import Outcome, Run
from fireopt.exact.engines.parameters import ExactParameters
from fireopt.heuristics.engines.marginal_allocation import marginal_allocation
from fireopt.instances.engines import EnginesInstance, EnginesPlan


def exact(instance: EnginesInstance, run: Run[EnginesPlan], **options: Any) -> Outcome[EnginesPlan]:
    """The front, with a proof of every point if the time allows. The options are those of `ExactParameters`."""
    parameters = ExactParameters(**options)
    if instance.has_mixed_speeds:
        with clock.stopped():
            from fireopt.exact.engines.mixed.front import prove_mixed_front
        return prove_mixed_front(instance, run, parameters)
    if len(instance.depots) == 1:
        plan, least_time = marginal_allocation(instance, run.budget)
        if least_time is None:
            return Outcome(plan, front_gap=math.inf)
        return Outcome(plan, least_time, front_gap=0.0)
    with clock.stopped():  # One depot should not wait for the import of numba and HiGHS.
        from fireopt.exact.engines.several_depots import prove_front
    return prove_front(instance, run, parameters)
