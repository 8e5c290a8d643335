"""A table of cells, and the places in it that errors name."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Ints
from fireopt.core.errors import InputError, shown
from fireopt.core.limits import MAX_CSV_CELLS
from fireopt.tabular.cells import Cell, Unreadable, cell_from, text_of

# How many filled rows are searched for the header.
_HEAD_ROWS = 30
_COMMA_HINT = "; a list, name or number with a comma in it must be in double quotes"


@dataclass(frozen=True)
class Table:
    """Columns of values, as a library gave them. Methods take a row's position; `rows` has its number in the source.

    A file's table has no `headings` until `with_header` has found them. A column without one has "".
    """

    label: str
    columns: list[NDArray[Any]]
    rows: Ints
    kind: Literal["file", "layer", "frame"] = "file"
    headings: list[str] = field(default_factory=list)
    header_row: int | None = None
    # The texts of the rows above the header, by row number.
    above: dict[int, list[str]] = field(default_factory=dict)
    delimiter: str | None = None
    # How many cells each row of a CSV file has, by row number less 1.
    lengths: Ints | None = None
    decimal: str | None = None
    crs: str | None = None
    # How many leading columns are a DataFrame's index.
    index_levels: int = 0
    # Whether the rows and columns of a matrix have no names, and follow the instance's lists.
    in_list_order: bool = False
    # The points of such rows and columns, by which that order can be checked.
    points: tuple[list[Cell], ...] = ()

    @classmethod
    def of_rows(cls, label: str, rows: Sequence[Sequence[Any]], delimiter: str | None = None) -> "Table":
        """The table of a file's rows, which may differ in length. Empty rows are left out."""
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        filled = np.fromiter(map(_is_filled, rows), np.bool_, len(rows))
        width = int(lengths.max(initial=0))
        if width * len(rows) > MAX_CSV_CELLS:
            raise InputError(f"{label}: has more than the limit of {MAX_CSV_CELLS:,} cells")
        cells = np.full((len(rows), width), None, dtype=object)
        cells[np.arange(width) < lengths[:, None]] = np.fromiter(chain.from_iterable(rows), object)
        numbers = np.flatnonzero(filled) + 1
        return cls(label, list(cells[filled].T), numbers, delimiter=delimiter, lengths=lengths)

    def __len__(self) -> int:
        return len(self.rows)

    def cell(self, position: int, column: int) -> Cell:
        return cell_from(self.columns[column][position], is_file=self.kind != "frame")

    def cells(self, column: int) -> list[Cell]:
        is_file = self.kind != "frame"
        return [cell_from(raw, is_file=is_file) for raw in self.columns[column].tolist()]

    def texts(self, position: int) -> list[str]:
        """One row as text, with "" for an empty cell."""
        return [text_of(self.cell(position, column)) or "" for column in range(len(self.columns))]

    def distinct(self, column: int) -> tuple[list[Cell], Ints]:
        """A column's distinct cells in order of appearance, and each row's position among them."""
        values = self.columns[column].tolist()
        try:
            positions = {value: position for position, value in enumerate(dict.fromkeys(values))}
        except TypeError:  # A DataFrame's cells may be lists.
            return self.cells(column), np.arange(len(self))
        cells = [cell_from(value, is_file=self.kind != "frame") for value in positions]
        return cells, np.fromiter(map(positions.__getitem__, values), np.int64, len(values))

    def read(self, column: int, reader: Callable[[Cell], Any]) -> tuple[list[Any], Ints]:
        """As `distinct`, with each cell read. A reader's `ValueError` is given the cell's place."""
        cells, codes = self.distinct(column)
        values: list[Any] = []
        try:
            values.extend(map(reader, cells))
        except (ValueError, OverflowError) as error:
            raise self.error(int((codes == len(values)).argmax()), column, str(error)) from None
        return values, codes

    def filled(self, column: int) -> Flags:
        cells, codes = self.distinct(column)
        return np.array([cell is not None for cell in cells], dtype=np.bool_)[codes]

    def take(self, kept: Flags | slice) -> "Table":
        """The table with only some of its rows."""
        return replace(self, columns=[column[kept] for column in self.columns], rows=self.rows[kept])

    def with_column(self, heading: str, values: Iterable[Any]) -> "Table":
        column = np.fromiter(values, object, len(self))
        return replace(self, columns=[*self.columns, column], headings=[*self.headings, heading])

    def head(self) -> Iterator[list[str]]:
        """The texts of the rows that may be the header."""
        if not len(self):
            raise InputError(f"{self.label}: is empty")
        return map(self.texts, range(min(len(self), _HEAD_ROWS)))

    def with_header(self, likeness: Callable[[list[str]], Any]) -> "Table":
        """The table below the first row of the greatest `likeness` to a header, unless it has headings already."""
        if self.kind != "file" or self.header_row is not None:
            return self
        scores = list(map(likeness, self.head()))
        return self.below(scores.index(max(scores)))

    def below(self, position: int) -> "Table":
        """The table that has the row at `position` as its header."""
        for column in range(len(self.columns)):
            if isinstance(cell := self.cell(position, column), Unreadable):
                raise self.error(position, column, cell.reason)
        return replace(
            self.take(slice(position + 1, None)),
            headings=list(map(as_heading, self.texts(position))),
            header_row=int(self.rows[position]),
            above={int(self.rows[earlier]): self.texts(earlier) for earlier in range(position)},
        )

    def body(self, used: Collection[int]) -> "Table":
        """The rows with something in the `used` columns. Cells under no heading are refused."""
        self._require_headings(set(used))
        self._require_equal_lengths()
        kept = np.zeros(len(self), dtype=np.bool_)
        for column in used:
            kept |= self.filled(column)
            if kept.all():
                return self
        return self.take(kept)

    def _require_headings(self, used: Collection[int]) -> None:
        """R and pandas number the rows in a leading column without a heading. No other may lack one."""
        first = next((column for column, heading in enumerate(self.headings) if heading), 0)
        for column in range(self.index_levels, len(self.columns)):
            if self.headings[column] or column in used:
                continue
            for position, cell in enumerate(self.cells(column)):
                text = text_of(cell) or ""
                if cell is not None and not (column < first and text.isdecimal()):
                    hint = _COMMA_HINT if self.delimiter == "," else ""
                    raise self.error(
                        position, column, f"{shown(text)} is in a column without a heading{hint}"
                    )

    def _require_equal_lengths(self) -> None:
        """A row that is longer than the header and other rows has a comma that shifts its cells."""
        if self.delimiter == "," and self.lengths is not None and self.header_row is not None:
            excess = self.lengths[self.rows - 1] - self.lengths[self.header_row - 1]
            if (excess > 0).any() and (excess == 0).any():
                raise self.error(
                    int((excess > 0).argmax()), None, f"has more cells than the header{_COMMA_HINT}"
                )

    def place(self, position: int | None = None, column: int | None = None) -> str:
        """Where a cell, a row or a column is, such as "fires.csv, row 4, column B ('slope')"."""
        parts = [self.label]
        if position is not None:
            parts.append(f"{'feature' if self.kind == 'layer' else 'row'} {self.rows[position]}")
        if column is not None:
            heading = self.headings[column] if self.headings else ""
            if self.kind == "file":
                parts.append(f"column {column_letters(column)}" + (f" ({shown(heading)})" if heading else ""))
            elif heading:
                parts.append(f"{'property' if self.kind == 'layer' else 'column'} {shown(heading)}")
        return ", ".join(parts)

    def error(self, position: int | None, column: int | None, message: str) -> InputError:
        return InputError(f"{self.place(position, column)}: {message}")

    def header_place(self, column: int | None) -> str:
        if self.header_row is None:
            return self.label
        letters = "" if column is None else f", column {column_letters(column)}"
        return f"{self.label}, row {self.header_row}{letters}"

    def header_error(self, column: int | None, message: str) -> InputError:
        return InputError(f"{self.header_place(column)}: {message}")


def _is_filled(row: Sequence[Any]) -> bool:
    for value in row:  # noqa: SIM110, since a generator for each of a million rows is slow.
        if value is not None and (not isinstance(value, str) or value.strip()):
            return True
    return False


def as_heading(text: str) -> str:
    """`Unnamed: 0` is what pandas makes of an empty heading."""
    return "" if text.startswith("Unnamed") and re.fullmatch(r"Unnamed: [\d.]+", text) else text


def column_letters(column: int) -> str:
    """A, B, ..., Z, AA, ... for the columns 0, 1, ..."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
