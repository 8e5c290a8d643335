"""A model's variables as columns: their order, bounds and integrality."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
from fireopt.runtime.deadline import Deadline
from fireopt.solvers.matrices.matrices import TOLERANCE, Mask
from fireopt.solvers.matrices.tolerances import allowance
from fireopt.solvers.translation.components import is_integer


class VariableTable:
    """The variables that a model's expressions meet. Pyomo's visitor takes those in `var_map` for free ones."""

    def __init__(self, model: Any, deadline: Deadline) -> None:
        self._deadline = deadline
        self._declared = list(model.component_data_objects(pyo.Var, active=True))
        everywhere = model.model().component_data_objects(pyo.Var)
        self.var_map = {id(variable): variable for variable in everywhere if variable.fixed}
        self._integer: dict[int, bool | None] = {}

    def add(self, variable: Any) -> None:
        """Record a variable with the others of its component, so that columns keep the order of the indices."""
        if id(variable) not in self.var_map:
            component = variable.parent_component()
            siblings = [variable] if component is None else component.values()
            self.var_map.update((id(sibling), sibling) for sibling in siblings)
            self.var_map[id(variable)] = variable

    def add_all(self) -> list[int]:
        """Record all the model's variables, but any that is fixed without a value. Returns their ids."""
        variables = [v for v in self._declared if not (v.fixed and v.value is None)]
        for variable in variables:
            self.add(variable)
        return [id(variable) for variable in variables]

    def used(self, ids: set[int]) -> list[Any]:
        """The variables with these ids, and any other that makes the model infeasible all by itself."""
        variables = [variable for key, variable in self.var_map.items() if key in ids]
        return variables + [v for v in self._declared if id(v) not in ids and self._is_impossible(v)]

    def domains(self, variables: list[Any]) -> tuple[Floats, Floats, Mask]:
        """The lower bounds, the upper bounds, and which variables are integer."""
        with np.errstate(over="raise"):  # A bound may be a product of narrow numpy integers.
            table = np.array([self._domain(variable) for variable in variables], dtype=np.float64).reshape(
                -1, 3
            )
        return table[:, 0].copy(), table[:, 1].copy(), table[:, 2] > 0

    def _kind(self, variable: Any) -> bool | None:
        domain = variable.domain
        if id(domain) not in self._integer:
            self._integer[id(domain)] = is_integer(domain)
        return self._integer[id(domain)]

    def _domain(self, variable: Any) -> tuple[float, float, bool]:
        self._deadline.check()
        integer = self._kind(variable)
        lower, upper = declared_bounds(variable)
        if not variable.fixed:
            if integer is None:
                raise ModelError(f"{variable.name} is neither continuous nor integer")
            return lower, upper, integer
        value = variable.value
        if not isinstance(value, int | float | np.number) or not math.isfinite(value):
            raise ModelError(f"{variable.name} is fixed at {value}, which is no finite number")
        if integer is None and value not in variable.domain:
            raise ModelError(f"{variable.name} is fixed at {value}, which is outside its domain")
        value = float(value)
        if not lower <= value <= upper and max(lower - value, value - upper) > allowance(abs(value)):
            return max(lower, value), min(upper, value), bool(integer)
        return value, value, bool(integer)

    def _is_impossible(self, variable: Any) -> bool:
        if variable.fixed and variable.value is None:
            return False
        if not variable.fixed and self._kind(variable) is None:
            return False
        lower, upper, integer = self._domain(variable)
        if integer and math.isfinite(lower):
            lower = math.ceil(lower - TOLERANCE) - TOLERANCE
        return lower > upper


def declared_bounds(variable: Any) -> tuple[float, float]:
    try:
        lower, upper = variable.bounds
        return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
    except Exception as error:  # A bound may be any expression of parameters.
        raise ModelError(f"a bound of {variable.name} cannot be evaluated: {error}") from None
