"""From a Pyomo model to matrices. The model is only read.

A fixed variable becomes a column with equal bounds, so that the checker sees the rows as they were written, and
a conflict can name the fixing. Only where that would make an expression nonlinear is it taken as a number.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
import scipy.sparse
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn.linear import LinearRepnVisitor

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError, Settings
from fireopt.runtime.deadline import Deadline, OutOfTime
from fireopt.solvers.logs import quiet_pyomo
from fireopt.solvers.matrices.expressions import evaluate, plain_value, with_plain_numbers
from fireopt.solvers.matrices.matrices import Matrices, NonlinearRow, OrderedSet
from fireopt.solvers.matrices.tolerances import ROUNDING, allowance
from fireopt.solvers.translation.components import active_objective, require_solvable
from fireopt.solvers.translation.variables import VariableTable

_WIDE_TYPES = frozenset({int, float, np.int64, np.float64})


def compile_model(model: pyo.ConcreteModel) -> Matrices:
    return Compiled(model, Deadline(math.inf, threading.Event())).matrices


def compile_in_time(
    model: pyo.ConcreteModel, settings: Settings, objective: bool = True, every_variable: bool = False
) -> "Compiled | None":
    """None if the time limit, `settings.stop` or Ctrl-C came first."""
    try:
        return Compiled(model, Deadline(settings.time_limit, settings.stop), objective, every_variable)
    except KeyboardInterrupt:
        if settings.stop.is_set():
            raise
        settings.stop.set()
    except OutOfTime:
        pass
    return None


class _TimedVisitor(LinearRepnVisitor):  # type: ignore[misc]
    """Pyomo's collector of linear terms, with a look at the clock for each node, since one sum may be very long."""

    def __init__(self, deadline: Deadline, **options: Any) -> None:
        super().__init__({}, **options)
        self._deadline = deadline

    def exitNode(self, node: Any, data: Any) -> Any:
        self._deadline.check()
        return super().exitNode(node, data)


class _Form(NamedTuple):
    """An expression's coefficients, by their variables' ids, and its constant; or the expression, if `nonlinear`."""

    terms: dict[int, float]
    constant: float = 0.0
    nonlinear: Any = None


class Compiled:
    """A model's `matrices`, and the components behind their rows and sets. Raises `OutOfTime` after the deadline.

    With `every_variable`, those that nothing uses are columns too, since a lazy row may use them.
    """

    def __init__(
        self,
        model: pyo.ConcreteModel,
        deadline: Deadline,
        objective: bool = True,
        every_variable: bool = False,
    ) -> None:
        require_solvable(model)
        self.constraints: list[Any] = []
        self.nonlinear_constraints: list[Any] = []
        self.sets = list(model.component_data_objects(pyo.SOSConstraint, active=True))
        self._deadline = deadline
        self._columns = VariableTable(model, deadline)
        self._visitor = _TimedVisitor(deadline, var_recorder=self._columns)
        self._terms: list[dict[int, float]] = []
        self._sides: list[tuple[float, float]] = []
        self._nonlinear_rows: list[NonlinearRow] = []
        self._nonlinear_ids: set[int] = set()
        self._overflows: list[object] = []
        goal = active_objective(model) if objective else None
        with (
            PauseGC(),
            quiet_pyomo(),
            np.errstate(over="call", call=lambda kind, _: self._overflows.append(kind)),
        ):
            costs = _Form({}) if goal is None else self._objective(goal)
            for constraint in model.component_data_objects(pyo.Constraint, active=True):
                deadline.check()
                try:
                    self._add_row(constraint)
                except Exception:  # Entering `naming` for every row would be slow.
                    with naming(constraint):
                        raise
            sets = [self._members(sos) for sos in self.sets]
            self.matrices = self._assembled(costs, sets, self._columns.add_all() if every_variable else [])
        self.matrices.maximise = goal is not None and goal.sense == pyo.maximize

    def _form(self, expression: Any) -> _Form:
        """Most expressions take one walk. Arithmetic on narrow numpy numbers is repeated with Python's."""
        self._overflows.clear()
        try:
            form = self._visitor.walk_expression(expression)
            types = map(type, (form.constant, *form.linear.values()))
            is_exact = not self._overflows and _WIDE_TYPES.issuperset(types)
        except OverflowError:  # A Python integer did not fit the type of a numpy one.
            is_exact = False
        if not is_exact:
            form = self._visitor.walk_expression(with_plain_numbers(expression, keep_fixed=True))
        if form.nonlinear is None:
            return _Form(form.linear, _number(form.constant))
        return self._form_without_fixed(expression)

    def _form_without_fixed(self, expression: Any) -> _Form:
        free: set[int] = set()

        def record(variable: Any) -> None:
            self._deadline.check()
            self._columns.add(variable)
            free.add(id(variable))

        expression = with_plain_numbers(expression, record)
        form = self._visitor.walk_expression(expression)
        if form.nonlinear is None:
            return _Form(form.linear, _number(form.constant))
        self._nonlinear_ids |= free
        return _Form({}, nonlinear=expression)

    def _objective(self, objective: Any) -> _Form:
        with naming(objective):
            if objective.expr is None or isinstance(objective.expr, RelationalExpression):
                raise ValueError("it has no numeric expression")
            return self._form(objective.expr)

    def _add_row(self, constraint: Any) -> None:
        lower, body, upper = constraint.to_bounded_expression()
        lower = -math.inf if lower is None else plain_value(lower)
        upper = math.inf if upper is None else plain_value(upper)
        if lower == -math.inf and upper == math.inf:
            return
        terms, constant, nonlinear = self._form(body)
        if nonlinear is not None:
            self.nonlinear_constraints.append(constraint)
            self._nonlinear_rows.append(NonlinearRow(constraint.name, lower, nonlinear, upper))
            return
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

    def _assembled(self, objective: _Form, sets: list[list[int]], further: list[int]) -> Matrices:
        keys = list(chain.from_iterable(self._terms))
        variables = self._columns.used({*keys, *objective.terms, *self._nonlinear_ids, *further}.union(*sets))
        position = {id(variable): column for column, variable in enumerate(variables)}

        def positions(ids: Any) -> Any:
            return np.fromiter(map(position.__getitem__, ids), np.intp, len(ids))

        entries = _numbers(list(chain.from_iterable(terms.values() for terms in self._terms)))
        starts = np.cumsum([0, *map(len, self._terms)])
        rows = scipy.sparse.csr_array((entries, positions(keys), starts), (len(self._terms), len(variables)))
        rows.sort_indices()
        costs = np.zeros(len(variables))
        costs[positions(objective.terms)] = _numbers(list(objective.terms.values()))
        row_lower, row_upper = np.array(self._sides, dtype=np.float64).reshape(-1, 2).T.copy()
        self._terms.clear()
        constraints = self.constraints
        return Matrices(
            costs,
            rows,
            row_lower,
            row_upper,
            *self._columns.domains(variables),
            offset=objective.constant,
            variables=variables,
            nonlinear_objective=objective.nonlinear,
            nonlinear_rows=self._nonlinear_rows,
            nonlinear_columns=np.sort(positions(self._nonlinear_ids)),
            ordered_sets=[
                OrderedSet(sos.name, sos.level, positions(ids))
                for sos, ids in zip(self.sets, sets, strict=True)
            ],
            row_name=lambda row: str(constraints[row].name),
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
    """The difference, or 0 where it is only a rounding error."""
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
