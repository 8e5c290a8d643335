"""What comes before a method runs on a set of scenarios, and how much time that leaves it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fireopt.core.budget import Budget
from fireopt.core.references import resolve
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.optima import Optima

# The scenarios' own optima may use this share of the time left.
_OPTIMA_SHARE = 0.5
# Checking a plan, or one point of a front, takes about this many times as long as `require_feasible`.
_CHECKING_RATIO = {"engines": 1.5, "rescue": 1.5, "location": 8, "helicopters": 2, "shortage": 8}
# A check as short as this may run past the limit.
_FREE_SECONDS = 0.25
# The method keeps at least this share of the time left, since without a plan there is nothing to check.
_LEAST_SHARE = 0.1


class NoTimeLeft(Exception):
    """The time ran out before the method could start. The message says where, as a sentence."""


def budget_for_method(many: Scenarios, budget: Budget, solver: str) -> Budget:
    """Test each scenario's data, find what regret is measured against, and keep back time for the checker.

    Raises:
        InfeasibleError: If a scenario has no plan.
    """
    began = budget.elapsed()
    for position, scenario in enumerate(many.instances()):
        if budget.out_of_time() and budget.elapsed() - began > _FREE_SECONDS:
            raise NoTimeLeft(
                f"Only {position:,} of the {len(many):,} scenarios had been built when the run ended."
            )
        many.require_feasible_in(position, scenario)
    points = len(many.mean_instance().totals) if many.family == "engines" else 1
    checking = _CHECKING_RATIO[many.family] * points * (budget.elapsed() - began) - _FREE_SECONDS
    if many.risk == "regret":
        # That module solves instances, so it imports this one.
        own_optima: Callable[[Any, Budget, str], Optima] = resolve(
            "fireopt.solving.scenario_optima:own_optima"
        )
        if np.isnan(own_optima(many, budget.part(_OPTIMA_SHARE), solver).values).any():
            budget.ran_out_of_time = True
            raise NoTimeLeft(
                "Regret needs a plan for each scenario by itself, and not all were found in time."
            )
    if checking <= 0:
        return budget
    return budget.part(seconds=max(budget.remaining() - checking, _LEAST_SHARE * budget.remaining()))
