"""A warm start: a plan that the user gives, or a method that finds one."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from fireopt.core.errors import InfeasibleError, InputError, unknown
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance, Plan
from fireopt.core.run import Outcome, Run
from fireopt.solving.choice import Choice, Runner, choose, require_support
from fireopt.solving.operations import feasible_plan

# A method that gives a warm start may use this share of the time limit, and no more than these seconds.
_SHARE = 0.25
_MOST_SECONDS = 10.0


class Start(NamedTuple):
    """A warm start's name for the result, and what gives its plan."""

    name: str
    run: Runner

    def find(self, problem: AnyProblem, instance: Instance, run: Run[Any]) -> Plan | None:
        part = run.budget.part(_SHARE, seconds=_MOST_SECONDS)
        try:
            plan: Plan | None = self.run(instance, replace(run, budget=part)).plan
        except InfeasibleError:
            # That may hold for the start's own model alone. The method that was asked for decides.
            return None
        if plan is not None:
            plan = problem.files.restate(instance, plan)
            run.budget.report(problem.check(instance, plan).objective)
        return plan


def start_from(problem: AnyProblem, instance: Instance, started: Choice, warm_start: Any) -> Start:
    """What `solve` takes as `warm_start`, checked. `started` is the method that will start from it."""
    if started.method.kind == "heuristic" and not started.method.takes_start:
        raise InputError(f"the heuristic {started.method.name!r} takes no warm start")
    names = [method.name for method in problem.methods]
    is_method = warm_start in names if isinstance(warm_start, str) else is_code(warm_start)
    if is_method:
        choice = choose(problem, warm_start)
        # The plan of a constrained run's start is only a hint, so it may ignore what the constraints add.
        if not started.is_constrained:
            require_support(problem, instance, choice)
        return Start(choice.method.name, choice.run)
    if isinstance(warm_start, str) and not Path(warm_start).exists():
        raise InputError(f"warm start: {unknown('method or file', warm_start, [*names, 'none'])}")
    plan = feasible_plan(instance, warm_start, "the warm start")
    name = Path(warm_start).name if isinstance(warm_start, str | os.PathLike) else "a given plan"
    return Start(name, lambda instance, run: Outcome(plan))


def is_code(warm_start: Any) -> bool:
    """Whether a warm start is a user's heuristic or formulation."""
    return callable(warm_start) or hasattr(warm_start, "build")
