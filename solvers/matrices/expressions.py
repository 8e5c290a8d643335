"""Walks over a Pyomo expression: its value at a point, and a copy in which every constant is a plain number."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyomo.core.expr as expr
import pyomo.environ as pyo

from fireopt.solvers.logs import quiet_pyomo

# A value of ordinary size at which no common term vanishes, as log x does at 1.
_ORDINARY_VALUE = 1.5
_NUMBERS = (int, float, np.number)


class Evaluation(NamedTuple):
    """An expression's value, and its `size`: the value if no terms cancelled. Tolerances are relative to the size."""

    value: float
    size: float


_UNDEFINED = Evaluation(math.nan, math.nan)


def evaluate(expression: Any, value_of: Callable[[Any], float]) -> Evaluation:
    """The value where each free variable has its `value_of`, or NaN if it is undefined. The model is not changed."""

    def leaf(node: Any) -> Evaluation:
        value = value_of(node) if _is_variable(node) and not node.fixed else _plain(node)
        return Evaluation(value, 0.0 if isinstance(value, str) else abs(value))

    with quiet_pyomo():
        value, size = _fold(expression, leaf, _combined)
    return Evaluation(float(value), float(size))


def typical_size(expression: Any) -> float:
    """An expression's size where its variables are of ordinary size, or 1 if that tells nothing."""
    size = evaluate(expression, lambda _: _ORDINARY_VALUE).size
    return size if 0 < size < math.inf else 1.0


def plain_value(constant: Any) -> float:
    """The value of a number, or of an expression in parameters."""
    if isinstance(constant, _NUMBERS):
        return float(constant)
    return float(pyo.value(with_plain_numbers(constant)))


def with_plain_numbers(
    expression: Any, on_variable: Callable[[Any], object] = lambda _: None, keep_fixed: bool = False
) -> Any:
    """A copy with Python's numbers for parameters, fixed variables and numpy's scalars, which can overflow.

    `on_variable` is called for each occurrence of a variable that stays. With `keep_fixed`, the fixed ones do.
    """

    def leaf(node: Any) -> Any:
        if not _is_variable(node) or (node.fixed and not keep_fixed):
            return _plain(node)
        on_variable(node)
        return node

    return _fold(expression, leaf, lambda node, parts: node.create_node_with_local_data(tuple(parts)))


def _is_variable(node: Any) -> bool:
    return hasattr(node, "is_variable_type") and node.is_variable_type()


def _plain(node: Any) -> Any:
    value = pyo.value(node)
    return value.item() if isinstance(value, np.generic) else value


def _fold(expression: Any, leaf: Callable[[Any], Any], combine: Callable[[Any, list[Any]], Any]) -> Any:
    """Apply `leaf` to the leaves, and `combine` to each other node and its children's results."""

    def before(_: Any, child: Any, __: int) -> tuple[bool, Any]:
        if hasattr(child, "is_expression_type") and child.is_expression_type():
            return True, None
        return False, leaf(child)

    def after(node: Any, parts: list[Any]) -> Any:
        return parts[0] if node.is_named_expression_type() else combine(node, parts)

    has_children, result = before(None, expression, 0)
    if not has_children:
        return result
    return expr.StreamBasedExpressionVisitor(beforeChild=before, exitNode=after).walk_expression(expression)


def _combined(node: Any, parts: list[Evaluation]) -> Evaluation:
    if isinstance(node, expr.Expr_ifExpression):
        return parts[1] if parts[0].value else parts[2]
    if isinstance(node, expr.SumExpression):
        return Evaluation(sum(part.value for part in parts), sum(part.size for part in parts))
    if isinstance(node, expr.ProductExpression):
        return Evaluation(parts[0].value * parts[1].value, parts[0].size * parts[1].size)
    try:
        value = float(pyo.value(node.create_node_with_local_data(tuple(part.value for part in parts))))
    except (ArithmeticError, ValueError, TypeError):
        return _UNDEFINED
    if isinstance(node, expr.NegationExpression | expr.AbsExpression):
        return Evaluation(value, parts[0].size)
    if isinstance(node, expr.PowExpression) and parts[1].value == 2:
        return Evaluation(value, parts[0].size * parts[0].size)
    return Evaluation(value, abs(value))
