"""Workbooks: calamine reads .xlsx and .ods, and xlrd reads .xls, whose number formats calamine would drop."""

import datetime
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xlrd
from python_calamine import CalamineWorkbook, CellError, CellErrorType

from fireopt.core.errors import InputError, shown
from fireopt.storage.files import read_bytes
from fireopt.tabular.cells import Unreadable
from fireopt.tabular.sources.archives import NO_RESULT, Area, as_shown, mended_xlsx, ods_corrections, unpacked
from fireopt.tabular.table import Table, column_letters

_Sheet = tuple[list[list[Any]], list[Area]]


class Workbook:
    """A workbook's sheets. The content decides the format, whatever the file's name."""

    def __init__(self, path: Path) -> None:
        content = read_bytes(path)
        with _parsing():
            self._book = _Zipped(content) if zipfile.is_zipfile(io.BytesIO(content)) else _Xls(content)
        self.titles = self._book.titles

    def label(self, title: str) -> str:
        return f"sheet {shown(title)}"

    def read(self, title: str, encoding: str | None = None) -> Table:
        with _parsing():
            rows, merged = self._book.sheet(title)
        for first, last in merged:
            _unmerge(rows, first, last)
        return Table.of_rows(self.label(title), rows)


class _Zipped:
    def __init__(self, content: bytes) -> None:
        parts = unpacked(content)
        self._ods = ods_corrections(parts["content.xml"]) if "content.xml" in parts else None
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content if self._ods else mended_xlsx(parts)))
        self.titles = self._book.sheet_names

    def sheet(self, title: str) -> _Sheet:
        sheet = self._book.get_sheet_by_name(title, load_merged_cells=not self._ods)
        values = sheet.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
        rows = [list(map(_value, row)) for row in values]
        if not self._ods:
            return rows, sheet.merged_cell_ranges
        corrections = self._ods[self.titles.index(title)]
        for (row, column), cell in corrections.cells.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [None] * (column + 1 - len(rows[row]))
            rows[row][column] = cell
        return rows, corrections.merged


def _value(value: Any) -> Any:
    if isinstance(value, CellError):
        is_uncalculated = value.type == CellErrorType.GettingData
        return NO_RESULT if is_uncalculated else Unreadable(f"holds the error {value.value}")
    # As text, so that it is never equal to the number 1 or 0.
    return str(value).upper() if isinstance(value, bool) else value


class _Xls:
    def __init__(self, content: bytes) -> None:
        self._book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())
        self.titles: list[str] = self._book.sheet_names()

    def sheet(self, title: str) -> _Sheet:
        sheet = self._book.sheet_by_name(title)
        merged = [((top, left), (below - 1, beyond - 1)) for top, below, left, beyond in sheet.merged_cells]
        return [list(map(self._value, row)) for row in sheet.get_rows()], merged

    def _value(self, cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return Unreadable(f"holds the error {xlrd.error_text_from_code[cell.value]}")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "TRUE" if cell.value else "FALSE"
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return cell.value
        number_format = self._book.format_map[self._book.xf_list[cell.xf_index].format_key].format_str or ""
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return as_shown(cell.value, number_format)
        if number_format.lower().startswith(("[h", "[m", "[s")):
            return datetime.timedelta(days=cell.value)
        moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        return moment.time() if 0 <= cell.value < 1 else moment


def _unmerge(rows: list[list[Any]], first: tuple[int, int], last: tuple[int, int]) -> None:
    """Text merged down a column holds for each of its rows. A merged number might be a total."""
    (top, left), (bottom, right) = first, last
    if top >= len(rows) or left >= len(rows[top]) or rows[top][left] is None:
        return
    value = rows[top][left]
    is_text = isinstance(value, str)
    if is_text and left != right:
        return
    area = f"{column_letters(left)}{top + 1}:{column_letters(right)}{bottom + 1}"
    filler = (
        value if is_text else Unreadable(f"is part of the merged cells {area}; unmerge them, and fill each")
    )
    for row in rows[top : bottom + 1]:
        if any(cell is not None for cell in row):
            row[left : right + 1] = [filler] * len(row[left : right + 1])
    rows[top][left] = value


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A damaged file can raise nearly anything, and a panic in calamine is not even an Exception.
        is_damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not is_damage or isinstance(error, InputError | MemoryError):
            raise
        cause = f"is not an .xlsx, .ods or .xls workbook, has a password, or is damaged ({shown(str(error))})"
        raise InputError(cause) from None
