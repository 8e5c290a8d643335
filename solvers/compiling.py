"""From a Pyomo model to matrices. The model is only read.

A fixed variable becomes a column with equal bounds, so that the checker sees the rows as they were written, and
a conflict can name the fixing. Only where that would make an expression nonlinear is it taken as a number.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn.linear import LinearRepnVisitor

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError, Settings
from fireopt.solvers.columns import Columns
from fireopt.solvers.components import active_objective, require_solvable
from fireopt.solvers.evaluating import evaluate
from fireopt.solvers.logs import quiet_pyomo
from fireopt.solvers.matrices import Matrices, NonlinearRow, OrderedSet
from fireopt.solvers.tolerances import ROUNDING, allowance
from fireopt.solvers.workers import OutOfTime, building_deadline


def compile_model(model: pyo.ConcreteModel) -> Matrices:
    return Compiled(model).matrices


def compile_in_time(
    model: pyo.ConcreteModel, settings: Settings, objective: bool = True
) -> "Compiled | None":
    """None if the time limit, `settings.stop` or Ctrl-C came first."""
    deadline = building_deadline(settings.time_limit)

    def is_late() -> bool:
        nonlocal deadline
        if settings.stop.is_set():
            deadline = min(deadline, building_deadline(0.0))
        return time.perf_counter() > deadline

    try:
        return Compiled(model, is_late, objective)
    except KeyboardInterrupt:
        if settings.stop.is_set():
            raise
        settings.stop.set()
    except OutOfTime:
        pass
    return None


class Compiled:
    """A model's `matrices`, and the components behind their rows and sets. Raises `OutOfTime` once `is_late()`."""

    def __init__(
        self, model: pyo.ConcreteModel, is_late: Callable[[], bool] = lambda: False, objective: bool = True
    ) -> None:
        require_solvable(model)
        self.constraints: list[Any] = []
        self.nonlinear_constraints: list[Any] = []
        self.sets = list(model.component_data_objects(pyo.SOSConstraint, active=True))
        self._columns = Columns(model)
        self._with_fixed = LinearRepnVisitor({}, var_recorder=self._columns)
        self._free_only = LinearRepnVisitor({})
        self._terms: list[dict[int, float]] = []
        self._sides: list[tuple[float, float]] = []
        self._nonlinear_rows: list[NonlinearRow] = []
        self._nonlinear: set[int] = set()
        with PauseGC(), quiet_pyomo():
            costs, fields = self._objective(active_objective(model) if objective else None)
            for count, constraint in enumerate(model.component_data_objects(pyo.Constraint, active=True)):
                if count % 128 == 127 and is_late():
                    raise OutOfTime
                try:
                    self._add_row(constraint)
                except Exception:
                    with naming(constraint):
                        raise
            self.matrices = self._assembled(costs, fields, [self._members(sos) for sos in self.sets])

    def _linear(self, expression: Any) -> tuple[dict[int, float], float] | None:
        """The coefficients by their variables' ids and the constant, or None if the expression is nonlinear."""
        form = self._with_fixed.walk_expression(expression)
        if form.nonlinear is not None:
            free = list(identify_variables(expression, include_fixed=False))
            for variable in free:
                self._columns.add(variable)
            form = self._free_only.walk_expression(expression)
            if form.nonlinear is not None:
                self._nonlinear.update(map(id, free))
                return None
        return form.linear, _number(form.constant)

    def _objective(self, objective: Any) -> tuple[dict[int, float], dict[str, Any]]:
        if objective is None:
            return {}, {}
        with naming(objective):
            if objective.expr is None or isinstance(objective.expr, RelationalExpression):
                raise ValueError("it has no numeric expression")
            linear = self._linear(objective.expr)
        fields = {"maximise": objective.sense == pyo.maximize}
        if linear is None:
            return {}, {**fields, "nonlinear_objective": objective.expr}
        return linear[0], {**fields, "offset": linear[1]}

    def _add_row(self, constraint: Any) -> None:
        lower, body, upper = constraint.to_bounded_expression()
        lower = -math.inf if lower is None else float(pyo.value(lower))
        upper = math.inf if upper is None else float(pyo.value(upper))
        if lower == -math.inf and upper == math.inf:
            return
        if (linear := self._linear(body)) is None:
            self.nonlinear_constraints.append(constraint)
            self._nonlinear_rows.append(NonlinearRow(constraint.name, lower, body, upper))
            return
        terms, constant = linear
        if not math.isfinite(constant):
            raise ValueError("its constant part is not a finite number")
        if not terms and _holds(lower, constant, upper, body):
            return
        self.constraints.append(constraint)
        self._terms.append(terms)
        self._sides.append((_less(lower, constant), _less(upper, constant)) if constant else (lower, upper))

    def _members(self, sos: Any) -> list[int]:
        with naming(sos):
            members = [
                variable for variable, _ in sorted(sos.get_items(), key=lambda item: pyo.value(item[1]))
            ]
            if len(set(map(id, members))) < len(members):
                raise ValueError("it lists a variable twice")
        for variable in members:
            self._columns.add(variable)
        return [id(variable) for variable in members]

    def _assembled(self, costs: dict[int, float], fields: dict[str, Any], sets: list[list[int]]) -> Matrices:
        keys = list(chain.from_iterable(self._terms))
        variables = self._columns.used({*keys, *costs, *self._nonlinear}.union(*sets))
        position = {id(variable): column for column, variable in enumerate(variables)}

        def positions(ids: Any) -> Any:
            return np.fromiter(map(position.__getitem__, ids), np.intp, len(ids))

        entries = _numbers(list(chain.from_iterable(terms.values() for terms in self._terms)))
        starts = np.cumsum([0, *map(len, self._terms)])
        rows = scipy.sparse.csr_array((entries, positions(keys), starts), (len(self._terms), len(variables)))
        rows.sort_indices()
        cost_vector = np.zeros(len(variables))
        cost_vector[positions(costs)] = _numbers(list(costs.values()))
        row_lower, row_upper = np.array(self._sides, dtype=np.float64).reshape(-1, 2).T.copy()
        constraints, self._terms = self.constraints, []
        return Matrices(
            cost_vector,
            rows,
            row_lower,
            row_upper,
            *self._columns.domains(variables),
            variables=variables,
            nonlinear_rows=self._nonlinear_rows,
            nonlinear_columns=np.sort(positions(self._nonlinear)),
            ordered_sets=[
                OrderedSet(sos.name, sos.level, positions(ids))
                for sos, ids in zip(self.sets, sets, strict=True)
            ],
            row_name=lambda row: str(constraints[row].name),
            **fields,
        )


@contextmanager
def naming(component: Any) -> Iterator[None]:
    """Turn whatever Pyomo, or a user's function inside an expression, raises into a `ModelError`."""
    try:
        yield
    except (ModelError, MemoryError):
        raise
    except Exception as error:
        raise ModelError(f"{component.name} cannot be translated: {error}") from None


def _holds(lower: float, constant: float, upper: float, body: Any) -> bool:
    """Whether a row without variables is satisfied, within the tolerance that any other row has."""
    if lower <= constant <= upper:
        return True
    side = lower if constant < lower else upper
    size = max(evaluate(body, lambda _: 0.0).size, abs(constant)) + abs(side)
    return math.isfinite(side) and abs(constant - side) <= allowance(size, floor=ROUNDING)


def _less(side: float, constant: float) -> float:
    return 0.0 if abs(side - constant) <= ROUNDING * abs(constant) else side - constant


def _number(value: Any) -> float:
    """NaN for what Pyomo could not evaluate, which is then refused by name."""
    try:
        return float(value)
    except Exception:
        return math.nan


def _numbers(values: list[Any]) -> Floats:
    try:
        return np.array(values, dtype=np.float64)
    except Exception:
        return np.array([_number(value) for value in values])


def read_start(matrices: Matrices) -> Floats:
    """The variables' current values. Solvers report success for partial starts that they never use."""
    start = _numbers([variable.value for variable in matrices.variables])
    if not np.isfinite(start).all():
        name = matrices.column_name(int(np.argmin(np.isfinite(start))))
        raise ModelError(f"a warm start needs a value for every variable, but {name} has none")
    return start
