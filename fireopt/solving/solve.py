"""Runs one method on one instance."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from fireopt.core.budget import Budget
from fireopt.core.digest import digest_of
from fireopt.core.errors import InfeasibleError, InputError, shown
from fireopt.core.method import DEFAULT_METHOD, AnyConstraints, AnyMethod
from fireopt.core.problem import AnyProblem
from fireopt.core.progress import OPTIMALITY_GAP, Progress
from fireopt.core.records import Instance, PlanOfInstance
from fireopt.core.run import Outcome, Run
from fireopt.core.settings import ModelError, Settings
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.io.documents import load
from fireopt.problems.registry import problem_named
from fireopt.results.result import Result
from fireopt.solvers.backends.by_name import backend_named
from fireopt.solving.choice import Choice, choose, require_support
from fireopt.solving.conclusion import is_cut_short
from fireopt.solving.first_solve import run_without_compiling
from fireopt.solving.result_building import result_of
from fireopt.solving.scenario_setup import NoTimeLeft, budget_for_method
from fireopt.solving.start import start_from
from fireopt.solving.tracking import Tracker, stop_on_interrupt
from fireopt.storage.files import PathLike

DEFAULT_TIME_LIMIT = 60.0


def solve(
    instance: Instance[PlanOfInstance] | PathLike | Mapping[str, Any],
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
) -> Result[PlanOfInstance]:
    """Solve an instance. An infeasible one gives a result that says why. Ctrl-C keeps the best plan so far.

    Args:
        instance: An instance, or anything that `load` takes.
        method: A name from `fireopt list`; your own heuristic, `function(instance, budget)`, which returns a
            plan, its dict or an `Outcome`; or your own formulation, a module or object with `build` and `read_plan`.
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
    run = checked_run(solver, time_limit, gap, threads, seed, iterations, solver_options, log)
    choice = choose(problem, method, options, constraints)
    is_default = (
        method is DEFAULT_METHOD
        and problem.base is None
        and warm_start is None
        and iterations is None
        and not options
    )
    return run_choice(problem, loaded, choice, run, warm_start, on_progress, is_default)


def checked_run(
    solver: str,
    time_limit: float | None,
    gap: float = OPTIMALITY_GAP,
    threads: int = 1,
    seed: int = 0,
    iterations: int | None = None,
    solver_options: Mapping[str, Any] | None = None,
    log: bool = False,
) -> Run[Any]:
    """The `Run` for the keywords of `solve`, which are checked."""
    if iterations is not None and not (isinstance(iterations, int) and iterations >= 0):
        raise InputError(f"iterations must be a whole number of at least 0, got {shown(iterations)}")
    seconds = math.inf if time_limit is None else time_limit
    try:
        backend_named(solver)
        # Making the settings checks their ranges, also for a method that calls no solver.
        Settings(solver, seconds, gap, threads, seed)
    except ModelError as error:
        raise InputError(str(error)) from None
    budget = Budget(seconds, iterations=iterations, seed=seed, threads=threads)
    return Run(budget, gap, solver, dict(solver_options or {}), log)


def run_choice(
    problem: AnyProblem,
    instance: Instance,
    choice: Choice,
    run: Run[Any],
    warm_start: Any = None,
    on_progress: Callable[[Progress], None] | None = None,
    may_substitute: bool = False,
) -> Result:
    """Find the start, run the method, and conclude. With `may_substitute`, `tight` may spare it the compiler."""
    # Everything is imported and checked first, so that the clock times the solve alone.
    require_support(problem, instance, choice)
    # Hashing a large instance takes a while. The digest is kept, so the result gets it without a cost on the clock.
    digest_of(instance)
    cold = isinstance(warm_start, str) and warm_start == "none"
    start = None if warm_start is None or cold else start_from(problem, instance, choice, warm_start)

    tracker = Tracker(problem.maximise, on_progress)
    whole = run.budget.reporting_to(tracker.report)
    run = replace(run, budget=whole, cold=cold)
    infeasibility = None
    with stop_on_interrupt(run.budget.stop):
        try:
            if isinstance(instance, Scenarios):
                run = replace(run, budget=budget_for_method(instance, whole, run.solver))
            else:
                instance.require_feasible()
            if start is not None:
                # A start knows nothing of the user's constraints, so its objective says nothing of this run.
                with tracker.muted(objectives=choice.may_reject_plans):
                    run = replace(run, start=start.find(problem, instance, run))
            if may_substitute:
                choice, outcome = run_without_compiling(problem, instance, choice, run)
            else:
                outcome = choice.run(instance, run)
        except NoTimeLeft as error:
            outcome = Outcome(notes=[str(error)])
        except InfeasibleError as error:
            outcome, infeasibility = Outcome(), str(error)
        except ModelError as error:
            raise InputError(str(error)) from None
        if start is not None and run.start is not None:
            outcome.started_from = start.name
        whole.ran_out_of_time |= run.budget is not whole and is_cut_short(run.budget)
        return result_of(
            problem, instance, choice, replace(run, budget=whole), outcome, tracker, infeasibility
        )
