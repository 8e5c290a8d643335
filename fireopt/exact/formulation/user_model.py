"""A user's formulation, or one of ours with a user's constraints, held against the checker after each solve.

Its bound, and so its "optimal" or "infeasible", holds for that model only.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pyomo.environ as pyo

from fireopt.core.errors import InputError, shown
from fireopt.core.fault import Fault, FaultKind
from fireopt.core.method import Constraints, name_of
from fireopt.core.problem import AnyProblem
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.core.records import Instance, Plan
from fireopt.core.run import Run
from fireopt.core.settings import SolverResult
from fireopt.exact.formulation.user_rows import add_rows
from fireopt.exact.formulation.violations import Broken, broken_bounds, broken_rows
from fireopt.solvers.conflicts.search import conflict

_CONFLICT_SECONDS = 20.0
# Objectives this near are equal, where they are too near 0 for a relative test.
_ZERO = 1e-9


class Subproblem(NamedTuple):
    """One of several solves of a model, such as a point of a front.

    `where` names it in messages, as "with at most 30 engines". `restrict` gives the part of a plan that is a
    solution of it, or None.
    """

    where: str
    restrict: Callable[[Any], Any]


WHOLE_PROBLEM = Subproblem("", lambda plan: plan)


class UserModel:
    """Stands for the formulation in one run, and gathers the `faults` that the run reveals.

    `rows` state a variant's rules, which its checker judges. `constraints` are known to the model alone.
    With an `optimum`, a model that does worse than that plan is at fault too.
    """

    def __init__(
        self,
        problem: AnyProblem,
        as_plan: Callable[[Instance, Any], Plan],
        formulation: Any,
        rows: Sequence[Constraints] = (),
        constraints: Sequence[Constraints] = (),
        optimum: Plan | None = None,
    ) -> None:
        self.__name__ = name_of(formulation)
        self.NONLINEAR = getattr(formulation, "NONLINEAR", False)
        self.separate = getattr(formulation, "separate", None)
        self.cuts = getattr(formulation, "cuts", None)
        self.constraints = constraints
        self.faults: list[Fault] = []
        self.problem = problem
        self._formulation = formulation
        self._rows = rows
        self._optimum = optimum
        self._as_plan = as_plan
        self._added_rows: list[Any] = []
        self._restricted_variables: list[Any] = []

    @property
    def may_reject_plans(self) -> bool:
        """Whether a plan that the checker passes may break the user's constraints or lazy rows."""
        return bool(self.constraints) or self.separate is not None

    def nonzeros(self, instance: Instance, **options: Any) -> int:
        estimate = getattr(self._formulation, "nonzeros", None)
        return int(estimate(instance, **options)) if estimate else 0

    def build(self, instance: Instance, **options: Any) -> pyo.ConcreteModel:
        model = self._build_without_rows(instance, **options)
        for function in self._rows:
            self._add_rows(function, model, instance)
        if self.constraints:
            rows = {id(row): row for row in _rows(model)}
            domains = {id(variable): (variable, _domain(variable)) for variable in _variables(model)}
            for function in self.constraints:
                self._add_rows(function, model, instance)
            self._added_rows = [row for row in _rows(model) if id(row) not in rows]
            self._restricted_variables = [
                variable for variable, before in domains.values() if _domain(variable) != before
            ]
        return model

    def _build_without_rows(self, instance: Any, **options: Any) -> pyo.ConcreteModel:
        return require_model(self.__name__, self._formulation.build(instance, **options))

    def _add_rows(self, function: Constraints, model: pyo.ConcreteModel, instance: Any) -> None:
        add_rows(function, model, instance)

    def load(self, model: pyo.ConcreteModel, instance: Instance, plan: Plan) -> bool:
        """Give the variables a plan's values and no others, if the formulation can. Fixed ones keep theirs."""
        return self._load(model, instance, plan, clear=True) is not None

    def _load(
        self, model: pyo.ConcreteModel, instance: Instance, plan: Plan, clear: bool
    ) -> list[Broken] | None:
        """Returns the fixings that the plan contradicts."""
        if not hasattr(self._formulation, "load_plan"):
            return None
        fixed = [(variable, variable.value) for variable in _variables(model) if variable.fixed]
        for variable in _variables(model) if clear else ():
            if not variable.fixed:
                variable.set_value(None)
        # Set free, a variable shows the value that the plan wants.
        for variable in self._restricted_variables:
            variable.unfix()
        try:
            self._formulation.load_plan(model, instance, plan)
            return [
                Broken(
                    variable.name,
                    f"the variable is fixed at {value:g}, and the plan needs {variable.value:g}",
                )
                for variable, value in fixed
                if None not in (value, variable.value) and not _same(value, variable.value)
            ]
        finally:
            for variable, value in fixed:
                variable.fix(value, skip_validation=True)

    def audit(
        self, model: pyo.ConcreteModel, instance: Instance, result: SolverResult, part: Subproblem
    ) -> tuple[Plan | None, float | None]:
        """The solve's plan if it is feasible, and its bound if that can be believed."""
        plan, bound = None, result.bound
        if result.status == "unbounded":
            self._blame(
                "no_plan", part, "the model is unbounded: a variable lacks a bound, or a row is missing"
            )
        elif result.values is not None:
            plan = self._feasible_plan(model, instance, part)
        if plan is not None and result.objective is not None:
            if not self._agrees(model, instance, plan, result, part):
                bound = None
            if not self._keeps_constraints(model, instance, plan, part):
                plan = None
        if self._optimum is not None and result.status in ("optimal", "infeasible"):
            self._compare_with_optimum(model, instance, plan, part)
        return plan, bound

    def _blame(self, kind: FaultKind, part: Subproblem, message: str, row: str | None = None) -> None:
        self.faults.append(Fault(kind, f"{part.where}, {message}" if part.where else message, row))

    def _feasible_plan(self, model: pyo.ConcreteModel, instance: Instance, part: Subproblem) -> Plan | None:
        found = self._formulation.read_plan(model, instance)
        try:
            plan: Plan = self._as_plan(instance, found)
        except InputError as error:
            self._blame("illegal", part, f"read_plan did not return a plan: {error}")
            return None
        violations = self.problem.check(instance, plan).violations
        if not violations:
            return plan
        more = f", and {len(violations) - 1} more" * (len(violations) > 1)
        advice = "The model lacks that rule or misstates it, or read_plan misreads the variables"
        self._blame("illegal", part, f"the model's plan is infeasible ({violations[0]}{more}). {advice}")
        return None

    def _agrees(
        self, model: pyo.ConcreteModel, instance: Instance, plan: Plan, result: SolverResult, part: Subproblem
    ) -> bool:
        """Whether the model's objective is the checker's. Short of its optimum, a model may have slack in it."""
        verdict = self.problem.check(instance, plan)
        assert verdict.objective is not None and result.objective is not None
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        if objective.is_minimizing() == self.problem.maximise:
            senses = ("minimises", "maximised") if self.problem.maximise else ("maximises", "minimised")
            self._blame("misvalued", part, "the model {} its objective, which must be {}".format(*senses))
            return False
        flattered = self._beats(result.objective, verdict.objective)
        if not flattered and not (result.bound is not None and self._beats(verdict.objective, result.bound)):
            return True
        terms = ", ".join(f"{name} {value:.9g}" for name, value in verdict.terms.items())
        cause = "leaves something out" if flattered else "counts something that the checker does not"
        self._blame(
            "misvalued",
            part,
            f"the model values its plan at {result.objective:.9g}, but the checker at {verdict.objective:.9g}"
            f"{f' ({terms})' if terms else ''}, a difference of {abs(result.objective - verdict.objective):.6g}. "
            f"The model's objective {cause}, or read_plan changes the plan",
        )
        return False

    def _keeps_constraints(
        self, model: pyo.ConcreteModel, instance: Instance, plan: Plan, part: Subproblem
    ) -> bool:
        """`read_plan` may complete a plan by itself, as from a fleet, and so undo what a user's row demanded."""
        if not self.constraints or (broken := self._load(model, instance, plan, clear=False)) is None:
            return True
        for name, how in (
            *broken,
            *broken_rows(self._added_rows),
            *broken_bounds(self._restricted_variables),
        ):
            advice = "Constrain only variables that are decisions of the plan, or use another formulation"
            self._blame(
                "illegal", part, f"the plan, as read from the model, breaks {name}: {how}. {advice}", name
            )
            return False
        return True

    def _compare_with_optimum(
        self, model: pyo.ConcreteModel, instance: Instance, plan: Plan | None, part: Subproblem
    ) -> None:
        """Only a worse result is a fault: a model may exclude one optimal plan, by symmetry, and keep another."""
        if self.faults or (best := part.restrict(self._optimum)) is None:
            return None
        optimum = self.problem.check(instance, best).objective
        found = None if plan is None else self.problem.check(instance, plan).objective
        if optimum is None or (found is not None and not self._beats(optimum, found, 2 * OPTIMALITY_GAP)):
            return None
        loss = "the model is infeasible" if found is None else f"the model's best plan has {found:.9g}"
        message = f"{loss}, but a feasible plan has {optimum:.9g}"
        if (broken := self._load(model, instance, best, clear=True)) is None:
            return self._blame("cuts_off", part, f"{message}. With a load_plan, the row would be named")
        broken += [*broken_rows(_rows(model)), *broken_bounds(_variables(model))]
        if broken:
            more = f"; {len(broken) - 1} more are broken" * (len(broken) > 1)
            row, how = broken[0]
            return self._blame("cuts_off", part, f"{message}. It is cut off by {row}: {how}{more}", row)
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        value = pyo.value(objective, exception=False)
        if value is not None and not _same(value, optimum):
            return self._blame("misvalued", part, f"{message}, which the model values at {value:.9g}")
        # A row cannot be held against the plan if it has a variable that load_plan leaves without a value.
        unchecked = [row for row in _rows(model) if pyo.value(row.body, exception=False) is None]
        suspects = list(dict.fromkeys(row.parent_component().name for row in unchecked))
        if self.separate is not None or callable(self.cuts):
            suspects.append("the rows of separate and cuts")
        if suspects:
            message += (
                f". It breaks no row that could be checked without a solve, so look at {', '.join(suspects)}"
            )
        else:
            message += ". It breaks no row as load_plan sets it, so look at load_plan and the objective"
        return self._blame("cuts_off", part, message)

    def _beats(self, one: float, other: float, tolerance: float = OPTIMALITY_GAP) -> bool:
        return (one > other) == self.problem.maximise and not _same(one, other, tolerance)

    def explain_infeasibility(self, model: pyo.ConcreteModel, run: Run[Any]) -> str:
        found = conflict(
            model,
            run.solver,
            time_limit=min(_CONFLICT_SECONDS, run.budget.remaining()),
            suspects=[*self._added_rows, *self._restricted_variables] or None,
            stop=run.budget.stop,
        )
        claim = (
            "no plan obeys your constraints"
            if self.constraints or self._rows
            else "your model has no solution"
        )
        return f"{claim}. {found}" if found and found.infeasible else claim


def require_model(name: str, built: Any) -> pyo.ConcreteModel:
    if not isinstance(built, pyo.Block):
        raise InputError(f"{name}: build must return a Pyomo ConcreteModel, got {shown(built)}")
    return built


def _rows(model: pyo.ConcreteModel) -> Any:
    return model.component_data_objects(pyo.Constraint, active=True)


def _variables(model: pyo.ConcreteModel) -> Any:
    return model.component_data_objects(pyo.Var)


def _domain(variable: Any) -> tuple[Any, ...]:
    return variable.bounds, variable.value if variable.fixed else None


def _same(one: float, other: float, tolerance: float = OPTIMALITY_GAP) -> bool:
    return math.isclose(one, other, rel_tol=tolerance, abs_tol=_ZERO)
