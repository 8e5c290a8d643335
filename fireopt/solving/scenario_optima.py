"""Solves each scenario by itself, for regret and for the value of perfect information."""

import math
from typing import Any

import numpy as np

from fireopt.core.budget import Budget
from fireopt.core.errors import InfeasibleError, InputError
from fireopt.core.immutable import frozen
from fireopt.core.method import DEFAULT_METHOD
from fireopt.core.run import Run
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.optima import Optima
from fireopt.problems.registry import problem_named
from fireopt.results.result import Result
from fireopt.solving.choice import choose
from fireopt.solving.solve import DEFAULT_TIME_LIMIT, run_choice

# A regret is a small difference of two values, so the optima are wanted more exactly than `optimal` demands.
_GAP = 1e-9
# Unproven optima are sought again only with this many times the seconds that were spent on them.
_MUCH_LONGER = 1.5


def own_optima(many: Scenarios, budget: Budget, solver: str = "highs") -> Optima:
    """Each scenario's optimum, by the base problem's default method, as far as the budget's time allows.

    They are kept with the instance, and a later call with more time works only on those that are not yet proven.

    Raises:
        InfeasibleError: If a scenario has no plan.
    """
    unknown = np.full(len(many), math.nan)
    known = many.known_optima or Optima(unknown, unknown, np.zeros(len(many), dtype=np.bool_))
    # Methods that are compared under one time limit must have their regrets measured against the same values.
    if budget.seconds <= _MUCH_LONGER * known.seconds and not np.isnan(known.values).any():
        return known
    values, bounds, proven = known.values.copy(), known.bounds.copy(), known.proven.copy()
    better, tighter = (np.fmax, np.fmin) if many.base_maximises else (np.fmin, np.fmax)
    # The time is shared equally. What the easy scenarios leave goes to the others, in a second round.
    for _ in range(2):
        waiting = np.flatnonzero(~proven).tolist()
        for done, position in enumerate(waiting):
            if budget.out_of_time():
                break
            result = _solved(many, position, budget, budget.remaining() / (len(waiting) - done), solver)
            values[position] = better(values[position], _or_nan(result.objective))
            bounds[position] = tighter(bounds[position], _or_nan(result.bound))
            proven[position] = result.status == "optimal"
    optima: Optima = frozen(Optima(values, bounds, proven, min(budget.seconds, budget.elapsed())))
    many.keep_optima(optima)
    return optima


def required_optima(many: Scenarios) -> Optima:
    """The optima within the default time limit, with a value for every scenario."""
    optima = own_optima(many, Budget(DEFAULT_TIME_LIMIT))
    if (missing := np.flatnonzero(np.isnan(optima.values))).size:
        raise InputError(
            f"regret needs each scenario's own optimum, but no plan for {many.label(int(missing[0]))} was found "
            f"in {DEFAULT_TIME_LIMIT:g} s; solve the scenarios first, with a longer time limit"
        )
    return optima


def _solved(many: Scenarios, position: int, budget: Budget, seconds: float, solver: str) -> Result:
    problem = problem_named(many.base.problem)
    own = Budget(seconds, seed=budget.seed, threads=budget.threads, stop=budget.stop)
    run: Run[Any] = Run(own, _GAP, solver)
    result = run_choice(problem, many.scenario(position), choose(problem, DEFAULT_METHOD), run)
    if result.status == "infeasible":
        raise InfeasibleError(f"{many.label(position)}: {result.reason}")
    return result


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value
