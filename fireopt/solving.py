"""Runs one method on one instance."""

import math
import os
import platform
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

from fireopt.choosing import Choice, Runner, choose
from fireopt.conclusion import conclude, for_user_model
from fireopt.core.budget import Budget
from fireopt.core.digest import digest_of
from fireopt.core.errors import InfeasibleError, InputError, shown, unknown
from fireopt.core.method import AnyConstraints, AnyMethod
from fireopt.core.problem import AnyProblem
from fireopt.core.progress import OPTIMALITY_GAP, Progress
from fireopt.core.records import Instance
from fireopt.core.run import Outcome, Run
from fireopt.core.settings import ModelError, Settings
from fireopt.first_solve import without_compiling
from fireopt.io.documents import Source, load
from fireopt.operations import legal_plan
from fireopt.registry import problem_named
from fireopt.result import Result
from fireopt.solvers.backends import backend_named
from fireopt.tracking import Tracker, stop_on_interrupt

if TYPE_CHECKING:
    from fireopt.problems import types as t


class _Unchosen(str):
    """Equal to the name, but tells that the user did not ask for that very method."""


DEFAULT_METHOD = _Unchosen("exact")
DEFAULT_TIME_LIMIT = 60.0
# A method that gives a warm start may use this share of the time limit, and no more than these seconds.
_START_SHARE, _START_SECONDS = 0.25, 10.0


class SolveKeywords(TypedDict, total=False):
    time_limit: float | None
    gap: float
    threads: int
    seed: int
    iterations: int | None
    warm_start: Any
    constraints: AnyConstraints
    options: Mapping[str, Any] | None
    solver_options: Mapping[str, Any] | None
    log: bool
    on_progress: Callable[[Progress], None] | None


@overload
def solve(
    instance: "t.EnginesInstance | t.EnginesExample",
    method: AnyMethod = ...,
    solver: str = ...,
    **keywords: Unpack[SolveKeywords],
) -> "Result[t.EnginesPlan]": ...
@overload
def solve(
    instance: "t.RescueInstance | t.RescueExample",
    method: AnyMethod = ...,
    solver: str = ...,
    **keywords: Unpack[SolveKeywords],
) -> "Result[t.RescuePlan]": ...
@overload
def solve(
    instance: "t.LocationInstance | t.LocationExample",
    method: AnyMethod = ...,
    solver: str = ...,
    **keywords: Unpack[SolveKeywords],
) -> "Result[t.LocationPlan]": ...
@overload
def solve(
    instance: "t.HelicoptersInstance | t.HelicoptersExample",
    method: AnyMethod = ...,
    solver: str = ...,
    **keywords: Unpack[SolveKeywords],
) -> "Result[t.HelicoptersPlan]": ...
@overload
def solve(
    instance: "t.ShortageInstance | t.ShortageExample",
    method: AnyMethod = ...,
    solver: str = ...,
    **keywords: Unpack[SolveKeywords],
) -> "Result[t.ShortagePlan]": ...
@overload
def solve(
    instance: Source, method: AnyMethod = ..., solver: str = ..., **keywords: Unpack[SolveKeywords]
) -> Result: ...
def solve(
    instance: Source,
    method: AnyMethod = DEFAULT_METHOD,
    solver: str = "highs",
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    gap: float = OPTIMALITY_GAP,
    threads: int = 1,
    seed: int = 0,
    iterations: int | None = None,
    warm_start: Any = None,
    constraints: AnyConstraints = None,
    options: Mapping[str, Any] | None = None,
    solver_options: Mapping[str, Any] | None = None,
    log: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve an instance. An infeasible one gives a result that says why. Ctrl-C keeps the best plan so far.

    Args:
        instance: An instance, or anything that `load` takes.
        method: A name from `fireopt list`; your own heuristic, `function(instance, budget)`, which returns a
            plan or its dict; or your own formulation, a module or object with `build` and `read_plan`.
        solver: "highs", "scip", or another that `fireopt list` shows or Pyomo reaches.
        time_limit: In seconds, model building included, or None for none.
        gap: The relative gap at which to stop.
        threads: The most threads to use. With more than one, a run may not repeat.
        seed: For the heuristics and the solver.
        iterations: A heuristic's iteration budget. With it, a seed repeats its plan.
        warm_start: A method, as above; a plan, a `Result` or a file of one; or "none". By default `exact`
            finds its own start, and formulations start cold.
        constraints: A `function(model, instance)` that adds rows to the formulation, or a list of them.
        options: The method's own.
        solver_options: The solver's native options.
        log: Whether to print the solver's log to standard error.
        on_progress: Called whenever the objective or the bound improves.

    Raises:
        InputError: For bad input, a missing solver, or a method that does not suit the instance.
    """
    loaded = load(instance)
    problem = problem_named(loaded.problem)
    if iterations is not None and not (isinstance(iterations, int) and iterations >= 0):
        raise InputError(f"iterations must be a whole number of at least 0, got {shown(iterations)}")
    settings = checked_settings(solver, time_limit, gap, threads, seed, solver_options, log)
    choice = choose(problem, method, options, constraints)
    run = partial(
        run_choice, problem, loaded, iterations=iterations, warm_start=warm_start, on_progress=on_progress
    )
    if method is DEFAULT_METHOD and warm_start is None and iterations is None and not options:
        return without_compiling(problem, loaded, choice, settings, run)
    return run(choice, settings)


def checked_settings(
    solver: str,
    time_limit: float | None,
    gap: float = OPTIMALITY_GAP,
    threads: int = 1,
    seed: int = 0,
    solver_options: Mapping[str, Any] | None = None,
    log: bool = False,
) -> Settings:
    try:
        backend_named(solver)
        seconds = math.inf if time_limit is None else time_limit
        return Settings(solver, seconds, gap, threads, seed, dict(solver_options or {}), log)
    except ModelError as error:
        raise InputError(str(error)) from None


def run_choice(
    problem: AnyProblem,
    instance: Instance,
    choice: Choice,
    settings: Settings,
    iterations: int | None = None,
    warm_start: Any = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    # Everything is imported and checked first, so that the clock times the solve alone.
    heuristic = choice.method.kind == "heuristic"
    cold = isinstance(warm_start, str) and warm_start == "none"
    if heuristic and warm_start is not None and not cold:
        raise InputError(f"the heuristic {choice.method.name!r} takes no warm start")
    start_name, starter = (
        (None, None) if warm_start is None or cold else _starter(problem, instance, warm_start)
    )
    # A start knows nothing of the user's constraints, so its objective says nothing of this run.
    constrained = bool(choice.user_model and choice.user_model.constraints)

    tracker = Tracker(problem.maximise, on_progress)
    budget = Budget(
        settings.time_limit,
        iterations=iterations,
        seed=settings.seed,
        threads=settings.threads,
        stop=settings.stop,
        listener=tracker.report,
    )
    run: Run[Any] = Run(budget, settings, cold=cold)
    try:
        with stop_on_interrupt(settings.stop):
            instance.require_feasible()
            if starter:
                part = budget.part(_START_SHARE, seconds=_START_SECONDS, iterations=iterations)
                with tracker.muted(objectives=constrained):
                    run = replace(run, start=starter(instance, replace(run, budget=part)).plan)
                    if run.start is not None:
                        budget.report(problem.check(instance, run.start).objective)
            outcome = choice.run(instance, run)
            claims = conclude(problem, instance, run, outcome, heuristic)
    except InfeasibleError as error:
        outcome, claims = Outcome(), {"status": "infeasible", "reason": str(error)}
    except ModelError as error:
        raise InputError(str(error)) from None
    notes = list(outcome.notes)
    if choice.user_model:
        claims, remarks = for_user_model(claims, choice.user_model.faults, constrained)
        notes += remarks
    seconds = budget.elapsed()
    last = Progress(seconds, claims.get("objective"), claims.get("bound"))
    if (unbacked := tracker.unbacked(last)) is not None and heuristic:
        notes.append(f"The heuristic reported an objective of {unbacked:.9g}, but returned no such plan.")
    return Result(
        problem=problem.name,
        instance_digest=digest_of(instance),
        method=choice.method.name,
        solver=outcome.solver,
        seconds=seconds,
        build_seconds=outcome.build_seconds,
        solve_seconds=seconds - outcome.build_seconds,
        model_size=outcome.model_size,
        nodes=outcome.nodes,
        seed=settings.seed,
        started_from=outcome.started_from if run.start is None else start_name,
        warm_start=outcome.warm_start,
        notes=tuple(notes),
        versions=_versions(),
        history=tracker.history_ending_in(last),
        **claims,
    )


def _starter(problem: AnyProblem, instance: Instance, warm_start: Any) -> tuple[str, Runner]:
    """A warm start's name for the result, and what gives its plan."""
    names = [method.name for method in problem.methods]
    if warm_start in names if isinstance(warm_start, str) else is_code(warm_start):
        choice = choose(problem, warm_start)
        return choice.method.name, choice.run
    if isinstance(warm_start, str) and not Path(warm_start).exists():
        raise InputError(f"warm start: {unknown('method or file', warm_start, [*names, 'none'])}")
    plan = legal_plan(instance, warm_start, "the warm start")
    name = Path(warm_start).name if isinstance(warm_start, str | os.PathLike) else "a given plan"
    return name, lambda instance, run: Outcome(plan)


def is_code(warm_start: Any) -> bool:
    """Whether a warm start is a user's heuristic or formulation."""
    return callable(warm_start) or hasattr(warm_start, "build")


def _versions() -> dict[str, str]:
    libraries = [name for name in ("numpy", "numba", "pyomo", "highspy", "pyscipopt") if name in sys.modules]
    return {"python": platform.python_version()} | {name: _version(name) for name in ("fireopt", *libraries)}


_version = cache(metadata.version)
