"""Translates Pyomo's nonlinear expressions into PySCIPOpt's."""

import math
from typing import Any

import pyomo.core.expr as expr
import pyomo.environ as pyo
import pyscipopt
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from fireopt.core.settings import ModelError
from fireopt.solvers.logs import quiet_pyomo
from fireopt.solvers.matrices.matrices import (
    LARGEST_COEFFICIENT,
    SMALLEST_COEFFICIENT,
    SOLVER_INFINITY,
    bad_number,
)

_FUNCTIONS = {
    "abs": abs,
    "cos": pyscipopt.cos,
    "exp": pyscipopt.exp,
    "log": pyscipopt.log,
    "log10": lambda argument: pyscipopt.log(argument) / math.log(10),
    "sin": pyscipopt.sin,
    "sqrt": pyscipopt.sqrt,
}


def translate(expression: Any, columns: dict[int, Any], owner: str) -> Any:
    """`columns` maps the id of each free Pyomo variable to SCIP's. `owner` is named in errors."""
    try:
        with quiet_pyomo():
            translated = _translate(expression, columns, owner)
    except (ModelError, MemoryError):
        raise
    except Exception as error:  # From Pyomo, PySCIPOpt or a user's external function.
        raise ModelError(f"{owner} cannot be translated: {type(error).__name__}: {error}") from None
    if isinstance(translated, pyscipopt.Expr):
        for term, coefficient in translated.terms.items():
            if len(term) and coefficient and not SMALLEST_COEFFICIENT < abs(coefficient) < SOLVER_INFINITY:
                raise bad_number(f"a coefficient in {owner}", coefficient)
    return translated


def _translate(node: Any, columns: dict[int, Any], owner: str) -> Any:
    if id(node) in columns:
        return columns[id(node)]
    # Not `is_fixed`, which is also true of 0·x, whose x may have no value.
    if not hasattr(node, "is_expression_type") or not node.is_expression_type():
        value = float(pyo.value(node))
        if not abs(value) < LARGEST_COEFFICIENT:
            raise bad_number(f"a number in {owner}", value)
        return value
    if isinstance(node, expr.Expr_ifExpression | expr.ExternalFunctionExpression):
        is_choice = isinstance(node, expr.Expr_ifExpression)
        if list(expr.identify_variables(node.arg(0) if is_choice else node)):
            raise _unsupported(node, owner)
        chosen = node.arg(1 if pyo.value(node.arg(0)) else 2) if is_choice else pyo.value(node)
        return _translate(chosen, columns, owner)
    parts = [_translate(argument, columns, owner) for argument in node.args]
    if node.is_named_expression_type():
        return parts[0]
    if all(isinstance(part, float) for part in parts):
        return _translate(pyo.value(node), columns, owner)
    if isinstance(node, expr.SumExpression):
        general = any(isinstance(part, pyscipopt.scip.GenExpr) for part in parts)
        return sum(parts) if general else pyscipopt.quicksum(parts)
    if isinstance(node, expr.ProductExpression):
        return parts[0] * parts[1]
    if isinstance(node, expr.DivisionExpression):
        return parts[0] / parts[1]
    if isinstance(node, expr.NegationExpression):
        return -parts[0]
    if isinstance(node, expr.PowExpression):
        return _power(node, parts[0], parts[1], owner)
    if isinstance(node, expr.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
        return _FUNCTIONS[node.getname()](parts[0])
    raise _unsupported(node, owner)


def _power(node: Any, base: Any, exponent: Any, owner: str) -> Any:
    if isinstance(exponent, float):
        return base**exponent
    # SCIP knows a variable exponent only through the logarithm, which would silently exclude a base of 0 or less.
    least = base if isinstance(base, float) else compute_bounds_on_expr(node.arg(0))[0]
    if least is None or least <= 0:
        raise ModelError(f"{owner} has a variable exponent, whose base must have a lower bound above 0")
    return pyscipopt.exp(exponent * (math.log(base) if isinstance(base, float) else pyscipopt.log(base)))


def _unsupported(node: Any, owner: str) -> ModelError:
    return ModelError(f"{owner} uses {node.getname()} on a variable, which SCIP does not support")
