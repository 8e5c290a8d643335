"""Which rows and bounds of a Pyomo model its variables' present values break."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo

_TOLERANCE = 1e-6


class Broken(NamedTuple):
    name: str
    how: str


def broken_rows(rows: Iterable[Any]) -> Iterator[Broken]:
    """A row with a variable that has no value is passed over."""
    for row in rows:
        if (activity := pyo.value(row.body, exception=False)) is not None:
            yield from _outside(row.name, "its body", activity, row.lb, row.ub)


def broken_bounds(variables: Iterable[Any]) -> Iterator[Broken]:
    for variable in variables:
        if (value := variable.value) is not None:
            yield from _outside(variable.name, "the variable", value, variable.lb, variable.ub)
            if variable.is_integer() and abs(value - round(value)) > _TOLERANCE:
                yield Broken(variable.name, f"the variable is {value:g}, and must be whole")


def _outside(
    name: str, what: str, value: float, lower: float | None, upper: float | None
) -> Iterator[Broken]:
    slack = _TOLERANCE * max(1.0, abs(value))
    if lower is not None and value < lower - slack:
        yield Broken(name, f"{what} is {value:.9g}, below {lower:.9g}")
    elif upper is not None and value > upper + slack:
        yield Broken(name, f"{what} is {value:.9g}, above {upper:.9g}")
