"""Small helpers for writing formulations."""

from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from fireopt.runtime.unsolved import WITHOUT_SOLUTION


def row(relation: Any) -> Any:
    """A constraint whose sums may be empty. Python then reduces it to a bool, which Pyomo refuses."""
    if hasattr(relation, "is_expression_type"):
        return relation
    return pyo.Constraint.Skip if relation else pyo.Constraint.Infeasible


def assign(variables: pyo.Var, values: Mapping[Any, float], default: float = 0) -> None:
    """Give every one of `variables` a value, as a warm start needs. Fixed ones keep theirs."""
    for index, variable in variables.items():
        if not variable.fixed:
            variable.set_value(values.get(index, default), skip_validation=True)


def require_solution(model: pyo.Block) -> None:
    """Every `read_plan` starts here. A solve that finds no solution clears the values of the free variables."""
    values = (v.value for v in model.component_data_objects(pyo.Var, active=True) if not v.fixed)
    first = next(values, None if model in WITHOUT_SOLUTION else "all are fixed")
    if first is None and all(value is None for value in values):
        raise ValueError("the model holds no solution: it is unsolved, or its last solve found none")


def drop_if_empty(model: pyo.ConcreteModel, *names: str) -> None:
    """Delete the components of optional features that the instance does not use, which frees their names for users."""
    for name in names:
        if not len(model.component(name)):
            model.del_component(name)
