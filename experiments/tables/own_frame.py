"""A user's DataFrame in the same LaTeX as our tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from fireopt.core.errors import InputError, shown, unknown
from fireopt.experiments.tables.grid import Cell, Column, Grid, Row, decimals_for, text_of
from fireopt.experiments.tables.latex import as_latex
from fireopt.experiments.tables.table import Table


def latex_table(
    frame: pd.DataFrame,
    *,
    caption: str,
    label: str,
    notes: str | Sequence[str] = (),
    decimals: int | Mapping[Any, int] | None = None,
) -> str:
    """The LaTeX of a table of your own, in the style of those that `compare_methods` writes.

    Args:
        frame: Its index names the rows, unless it holds integers and has no name. Columns with several levels get
            grouped headings.
        caption: The caption, as plain text.
        label: The table is labelled `tab:LABEL`.
        notes: Paragraphs to print under the table.
        decimals: The number of decimals, for all columns or by column. The default is none for integers, and
            otherwise at least two.
    """
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise InputError(f"a table needs a DataFrame with rows and columns, got {shown(frame)}")
    if not isinstance(decimals, Mapping):
        decimals = {} if decimals is None else dict.fromkeys(frame.columns, decimals)
    for name in decimals:
        if name not in list(frame.columns):
            raise InputError(f"decimals: {unknown('column', str(name), map(str, frame.columns))}")
    is_numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    levels = [] if is_numbered else list(enumerate(frame.index.names))
    stubs = [(name or "", pd.Series(frame.index.get_level_values(level))) for level, name in levels]
    columns = []
    cells = []
    for name, values in [*stubs, *frame.items()]:
        heading = tuple(map(str, name)) if isinstance(name, tuple) else (str(name),)
        numbers: list[Any] = [
            value for value in values if pd.api.types.is_number(value) and not isinstance(value, bool)
        ]
        places = decimals.get(name, decimals_for(numbers, least=2))
        columns.append(Column(heading, numeric=bool(numbers)))
        cells.append(
            [Cell(text_of(str(own) if pd.api.types.is_bool(own) else own, places)) for own in values]
        )
    grid = Grid(tuple(columns), tuple(map(Row, zip(*cells, strict=True))), stubs=max(1, len(stubs)))
    return as_latex(Table(label, caption, frame, [notes] if isinstance(notes, str) else notes, layout=[grid]))
