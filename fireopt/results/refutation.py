"""A feasible plan that beats a bound or a proof withdraws that claim."""

from collections.abc import Mapping
from typing import Any

from fireopt.core.problem import AnyProblem
from fireopt.core.progress import OPTIMALITY_GAP, Progress
from fireopt.core.records import Plan
from fireopt.problems.registry import problem_named
from fireopt.results.result import Result

# With an objective of 0 no relative gap exists, and a bound this near is rounding noise.
ZERO = 1e-12
REFUTED = "a feasible plan refutes what the method claimed"


def refuted(result: Result, objective: float, by: str, plan: Plan | None = None) -> Result:
    """The result, less each claim that a feasible plan of the same instance refutes.

    Args:
        result: What a method claimed.
        objective: The checker's value of that plan.
        by: Whose plan it is, in words such as "the plan of 'search'".
        plan: The plan itself. A front is then held against a proven one point by point.
    """
    claims = vars(result)
    sentence = refutation(problem_named(result.problem), claims, objective, by, plan)
    if sentence is None:
        return result
    history = tuple(Progress(step.seconds, step.objective, None) for step in result.history)
    return result.replace(**withdrawal(claims, sentence), history=history)


def refutation(
    problem: AnyProblem, claims: Mapping[str, Any], objective: float, by: str, plan: Plan | None
) -> str | None:
    """The sentence that says which claim a feasible plan refutes, if it refutes one."""
    bound = claims.get("bound")
    if claims["status"] == "infeasible":
        return f"The claim that there is no plan is withdrawn, because {by} is feasible."
    if bound is not None and beats(objective, bound, problem.maximise):
        return f"The bound of {bound:.9g} is withdrawn, because {by} has {objective:.9g}."
    if claims["status"] == "optimal" and (point := _better_point(problem, plan, claims["solution"])):
        return f"The proof of the front is withdrawn, because {by} has {point}."
    return None


def withdrawal(claims: Mapping[str, Any], sentence: str) -> dict[str, Any]:
    """The fields that change when a claim is withdrawn."""
    return {
        "status": "no_solution" if claims.get("solution") is None else "feasible",
        "bound": None,
        "gap": None,
        "reason": REFUTED,
        "withdrawn": (*claims.get("withdrawn", ()), sentence),
    }


def beats(objective: float, bound: float, maximise: bool) -> bool:
    """Whether an objective is better than a bound by more than rounding explains."""
    margin = objective - bound if maximise else bound - objective
    return margin > OPTIMALITY_GAP * abs(objective) + ZERO


def _better_point(problem: AnyProblem, plan: Plan | None, optimum: Plan) -> str | None:
    """In words, a point of the plan's front that beats every point of a proven front with no more resource."""
    if problem.front is None or plan is None:
        return None
    front = problem.front
    proven = front.points(optimum)
    for resource, value in front.points(plan):
        rivals = [other for used, other in proven if used <= resource]
        if all(beats(value, other, problem.maximise) for other in rivals):
            return f"a {front.value} of {value:.9g} with {resource} {front.resource}"
    return None
