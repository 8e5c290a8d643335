"""A plan's value in each scenario, and the risk of solutions that are given as arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.references import resolve
from fireopt.heuristics.scenarios.stack import stack_of
from fireopt.instances.scenarios.instance import Scenarios

# A block of scenarios has about this many numbers, but at least one scenario.
_BLOCK_NUMBERS = 2**19


def scenario_values(many: Scenarios, plan: Any) -> Floats:
    """The plan's value in each scenario, or that of a front's last point. The base must not be of a variant.

    Where the plan is infeasible its value is `inf`, or `-inf` if the base problem maximises. The scenarios are taken
    in blocks, so only the result's memory grows with their number.
    """
    sign = -1.0 if many.base_maximises else 1.0
    values = np.full(len(many), sign * np.inf)
    whole = stack_of(many)
    if whole.obeys_fixed_rules(plan):
        decisions = whole.decisions(plan)
        step = max(1, _BLOCK_NUMBERS // max(1, whole.numbers_read))
        for start in range(0, len(many), step):
            values[start : start + step] = sign * stack_of(many, start, start + step).losses(decisions)
    return values


class Evaluator:
    """The risk of a solution, or of each in a population, in the form that the base problem's evaluator takes.

    A solution that is infeasible in any scenario is worth `inf`, or `-inf` where the risk is maximised. Whatever
    else the base problem's evaluator offers, such as `plan`, is found here too.
    """

    def __init__(self, many: Scenarios) -> None:
        self._many = many
        stack_of(many).require_memory()
        name = "Evaluator" if many.family == "helicopters" else "evaluator"
        make: Callable[[Any], Any] = resolve(f"fireopt.heuristics.{many.family}.evaluator:{name}")
        self._evaluators = [make(scenario) for scenario in many.instances()]
        # Regret first needs the scenarios' own optima, which should not hold up a user's first call.
        many.risk_of(np.zeros(len(many)))

    def __call__(self, solutions: Any) -> Any:
        values = self.values(solutions)
        is_infeasible = np.isinf(values).any(axis=-1)
        risks = self._many.risk_of(np.where(np.isinf(values), 0.0, values))
        is_maximised = self._many.base_maximises and self._many.risk != "regret"
        risks = np.where(is_infeasible, -np.inf if is_maximised else np.inf, risks)
        return risks if risks.ndim else float(risks)

    def values(self, solutions: Any) -> Floats:
        """The value by [scenario], or of a population by [member][scenario]."""
        return np.array([evaluate(solutions) for evaluate in self._evaluators]).T

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._evaluators[0], name)
