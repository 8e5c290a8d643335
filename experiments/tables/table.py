"""A table, and its CSV and Markdown. Users' text stays text in each."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import pandas as pd

from fireopt.core.text import printable
from fireopt.experiments.tables.grid import Cell, Column, Grid, Row, footnote_marks, text_of, usual_decimals
from fireopt.tabular.text import escape

# Markdown's own marks, and those of HTML, of entities, of mathematics and of bare links.
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#@]|:(?=//)|(?<=www)\.")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e-?[0-9]+)?")


@dataclass(frozen=True)
class Table:
    """`name` is the stem of its files.

    CSV holds the `frame`, and has no place for notes, so it gets `facts` instead, each as a further column. The
    other formats show the grids of `layout`, or the frame as it is if there are none. LaTeX's label is
    `tab:` and the `label`, or else the name.
    """

    name: str
    title: str
    frame: pd.DataFrame
    notes: Sequence[str] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    layout: Sequence[Grid] = ()
    label: str = ""

    @property
    def grids(self) -> Sequence[Grid]:
        if self.layout:
            return self.layout
        columns = []
        cells = []
        for name, values in self.frame.items():
            numeric = any(
                isinstance(value, Real) or _PLAIN_NUMBER.fullmatch(str(value)) for value in values.dropna()
            )
            columns.append(Column((printable(str(name)),), numeric))
            decimals = usual_decimals(str(name), values)
            cells.append([Cell(text_of(value, decimals)) for value in values])
        return [Grid(tuple(columns), tuple(map(Row, zip(*cells, strict=True))), stubs=1)]


def as_csv(table: Table) -> str:
    text = io.StringIO()
    frame = table.frame.assign(**table.facts)
    rows = [tuple(frame.columns), *frame.itertuples(index=False)]
    csv.writer(text, lineterminator="\n").writerows([_csv_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _csv_cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, Real):
        return f"{float(value):.12g}"
    text = str(value)
    return text if not text or _PLAIN_NUMBER.fullmatch(text) else escape(text)


def as_markdown(table: Table) -> str:
    marks = footnote_marks(table.grids)
    blocks = [f"# {_markdown(table.title)}", *(_markdown_grid(grid, marks) for grid in table.grids)]
    blocks += [f"<sup>{mark}</sup> {_markdown(remark)}" for remark, mark in marks.items()]
    return "\n\n".join([*blocks, *map(_markdown, filter(None, table.notes))]) + "\n"


def _markdown_grid(grid: Grid, marks: Mapping[str, str]) -> str:
    def source(cell: Cell) -> str:
        emphasis = "**" if cell.bold else "*" if cell.quoted else ""
        mark = f"<sup>{marks[cell.remark]}</sup>" if cell.remark else ""
        return emphasis + _markdown(cell.text) + emphasis + mark

    lines = [
        [_markdown(": ".join(filter(None, column.heading))) for column in grid.columns],
        ["--:" if column.numeric else "---" for column in grid.columns],
    ]
    for row in grid.shown_rows():
        if row.section:
            lines.append([f"*{_markdown(row.section)}*", *[""] * (len(row.cells) - 1)])
        lines.append([source(cell) for cell in row.cells])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", printable(text))
