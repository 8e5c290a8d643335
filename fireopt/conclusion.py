"""From a method's outcome to a result's claims. Nothing else decides what is called optimal."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

from fireopt.core.fault import Fault
from fireopt.core.problem import AnyProblem
from fireopt.core.progress import OPTIMALITY_GAP, Progress, relative_gap
from fireopt.core.records import Instance, Plan
from fireopt.core.references import resolve
from fireopt.core.run import Outcome, Run
from fireopt.core.verdict import Verdict
from fireopt.registry import problem_named
from fireopt.result import Result

# With an objective of 0 no relative gap exists, and a bound this near is rounding noise.
_ZERO = 1e-12
_MOST_FAULTS = 3


def conclude(
    problem: AnyProblem, instance: Instance, run: Run[Any], outcome: Outcome[Any], heuristic: bool
) -> dict[str, Any]:
    """The result's plan, objective, terms, bound, gap, status and reason."""
    # A solver may return a moment before its limit.
    ran_out = run.budget.has_expired or run.budget.expired(min(0.05, 0.01 * run.budget.seconds))
    bound = float(outcome.bound) if outcome.bound is not None and math.isfinite(outcome.bound) else None
    if outcome.plan is None:
        stop, why = _early_stop(run, ran_out) or ("finished", "the method ended")
        return {
            "status": "no_solution",
            "bound": bound,
            "stop": stop,
            "reason": f"{why} before a plan was found",
        }
    verdict: Verdict = problem.check(instance, outcome.plan)
    if verdict.objective is None or not verdict.feasible:
        raise RuntimeError(f"the method returned an illegal plan, which is a bug: {verdict.violations[0]}")
    objective = float(verdict.objective)
    bound = _credible(bound, objective, problem.maximise)
    gap = relative_gap(objective, bound)
    claims = {
        "solution": outcome.plan,
        "objective": objective,
        "terms": verdict.terms,
        "bound": bound,
        "gap": gap,
    }
    widest_gap = max(math.inf if gap is None else gap, outcome.front_gap)
    if widest_gap <= OPTIMALITY_GAP:
        return claims | {"status": "optimal", "stop": "finished", "reason": "proven optimal"}
    if widest_gap <= run.settings.gap:
        stop, reason = "gap", f"the requested gap of {100 * run.settings.gap:g}% was reached"
    elif early := _early_stop(run, ran_out):
        stop, reason = early
    elif heuristic:
        stop, reason = "finished", "the heuristic finished; it proves no bound"
    else:
        stop, reason = "solver_limit", "the method ended without a proof, at a limit or tolerance of its own"
    return claims | {"status": "feasible", "stop": stop, "reason": reason}


def _early_stop(run: Run[Any], ran_out: bool) -> tuple[str, str] | None:
    if run.budget.stop.is_set():
        return "interrupted", "the run was interrupted"
    return ("time_limit", f"the time limit of {run.budget.seconds:g} s was reached") if ran_out else None


def _credible(bound: float | None, objective: float, maximise: bool) -> float | None:
    """The bound, unless a legal plan beats it by more than rounding: then it proves nothing."""
    if bound is None:
        return None
    overshoot = objective - bound if maximise else bound - objective
    if overshoot > OPTIMALITY_GAP * abs(objective) + _ZERO:
        message = f"The bound {bound!r} is beaten by a legal plan of {objective!r}, so it is discarded."
        warnings.warn(message, RuntimeWarning, stacklevel=4)
        return None
    return objective if overshoot >= 0 or (objective == 0 and abs(bound) <= _ZERO) else bound


def for_user_model(
    claims: dict[str, Any], faults: Sequence[Fault], constrained: bool
) -> tuple[dict[str, Any], list[str]]:
    """The claims as they stand for a user's formulation or constraints, and the notes that say so."""
    claims = claims | {"bound_scope": "model"}
    whose = "with your constraints" if constrained else "for your model"
    if faults:
        claims["reason"] = faults[0].message
        if claims["status"] == "optimal":
            claims["status"] = "feasible"
        if claims.get("stop") == "solver_limit":
            claims["stop"] = "finished"
    elif claims["status"] == "optimal":
        claims["reason"] += f" {whose}"
    notes = [f"{fault.message[0].upper()}{fault.message[1:]}." for fault in faults[:_MOST_FAULTS]]
    if claims.get("bound") is not None:
        notes.append(f"The bound holds only {whose}.")
    return claims, notes


def refuted(result: Result, objective: float, by: str, plan: Plan | None = None) -> Result:
    """The result, less each claim that a feasible plan of the same instance refutes.

    Args:
        result: What a method claimed.
        objective: The checker's value of that plan.
        by: Whose plan it is, in words such as "the plan of 'search'".
        plan: The plan itself. A front is then held against a proven one point by point.
    """
    problem = problem_named(result.problem)
    if result.status == "infeasible":
        sentence = f"The claim that there is no plan is withdrawn, because {by} is feasible."
    elif result.bound is not None and beats(objective, result.bound, problem.maximise):
        sentence = f"The bound of {result.bound:.9g} is withdrawn, because {by} has {objective:.9g}."
    elif point := _better_point(problem, plan, result):
        sentence = f"The proof of the front is withdrawn, because {by} has {point}."
    else:
        return result
    changes = {
        "status": "no_solution" if result.solution is None else "feasible",
        "bound": None,
        "gap": None,
        "reason": "a feasible plan refutes what the method claimed",
        "withdrawn": (*result.withdrawn, sentence),
        "history": tuple(Progress(step.seconds, step.objective, None) for step in result.history),
    }
    return result.replace(**changes)


def beats(objective: float, bound: float, maximise: bool) -> bool:
    """Whether an objective is better than a bound by more than rounding explains."""
    margin = objective - bound if maximise else bound - objective
    return margin > OPTIMALITY_GAP * abs(objective) + _ZERO


def _better_point(problem: AnyProblem, plan: Plan | None, result: Result) -> str | None:
    """In words, a point of the plan's front that beats every point of a proven front with no more resource."""
    if problem.front is None or plan is None or result.status != "optimal":
        return None
    front = resolve(problem.front)
    proven = front.points(result.solution)
    for resource, value in front.points(plan):
        rivals = [other for used, other in proven if used <= resource]
        if all(beats(value, other, problem.maximise) for other in rivals):
            return f"a {front.value} of {value:.9g} with {resource} {front.resource}"
    return None
