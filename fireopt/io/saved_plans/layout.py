"""What a saved plan consists of: its tables, and a summary with their checksum."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fireopt.core.limits import MAX_CELL_CHARACTERS
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance, Plan
from fireopt.core.verdict import Row, Tables
from fireopt.tabular.table import Table
from fireopt.tabular.text import escape, unescape

SUMMARY = "summary"
SUMMARY_HEADER = ["result", "value"]
# For a problem that cannot read its own tables: the plan's fields, each as JSON.
FIELDS = "solution"
FIELDS_HEADER = ["field", "value"]
# The characters of one cell of a workbook. An escaped character takes seven.
PIECE = MAX_CELL_CHARACTERS // 7


def saved_tables(problem: AnyProblem, instance: Instance, plan: Plan) -> Tables:
    """A feasible plan's tables, from which it can be read back."""
    tables: Tables = problem.plan_tables(instance, plan)
    if problem.files.read_tables:
        return tables
    fields = [(name, json.dumps(value, ensure_ascii=False)) for name, value in plan.to_dict().items()]
    return tables | {FIELDS: [dict(zip(FIELDS_HEADER, field, strict=True)) for field in fields]}


def columns_of(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(column for row in rows for column in row))


def figures_of(objective: float | None, terms: Mapping[str, float]) -> Row:
    """The rows of the summary that follow from the plan."""
    return {"objective": objective, **{f"terms.{name}": value for name, value in terms.items()}}


def checksum(tables: Tables, figures: Row) -> str:
    """A hash of the cells, which shows whether a plan and its instance are those that were saved."""
    rows = (row.values() for table in tables.values() for row in table)
    return checksum_of_cells([*rows, figures.values()])


def checksum_of_cells(rows: Iterable[Iterable[Any]]) -> str:
    text = "\n".join("\t".join(_rounded(cell) for cell in row if cell not in (None, "")) for row in rows)
    return f"sha256:{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:16]}"


def _rounded(cell: Any) -> str:
    """Spreadsheets drop digits, and a CSV file does not tell numbers from text."""
    try:
        return f"{float(cell) + 0.0:.7g}"
    except ValueError:
        return str(cell)


def pieces(text: str) -> list[str]:
    return [text[start : start + PIECE] for start in range(0, len(text), PIECE)]


def spilled(row: list[Any]) -> list[Any]:
    """Text that is too long for a workbook's cell goes on in further cells at the end of its row."""
    kept = list(row)
    rest = []
    for column, value in enumerate(row):
        if isinstance(value, str) and len(value) > PIECE:
            kept[column], *more = pieces(value)
            rest += more
    return kept + rest


def unspilled(table: Table) -> Table:
    """The inverse of `spilled`, for a table whose header has been found."""
    width = max((at + 1 for at, heading in enumerate(table.headings) if heading), default=0)
    if table.kind != "file" or width in (0, len(table.columns)):
        return table
    rows = np.column_stack(table.columns)
    for row in rows:
        spare = width
        for column in range(width):
            parts = [unescape(row[column]) if isinstance(row[column], str) else ""]
            while len(parts[-1]) == PIECE and spare < len(row) and isinstance(row[spare], str):
                parts.append(unescape(row[spare]))
                row[spare] = None
                spare += 1
            if len(parts) > 1:
                row[column] = escape("".join(parts))
    return replace(table, columns=list(rows.T))
