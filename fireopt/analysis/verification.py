"""Tries a formulation or a heuristic on small instances, against their optima."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fireopt.analysis.reference_optimum import (
    ENUMERATION,
    by_another_method,
    by_enumeration,
    require_finished,
    size_of,
)
from fireopt.core.errors import InputError, NotApplicableError, listed
from fireopt.core.fault import Fault, FaultKind
from fireopt.core.method import AnyConstraints, AnyMethod
from fireopt.core.problem import AnyProblem
from fireopt.core.progress import Progress, relative_gap
from fireopt.core.records import Instance, Plan
from fireopt.core.run import Run
from fireopt.core.tracebacks import place_of
from fireopt.instances.scenarios.instance import ENDING
from fireopt.io.documents import Source, load
from fireopt.problems.registry import PROBLEMS, problem_named
from fireopt.results.refutation import refuted
from fireopt.results.result import Result
from fireopt.solving.choice import Choice, choose
from fireopt.solving.solve import checked_run, run_choice
from fireopt.solving.tracking import Tracker
from fireopt.solving.user_function import InfeasiblePlanError

_MODEL_SECONDS = 30.0
_HEURISTIC_SECONDS = 0.5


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
        references: On how many instances the optimum came from "enumeration" of all plans, and from which method.
    """

    tried: int
    kind: FaultKind | None
    message: str
    instance: Instance | None = field(default=None, repr=False)
    optimum: Plan | None = field(default=None, repr=False)
    row: str | None = None
    worst_gap: float = 0.0
    references: Mapping[str, int] = field(default_factory=dict)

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
    constraints: AnyConstraints = None,
) -> Verification:
    """Find the smallest instance on which a method is wrong. To pass is evidence, not a proof.

    The optimum of a tiny instance comes from enumerating its plans, so no model is trusted. That of a larger one
    comes from another of the problem's methods. The message says which.

    Args:
        method: A formulation or a heuristic, as `solve` takes it.
        instances: Anything that `load` takes, or a list of such. A problem's name stands for about a dozen
            generated ones, on which every basic rule binds somewhere, and one such as "rescue-scenarios" for their
            scenarios. The message names the optional features, such as time windows, that they lack.
        solver: The solver for a formulation.
        seed: For the generated instances and for the method.
        time_limit: For each run of the method. The default is 30 s for a formulation and 0.5 s for a heuristic.
        iterations: A heuristic's iteration budget.
        options: The method's own.
        constraints: Rows to add to the formulation, as `solve` takes them. They must cut off no optimum, as valid
            inequalities do not. To test rows that state a new rule, make a `variant` with that rule.

    Raises:
        InputError: If an instance is too hard for its optimum to be proven, or for the formulation to be solved.
    """
    cases = sorted(_instances(instances, seed), key=lambda instance: size_of(instance.to_dict()))
    if not cases:
        raise InputError("give at least one instance, or a problem's name")
    is_by_name = isinstance(instances, str) and len(cases) > 1
    worst_gap = 0.0
    references = Counter[str]()
    for instance in cases:
        problem = problem_named(instance.problem)
        tested = choose(problem, method, options, constraints).method
        is_heuristic = tested.kind == "heuristic"
        default = _HEURISTIC_SECONDS if is_heuristic else _MODEL_SECONDS
        run = checked_run(
            solver, default if time_limit is None else time_limit, seed=seed, iterations=iterations
        )
        best = by_enumeration(problem, instance) or by_another_method(problem, instance, tested)
        if best is None:
            raise InputError(
                f"an instance has too many plans to enumerate, and no other method of {problem.name!r} proves "
                "its optimum; verify needs smaller instances"
            )
        choice = choose(problem, method, options, constraints, optimum=best.solution)
        try:
            fault, objective = _trial(problem, instance, choice, run, best)
        except NotApplicableError:
            continue
        references[best.method] += 1
        tried = references.total()
        if fault:
            place = f"Wrong on instance {tried} of {len(cases)}, counting from the smallest"
            message = f"{place}: {fault.message}. The reference was {_named(best.method)}."
            if is_by_name and instance.description:
                message += f" The instance is described as {instance.description.removesuffix('.')!r}."
            return Verification(
                tried, fault.kind, message, instance, best.solution, fault.row, worst_gap, references
            )
        worst_gap = max(worst_gap, relative_gap(best.objective, objective) or 0.0)
    if not references:
        raise InputError("the method suits none of the instances")
    message = f"No fault on {_counted(references)}."
    if is_heuristic:
        message += f" Its plans are at most {worst_gap:.2%} from the optimum."
    if is_by_name and (untested := _features_lacking(cases)):
        message += (
            f" No instance has {listed(untested, 10)}; to test such features, give instances of your own."
        )
    return Verification(references.total(), None, message, worst_gap=worst_gap, references=references)


def _features_lacking(cases: list[Instance]) -> list[str]:
    """The optional features of their problem that none of the instances uses."""
    known = {feature for method in problem_named(cases[0].problem).methods for feature in method.supports}
    return sorted(known.difference(*(instance.features_used() for instance in cases)))


def _named(reference: str) -> str:
    return "enumeration of all plans" if reference == ENUMERATION else f"the method {reference!r}"


def _counted(references: Counter[str]) -> str:
    instances = "1 instance" if references.total() == 1 else f"{references.total()} instances"
    if len(references) == 1:
        return f"{instances}, against {_named(*references)}"
    return f"{instances}: " + " and ".join(
        f"{count} against {_named(name)}" for name, count in references.items()
    )


def _instances(given: Source | Iterable[Source], seed: int) -> list[Instance]:
    found: list[Instance] = []
    sources: Iterable[Any] = [given] if isinstance(given, Instance | Mapping | str | os.PathLike) else given
    for source in sources:
        if not (isinstance(source, str) and source.removesuffix(ENDING) in PROBLEMS):
            found.append(load(source))
        elif (small_instances := problem_named(source).samples.small) is None:
            raise InputError(f"the problem {source!r} generates no small instances; give some")
        else:
            found += small_instances(seed)
    return found


def _trial(
    problem: AnyProblem,
    instance: Instance,
    choice: Choice,
    run: Run[Any],
    best: Result,
) -> tuple[Fault | None, float | None]:
    """The method's first fault, and its objective."""
    reports = Tracker(problem.maximise, None)
    try:
        with warnings.catch_warnings():
            # A withdrawn bound is returned as a fault below, so it needs no warning as well.
            warnings.filterwarnings("ignore", "The bound", RuntimeWarning)
            result = run_choice(
                problem, instance, choice, run, on_progress=lambda seen: reports.report(*seen[1:])
            )
    except NotApplicableError:
        raise
    except InfeasiblePlanError as error:
        return Fault("illegal", str(error)), None
    except Exception as error:  # To mark a broken method is the purpose.
        return Fault("error", f"it raised {type(error).__name__}: {error}{place_of(error)}"), None
    if result.objective is not None:
        reference = refuted(best, result.objective, f"the plan of {result.method!r}", result.solution)
        if reference.withdrawn:
            message = f"the reference is at fault. {reference.withdrawn[0].removesuffix('.')}"
            return Fault("beats_reference", message), result.objective
    if choice.user_model and choice.user_model.faults:
        return choice.user_model.faults[0], result.objective
    if choice.method.kind != "heuristic" or result.stop == "interrupted":
        require_finished(result, "the method's solve")
    if result.solution is None and best.solution is None:
        return None, None
    if result.solution is None:
        advice = ". A heuristic may need more time or iterations" if choice.method.kind == "heuristic" else ""
        return Fault("no_plan", f"it gives no plan: {result.reason}{advice}"), None
    if result.withdrawn:
        return Fault(
            "misvalued", f"its bound is wrong. {result.withdrawn[0].removesuffix('.')}"
        ), result.objective
    if best.objective is not None:
        claims = refuted(result, best.objective, "the reference's plan", best.solution)
        if claims.withdrawn:
            return Fault(
                "cuts_off", f"its proof is wrong. {claims.withdrawn[0].removesuffix('.')}"
            ), result.objective
    claimed = reports.unbacked(Progress(0.0, result.objective, None))
    if choice.method.kind == "heuristic" and claimed is not None:
        message = f"it reported an objective of {claimed:.9g}, but the checker gives its plan {result.objective:.9g}"
        return Fault("misvalued", message), result.objective
    return None, result.objective
