"""What counts of a run in any table: what it had at its time limit, less the claims that another plan refutes."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fireopt.core.progress import OPTIMALITY_GAP, relative_gap
from fireopt.core.settings import SOLVERS
from fireopt.experiments.runner.readings import rows_of
from fireopt.problems.registry import problem_named
from fireopt.results.refutation import refuted
from fireopt.results.result import Result, plan_from

Run = Mapping[Any, Any]
_NUMBERS = ("objective", "bound", "gap")


def judged(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs with only what counts. The column `late` marks those that lost a plan or a proof to the limit."""
    rows = rows_of(runs)
    by_instance: dict[str, list[Run]] = {}
    for run in rows:
        by_instance.setdefault(run["instance_digest"], []).append(run)
    results = []
    for run in rows:
        # A late plan wins nothing, but it is feasible, and so refutes claims like any other.
        result = _less_refuted_claims(run, by_instance[run["instance_digest"]])
        results.append(_at_the_limit(result, run["time_limit"], run["problem"]))
    changed = pd.DataFrame(results, index=runs.index, columns=[*_NUMBERS, "stop", "late"])
    return runs.assign(
        **changed[list(_NUMBERS)].astype(float),
        status=[result.get("status", run["status"]) for run, result in zip(rows, results, strict=True)],
        stop=changed["stop"],
        late=changed["late"].notna(),
        withdrawn=[" ".join(result.get("withdrawn", ())) for result in results],
        result=pd.Series(results, runs.index),
    )


def _less_refuted_claims(run: Run, others: list[Run]) -> dict[str, Any]:
    result: dict[str, Any] = run["result"]
    if result.get("bound") is None and result.get("status") != "infeasible":
        return result
    # Another method's plan may break this run's further constraints.
    is_constrained = bool(run["settings"].get("constraints"))
    rivals = [
        other
        for other in others
        if pd.notna(other["objective"]) and (not is_constrained or _twins(run, other))
    ]
    problem = problem_named(run["problem"])
    rivals.sort(key=lambda other: other["objective"], reverse=problem.maximise)
    # An optimal relaxation has no plan, and claims only its bound.
    is_optimal = result.get("status") == "optimal" and result.get("objective") is not None

    def front_of(found: dict[str, Any]) -> Any:
        """Proven fronts are compared point by point. Of any other plan, only the objective matters."""
        is_needed = problem.front and is_optimal and found.get(problem.files.field)
        return plan_from(problem, found[problem.files.field]) if is_needed else None

    status = result["status"] if is_optimal or result.get("status") == "infeasible" else "feasible"
    claim = Result(
        problem=problem.name,
        method="",
        status=status,
        bound=result.get("bound"),
        seconds=0,
        solution=front_of(result),
    )
    for rival in rivals if claim.solution else rivals[:1]:
        by = f"the plan of {rival['method']!r}"
        if sentences := refuted(claim, rival["objective"], by, front_of(rival["result"])).withdrawn:
            return result | {
                "status": "no_solution" if result.get("objective") is None else "feasible",
                "bound": None,
                "gap": None,
                "withdrawn": [*result.get("withdrawn", ()), *sentences],
                "history": [(seconds, value, None) for seconds, value, _ in result.get("history", ())],
            }
    return result


def _twins(run: Run, other: Run) -> bool:
    """Whether two runs differ only in their seed."""
    return bool(
        run["method"] == other["method"] and run["settings"] | {"seed": 0} == other["settings"] | {"seed": 0}
    )


def _at_the_limit(result: dict[str, Any], limit: float, problem: str) -> dict[str, Any]:
    # A method needs a moment to notice that its time is up, and to have its plan checked.
    deadline = 1.02 * limit + 0.1
    if not (result.get("seconds") or 0) > deadline or _is_solvers_incumbent(result, limit, deadline):
        return result
    history = [step for step in result.get("history", ()) if step[0] <= deadline]
    _, objective, bound = history[-1] if history else (0.0, None, None)
    distance = relative_gap(result.get("objective"), objective)
    has_plan_in_time = distance is not None and distance <= OPTIMALITY_GAP
    if has_plan_in_time:
        objective = result["objective"]
    in_time = result | {
        "status": "no_solution" if objective is None else "feasible",
        "stop": "time_limit",
        "objective": objective,
        "bound": bound,
        "gap": relative_gap(objective, bound),
        "history": history,
    }
    if not has_plan_in_time:
        in_time |= {problem_named(problem).files.field: None, "terms": {}}
    is_unchanged = objective == result.get("objective") and in_time["status"] == result.get("status")
    return in_time if is_unchanged else in_time | {"late": True}


def _is_solvers_incumbent(result: dict[str, Any], limit: float, deadline: float) -> bool:
    """Whether a solver was stopped by the limit, and only took a while to hand over what it had.

    A solver's program reports nothing before it ends, and a model's plan takes time to read back. That may take
    as long as `solve` may overrun: a tenth of the limit, and 2 s. HiGHS and SCIP report each plan as they find it,
    so a late one is known for what it is, and so is a late warm start.
    """
    if not result.get("solver") or result.get("stop") != "time_limit":
        return False
    # The last step of a history is the return itself.
    values = [(seconds, value) for seconds, value, _ in result.get("history", ())[:-1] if value is not None]
    in_time = {value for seconds, value in values if seconds <= deadline}
    if result["solver"] in SOLVERS and any(value not in in_time for _, value in values):
        return False
    if result.get("started_from") and not in_time:
        return False
    return bool((result.get("build_seconds") or 0) < limit and result["seconds"] <= 1.1 * limit + 2)
