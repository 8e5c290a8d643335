"""The ε-constraint method on an extensive form: for each number of engines, the dispatch of least risk."""

import math
from typing import Any

import numpy as np

from fireopt.core.errors import InfeasibleError
from fireopt.core.run import Outcome, Run
from fireopt.exact.engines.epsilon import Sweep, fire_near_pole, sweep_limits
from fireopt.instances.engines import EnginesPlan
from fireopt.instances.engines.times import fire_times
from fireopt.instances.scenarios.instance import Scenarios


def solve_front_of_scenarios(
    formulation: Any, many: Scenarios, run: Run[EnginesPlan], **options: Any
) -> Outcome[EnginesPlan]:
    scenarios = list(many.instances())
    # Each fire needs what it needs in its own worst scenario, and no dispatch can send more than any scenario allows.
    least = int(np.max([scenario.least for scenario in scenarios], axis=0).sum())
    totals = range(least, min(scenario.totals.stop for scenario in scenarios))
    if not totals:
        raise InfeasibleError(
            f"the fires need at least {least} engines to go out in every scenario, but at most {totals.stop - 1} "
            "can be sent"
        )

    def risk(point: EnginesPlan) -> float:
        dispatch = next(point.dispatches())
        return float(many.risk_of([math.fsum(fire_times(scenario, dispatch)) for scenario in scenarios]))

    near_pole = next(filter(None, map(fire_near_pole, scenarios)), None)
    has_every_total = not many.base.has_mixed_speeds and all(
        scenario.reachable.all() for scenario in scenarios
    )
    return sweep_limits(formulation, many, Sweep(totals, has_every_total, near_pole, risk), run, **options)
