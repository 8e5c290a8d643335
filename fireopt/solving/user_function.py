"""Runs a user's `function(instance, budget)`, and holds its plan against the checker."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from fireopt.core.errors import InputError, shown
from fireopt.core.method import name_of
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance
from fireopt.core.run import Outcome, Run
from fireopt.jit.timing import users_compilation_untimed
from fireopt.solving.operations import as_plan


class InfeasiblePlanError(InputError):
    """A user's heuristic returned something that is no feasible plan."""


def run_heuristic(
    problem: AnyProblem, function: Callable[..., Any], instance: Instance, run: Run[Any]
) -> Outcome[Any]:
    with users_compilation_untimed():
        found = function(instance, run.budget)
    outcome = found if isinstance(found, Outcome) else Outcome(found)
    for name, number in {"bound": outcome.bound, **outcome.counters}.items():
        if number is not None and not isinstance(number, Real):
            raise InputError(
                f"the outcome of {name_of(function)!r}: {name} must be a number, got {shown(number)}"
            )
    counters = {name: int(n) if isinstance(n, Integral) else float(n) for name, n in outcome.counters.items()}
    if outcome.plan is None:
        return replace(outcome, counters=counters)
    try:
        plan = as_plan(instance, outcome.plan)
    except InputError as error:
        raise InfeasiblePlanError(str(error)) from None
    if violations := problem.check(instance, plan).violations:
        raise InfeasiblePlanError(f"your heuristic's plan breaks a rule: {violations[0]}")
    return replace(outcome, plan=plan, counters=counters)
