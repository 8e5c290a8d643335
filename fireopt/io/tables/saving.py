"""Writing sheets as a workbook or as CSV files, whole or not at all."""

import io
from collections.abc import Mapping
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path
from typing import Any

from fireopt.core.errors import InputError, shown
from fireopt.core.limits import (
    MAX_CELL_CHARACTERS,
    MAX_SHEET_COLUMNS,
    MAX_SHEET_ROWS,
    MAX_WORKBOOK_CELLS,
)
from fireopt.io.tables.writing import Rows
from fireopt.storage.files import PathLike, replacing
from fireopt.tabular.text import escape, quoted

_LEAST_WIDTH, _MOST_WIDTH = 10, 60


def _within_a_cell(text: str) -> str:
    if len(text) > MAX_CELL_CHARACTERS:
        raise InputError(f"{shown(text)} is longer than the {MAX_CELL_CHARACTERS:,} characters of a cell")
    return text


def _digits(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(number)).removesuffix(".0") if isinstance(number, float) else str(number)


def write_csv(path: Path, rows: Rows, *, any_length: bool = False) -> None:
    """UTF-8 with commas. A byte-order mark, without which Excel garbles names, is added where it matters."""
    text = "".join(",".join(_csv_field(value, any_length) for value in row) + "\n" for row in rows)
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _csv_field(value: Any, any_length: bool) -> str:
    """Text with another separator is quoted too, as `csv` would not, so that none is taken for the file's own."""
    if isinstance(value, str):
        return quoted(escape(value) if any_length else _within_a_cell(escape(value)), ',;|"\n')
    return "" if value is None else str(value).lower() if isinstance(value, bool) else _digits(value)


def write_workbook(path: PathLike, sheets: Mapping[str, Rows]) -> None:
    import openpyxl

    with replacing(path) as scratch:
        # Every refusal comes before openpyxl starts, as it leaves scratch files behind when it is abandoned.
        ready = _fitted(sheets)
        book = openpyxl.Workbook(write_only=True)
        content = io.BytesIO()
        try:
            for title, rows in ready.items():
                _fill(book.create_sheet(title), rows)
            book.save(content)
        except OSError:
            # openpyxl streams each sheet to a temporary file. Left open, each would fail again, and noisily.
            for sheet in book.worksheets:
                with suppress(Exception):
                    sheet.close()
            raise
        scratch.write_bytes(content.getvalue())


def _fitted(sheets: Mapping[str, Rows]) -> dict[str, list[list[Any]]]:
    """The rows with their text escaped, unless they are too many for a workbook."""
    ready: dict[str, list[list[Any]]] = {title: [] for title in sheets}
    cells = 0
    for title, rows in sheets.items():
        for number, row in enumerate(rows, 1):
            cells += len(row)
            if number > MAX_SHEET_ROWS or len(row) > MAX_SHEET_COLUMNS or cells > MAX_WORKBOOK_CELLS:
                raise InputError(f"sheet {title!r} is too large for a workbook; use a folder or .json")
            ready[title].append(
                [_within_a_cell(escape(v, typed=True)) if isinstance(v, str) else v for v in row]
            )
    return ready


def _fill(sheet: Any, rows: list[list[Any]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    def cell_of(value: Any) -> Any:
        if isinstance(value, str):
            cell = WriteOnlyCell(sheet, value)
            # Typed and formatted as text, so that `=1+1` is no formula and a retyped `007` stays as it is.
            cell.data_type, cell.number_format = "s", "@"
            return cell
        if isinstance(value, float) and float(f"{value:.16g}") != value:
            # openpyxl would write 16 digits, and this number needs 17.
            cell = WriteOnlyCell(sheet, _digits(value))
            cell.data_type = "n"
            return cell
        return value

    for column, values in enumerate(zip(*rows[:100], strict=False), 1):
        width = max((len(value) + 2 for value in values if isinstance(value, str)), default=0)
        sheet.column_dimensions[get_column_letter(column)].width = min(max(width, _LEAST_WIDTH), _MOST_WIDTH)
    sheet.freeze_panes = "B2"
    for header in rows[:1]:
        cells = [
            cell_of(value) if isinstance(value, str) else WriteOnlyCell(sheet, value) for value in header
        ]
        for cell, *below in zip_longest(cells, *(row[: len(cells)] for row in rows[1:100])):
            cell.font = Font(name="Calibri", size=11, bold=True)
            if not any(isinstance(value, str) for value in below):
                cell.alignment = Alignment(horizontal="right")
        sheet.append(cells)
    for row in rows[1:]:
        sheet.append([cell_of(value) for value in row])
