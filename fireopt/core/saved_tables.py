"""The contract by which a problem reads a plan from its tables, whichever kind of file holds them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from fireopt.core.errors import InputError


class SavedRow(Protocol):
    """One row. A cell that cannot be read as asked is an `InputError` with its file, row and column."""

    def is_blank(self, column: str) -> bool: ...

    def text(self, column: str) -> str: ...

    def number(self, column: str) -> float: ...

    def count(self, column: str) -> int: ...

    def error(self, column: str, message: str) -> InputError: ...


class SavedTable(Protocol):
    """Columns are found whatever their letter case, spacing and unit."""

    def has(self, column: str) -> bool: ...

    def count_columns(self) -> Sequence[str]:
        """The headings, as written, of the columns that hold nothing but counts."""

    def first_of(self, *columns: str) -> str:
        """The first of these headings that the table has, or else the very first."""

    def rows(self, names: Mapping[str, Iterable[str]], unique: Sequence[str] = ()) -> Sequence[SavedRow]:
        """The rows, of which no two may be alike in the `unique` columns.

        In each column of `names`, text that clearly stands for one of its names is spelt as that name.
        """

    def error(self, message: str) -> InputError: ...


class SavedTables(Protocol):
    """Whatever is not read from them is afterwards held against the tables that the plan has."""

    def has(self, name: str) -> bool: ...

    def table(self, name: str, headings: Iterable[str], *, main: bool = False) -> SavedTable:
        """The table whose header is the row with the most `headings`. The `main` one may go by any name."""

    def advise(self, advice: str) -> None:
        """Say how the plan is edited. It is shown with any cell that disagrees with the plan."""
