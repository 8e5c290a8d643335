"""A table as people read it: grouped headings, sections, and cells with footnotes. It knows no format."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, groupby, product
from numbers import Real
from string import ascii_letters
from typing import Any, NamedTuple

import pandas as pd

from fireopt.core.text import printable

MISSING = "–"
_NUMBER = re.compile(rf"-?[0-9.]+|{MISSING}")
# A number that needs more is rounding noise, as a gap of 1e-12 is.
_MOST_DECIMALS = 6
Heading = tuple[str, ...]


class Cell(NamedTuple):
    """A `quoted` cell holds a published figure. A `remark` becomes a footnote."""

    text: str = ""
    bold: bool = False
    quoted: bool = False
    remark: str = ""


class Column(NamedTuple):
    """`heading` runs from the outermost group to the column's own name."""

    heading: Heading
    numeric: bool = True


class Row(NamedTuple):
    cells: tuple[Cell, ...]
    section: str = ""


class Entry(NamedTuple):
    """A cell and its place: `stub` names its row, and `column` its column."""

    stub: tuple[str, ...]
    column: Column
    cell: Cell
    section: str = ""


class Span(NamedTuple):
    """A heading over `length` columns."""

    text: str
    first: int
    length: int

    @property
    def columns(self) -> range:
        return range(self.first, self.first + self.length)


@dataclass(frozen=True)
class Grid:
    """The first `stubs` columns name the rows, and are repeated if the grid is folded into parts."""

    columns: tuple[Column, ...]
    rows: tuple[Row, ...]
    stubs: int = 0

    @classmethod
    def of(
        cls, stub_headings: Sequence[str], entries: Iterable[Entry], order: Iterable[Column] = ()
    ) -> "Grid":
        """Sections, rows and columns come in the order of their first entries, but for the columns in `order`."""
        columns = dict.fromkeys(order)
        sections: dict[str, dict[tuple[str, ...], dict[Column, Cell]]] = {}
        for stub, column, cell, section in entries:
            columns[column] = None
            sections.setdefault(section, {}).setdefault(stub, {})[column] = cell
        rows = (
            Row((*map(Cell, stub), *(cells.get(column, Cell()) for column in columns)), section)
            for section, own in sections.items()
            for stub, cells in own.items()
        )
        names = [stub for own in sections.values() for stub in own]
        stubs = [
            Column((heading,), numeric=all(_NUMBER.fullmatch(stub[at]) for stub in names))
            for at, heading in enumerate(stub_headings)
        ]
        return cls((*stubs, *columns), tuple(rows), len(stubs))

    def part(self, positions: Sequence[int]) -> "Grid":
        """The stubs and the columns at `positions`, without the rows that are blank there."""
        kept = [*range(self.stubs), *positions]
        rows = (
            Row(tuple(row.cells[at] for at in kept), row.section)
            for row in self.rows
            if not positions or any(row.cells[at].text for at in positions)
        )
        return replace(self, columns=tuple(self.columns[at] for at in kept), rows=tuple(rows))

    def heading_rows(self) -> list[list[Span]]:
        """From the top down. The last has each column's own name."""
        depth = max((len(column.heading) for column in self.columns), default=1)
        padded = [("",) * (depth - len(column.heading)) + column.heading for column in self.columns]
        rows = []
        for level in range(1, depth):
            groups = [
                list(own) for _, own in groupby(range(len(padded)), [h[:level] for h in padded].__getitem__)
            ]
            rows.append([Span(padded[own[0]][level - 1], own[0], len(own)) for own in groups])
        return [*rows, [Span(heading[-1], at, 1) for at, heading in enumerate(padded)]]

    def shown_rows(self) -> list[Row]:
        """The rows, with a section named only where it begins, and stubs left blank where they repeat."""
        shown = []
        for above, row in zip((None, *self.rows), self.rows, strict=False):
            repeated = 0
            if above and above.section == row.section:
                while repeated < self.stubs - 1 and above.cells[repeated] == row.cells[repeated]:
                    repeated += 1
            section = "" if above and above.section == row.section else row.section
            shown.append(Row((Cell(),) * repeated + row.cells[repeated:], section))
        return shown


def footnote_marks(grids: Iterable[Grid]) -> dict[str, str]:
    """A letter for each distinct remark, in reading order."""
    remarks = (cell.remark for grid in grids for row in grid.rows for cell in row.cells if cell.remark)
    return dict(zip(dict.fromkeys(remarks), _letters(), strict=False))


def _letters() -> Iterator[str]:
    return map("".join, chain.from_iterable(product(ascii_letters, repeat=length) for length in count(1)))


def text_of(value: Any, decimals: int) -> str:
    """A value as a cell shows it."""
    if pd.isna(value):
        return MISSING
    if not isinstance(value, Real):
        return printable(str(value))
    number = float(value)
    if 1e12 <= abs(number) < math.inf:
        return f"{number:.6e}"
    # Adding zero turns a rounded -0.0 into 0.0.
    return f"{round(number, decimals) + 0.0:.{decimals}f}"


def decimals_for(numbers: Iterable[float], least: int) -> int:
    """For numbers of unknown size: none for integers, or else enough for two digits of the smallest."""
    fractional = [abs(number) for number in numbers if math.isfinite(number) and number % 1]
    if not fractional:
        return 0
    return min(_MOST_DECIMALS, max(least, 1 - math.floor(math.log10(min(fractional)))))


def usual_decimals(name: str, values: Iterable[Any]) -> int:
    """None for integers, three for seconds, and otherwise two."""
    are_integers = all(
        float(value).is_integer() for value in values if isinstance(value, Real) and pd.notna(value)
    )
    return 0 if are_integers else 3 if "seconds" in name else 2
