"""Tries a formulation or a heuristic on small instances, against proven optima."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from traceback import extract_tb
from typing import Any

from fireopt.choosing import choose
from fireopt.core.errors import InputError, NotApplicableError
from fireopt.core.fault import Fault, FaultKind
from fireopt.core.method import AnyMethod
from fireopt.core.problem import AnyProblem
from fireopt.core.progress import Progress, relative_gap
from fireopt.core.records import Instance, Plan
from fireopt.core.references import resolve
from fireopt.core.settings import Settings
from fireopt.io.documents import Source, load
from fireopt.refutation import refuted
from fireopt.registry import PROBLEMS, problem_named
from fireopt.result import Result
from fireopt.solving import checked_settings, run_choice
from fireopt.tracking import Tracker
from fireopt.user_heuristic import IllegalPlanError

_PROOF_SECONDS = 60.0
_MODEL_SECONDS, _HEURISTIC_SECONDS = 30.0, 0.5


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true if the method passed.

    Attributes:
        tried: How many instances the method was run on.
        kind: None, or how it failed: "illegal" (its plan breaks a rule), "misvalued" (its objective is not the
            checker's), "cuts_off" (it excludes every optimal plan), "no_plan", "error" (it raised) or
            "beats_reference" (its plan is better than the reference's "optimum", which is therefore wrong).
        message: The outcome in words.
        instance: The smallest instance on which it failed.
        optimum: An optimal plan of that instance, if it has any plan.
        row: The constraint or variable that cuts off that plan, where `load_plan` allows it to be named.
        worst_gap: The method's largest relative distance from an optimum. A heuristic passes with any.
    """

    tried: int
    kind: FaultKind | None
    message: str
    instance: Instance | None = field(default=None, repr=False)
    optimum: Plan | None = field(default=None, repr=False)
    row: str | None = None
    worst_gap: float = 0.0

    @property
    def ok(self) -> bool:
        """Whether no fault was found."""
        return self.kind is None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self.message


def verify(
    method: AnyMethod,
    instances: Source | Iterable[Source],
    solver: str = "highs",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    options: Mapping[str, Any] | None = None,
) -> Verification:
    """Find the smallest instance on which a method is wrong. To pass is evidence, not a proof.

    Args:
        method: A formulation or a heuristic, as `solve` takes it.
        instances: Anything that `load` takes, or a list of such. A problem's name stands for about a dozen
            generated ones, on which every rule binds somewhere.
        solver: The solver for a formulation.
        seed: For the generated instances and for the method.
        time_limit: For each run of the method. The default is 30 s for a formulation and 0.5 s for a heuristic.
        iterations: A heuristic's iteration budget.
        options: The method's own.

    Raises:
        InputError: If an instance is too hard for its optimum to be proven, or for the formulation to be solved.
    """
    cases = sorted(_instances(instances, seed), key=lambda instance: _size(instance.to_dict()))
    if not cases:
        raise InputError("give at least one instance, or a problem's name")
    worst_gap, tried = 0.0, 0
    for instance in cases:
        problem = problem_named(instance.problem)
        is_heuristic = choose(problem, method, options).method.kind == "heuristic"
        default = _HEURISTIC_SECONDS if is_heuristic else _MODEL_SECONDS
        settings = checked_settings(solver, default if time_limit is None else time_limit, seed=seed)
        best = _proven(problem, instance, independently=isinstance(method, str))
        try:
            fault, objective = _trial(problem, instance, method, options, settings, iterations, best)
        except NotApplicableError:
            continue
        tried += 1
        if fault:
            place = f"Wrong on instance {tried} of {len(cases)}, counting from the smallest"
            message = f"{place}: {fault.message}."
            return Verification(tried, fault.kind, message, instance, best.solution, fault.row, worst_gap)
        worst_gap = max(worst_gap, relative_gap(best.objective, objective) or 0.0)
    if not tried:
        raise InputError("the method suits none of the instances")
    distance = f" Its plans are at most {worst_gap:.2%} from the optimum." if is_heuristic else ""
    message = f"No fault on {tried} instance{'s' * (tried > 1)}.{distance}"
    return Verification(tried, None, message, worst_gap=worst_gap)


def _instances(given: Source | Iterable[Source], seed: int) -> list[Instance]:
    found: list[Instance] = []
    sources: Iterable[Any] = [given] if isinstance(given, Instance | Mapping | str | os.PathLike) else given
    for source in sources:
        if not (isinstance(source, str) and source in PROBLEMS):
            found.append(load(source))
        elif (small_instances := PROBLEMS[source].small_instances) is None:
            raise InputError(f"the problem {source!r} generates no small instances; give some")
        else:
            found += resolve(small_instances)(seed)
    return found


def _size(data: Any) -> int:
    """How many numbers and names there are."""
    items = data.values() if isinstance(data, dict) else data
    return sum(map(_size, items)) if isinstance(data, dict | list) else 1


def _proven(problem: AnyProblem, instance: Instance, independently: bool) -> Result:
    """The optimum, by the first of the problem's methods that can prove it.

    A formulation of ours may spare a user the compiler, but must never be the judge of itself.
    """
    for method in problem.methods:
        if method.kind != "heuristic":
            settings = checked_settings("highs", _PROOF_SECONDS)
            choice = choose(problem, method.name)
            try:
                best = run_choice(problem, instance, choice, settings, may_substitute=not independently)
            except NotApplicableError:
                continue
            if best.status in ("optimal", "infeasible"):
                return best
            _require_finished(best, "the proof of an instance's optimum")
    raise InputError(f"no method of the problem {problem.name!r} proves this instance's optimum")


def _require_finished(result: Result, what: str) -> None:
    if result.stop == "interrupted":
        raise KeyboardInterrupt
    if result.stop == "time_limit":
        raise InputError(f"{what} did not end: {result.reason}; verify needs smaller instances or more time")


def _trial(
    problem: AnyProblem,
    instance: Instance,
    method: AnyMethod,
    options: Mapping[str, Any] | None,
    settings: Settings,
    iterations: int | None,
    best: Result,
) -> tuple[Fault | None, float | None]:
    """The method's first fault, and its objective."""
    choice = choose(problem, method, options, optimum=best.solution)
    reports = Tracker(problem.maximise, None)
    try:
        result = run_choice(
            problem,
            instance,
            choice,
            settings,
            iterations,
            on_progress=lambda seen: reports.report(*seen[1:]),
        )
    except NotApplicableError:
        raise
    except IllegalPlanError as error:
        return Fault("illegal", str(error)), None
    except Exception as error:  # To mark a broken method is the purpose.
        return Fault("error", f"it raised {type(error).__name__}: {error}{_place_of(error)}"), None
    if result.objective is not None:
        reference = refuted(best, result.objective, f"the plan of {result.method!r}", result.solution)
        if reference.withdrawn:
            message = (
                f"the reference, {best.method!r}, is at fault. {reference.withdrawn[0].removesuffix('.')}"
            )
            return Fault("beats_reference", message), result.objective
    if choice.user_model and choice.user_model.faults:
        return choice.user_model.faults[0], result.objective
    if choice.method.kind != "heuristic" or result.stop == "interrupted":
        _require_finished(result, "the method's solve")
    if result.solution is None:
        return (
            None if best.solution is None else Fault("no_plan", f"it gives no plan: {result.reason}")
        ), None
    if result.withdrawn:
        return Fault(
            "misvalued", f"its bound is wrong. {result.withdrawn[0].removesuffix('.')}"
        ), result.objective
    if best.objective is not None:
        claims = refuted(result, best.objective, f"the plan of {best.method!r}", best.solution)
        if claims.withdrawn:
            return Fault(
                "cuts_off", f"its proof is wrong. {claims.withdrawn[0].removesuffix('.')}"
            ), result.objective
    claimed = reports.unbacked(Progress(0.0, result.objective, None))
    if choice.method.kind == "heuristic" and claimed is not None:
        message = f"it reported an objective of {claimed:.9g}, but the checker gives its plan {result.objective:.9g}"
        return Fault("misvalued", message), result.objective
    return None, result.objective


def _place_of(error: Exception) -> str:
    """The last line of the user's own code that an error passed through."""
    frames = [
        frame
        for frame in extract_tb(error.__traceback__)
        if not Path(frame.filename).is_relative_to(Path(__file__).parent)
        and not Path(frame.filename).is_relative_to(Path(os.__file__).parent)
        and not {"site-packages", "dist-packages"} & set(Path(frame.filename).parts)
    ]
    return f" (in {frames[-1].name}, line {frames[-1].lineno})" if frames else ""
