"""What the HTML report says in plain words: how good a plan is, and what its objective is made of."""

from collections.abc import Sequence
from typing import Any

from fireopt.core.problem_parts import Term
from fireopt.core.progress import Progress
from fireopt.core.records import Instance
from fireopt.core.units import heading, units_of
from fireopt.problems.registry import problem_named
from fireopt.reports.results import front_of, is_model_only, run_name
from fireopt.reports.text import cell, percent
from fireopt.results.result import Result

_HEADLINES = {
    "optimal": "Proven optimal",
    "feasible": "A feasible plan, not proven optimal",
    "infeasible": "No plan exists",
    "no_solution": "No plan was found",
}
_MODEL_HEADLINES = {"optimal": "Optimal for its own model only", "infeasible": "This model allows no plan"}
_MODEL_ONLY = (
    "That holds for this formulation and its constraints only, and says nothing of the problem itself."
)


def headline(best: Result) -> str:
    return (_HEADLINES | _MODEL_HEADLINES if is_model_only(best) else _HEADLINES)[best.status]


def term_rows(instance: Instance, result: Result) -> list[dict[str, Any]]:
    """Each term with its meaning, and what it adds to the objective."""
    problem = problem_named(result.problem)
    weights = problem.views.term_weights(instance) if problem.views.term_weights else None
    units = units_of(problem, instance)
    rows = []
    for name, value in result.terms.items():
        term = problem.terms.get(name, Term("", counted=False))
        row: dict[str, Any] = {
            "term": heading(name.replace("_", " "), units.get(name)),
            "meaning": term.meaning,
            "value": value,
        }
        if weights:
            weight = weights.get(name, 0.0)
            row |= {"weight": weight, "adds": weight * value or 0.0}
        else:
            row["share"] = f"{value / result.objective:.1%}" if term.counted and result.objective else None
        rows.append(row)
    return rows


def tightest_bound(best: Result, results: Sequence[Result]) -> Result | None:
    """The result whose bound says most about `best`'s plan. That of a user's model judges no other's plan."""
    if best.status == "optimal" and not is_model_only(best):
        return best
    sign = 1 if problem_named(best.problem).maximise else -1
    bounded = [run for run in (best, *results) if run.bound is not None and not is_model_only(run)]
    own = best if best.bound is not None else None
    return min(bounded, key=lambda run: sign * (run.bound or 0), default=own)


def gap_between(best: Result, prover: Result | None) -> float | None:
    return Progress(0, best.objective, prover.bound).gap if prover else None


def quality(best: Result, prover: Result | None) -> str:
    """How far `best` can be from the best possible, given `prover`'s bound."""
    reason = f"{best.reason[:1].upper()}{best.reason[1:]}."
    if best.status == "infeasible":
        return f"{reason} {_MODEL_ONLY}" if is_model_only(best) else f"The data allows no plan. {reason}"
    if best.status == "optimal":
        front = front_of(best)
        rivals = f"At each number of {front.resource}, no {front.point}" if front else "No plan"
        if not is_model_only(best):
            return f"{rivals} is better by more than one part in a million. The solve proved it."
        reason = f"{rivals} that the model allows is better by more than one part in a million. {_MODEL_ONLY}"
        if prover is best:
            return reason
    if best.status == "no_solution":
        reason += " That does not show that there is none: try a longer time limit or another method."
    if prover is not None:
        return f"{reason} {_bound_words(best, prover)}"
    return reason if best.solution is None else f"{reason} {_unknown_gap_words(best)}"


def _unknown_gap_words(best: Result) -> str:
    unknown = "How far the plan is from the best is unknown"
    if not any(method.name == "exact" for method in problem_named(best.problem).methods):
        return f"{unknown}."
    is_cut_short = best.method == "exact" and best.stop != "finished"
    return f"{unknown}: for a bound, try {'a longer time limit' if is_cut_short else 'the method “exact”'}."


def _bound_words(best: Result, prover: Result) -> str:
    side = "above" if problem_named(best.problem).maximise else "below"
    if is_model_only(prover):
        return f"The model allows no objective {side} {cell(prover.bound)}. {_MODEL_ONLY}"
    source = "" if prover is best else f", as {run_name(prover)} proved"
    claim = f"No plan has an objective {side} {cell(prover.bound)}{source}."
    if best.objective is None or prover.bound is None:
        return claim
    gap = gap_between(best, prover)
    share = "" if gap is None else f" ({percent(gap)})"
    distance = f"at most {cell(abs(best.objective - prover.bound))}{share} from the best"
    if front_of(best):
        return f"{claim} The front's last point is {distance}; the front as a whole is not proven."
    return f"{claim} This plan is {distance}."
