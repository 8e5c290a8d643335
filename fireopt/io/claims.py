"""What may be said of a plan on an instance. A result's bound and status hold only for the one that was solved."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from fireopt.core.digest import digest_of
from fireopt.core.errors import InputError, shown
from fireopt.core.problem import AnyProblem
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.core.records import Instance, Plan
from fireopt.core.units import objective_name
from fireopt.instances.scenarios.optima import UNPROVEN
from fireopt.problems.registry import is_known, problem_named
from fireopt.results.result import Result

# A figure this near to the checker's differs by rounding alone, even where that is 0.
_ROUNDING = 1e-9
DERIVED = "That is derived from the plan, so an edit there changes nothing: undo it, or delete it."
_PLAN_ALONE = "To use its plan here without its claims, give `result.solution`, or run `fireopt check`"


def require_family(problem: AnyProblem, name: object) -> None:
    """A plan serves a problem and all of its variants and scenarios, though its claims do not."""
    is_relative = is_known(name) and problem_named(name).family == problem.family
    if name != problem.name and not is_relative:
        raise InputError(f"the plan is for problem {shown(name)}, the instance for {problem.name!r}")


def checked_result(instance: Instance, plan: Plan, name: str = "a given plan") -> Result:
    """What the checker alone says of a feasible plan."""
    verdict = problem_named(instance.problem).check(instance, plan)
    if not verdict.feasible:
        raise InputError(f"the plan breaks a rule: {verdict.violations[0]}")
    return Result(
        problem=instance.problem,
        instance_digest=digest_of(instance),
        plan_digest=digest_of(plan),
        objective_name=objective_name(problem_named(instance.problem), instance),
        method=name,
        status="feasible",
        objective=verdict.objective,
        terms=verdict.terms,
        seconds=0.0,
        reason="the plan was given, and obeys every rule",
        solution=plan,
    )


def result_on(instance: Instance, result: Result) -> Result:
    """The result as it may be shown beside an instance.

    That of another instance is refused. One that does not say which instance it is for loses its claims.
    """
    if result.problem != instance.problem:
        raise InputError(
            f"the result is for problem {result.problem!r}, the instance for {instance.problem!r}"
        )
    subject = f"the result of {shown(result.method)}"
    if result.instance_digest not in (None, digest_of(instance)):
        raise InputError(f"{subject} is not for this instance: it was solved for other data. {_PLAN_ALONE}")
    if result.solution is not None and (difference := _wrong_figure(instance, result, result.solution)):
        raise InputError(f"{subject} is not for this instance, or was edited: {difference}. {_PLAN_ALONE}")
    return result if result.instance_digest else _without_claims(result)


def _wrong_figure(instance: Instance, result: Result, plan: Plan) -> str | None:
    checked = checked_result(instance, plan)
    if _may_differ(result.terms, checked.terms):
        return None
    stated = {"objective": result.objective, **result.terms}
    for name, value in {"objective": checked.objective, **checked.terms}.items():
        if name in stated and not is_same_figure(stated[name], value):
            return f"it states {name} {stated[name]}, but its plan has {value} here"
    return None


def _may_differ(stated: Mapping[str, Any], checked: Mapping[str, Any]) -> bool:
    """A regret against optima that are not proven depends on how long they were sought."""
    return UNPROVEN in stated or UNPROVEN in checked


def is_edited(data: Mapping[str, Any], plan: Plan) -> bool:
    """Whether a result's data is known to hold another plan than the one that was found."""
    return bool(data.get("plan_digest")) and data["plan_digest"] != digest_of(plan)


def require_figures_unedited(instance: Instance, plan: Plan, data: Mapping[str, Any]) -> None:
    """Refuse a result's data whose objective or terms were typed over, and not merely left behind by a change."""
    terms = data.get("terms")
    if not isinstance(terms, Mapping) or data.get("problem") != instance.problem:
        return
    verdict = problem_named(instance.problem).check(instance, plan)
    own = {"objective": verdict.objective, **verdict.terms} if verdict.feasible else {}
    stated = {"objective": data.get("objective"), **terms}
    wrong = [
        name for name in own if stated.get(name) is not None and not is_same_figure(stated[name], own[name])
    ]
    if not wrong or _may_differ(terms, verdict.terms):
        return
    is_own_instance = data.get("instance_digest") in (None, digest_of(instance))
    match data.get("history"):
        case _ if is_own_instance and data.get("plan_digest") == digest_of(plan):
            is_typed = True
        case [*_, [_, float() as last, _]]:
            # The plan or the instance may have changed, but the history shows what the objective was.
            is_typed = "objective" in wrong and not is_same_figure(stated["objective"], last)
        case _:
            is_typed = is_own_instance and wrong == ["objective"] and bool(terms)
    if is_typed:
        name = wrong[0]
        raise InputError(f"{name}: is {shown(stated[name])} where the plan gives {own[name]:.10g}. {DERIVED}")


def is_same_figure(one: object, other: object) -> bool:
    if not isinstance(one, Real) or not isinstance(other, Real):
        return one is other
    return math.isclose(one, other, rel_tol=OPTIMALITY_GAP, abs_tol=_ROUNDING)


def _without_claims(result: Result) -> Result:
    history = tuple(step._replace(bound=None) for step in result.history)
    if result.bound is None and result.status in ("feasible", "no_solution"):
        return result.replace(history=history)
    return result.replace(
        status="no_solution" if result.solution is None else "feasible",
        bound=None,
        gap=None,
        history=history,
        reason="the result does not say which instance was solved, so its proof is not shown for this one",
    )
