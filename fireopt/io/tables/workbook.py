"""Reading workbooks: .xlsx with openpyxl, and .ods and .xls with calamine."""

import datetime
import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

import openpyxl
from python_calamine import CalamineWorkbook

from fireopt.core.errors import InputError, shown
from fireopt.core.files import read_bytes
from fireopt.core.limits import MAX_UNPACKED_BYTES, MAX_UNPACKED_RATIO, MAX_WORKBOOK_CELLS
from fireopt.io.tables.sheet import Cell, Formatted, Sheet, Unreadable, column_letters, text_cell
from fireopt.io.tables.unreported import NO_RESULT, Area, Unreported, require_within_limit, scan_ods, scan_xls

_SMALL_BYTES = 4 * 2**20
# A whole row, or a whole part that is not a sheet, is held in memory at many times its size.
_MOST_BYTES_AT_ONCE = 32 * 2**20
_Rows = dict[int, list[Cell]]


class Workbook:
    """The content decides the format, whatever the file's name."""

    def __init__(self, path: Path) -> None:
        self._content, self._values = read_bytes(path), None
        self._unreported: list[Unreported] = []
        self._is_ods = False
        with _parsing():
            if self._content.startswith(b"\xd0\xcf\x11\xe0"):
                self._unreported = scan_xls(self._content)
            elif "content.xml" in _parts_if_modest(self._content):
                self._is_ods = True
                self._unreported = scan_ods(self._content)
            else:
                self._values = self._opened(data_only=True)
            self.titles: Sequence[str] = (
                [sheet.title for sheet in self._values.worksheets]
                if self._values
                else self._calamine.sheet_names
            )
        if not self._values and len(self._unreported) != len(self.titles):
            raise InputError(
                "is of a kind in which error cells cannot be told from empty ones; save it as .xlsx"
            )

    @cached_property
    def _calamine(self) -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(io.BytesIO(self._content))

    def _opened(self, *, data_only: bool) -> Any:
        content = io.BytesIO(self._content)
        return openpyxl.load_workbook(content, read_only=True, data_only=data_only, keep_links=False)

    def label(self, title: str) -> str:
        return f"sheet {shown(title)}"

    def read(self, titles: Sequence[str]) -> list[Sheet]:
        self._cells = 0
        with _parsing():
            return [self._sheet(title) for title in titles]

    def _sheet(self, title: str) -> Sheet:
        rows = self._xlsx_rows(title) if self._values else {}
        # For .xlsx, calamine tells only of the merged cells, which openpyxl hides when it streams.
        sheet = self._calamine.get_sheet_by_name(title, load_merged_cells=not self._is_ods)
        areas = None if self._is_ods else sheet.merged_cell_ranges
        merged = [(r + 1, c, last + 1, right) for (r, c), (last, right) in areas or ()]
        if not self._values:
            unreported = self._unreported[self.titles.index(title)]
            rows = {row: list(map(_cell, values)) for row, values in enumerate(sheet.to_python(False), 1)}
            for (row, column), cell in unreported.cells.items():
                _put(rows, row, column, cell)
            rows = {row: cells for row, cells in rows.items() if cells.count(None) < len(cells)}
            merged += unreported.merged
        numbers = sorted(rows)
        for area in merged:
            for row in numbers[bisect_left(numbers, area[0]) : bisect_right(numbers, area[2])]:
                self._count(title, area[3] + 1 if area[3] >= len(rows[row]) else 1)
                _unmerge(rows, row, area)
        return Sheet(self.label(title), lambda: ((row, rows[row]) for row in numbers))

    def _xlsx_rows(self, title: str) -> _Rows:
        """calamine would give an error cell as an empty one, and drop the format that makes 7 a name, `007`."""
        rows: _Rows = {}
        valueless, width = set(), 0
        for raw in _stored_cells(self._values, title):
            if (cell := _as_shown(raw)) is not None:
                self._count(title, raw.column - len(rows.get(raw.row, ())))
                require_within_limit(self.label(title), raw.row, width := max(width, raw.column))
                _put(rows, raw.row, raw.column - 1, cell)
            elif raw.data_type != "str":  # Which is a formula whose result is the empty text.
                valueless.add((raw.row, raw.column))
        for raw in _stored_cells(self._opened(data_only=False), title) if valueless else ():
            if raw.data_type == "f" and (raw.row, raw.column) in valueless:
                self._count(title, max(0, raw.column - len(rows.get(raw.row, ()))))
                _put(rows, raw.row, raw.column - 1, NO_RESULT)
        return rows

    def _count(self, title: str, cells: int) -> None:
        self._cells += cells
        if self._cells > MAX_WORKBOOK_CELLS:
            raise InputError(f"{self.label(title)}: is past the limit of {MAX_WORKBOOK_CELLS:,} cells in all")


def _stored_cells(book: Any, title: str) -> Iterator[Any]:
    # The dimensions that a file claims can be far too large, or too small.
    book[title].reset_dimensions()
    for number, cells in enumerate(book[title].iter_rows(), 1):
        require_within_limit(f"sheet {shown(title)}", number, 1)
        yield from (cell for cell in cells if isinstance(cell, openpyxl.cell.ReadOnlyCell))


def _put(rows: _Rows, row: int, column: int, cell: Cell) -> None:
    cells = rows.setdefault(row, [])
    cells += [None] * (column + 1 - len(cells))
    cells[column] = cell


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, which hold no data.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except BaseException as error:
        # A damaged file can raise nearly anything, and a panic in calamine is not even an Exception.
        is_damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not is_damage or isinstance(error, InputError | MemoryError):
            raise
        cause = f"is not an .xlsx, .ods or .xls workbook, has a password, or is damaged ({shown(str(error))})"
        raise InputError(cause) from None


def _parts_if_modest(content: bytes) -> list[str]:
    """Refuse a zip bomb. zipfile never unpacks more than the sizes that are declared."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB")
        if size > max(_SMALL_BYTES, MAX_UNPACKED_RATIO * len(content)):
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_RATIO} times its size")
        for part in archive.infolist():
            if part.file_size > _MOST_BYTES_AT_ONCE and "/media/" not in part.filename:
                with archive.open(part) as stream:
                    while len(block := stream.read(_MOST_BYTES_AT_ONCE // 2)) == _MOST_BYTES_AT_ONCE // 2:
                        if b"row>" not in block:
                            raise InputError(f"its part {shown(part.filename)} is too large to be read")
        return archive.namelist()


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return text_cell(value)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(
            ".000"
        ).removesuffix(":00")
    if isinstance(value, datetime.date):
        return Unreadable(f"holds a date ({value}); format it as text or a number, and retype it")
    cell: Cell = value
    return cell


def _as_shown(raw: Any) -> Cell:
    number = raw.value
    if raw.data_type == "e" and isinstance(number, str):
        return Unreadable(f"holds the error {number}")
    if type(number) not in (int, float) or not raw.has_style:
        return _cell(number)
    if "%" in re.sub(r'"[^"]*"|\\.', "", raw.number_format):
        return Formatted(number, f"{Decimal(repr(number)).scaleb(2):f}%")
    if padded := re.fullmatch(r"0+(?:\.(0+))?", raw.number_format):
        text = f"{number:0{len(raw.number_format)}.{len(padded[1] or '')}f}"
        return Formatted(number, text) if float(text) == number else _cell(number)
    return _cell(number)


def _unmerge(rows: _Rows, row: int, area: Area) -> None:
    """A label merged down a column holds for each of its rows. A merged number might be a total."""
    top, left, bottom, right = area
    [first] = rows.get(top, [])[left : left + 1] or [None]
    if first is None:
        return
    cells = f"{column_letters(left)}{top}:{column_letters(right)}{bottom}"
    is_label = left == right and isinstance(first, str)
    for column in range(left + (row == top), right + 1):
        _put(
            rows,
            row,
            column,
            first if is_label else Unreadable(f"is part of the merged cells {cells}; unmerge them"),
        )
