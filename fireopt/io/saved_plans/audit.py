"""Compares the cells that are derived from a plan with the plan that its other cells give."""

import difflib
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from fireopt.core.errors import InputError, listed, shown, unknown
from fireopt.core.verdict import Row
from fireopt.io.saved_plans.book import PlanBook
from fireopt.io.saved_plans.layout import SUMMARY, SUMMARY_HEADER, columns_of
from fireopt.io.saved_plans.snapshot import Snapshot
from fireopt.io.saved_plans.table import PlanRow, PlanTable
from fireopt.tabular.cells import text_of
from fireopt.tabular.names import Names, folded, keyword
from fireopt.tabular.numbers import NO_NUMBER

# Spreadsheets write at least seven significant digits.
_TOLERANCE = 1e-6
_NEAR_ZERO = 1e-9
# An edited row is compared with so many of the plan's rows, to find the one that it was.
_CANDIDATES = 50
# An unknown table whose name is this like one of the plan's is probably that table, or an edited copy of it.
_SIMILAR = 0.7
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::00)?(?: ?([ap])m)?")


class Mismatch(NamedTuple):
    """A cell or row that disagrees with the plan. It `is_saved` if the snapshot has it so, and is then no edit."""

    table: str
    column: str
    text: str
    is_saved: bool


def mismatches(book: PlanBook, cells: Snapshot, saved: Snapshot) -> list[Mismatch]:
    """Where the book disagrees with the plan's own `cells`. What is no part of them is named."""
    found: list[Mismatch] = []
    for position, (name, rows) in enumerate(cells.tables.items()):
        if book.has(name, main=position == 0):
            table = book.table(name, columns_of(rows), main=position == 0)
            if rows or table.read:
                _name_unread_columns(book, table, columns_of(rows))
            found += _in_table(name, table, rows, saved.tables.get(name, []))
    for title in book.unread:
        cause = unknown("table", title, cells.tables)
        if difflib.get_close_matches(folded(title), cells.tables, cutoff=_SIMILAR):
            raise InputError(f"{book.label(title)}: {cause} (to keep it unread, begin its name with #)")
        book.warnings.append(f"{book.label(title)} was not read: {cause}")
    column = SUMMARY_HEADER[1]
    for fact, row in book.summary.items():
        if fact in cells.figures and not _agrees(row, column, cells.figures[fact]):
            text = _cell_text(row, column, cells.figures[fact])
            found.append(Mismatch(SUMMARY, column, text, _agrees(row, column, saved.figures.get(fact))))
    return found


def _name_unread_columns(book: PlanBook, table: PlanTable, columns: Sequence[str]) -> None:
    """A further column is passed over and named, unless its heading is one that a plan is read from."""
    known = set(map(table.position, [*columns, *table.read]))
    for position, heading in table.headings.items():
        if position in known or not table.body:
            continue
        place = table.source.place(None, position)
        if keyword(heading) in table.wanted:
            raise InputError(
                f"{place}: cannot be read beside {listed(sorted(table.read))}; delete one or the other"
            )
        book.warnings.append(f"{place} was not read: {unknown('column', heading, columns)}")


def _in_table(name: str, table: PlanTable, rows: Sequence[Row], saved: Sequence[Row]) -> Iterator[Mismatch]:
    """Rows are matched on the columns that the plan was read from. A table that has none is derived as a whole."""
    columns = [column for column in columns_of(rows or saved) if table.has(column)]
    key = [column for column in columns if column in table.read]
    derived = [column for column in columns if column not in table.read]
    if table.read and not derived:
        return
    unmatched = _grouped(rows, key)
    names = [column for column in key if saved and isinstance(saved[0].get(column), str)]
    saved_by_names = _grouped(saved, names)

    def typed_cells(row: PlanRow, wrong: Sequence[str]) -> Sequence[str]:
        """Those of a row's `wrong` cells that are not as they were saved."""
        namesakes = saved_by_names[_key_of(row, names, saved[0])] if names else []
        typed = min((_differing(row, was, wrong) for was in namesakes), key=len, default=wrong)
        # A row keeps its derived cells when its names are edited, so it may have been any row.
        if typed and any(all(_agrees(row, column, was.get(column)) for column in derived) for was in saved):
            return []
        return typed

    for row in table.body:
        candidates = unmatched[_key_of(row, key, rows[0])] if rows else []
        if candidates:
            own = candidates.pop(_nearest(row, candidates, derived))
            wrong = _differing(row, own, derived)
            typed = typed_cells(row, wrong) if wrong else []
            for column in wrong:
                yield Mismatch(name, column, _cell_text(row, column, own.get(column)), column not in typed)
        elif not table.read or any(text_of(row.cell(column)) not in (None, "0") for column in derived):
            text = f"{table.source.place(row.position)}: the plan has no such row"
            yield Mismatch(name, "", text, not typed_cells(row, derived))
    if not table.read:
        for own in unmatched[()]:
            text = f"{table.source.place()}: lacks the plan's row {', '.join(map(_shown, own.values()))}"
            yield Mismatch(name, "", text, own not in saved)


def _grouped(rows: Sequence[Row], key: Sequence[str]) -> defaultdict[tuple[str, ...], list[Row]]:
    groups: defaultdict[tuple[str, ...], list[Row]] = defaultdict(list)
    for row in rows:
        groups[tuple(str(row.get(column)) for column in key)].append(row)
    return groups


def _key_of(row: PlanRow, key: Sequence[str], like: Row) -> tuple[str, ...]:
    def read(column: str) -> object:
        if row.cell(column) is None:
            return None
        if isinstance(like[column], str):
            return row.text(column)
        return row.count(column) if isinstance(like[column], int) else row.number(column)

    return tuple(str(read(column)) for column in key)


def _nearest(row: PlanRow, candidates: Sequence[Row], columns: Sequence[str]) -> int:
    """The candidate that the row agrees with, wherever sorting has put it, or else the most alike."""
    for position, own in enumerate(candidates):
        if all(_agrees(row, column, own.get(column)) for column in columns):
            return position
    counts = [len(_differing(row, own, columns)) for own in candidates[:_CANDIDATES]]
    return counts.index(min(counts))


def _differing(row: PlanRow, own: Row, columns: Sequence[str]) -> list[str]:
    return [column for column in columns if not _agrees(row, column, own.get(column))]


def _agrees(row: PlanRow, column: str, value: str | float | None) -> bool:
    """Allowing for what a spreadsheet does to a cell. An empty one claims nothing."""
    cell = row.cell(column)
    text = text_of(cell)
    if text is None:
        return cell is None
    if text == text_of(value) or (text.casefold() in NO_NUMBER and not (value and isinstance(value, str))):
        return True
    if isinstance(value, bool) or not isinstance(value, int | float):
        own = "" if value is None else str(value)
        return Names([own]).spelling(text) == own or _clock(text) == _clock(own)
    # A cell that shows two or more decimals may have been rounded to them.
    decimals = re.search(r"[.,](\d{2,})$", text)
    rounding = 0.501 * 10 ** -len(decimals[1]) if decimals else _NEAR_ZERO
    for numbers in row.table.by_mark.values():
        with suppress(ValueError):
            number = numbers.read(cell)
            if number is not None and math.isclose(number, value, rel_tol=_TOLERANCE, abs_tol=rounding):
                return True
    return False


def _clock(text: str) -> str | int:
    """The minute of the day that `14:30` or `02:30:00 PM` stands for. Other text stays text."""
    if not (time := _CLOCK.fullmatch(folded(text))):
        return text
    hour = int(time[1])
    if time[3]:
        hour = hour % 12 + (12 if time[3] == "p" else 0)
    return 60 * hour + int(time[2])


def _cell_text(row: PlanRow, column: str, value: str | float | None) -> str:
    text = text_of(row.cell(column))
    holds = "no value" if text is None else text if isinstance(value, int | float) else shown(text)
    return str(row.error(column, f"has {holds[:120]} where the plan gives {_shown(value)}"))


def _shown(value: str | float | None) -> str:
    return f"{value:.10g}" if isinstance(value, float) else shown("" if value is None else value)
