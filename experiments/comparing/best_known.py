"""The best known objectives that a user supplies, from a mapping or a table in a file."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from fireopt.core.errors import InputError, listed, shown, warn
from fireopt.experiments.runner.specs import Recipe
from fireopt.storage.files import PathLike
from fireopt.tabular.cells import text_of
from fireopt.tabular.names import keyword
from fireopt.tabular.numbers import Numbers
from fireopt.tabular.sources.books import read_table
from fireopt.tabular.table import Table

BestKnown = Mapping[Any, float] | PathLike
_HEADINGS = ("bestknown", "best", "optimum", "objective", "value")


def matched(best_known: BestKnown | None, instances: Mapping[str, Recipe]) -> dict[str, float]:
    """The values by the instances' names. One may also be given by its recipe, or by its file's name."""
    if best_known is None:
        return {}
    given = _read(Path(best_known)) if isinstance(best_known, str | os.PathLike) else _checked(best_known)
    found = {}
    for name, recipe in instances.items():
        is_file = isinstance(recipe, str | os.PathLike)
        aliases = [name, str(recipe), *([Path(str(recipe)).name] if is_file else [])]
        if (alias := next((alias for alias in aliases if alias in given), None)) is not None:
            found[name] = given[alias]
    if not found:
        raise InputError(
            f"no best known value is for any of the instances, whose names are {listed(instances)}"
        )
    if lacking := [name for name in instances if name not in found]:
        warn(f"no best known value is given for {listed(lacking)}")
    return found


def _checked(values: Any) -> dict[str, float]:
    if not isinstance(values, Mapping | pd.Series):
        raise InputError(
            f"best_known is a dict from instance names to objectives, or a file, got {shown(values)}"
        )
    for name, value in values.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(
                f"the best known value of {shown(name)} must be a finite number, got {shown(value)}"
            )
    return {str(name): float(value) for name, value in values.items()}


def _read(path: Path) -> dict[str, float]:
    """The names are in the first column but for that of the values. A row without a value is passed over."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    table = _below_header(read_table(path))
    column = _value_column(table)
    names = next(at for at, heading in enumerate(table.headings) if heading and at != column)
    table = table.body([column])
    numbers = Numbers(table, [column])
    found: dict[str, float] = {}
    for position, cell in enumerate(table.cells(names)):
        name = text_of(cell) or ""
        if name.startswith("#") or (value := numbers.at(position, column)) is None:
            continue
        if not math.isfinite(value):
            raise table.error(position, column, f"must be a finite number, got {value}")
        if found.setdefault(name, float(value)) != value:
            raise table.error(position, column, f"{shown(name)} has another value further up")
    return found


def _below_header(table: Table) -> Table:
    """The header is the first row of two cells or more, unless that is already a name and a number."""
    for position, row in enumerate(table.head()):
        texts = list(filter(None, row))
        if len(texts) < 2 or texts[0].startswith("#"):
            continue
        if not re.fullmatch(r"[-+.,' \deE]+", texts[1]):
            return table.below(position)
        headings = ["instance", "value"] + [""] * (len(row) - 2)
        return replace(table.take(slice(position, None)), headings=headings)
    raise InputError(f"{table.label}: needs an instance's name and its best known value on each row")


def _value_column(table: Table) -> int:
    columns = {keyword(heading): column for column, heading in enumerate(table.headings) if heading}
    named = [columns[heading] for heading in _HEADINGS if heading in columns]
    if not named and len(columns) > 2:
        raise table.header_error(None, "give the column of values the heading 'best known'")
    return named[0] if named else max(columns.values())
