"""The rows that a user's function returns or yields, in any of the forms that a Pyomo rule may return."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import ComponentBase


def flattened(value: Any) -> Iterator[Any]:
    """The items of nested lists, generators and dicts. A row or a component is one item."""
    if isinstance(value, ComponentBase | str) or is_row(value) or not isinstance(value, Iterable):
        yield value
        return
    for item in value.values() if isinstance(value, Mapping) else value:
        yield from flattened(item)


def is_relation(value: Any) -> bool:
    return hasattr(value, "is_relational") and value.is_expression_type() and not value.is_numeric_type()


def is_row(value: Any) -> bool:
    """Whether a Pyomo rule could return the value. A relation between constants arrives as True or False."""
    if isinstance(value, tuple):
        # Such as (lower, body, upper), in which one part at least is an expression.
        has_body = any(hasattr(part, "is_numeric_type") and part.is_numeric_type() for part in value)
        return has_body and len(value) in (2, 3)
    markers = (pyo.Constraint.Skip, pyo.Constraint.Feasible, pyo.Constraint.Infeasible)
    return isinstance(value, bool | np.bool_) or is_relation(value) or any(value is m for m in markers)


def as_rule_value(row: Any) -> Any:
    """The row as a `ConstraintList` takes it."""
    if isinstance(row, bool | np.bool_):
        return pyo.Constraint.Feasible if row else pyo.Constraint.Infeasible
    return row
