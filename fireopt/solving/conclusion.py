"""From a method's outcome to a result's claims. Nothing else decides what is called optimal."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

from fireopt.core.budget import Budget
from fireopt.core.fault import Fault
from fireopt.core.problem import AnyProblem
from fireopt.core.progress import OPTIMALITY_GAP, relative_gap
from fireopt.core.records import Instance
from fireopt.core.run import Outcome, Run
from fireopt.core.verdict import Verdict
from fireopt.results.refutation import REFUTED, ZERO, beats

_MOST_FAULTS = 3
# A solver may return this long before its limit: so many seconds, or this share of the limit if that is less.
_EARLY_SECONDS = 0.05
_EARLY_SHARE = 0.01


def conclude(
    problem: AnyProblem, instance: Instance, run: Run[Any], outcome: Outcome[Any], heuristic: bool
) -> dict[str, Any]:
    """The result's plan, objective, terms, bound, gap, status and reason."""
    early_stop = _early_stop(run)
    bound = float(outcome.bound) if outcome.bound is not None and math.isfinite(outcome.bound) else None
    if outcome.plan is None:
        stop, why = early_stop or ("finished", "the method ended")
        reason = f"{why} before a plan was found"
        return {"status": "no_solution", "bound": bound, "stop": stop, "reason": reason}

    verdict: Verdict = problem.check(instance, outcome.plan)
    if verdict.objective is None or not verdict.feasible:
        raise RuntimeError(f"the method returned an infeasible plan, which is a bug: {verdict.violations[0]}")
    objective = float(verdict.objective)
    claims = {"solution": outcome.plan, "objective": objective, "terms": verdict.terms}
    if bound is not None and beats(objective, bound, problem.maximise):
        sentence = f"The bound of {bound:.9g} is withdrawn, because a feasible plan has {objective:.9g}."
        # Only a fault in the method leads here, so a script that reads no more than the objective hears of it too.
        warnings.warn(sentence, RuntimeWarning, stacklevel=5)
        stop = early_stop[0] if early_stop else "finished"
        return claims | {"status": "feasible", "stop": stop, "reason": REFUTED, "withdrawn": (sentence,)}

    bound = _without_rounding_noise(bound, objective, problem.maximise)
    gap = relative_gap(objective, bound)
    claims |= {"bound": bound, "gap": gap}
    widest_gap = _widest_gap(problem, outcome, gap)
    if widest_gap <= OPTIMALITY_GAP:
        return claims | {"status": "optimal", "stop": "finished", "reason": "proven optimal"}
    if widest_gap <= run.gap:
        stop, reason = "gap", f"the requested gap of {100 * run.gap:g}% was reached"
    elif early_stop:
        stop, reason = early_stop
    elif heuristic:
        stop, reason = "finished", "the heuristic finished; it proves no bound"
    elif problem.front is not None and outcome.front_gap is None:
        stop = "finished"
        reason = "the method bounds the objective alone, and proves nothing of the rest of the front"
    else:
        stop, reason = "solver_limit", "the method ended without a proof, at a limit or tolerance of its own"
    return claims | {"status": "feasible", "stop": stop, "reason": reason}


def is_cut_short(budget: Budget) -> bool:
    """Whether the time ran out, or as good as."""
    return budget.ran_out_of_time or budget.out_of_time(min(_EARLY_SECONDS, _EARLY_SHARE * budget.seconds))


def _early_stop(run: Run[Any]) -> tuple[str, str] | None:
    """The `stop` and the `reason` of a run that was cut short."""
    budget = run.budget
    if budget.stop.is_set():
        return "interrupted", "the run was interrupted"
    if is_cut_short(budget):
        return "time_limit", f"the time limit of {budget.seconds:g} s was reached"
    return None


def _widest_gap(problem: AnyProblem, outcome: Outcome[Any], gap: float | None) -> float:
    """A front is proven only by a method that states the gap of all its points."""
    if gap is None or (problem.front is not None and outcome.front_gap is None):
        return math.inf
    return max(gap, outcome.front_gap or 0.0)


def _without_rounding_noise(bound: float | None, objective: float, maximise: bool) -> float | None:
    """A bound that lies a rounding error beyond the objective is the objective."""
    if bound is None:
        return None
    is_beyond = bound <= objective if maximise else bound >= objective
    return objective if is_beyond or (objective == 0 and abs(bound) <= ZERO) else bound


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


def on_users_word(claims: dict[str, Any]) -> dict[str, Any]:
    """The claims as they stand for a bound or an infeasibility that a user's algorithm states."""
    claims = claims | {"bound_scope": "model"}
    if claims["status"] == "optimal":
        claims["reason"] += " by your method's bound"
    return claims
