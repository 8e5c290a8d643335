"""Puts a solve's values and duals into the model, and takes stale ones out."""

import math
from itertools import chain
from typing import Any

import pyomo.environ as pyo

from fireopt.core.arrays import Floats
from fireopt.runtime.unsolved import WITHOUT_SOLUTION
from fireopt.solvers.matrices.matrices import TOLERANCE, Matrices
from fireopt.solvers.proof.duality import reduced_costs
from fireopt.solvers.translation.components import is_integer
from fireopt.solvers.translation.variables import declared_bounds


def _suffix(model: Any, name: str) -> Any:
    suffix = model.component(name)
    return suffix if isinstance(suffix, pyo.Suffix) and suffix.active and suffix.import_enabled() else None


def wants_duals(model: Any) -> bool:
    return _suffix(model, "dual") is not None or _suffix(model, "rc") is not None


def store_values(model: Any, matrices: Matrices, values: Floats) -> None:
    """A variable that nothing uses gets the feasible value nearest to its own, or else to 0."""
    WITHOUT_SOLUTION.discard(model)
    for variable, value in zip(matrices.variables, values.tolist(), strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
    used = set(map(id, matrices.variables))
    for variable in model.component_data_objects(pyo.Var, active=True):
        if id(variable) not in used and not variable.fixed:
            _make_feasible(variable)


def _make_feasible(variable: Any) -> None:
    lower, upper = declared_bounds(variable)
    value = variable.value if variable.value is not None and math.isfinite(variable.value) else 0.0
    if variable.is_continuous():
        value = min(max(value, lower), upper)
    elif variable.is_binary() or is_integer(variable.domain):
        value = round(min(max(value, lower), upper))
        if value < lower - TOLERANCE:
            value += 1
        elif value > upper + TOLERANCE:
            value -= 1
    else:
        return
    variable.set_value(value, skip_validation=True)


def store_duals(model: Any, matrices: Matrices, constraints: list[Any], duals: Floats | None) -> None:
    """Without `duals`, the suffixes are emptied. What is not in the matrices gets 0, and lazy rows come last."""
    _clear_suffixes(model)
    if duals is None:
        return
    for name, kind, members, numbers in (
        ("dual", pyo.Constraint, constraints, duals[: len(constraints)]),
        ("rc", pyo.Var, matrices.variables, reduced_costs(matrices, duals)),
    ):
        if (suffix := _suffix(model, name)) is not None:
            suffix.update((member, 0.0) for member in model.component_data_objects(kind, active=True))
            suffix.update(zip(members, (numbers + 0.0).tolist(), strict=True))


def clear(model: Any, variables: list[Any]) -> None:
    """After a solve that found nothing, no earlier solution may pass for its result."""
    WITHOUT_SOLUTION.add(model)
    _clear_suffixes(model)
    for variable in chain(model.component_data_objects(pyo.Var, active=True), variables):
        if not variable.fixed:
            variable.set_value(None)


def _clear_suffixes(model: Any) -> None:
    for name in ("dual", "rc"):
        if (suffix := _suffix(model, name)) is not None:
            suffix.clear()
