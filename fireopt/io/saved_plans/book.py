"""Finding a plan's tables in a workbook, among CSV files, or among DataFrames."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from itertools import count, takewhile
from typing import Any

from fireopt.core.errors import InputError
from fireopt.io.saved_plans.layout import SUMMARY, SUMMARY_HEADER
from fireopt.io.saved_plans.snapshot import SNAPSHOT, Snapshot
from fireopt.io.saved_plans.table import PlanRow, PlanTable
from fireopt.tabular.cells import text_of
from fireopt.tabular.names import is_note, keyword
from fireopt.tabular.sources.books import Book, Frames, only_title

# The title of a table that only its place shows to be the main one.
UNNAMED = ""


class PlanBook:
    """A book's tables as `SavedTables`, with a record of those that were opened."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._unopened = [title for title in book.titles if not is_note(title)]
        self._opened: dict[str, PlanTable] = {}
        self.label = book.label
        # The columns whose headings may end in a unit.
        self.with_units: Collection[str] = ()
        self.advice = ""
        self.warnings: list[str] = []

    @classmethod
    def of_frames(cls, source: Any) -> "PlanBook":
        given = source if isinstance(source, Mapping) else {UNNAMED: source}
        frames = {str(title): frame for title, frame in given.items()}
        book = cls(Frames(frames))
        snapshots = {frame.attrs[SNAPSHOT] for frame in frames.values() if SNAPSHOT in frame.attrs}
        if len(snapshots) == 1:
            book.snapshot = Snapshot.from_text(snapshots.pop())
        return book

    @property
    def unread(self) -> list[str]:
        return [title for title in self._unopened if keyword(title) != SUMMARY]

    def has(self, name: str, *, main: bool = False) -> bool:
        return name in self._opened or self._title(name, main) is not None

    def table(self, name: str, headings: Iterable[str], *, main: bool = False) -> PlanTable:
        if name not in self._opened:
            if (title := self._title(name, main)) is None:
                raise InputError(f"{self.label(name)} is missing, and the plan cannot be read without it")
            self._unopened.remove(title)
            table = self._book.read(title)
            if main and table.kind == "file" and not len(table) and not self._may_be_empty(name):
                raise InputError(f"{table.label}: is empty")
            self._opened[name] = PlanTable(table, headings, self.with_units)
        return self._opened[name]

    def _may_be_empty(self, name: str) -> bool:
        """Only a table that was saved without rows lacks even its headings."""
        return self.has(SUMMARY) and not (self.snapshot and self.snapshot.tables.get(name))

    def _title(self, name: str, main: bool) -> str | None:
        titles = [title for title in self._unopened if keyword(title) == keyword(name)]
        if main and UNNAMED in self._unopened:
            titles.append(UNNAMED)
        is_only_table = len(self.unread) == 1 and self._opened.keys() <= {SUMMARY}
        if not titles and main and is_only_table:
            return self.unread[0]
        return only_title(self._book, titles, name)

    def advise(self, advice: str) -> None:
        self.advice = advice

    @cached_property
    def summary(self) -> dict[str, PlanRow]:
        rows = self.table(SUMMARY, SUMMARY_HEADER).body if self.has(SUMMARY) else []
        return {text_of(row.cell(SUMMARY_HEADER[0])) or "": row for row in rows}

    def stated(self, fact: str) -> str:
        row = self.summary.get(fact)
        return (row and text_of(row.cell(SUMMARY_HEADER[1]))) or ""

    @cached_property
    def snapshot(self) -> Snapshot | None:
        """The cells as they were saved, if that is known."""
        pieces = takewhile(bool, (self.stated(f"{SNAPSHOT}.{number}") for number in count(1)))
        return Snapshot.from_text("".join(pieces)) if self.stated("checksum") else None
