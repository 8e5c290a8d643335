"""Spares a small instance the wait for the compiler, by solving a formulation in place of the default method."""

from dataclasses import replace
from typing import Any

from fireopt.core import clock
from fireopt.core.errors import NotApplicableError
from fireopt.core.problem import AnyProblem
from fireopt.core.progress import OPTIMALITY_GAP, relative_gap
from fireopt.core.records import Instance
from fireopt.core.run import Outcome, Run
from fireopt.jit.permission import NotCompiled, cached_code_only
from fireopt.solving.choice import Choice, choose, require_support

_SUBSTITUTE = "tight"
# A model of this size is usually solved in a second or two, and compiling takes some twenty.
_MOST_NONZEROS = 30_000
# The substitute may use this share of the time limit, so that the method has the rest if it fails.
_SHARE = 0.5
# What a process may spend on substitutes in all. A program that solves many instances does better to compile.
_seconds_left = 8.0


def run_without_compiling(
    problem: AnyProblem, instance: Instance, choice: Choice, run: Run[Any]
) -> tuple[Choice, Outcome[Any]]:
    """Run the chosen method if its code is in the cache, and otherwise try the substitute first.

    All attempts share the run's budget. Returns the choice that gave the outcome, and the outcome.
    """
    global _seconds_left
    if _seconds_left <= 0 or _SUBSTITUTE not in (method.name for method in problem.methods):
        return choice, choice.run(instance, run)
    try:
        with cached_code_only():
            return choice, choice.run(instance, run)
    except NotCompiled:
        # The error has stopped the method's threads, as Ctrl-C would have.
        run.budget.stop.clear()
    substitute = _small_substitute(problem, instance)
    if substitute is None:
        return choice, choice.run(instance, run)

    budget = run.budget.part(_SHARE, seconds=_seconds_left)
    first = substitute.run(instance, replace(run, budget=budget))
    _seconds_left -= budget.elapsed()
    if _is_final(problem, instance, first, run):
        first.notes.append(f"{choice.method.name!r} is faster once `fireopt warmup` has compiled it.")
        return substitute, first
    outcome = choice.run(instance, replace(run, start=first.plan))
    outcome.build_seconds += first.build_seconds
    if first.plan is not None:
        outcome.started_from = _SUBSTITUTE
    return choice, outcome


def _small_substitute(problem: AnyProblem, instance: Instance) -> Choice | None:
    with clock.stopped():  # Imports are not timed.
        substitute = choose(problem, _SUBSTITUTE)
    estimate = getattr(substitute.method.code, "nonzeros", None)
    try:
        require_support(problem, instance, substitute)
        return substitute if estimate is not None and estimate(instance) <= _MOST_NONZEROS else None
    except NotApplicableError:
        return None


def _is_final(problem: AnyProblem, instance: Instance, outcome: Outcome[Any], run: Run[Any]) -> bool:
    """Whether the outcome reaches the gap asked for, or the user has asked to stop."""
    if run.budget.stop.is_set():
        return True
    if outcome.plan is None:
        return False
    gap = relative_gap(problem.check(instance, outcome.plan).objective, outcome.bound)
    return gap is not None and max(gap, outcome.front_gap or 0.0) <= max(run.gap, OPTIMALITY_GAP)
