"""Calls a user's separator at a point, and translates the rows that it returns."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse

from fireopt.core.arrays import Floats
from fireopt.core.errors import shown
from fireopt.core.method import accepts, name_of
from fireopt.core.settings import ModelError
from fireopt.solvers.matrices.matrices import Matrices
from fireopt.solvers.matrices.tolerances import RowTolerances
from fireopt.solvers.translation.returned_rows import as_rule_value, flattened, is_row
from fireopt.solvers.translation.to_matrices import compile_model

# `function(model)`, which returns or yields rows that the values in the model violate.
Separate = Callable[[Any], object]


class Separator:
    """A `function` given under a `keyword`, for a `model` whose variables are the columns of `matrices`."""

    def __init__(self, keyword: str, function: Separate, model: Any, matrices: Matrices) -> None:
        if not callable(function) or not accepts(function, ["model"], {}):
            raise ModelError(f"{keyword} must be a function(model), got {shown(function)}")
        self.name = f"the separator {name_of(function)!r}"
        self._function = function
        self._model = model
        self._matrices = matrices
        self._columns = {id(variable): column for column, variable in enumerate(matrices.variables)}

    def violated_rows(self, values: Floats) -> Matrices | None:
        """Those of the function's rows that the values violate by more than the checker allows, if any."""
        for variable, value in zip(self._matrices.variables, values.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        relations = self._call()
        if not relations:
            return None
        rows = self._translated(relations)
        violated = np.flatnonzero(RowTolerances(rows).excess(values))
        return rows.only_rows(violated) if len(violated) else None

    def _call(self) -> list[Any]:
        size = self._model_size()
        returned = self._function(self._model)
        items = list(flattened(returned))
        if self._model_size() != size:
            raise ModelError(f"{self.name} changed the model; it must only return or yield its rows")
        # Taken for a row, a comparison of values would make the model infeasible.
        if any(isinstance(item, bool | np.bool_) and (item is returned or not item) for item in items):
            raise ModelError(
                f"{self.name} returned True or False; write rows with variables, not with their values, "
                "and return pyo.Constraint.Infeasible for a row that nothing satisfies"
            )
        return [relation for item in items for relation in self._relations(item)]

    def _model_size(self) -> int:
        return sum(map(len, self._model.component_objects((pyo.Constraint, pyo.Var))))

    def _relations(self, item: Any) -> Iterator[Any]:
        if is_row(item):
            yield as_rule_value(item)
        elif getattr(item, "ctype", None) is pyo.Constraint:
            item.parent_component().construct()
            yield from (row.expr for row in (item.values() if item.is_indexed() else [item]))
        elif item is not None:
            raise ModelError(
                f"{self.name} returned {shown(item)}, which is no row; return an equation, an inequality, "
                "a list of those, or nothing"
            )

    def _translated(self, relations: list[Any]) -> Matrices:
        """The rows, over the model's columns. They are held by a scratch model, so that the user's is unchanged."""
        scratch = pyo.ConcreteModel()
        scratch.row = pyo.ConstraintList()
        try:
            for relation in relations:
                scratch.row.add(relation)
            own = compile_model(scratch)
            own.require_sane_numbers()
        except ValueError as error:
            raise ModelError(f"{self.name} returned a row that cannot be used: {error}") from None
        if not own.is_linear:
            raise ModelError(f"{self.name} returned a nonlinear row; lazy rows and cuts must be linear")
        for variable in own.variables:
            if id(variable) not in self._columns:
                raise ModelError(
                    f"{self.name} returned a row with {variable.name}, which is not in the model"
                )
        columns = np.array([self._columns[id(variable)] for variable in own.variables], dtype=np.intp)
        shape = (len(own.row_lower), len(self._columns))
        rows = scipy.sparse.csr_array((own.rows.data, columns[own.rows.indices], own.rows.indptr), shape)
        rows.eliminate_zeros()
        rows.sort_indices()
        return replace(self._matrices, rows=rows, row_lower=own.row_lower, row_upper=own.row_upper)
