"""Workbooks in .xlsx, .ods and .xls, which calamine reads."""

import datetime
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, CellError, CellErrorType, MergedCellsNotSupported

from fireopt.core.errors import InputError, shown
from fireopt.storage.files import read_bytes
from fireopt.tabular.cells import Unreadable
from fireopt.tabular.sources.archives import checked_archive
from fireopt.tabular.table import Table, column_letters

# In .ods, calamine leaves a time of a day or more as ISO 8601 text.
_LONG_TIME = re.compile(r"PT(\d+)H(\d\d)M(\d\d[.\d]*)S")


class Workbook:
    """A workbook's sheets. The content decides the format, whatever the file's name."""

    def __init__(self, path: Path) -> None:
        content = read_bytes(path)
        with _parsing():
            content, self._with_unseen_merges = checked_archive(content)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.titles = self._book.sheet_names

    def label(self, title: str) -> str:
        return f"sheet {shown(title)}"

    def read(self, title: str, encoding: str | None = None) -> Table:
        if self.titles.index(title) in self._with_unseen_merges:
            raise InputError(
                f"{self.label(title)}: has cells merged down a column; unmerge them, or save as .xlsx"
            )
        with _parsing():
            try:
                sheet = self._book.get_sheet_by_name(title, load_merged_cells=True)
                is_ods = False
            except MergedCellsNotSupported:
                sheet = self._book.get_sheet_by_name(title, load_merged_cells=False)
                is_ods = True
            values = sheet.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
        rows = [[_value(value, is_ods=is_ods) for value in row] for row in values]
        for first, last in () if is_ods else sheet.merged_cell_ranges:
            _unmerge(rows, first, last)
        return Table.of_rows(self.label(title), rows)


def _value(value: Any, *, is_ods: bool) -> Any:
    if isinstance(value, CellError):
        is_uncalculated = value.type == CellErrorType.GettingData
        cause = "is a formula without a saved result; open the file in a spreadsheet and save it"
        return Unreadable(cause if is_uncalculated else f"holds the error {value.value}")
    if is_ods and isinstance(value, str) and (time := _LONG_TIME.fullmatch(value)):
        return datetime.timedelta(hours=int(time[1]), minutes=int(time[2]), seconds=float(time[3]))
    # As text, so that it is never equal to the number 1 or 0.
    return str(value).upper() if isinstance(value, bool) else value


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
