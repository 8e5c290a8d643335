"""Applies a user's `constraints=` function to a model, so that none of its rows is lost.

Pyomo drops a row without an error in three cases: when it is returned and never assigned, when it is assigned as a
bare inequality, and when a later component takes its name. The first is added here, and the other two are refused.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.component import ComponentBase

from fireopt.core.errors import InputError, shown
from fireopt.core.method import Constraints, name_of
from fireopt.core.records import Instance


def add_rows(function: Constraints, model: pyo.ConcreteModel, instance: Instance) -> None:
    """Call `function(model, instance)`, and add whatever rows it returns or yields."""
    name = name_of(function)
    with _careful_assignments(model, name):
        returned = list(_flattened(function(model, instance)))
    stem = name if name.isidentifier() else "your_rows"
    rows = None
    for item in returned:
        if isinstance(item, ComponentBase):
            _attach(item, model, stem, name)
        elif _is_row(item):
            if rows is None:
                rows = pyo.ConstraintList()
                model.add_component(unique_component_name(model, stem), rows)
            rows.add(_as_rule_value(item))
        elif item is not None:
            raise InputError(
                f"the constraints function {name!r} returned {shown(item)}, which is no row; return "
                "an equation, an inequality, a pyo.Constraint, a list of those, or nothing"
            )


def _flattened(value: Any) -> Iterator[Any]:
    if isinstance(value, ComponentBase | str) or _is_row(value) or not isinstance(value, Iterable):
        yield value
        return
    for item in value.values() if isinstance(value, Mapping) else value:
        yield from _flattened(item)


def _is_relation(value: Any) -> bool:
    return hasattr(value, "is_relational") and value.is_expression_type() and not value.is_numeric_type()


def _is_row(value: Any) -> bool:
    """Whether a Pyomo rule could return the value. A relation between constants arrives as True or False."""
    if isinstance(value, tuple):
        # Such as (lower, body, upper), in which one part at least is an expression.
        has_body = any(hasattr(part, "is_numeric_type") and part.is_numeric_type() for part in value)
        return has_body and len(value) in (2, 3)
    markers = (pyo.Constraint.Skip, pyo.Constraint.Feasible, pyo.Constraint.Infeasible)
    return isinstance(value, bool | np.bool_) or _is_relation(value) or any(value is m for m in markers)


def _as_rule_value(row: Any) -> Any:
    if isinstance(row, bool | np.bool_):
        return pyo.Constraint.Feasible if row else pyo.Constraint.Infeasible
    return row


def _attach(component: Any, model: pyo.ConcreteModel, stem: str, function: str) -> None:
    if component.model() is model or component is model:
        if component.ctype not in (pyo.Var, pyo.Expression, pyo.Param):
            return
    elif component.parent_block() is None and not isinstance(component, pyo.ConcreteModel):
        model.add_component(unique_component_name(model, stem), component)
        return
    raise InputError(
        f"the constraints function {function!r} returned {component.name!r}, which is no row of the model that "
        "it was given; add rows to that model, or return them"
    )


@contextmanager
def _careful_assignments(model: pyo.ConcreteModel, function: str) -> Iterator[None]:
    """Within the block, `model.name = value` raises an error where it would lose a row."""
    plain: Any = type(model)

    def assign(block: Any, name: str, value: Any) -> None:
        taken = block.component(name)
        if taken is not None and value is not taken and _holds_rows(value):
            raise InputError(
                f"the constraints function {function!r} assigns model.{name}, which the model already has, so "
                f"that would be lost; choose another name, or first call model.del_component({name!r})"
            )
        if not name.startswith("_") and not isinstance(value, ComponentBase) and _holds_rows(value):
            raise InputError(
                f"the constraints function {function!r} assigns model.{name} a row that Pyomo would ignore; "
                "write pyo.Constraint(expr=...), or return the row"
            )
        plain.__setattr__(block, name, value)

    careful = type(plain.__name__, (plain,), {"__setattr__": assign, "__slots__": ()})
    object.__setattr__(model, "__class__", careful)
    try:
        yield
    finally:
        object.__setattr__(model, "__class__", plain)


def _holds_rows(value: Any) -> bool:
    """Whether the value is a component or a relation, or a list of new ones."""
    if isinstance(value, list | tuple | dict):
        items = value.values() if isinstance(value, dict) else value
        return any(_is_relation(item) or _is_loose(item) for item in items)
    return isinstance(value, ComponentBase) or _is_relation(value)


def _is_loose(value: Any) -> bool:
    return isinstance(value, pyo.Constraint) and value.parent_block() is None
