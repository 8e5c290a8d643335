"""One of a plan's tables, with a record of the columns that were read."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from fireopt.core.errors import InputError, shown
from fireopt.core.limits import MAX_COUNT
from fireopt.io.saved_plans.layout import unspilled
from fireopt.tabular.cells import Cell, Unreadable, text_of
from fireopt.tabular.names import Names, is_note, keyword
from fireopt.tabular.numbers import NO_NUMBER, Numbers
from fireopt.tabular.table import Table

# 1,000 and 1.000 may each be one or a thousand.
_DOUBTFUL_COUNT = re.compile(r"\d{1,3}[.,]\d{3}")


class PlanTable:
    """A `SavedTable`. Its header is the row with the most `headings`. Those `with_units` may end in a unit."""

    def __init__(self, table: Table, headings: Iterable[str], with_units: Collection[str]) -> None:
        self._with_units = set(map(keyword, with_units))
        self.wanted = set(map(keyword, headings))
        if len(table):
            table = table.with_header(lambda texts: len(self.wanted.intersection(map(self._keyword, texts))))
            table = _with_labels_named(unspilled(table))
        self.headings = {at: text for at, text in enumerate(table.headings) if text and not is_note(text)}
        for number, texts in table.above.items():
            # A title is short. A full row up there is more likely one that sorting has moved.
            if sum(map(bool, texts)) > max(1, len(self.headings) / 2):
                raise InputError(f"{table.label}, row {number} is above the headings; move or delete it")
        self.source = table.body(self.headings) if self.headings else table
        self.cells = cache(self.source.cells)
        self.position = cache(self._position)
        self.body = [PlanRow(self, position) for position in range(len(self.source))]
        self.read: set[str] = set()
        self.spellings: dict[str, Callable[[str], str]] = {}
        self.by_mark = {mark: Numbers(replace(self.source, decimal=mark), ()) for mark in ".,"}
        self.numbers = (
            self.by_mark["."] if table.delimiter in (",", None) else Numbers(self.source, self.headings)
        )

    def _keyword(self, heading: str) -> str:
        bare = keyword(heading).partition("(")[0]
        return bare if bare in self._with_units else keyword(heading)

    def _position(self, column: str) -> int | None:
        headings = self.source.headings
        alike = [at for at, text in enumerate(headings) if self._keyword(text) == keyword(column)]
        named = [at for at, text in enumerate(headings) if keyword(text) == keyword(f"{column} name")]
        found = [at for at in alike if headings[at] == column] or alike or named
        if len(found) > 1:
            raise self.source.header_error(found[1], f"repeats the heading {shown(column)}")
        return found[0] if found else None

    def has(self, column: str) -> bool:
        return self.position(column) is not None

    def count_columns(self) -> list[str]:
        texts = {heading: set(map(text_of, self.cells(at))) - {None} for at, heading in self.headings.items()}
        return [
            heading for heading, own in texts.items() if own and all(str(text).isdecimal() for text in own)
        ]

    def require(self, column: str) -> None:
        if not self.has(column):
            raise self.error(f"the column {shown(column)} is missing")

    def first_of(self, *columns: str) -> str:
        return next(filter(self.has, columns), columns[0])

    def rows(self, names: Mapping[str, Iterable[str]], unique: Sequence[str] = ()) -> Sequence["PlanRow"]:
        if self.headings:
            for column in (*names, *unique):
                self.require(column)
        self.spellings |= {column: cache(Names(known).spelling) for column, known in names.items()}
        seen: dict[tuple[str, ...], PlanRow] = {}
        for row in self.body if unique else ():
            key = tuple(map(row.text, unique))
            if seen.setdefault(key, row) is not row:
                first = self.source.rows[seen[key].position]
                raise row.error(unique[0], f"{', '.join(map(shown, key))} is in row {first} already")
        return self.body

    def error(self, message: str) -> InputError:
        return self.source.header_error(None, message)


def _with_labels_named(table: Table) -> Table:
    """A first column of text without a heading, as a DataFrame's index is, holds the rows' names."""
    if table.headings[0] or all((text_of(cell) or "0").isdecimal() for cell in table.cells(0)):
        return table
    return replace(table, headings=["name", *table.headings[1:]])


class PlanRow:
    """A `SavedRow`."""

    def __init__(self, table: PlanTable, position: int) -> None:
        self.table = table
        self.position = position

    def cell(self, column: str) -> Cell:
        """The cell as it is, which does not count as reading the column."""
        at = self.table.position(column)
        return None if at is None else self.table.cells(at)[self.position]

    def is_blank(self, column: str) -> bool:
        """Whether a cell that should hold a number has none, as with `NA` or `-`."""
        self.table.read.add(column)
        cell = self.cell(column)
        return cell is None or (isinstance(cell, str) and cell.casefold() in NO_NUMBER)

    def text(self, column: str) -> str:
        self.table.require(column)
        self.table.read.add(column)
        if self.cell(column) is None:
            raise self.error(column, "is empty")
        if isinstance(cell := self.cell(column), Unreadable):
            raise self.error(column, cell.reason)
        return self.table.spellings.get(column, str)(text_of(cell) or "")

    def number(self, column: str) -> float:
        text = self.text(column)
        try:
            number = self.table.numbers.read(self.cell(column))
        except ValueError as error:
            raise self.error(column, str(error)) from None
        if number is None:
            raise self.error(column, f"must be a number, got {shown(text)}")
        return float(number)

    def count(self, column: str) -> int:
        text = self.text(column)
        if not _DOUBTFUL_COUNT.fullmatch(text):
            number = self.number(column)
            if 0 <= number <= MAX_COUNT and number.is_integer():
                return int(number)
        wanted = f"a whole number from 0 to {MAX_COUNT:,}, in plain digits"
        raise self.error(column, f"must be {wanted}, got {shown(text)}")

    def error(self, column: str, message: str) -> InputError:
        return self.table.source.error(self.position, self.table.position(column), message)
