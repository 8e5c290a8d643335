"""Puts a run's claims, effort and history together as its `Result`."""

import platform
import sys
from functools import cache
from importlib import metadata
from typing import Any

from fireopt.core.digest import digest_of
from fireopt.core.problem import AnyProblem
from fireopt.core.progress import Progress, relative_gap
from fireopt.core.records import Instance, Plan
from fireopt.core.run import Outcome, Run
from fireopt.core.units import objective_name
from fireopt.results.refutation import beats, refutation, withdrawal
from fireopt.results.result import Result
from fireopt.solving.choice import Choice
from fireopt.solving.conclusion import conclude, for_user_model, on_users_word
from fireopt.solving.scenario_claims import counters_of, for_scenarios
from fireopt.solving.tracking import Tracker


def result_of(
    problem: AnyProblem,
    instance: Instance,
    choice: Choice,
    run: Run[Any],
    outcome: Outcome[Any],
    tracker: Tracker,
    infeasibility: str | None = None,
) -> Result:
    """A run's result. `infeasibility` is the method's reason, if it claims that no plan exists."""
    is_heuristic = choice.method.kind == "heuristic"
    start = None if choice.may_reject_plans else run.start
    if outcome.plan is not None:
        outcome.plan = problem.files.restate(instance, outcome.plan)
    if infeasibility is None:
        claims = conclude(problem, instance, run, outcome, is_heuristic and outcome.bound is None)
    else:
        claims = {"status": "infeasible", "reason": infeasibility}
    notes = list(outcome.notes)
    if choice.user_model:
        claims, remarks = for_user_model(claims, choice.user_model.faults, choice.is_constrained)
        notes += remarks
    elif is_heuristic and (outcome.bound is not None or infeasibility is not None):
        claims = on_users_word(claims)
    if outcome.withdrawn:
        claims["withdrawn"] = (*outcome.withdrawn, *claims.get("withdrawn", ()))
    if start is not None:
        claims = _beside_start(problem, instance, claims, start, may_return=choice.user_model is None)
    if problem.has_scenarios:
        claims, remarks = for_scenarios(instance, claims)
        notes += remarks
        outcome.counters |= counters_of(instance)

    seconds = run.budget.elapsed()
    last = Progress(seconds, claims.get("objective"), claims.get("bound"))
    if (unbacked := tracker.unbacked(last)) is not None and is_heuristic:
        notes.append(f"The heuristic reported an objective of {unbacked:.9g}, but returned no such plan.")
    plan = claims.get("solution")
    return Result(
        problem=problem.name,
        instance_digest=digest_of(instance),
        plan_digest=None if plan is None else digest_of(plan),
        objective_name=objective_name(problem, instance),
        method=choice.method.name,
        solver=outcome.solver,
        seconds=seconds,
        build_seconds=outcome.build_seconds,
        solve_seconds=seconds - outcome.build_seconds,
        model_size=outcome.model_size,
        nodes=outcome.nodes,
        counters=outcome.counters,
        seed=run.budget.seed,
        started_from=outcome.started_from,
        warm_start=outcome.warm_start,
        notes=tuple(notes),
        versions=_versions(),
        history=tracker.history_ending_in(last),
        **claims,
    )


def _beside_start(
    problem: AnyProblem, instance: Instance, claims: dict[str, Any], start: Plan, may_return: bool
) -> dict[str, Any]:
    """A feasible start refutes what it beats, and stays the answer unless the method's plan is as good.

    It is not returned in place of the plan of a user's formulation, whose own rows may forbid it.
    """
    verdict = problem.check(instance, start)
    assert verdict.objective is not None
    if sentence := refutation(problem, claims, verdict.objective, "the warm start", start):
        claims = claims | withdrawal(claims, sentence)
    if not may_return:
        return claims
    if claims.get("solution") is None or beats(verdict.objective, claims["objective"], problem.maximise):
        return claims | {
            "status": "feasible",
            "solution": start,
            "objective": verdict.objective,
            "terms": verdict.terms,
            "gap": relative_gap(verdict.objective, claims.get("bound")),
        }
    return claims


def _versions() -> dict[str, str]:
    libraries = [name for name in ("numpy", "numba", "pyomo", "highspy", "pyscipopt") if name in sys.modules]
    return {"python": platform.python_version()} | {name: _version(name) for name in ("fireopt", *libraries)}


_version = cache(metadata.version)
