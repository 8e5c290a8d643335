"""The solves of an analysis that makes several, within one time limit."""

import math

from fireopt.core.budget import Budget
from fireopt.core.errors import InfeasibleError, InputError
from fireopt.core.method import AnyMethod
from fireopt.core.records import Instance
from fireopt.results.result import Result
from fireopt.solving.solve import solve


def solved_within(budget: Budget, instance: Instance, method: AnyMethod, solver: str) -> Result:
    """Solve in the budget's remaining time. Ctrl-C ends the whole analysis, and not only this solve."""
    seconds = budget.remaining()
    limit = None if math.isinf(seconds) else seconds
    result = solve(instance, method, solver, time_limit=limit, threads=budget.threads, seed=budget.seed)
    if result.stop == "interrupted":
        raise KeyboardInterrupt
    return result


def planned(result: Result, subject: str) -> Result:
    """The result, if it has a plan."""
    if result.status == "infeasible":
        raise InfeasibleError(result.reason)
    if result.solution is None:
        raise InputError(f"no plan for {subject} was found ({result.reason}); try a longer time limit")
    return result
