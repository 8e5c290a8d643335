"""The optimum that `verify` holds a method against: by enumeration where it can be, and else by another method."""

from itertools import islice
from typing import Any

from fireopt.core.errors import InputError, NotApplicableError
from fireopt.core.method import Method
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance, Plan
from fireopt.results.result import Result
from fireopt.solving.choice import choose
from fireopt.solving.solve import checked_run, run_choice

ENUMERATION = "enumeration"
# This many plans are made and checked in a second or two, if the instance has at most this many numbers and names.
_MOST_PLANS = 10_000
_LARGEST_SIZE = 500
_PROOF_SECONDS = 60.0


def size_of(data: Any) -> int:
    """How many numbers and names there are in an instance's dict."""
    items = data.values() if isinstance(data, dict) else data
    return sum(map(size_of, items)) if isinstance(data, dict | list) else 1


def by_enumeration(problem: AnyProblem, instance: Instance) -> Result | None:
    """The best of all plans, by the checker alone. None if the problem has no enumerator, or the plans are too many."""
    if problem.space.all_plans is None or size_of(instance.to_dict()) > _LARGEST_SIZE:
        return None
    plans = list(islice(problem.space.all_plans(instance), _MOST_PLANS + 1))
    if len(plans) > _MOST_PLANS:
        return None
    verdicts = ((problem.check(instance, plan), plan) for plan in plans)
    valued = [(v.objective, plan) for v, plan in verdicts if v.feasible and v.objective is not None]
    facts = {"problem": problem.name, "method": ENUMERATION, "seconds": 0.0}
    if not valued:
        return Result(status="infeasible", **facts)
    best: Plan
    if problem.front is not None and problem.front.join is not None:
        best = problem.front.join(valued)
    else:
        _, best = (max if problem.maximise else min)(valued, key=lambda pair: pair[0])
    objective = problem.check(instance, best).objective
    return Result(status="optimal", objective=objective, bound=objective, solution=best, **facts)


def by_another_method(problem: AnyProblem, instance: Instance, tested: Method) -> Result | None:
    """The optimum by the first of the problem's methods that proves it. No method is the judge of itself."""
    for method in problem.methods:
        if method.kind == "heuristic" or method == tested:
            continue
        run = checked_run("highs", _PROOF_SECONDS)
        # `tight` may spare a user the compiler, unless it is one of ours that is being tested.
        may_substitute = tested not in problem.methods and problem.base is None
        try:
            best = run_choice(
                problem, instance, choose(problem, method.name), run, may_substitute=may_substitute
            )
        except NotApplicableError:
            continue
        if best.status in ("optimal", "infeasible"):
            return best
        require_finished(best, "the proof of an instance's optimum")
    return None


def require_finished(result: Result, what: str) -> None:
    if result.stop == "interrupted":
        raise KeyboardInterrupt
    if result.stop == "time_limit":
        raise InputError(f"{what} did not end: {result.reason}; verify needs smaller instances or more time")
