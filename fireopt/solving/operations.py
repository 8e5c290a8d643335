"""The library's short operations: check, generate, evaluator and replan."""

import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

from fireopt.core.errors import InputError, shown
from fireopt.core.options import checked_options
from fireopt.core.records import Instance, Plan
from fireopt.core.references import resolve
from fireopt.core.verdict import Verdict
from fireopt.io.documents import Source, load
from fireopt.io.plans import plan_of
from fireopt.problems.registry import PROBLEMS, problem_named
from fireopt.storage.files import PathLike, naming, read_json


def check(instance: Source, plan: Any) -> Verdict:
    """Judge anyone's plan: its objective, its terms, and each rule that it breaks.

    Args:
        instance: An instance, or anything that `load` takes.
        plan: A plan, a `Result`, a file or folder of one, or the same data as dicts and lists.
    """
    loaded = load(instance)
    problem = problem_named(loaded.problem)
    verdict: Verdict = problem.check(loaded, plan_of(loaded, plan))
    return verdict


def as_plan(instance: Instance, found: Any) -> Plan:
    """What a user's function returned, as a plan of the instance's problem."""
    if isinstance(found, str | os.PathLike):
        raise InputError(f"expected a plan or its dict, got {shown(found)}")
    return plan_of(instance, found)


def feasible_plan(instance: Instance, source: Any, purpose: str) -> Plan:
    """Load a user's plan, and refuse it if it breaks a rule."""
    problem = problem_named(instance.problem)
    plan = plan_of(instance, source)
    if violations := problem.check(instance, plan).violations:
        with naming(source) if isinstance(source, str | os.PathLike) else nullcontext():
            raise InputError(f"{purpose} breaks a rule: {violations[0]}")
    return plan


def generator_of(problem: str) -> Callable[..., Instance]:
    generator = problem_named(problem).generate
    if generator is None:
        raise InputError(f"the problem {problem!r} has no generator")
    return generator


def generate(problem: str, **sizes: Any) -> Any:
    """A synthetic instance.

    Args:
        problem: The problem's name.
        **sizes: The generator's keywords, which `fireopt generate PROBLEM --help` lists. `seed` is always one.
    """
    generator = generator_of(problem)
    return generator(**checked_options(generator, sizes, f"the {problem} generator"))


def evaluator(instance: Source) -> Any:
    """A compiled function that values solutions given as arrays, for a heuristic's inner loop.

    The function takes one solution and returns its objective, or a population, with one more leading axis, and
    returns an array. An infeasible solution is worth `inf`, or `-inf` where the objective is maximised. Each
    problem's page gives the arrays' form. That of helicopters also has `places`, `plan` and `timetable`.

    Args:
        instance: An instance, or anything that `load` takes.
    """
    loaded = load(instance)
    problem = problem_named(loaded.problem)
    if problem.evaluator is None:
        raise InputError(f"the problem {problem.name!r} has no evaluator; use `check`")
    make: Callable[[Instance], Callable[..., Any]] = resolve(problem.evaluator)
    return make(loaded)


def replan(
    instance: Source, plan: Any, at: float | str, update: PathLike | Mapping[str, Any] | None = None
) -> Any:
    """The instance that is left when a plan has been followed for a while.

    Args:
        instance: An instance of rescue or helicopters, or anything that `load` takes.
        plan: The plan that was followed, as `check` takes it.
        at: The moment, in the instance's own time or as a time of day.
        update: What has changed meanwhile, as a dict or a JSON file.
    """
    loaded = load(instance)
    problem = problem_named(loaded.problem)
    if problem.has_scenarios:
        raise InputError("a set of scenarios cannot be re-planned; give the instance of what has happened")
    if problem.changes.replan is None:
        names = " and ".join(name for name, other in PROBLEMS.items() if other.changes.replan)
        raise InputError(f"only {names} can be re-planned, not {problem.name}")
    followed = feasible_plan(loaded, plan, "the plan")
    if isinstance(update, str | os.PathLike):
        with naming(update):
            update = read_json(update)
    return problem.changes.replan(loaded, followed, at, update)
