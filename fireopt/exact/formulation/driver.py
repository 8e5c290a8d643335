"""Builds a Pyomo formulation within the time limit, solves it, and reads the plan back."""

from typing import Any, NamedTuple

import pyomo.environ as pyo

from fireopt.core.errors import InfeasibleError
from fireopt.core.method import functions_of, name_of
from fireopt.core.records import Instance, PlanType
from fireopt.core.run import Outcome, Run
from fireopt.core.settings import SolverResult
from fireopt.exact.formulation.user_model import WHOLE_PROBLEM, Subproblem, UserModel
from fireopt.models.timing import build_in_budget
from fireopt.runtime.memory import require_memory
from fireopt.solvers.backends.by_name import backend_named
from fireopt.solvers.lazy.separator import Separate
from fireopt.solvers.solving import solve_model

# Measured peak of a Pyomo model, its matrices and the solver's copy, on models with short rows.
_BYTES_PER_NONZERO = 500
# Completing a partial start may take this share of the time left.
_COMPLETION_SHARE = 0.25


class Solved(NamedTuple):
    """One solve of a built model. `plan` is feasible, and `bound` is the solver's unless the checker disproves it."""

    result: SolverResult
    plan: Any
    bound: float | None


def is_nonlinear(formulation: Any) -> bool:
    """Whether `build` takes `linear`, which asks for the model's plainest exact linearisation."""
    return bool(getattr(formulation, "NONLINEAR", False))


def has_lazy_rows(formulation: Any) -> bool:
    """Whether the model that `build` returns is only a relaxation, which `separate` completes."""
    return getattr(formulation, "separate", None) is not None


def separators(formulation: Any, instance: Instance) -> dict[str, Any]:
    """The formulation's `separate` and `cuts`, as the keywords of a solve."""
    keywords = {}
    if has_lazy_rows(formulation):
        keywords["lazy"] = _for_instance(formulation.separate, "separate", instance)
    # Anything else of that name is the user's own data, and leaving out cuts changes no answer.
    if callable(getattr(formulation, "cuts", None)):
        keywords["cuts"] = _for_instance(formulation.cuts, "cuts", instance)
    return keywords


def _for_instance(given: Any, name: str, instance: Instance) -> Separate:
    functions = functions_of(given, f"a formulation's {name}", ["model", "instance"])

    def separate(model: pyo.ConcreteModel) -> object:
        rows = [function(model, instance) for function in functions]
        return rows[0] if len(rows) == 1 else rows

    separate.__name__ = name_of(given)
    return separate


def build_model(formulation: Any, instance: Instance, **options: Any) -> pyo.ConcreteModel:
    """Build a formulation, unless it is too large for this machine's memory."""
    if hasattr(formulation, "nonzeros"):
        nonzeros = formulation.nonzeros(instance, **options)
        name = formulation.__name__.rpartition(".")[2].replace("_", "-")
        require_memory(
            nonzeros * _BYTES_PER_NONZERO, f"the {name!r} model, with about {nonzeros:,} nonzeros,"
        )
    return formulation.build(instance, **options)


def build_in_time(
    formulation: Any, instance: Instance, run: Run[PlanType], outcome: Outcome[PlanType], **options: Any
) -> pyo.ConcreteModel | None:
    """The model for the run's solver, or None if the time ran out first."""
    if is_nonlinear(formulation):
        options["linear"] = options.get("linear", False) or not backend_named(run.solver).nonlinear
        if options["linear"]:
            outcome.notes.append("The solver was given an exact linearisation of the nonlinear model.")
    began = run.budget.elapsed()
    outcome.solver = run.solver
    model = build_in_budget(run.budget, lambda: build_model(formulation, instance, **options))
    outcome.build_seconds += run.budget.elapsed() - began
    if model is None:
        outcome.notes.append("The model was still being built when the run ended.")
    return model


def solve_built(
    formulation: Any,
    model: pyo.ConcreteModel,
    instance: Instance,
    run: Run[PlanType],
    outcome: Outcome[PlanType],
    part: Subproblem = WHOLE_PROBLEM,
) -> Solved:
    """One solver call, from the run's start. Its effort and the start's fate are added to `outcome`."""
    start = None if run.start is None else part.restrict(run.start)
    warm = start is not None and _load_start(formulation, model, instance, start, run, outcome)
    settings = run.solver_settings(whole_problem=part is WHOLE_PROBLEM)
    result = solve_model(model, settings, warm_start=warm, **separators(formulation, instance))
    outcome.count(result, run.solver)
    if start is not None and outcome.warm_start != "rejected":
        outcome.warm_start = result.warm_start if warm else "rejected"
    if isinstance(formulation, UserModel):
        return Solved(result, *formulation.audit(model, instance, result, part))
    plan = None if result.values is None else formulation.read_plan(model, instance)
    return Solved(result, plan, result.bound)


def _load_start(
    formulation: Any,
    model: pyo.ConcreteModel,
    instance: Instance,
    start: Any,
    run: Run[PlanType],
    outcome: Outcome[PlanType],
) -> bool:
    """Give the variables a plan's values. Those that `load_plan` leaves unset are solved for."""
    if hasattr(formulation, "load_plan"):
        formulation.load_plan(model, instance, start)
        return True
    if not (isinstance(formulation, UserModel) and formulation.load(model, instance, start)):
        if (note := "The formulation has no load_plan, so the solver started cold.") not in outcome.notes:
            outcome.notes.append(note)
        return False
    free = [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]
    decided = [variable for variable in free if variable.value is not None]
    if len(decided) == len(free):
        return True
    try:
        for variable in decided:
            variable.fix()
        settings = run.solver_settings(time_limit=_COMPLETION_SHARE * run.budget.remaining())
        return (
            solve_model(model, settings, lazy=separators(formulation, instance).get("lazy")).values
            is not None
        )
    finally:
        for variable in decided:
            variable.unfix()


def usable_start(formulation: Any, run: Run[PlanType]) -> PlanType | None:
    """The start, if it may stand in for a plan that the solver did not find: it may break a user's own rows."""
    return None if isinstance(formulation, UserModel) and formulation.may_reject_plans else run.start


def infeasibility(formulation: Any, model: pyo.ConcreteModel, run: Run[PlanType]) -> InfeasibleError:
    """The error to raise for a model that the solver proved infeasible."""
    if isinstance(formulation, UserModel):
        return InfeasibleError(formulation.explain_infeasibility(model, run))
    return InfeasibleError("the solver proved that no plan obeys all the rules")


def solve_formulation(
    formulation: Any, instance: Instance, run: Run[PlanType], **options: Any
) -> Outcome[PlanType]:
    """One solver call. If it finds no plan, the outcome keeps the run's start."""
    outcome = Outcome(usable_start(formulation, run))
    model = build_in_time(formulation, instance, run, outcome, **options)
    if model is None:
        return outcome
    solved = solve_built(formulation, model, instance, run, outcome)
    if solved.result.status == "infeasible" and (run.start is None or isinstance(formulation, UserModel)):
        raise infeasibility(formulation, model, run)
    outcome.bound = solved.bound
    if solved.plan is not None or (isinstance(formulation, UserModel) and outcome.warm_start == "rejected"):
        outcome.plan = solved.plan
    return outcome
