"""Applies a user's `constraints=` function to a model, so that none of its rows is lost.

Pyomo drops a row without an error in three cases: when it is returned and never assigned, when it is assigned as a
bare inequality, and when a later component takes its name. The first is added here, and the other two are refused.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.component import ComponentBase

from fireopt.core.errors import InputError, shown
from fireopt.core.method import Constraints, name_of
from fireopt.core.records import Instance
from fireopt.solvers.translation.returned_rows import as_rule_value, flattened, is_relation, is_row


def add_rows(function: Constraints, model: pyo.ConcreteModel, instance: Instance) -> None:
    """Call `function(model, instance)`, and add whatever rows it returns or yields."""
    name = name_of(function)
    with _careful_assignments(model, name):
        returned = list(flattened(function(model, instance)))
    stem = name if name.isidentifier() else "your_rows"
    rows = None
    for item in returned:
        if isinstance(item, ComponentBase):
            _attach(item, model, stem, name)
        elif is_row(item):
            if rows is None:
                rows = pyo.ConstraintList()
                model.add_component(unique_component_name(model, stem), rows)
            rows.add(as_rule_value(item))
        elif item is not None:
            raise InputError(
                f"the constraints function {name!r} returned {shown(item)}, which is no row; return "
                "an equation, an inequality, a pyo.Constraint, a list of those, or nothing"
            )


def _attach(component: Any, model: pyo.ConcreteModel, stem: str, function: str) -> None:
    # The model may be one scenario's part of a larger one.
    if component.model() is model.model() or component is model:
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
        return any(is_relation(item) or _is_loose(item) for item in items)
    return isinstance(value, ComponentBase) or is_relation(value)


def _is_loose(value: Any) -> bool:
    return isinstance(value, pyo.Constraint) and value.parent_block() is None
