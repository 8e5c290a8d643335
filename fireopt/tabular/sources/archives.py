"""What calamine does not tell of .xlsx and .ods files: their size, number formats and formulas without a result."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import product
from xml.etree import ElementTree

from fireopt.core.durations import UNIT_WORDS
from fireopt.core.errors import InputError
from fireopt.core.limits import MAX_UNPACKED_BYTES, MAX_UNPACKED_RATIO, MAX_WORKBOOK_CELLS
from fireopt.tabular.cells import Cell, Unreadable
from fireopt.tabular.table import column_letters

NO_RESULT = Unreadable("is a formula without a saved result; open the file in a spreadsheet and save it")
# The first and last (row, column) of merged cells, from 0.
Area = tuple[tuple[int, int], tuple[int, int]]
_SMALL_BYTES = 4 * 2**20
_PADDED_FORMAT = re.compile(r"00+(?:\.(0+))?")
_WITH_UNIT = re.compile(r"[\d#.,]+ ?([a-z]+)\.?")
_TABLE, _OFFICE = (f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office"))
# Patterns for the cells of .xlsx, whose groups are the tags' prefix and the attributes.
_FORMULA = rb"\s*<\1f\b[^>]*(?:/>|>[^<]*</\1f>)"
_UNCALCULATED = rb"<(\w+:|)c\b([^>/]*)>" + _FORMULA + rb"\s*(?:<\1v ?/>|<\1v>%b</\1v>)?\s*</\1c>"
_STYLED = rb'<(\w+:|)c\b([^>/]* s="(%b)"[^>/]*)>(?:' + _FORMULA + rb")?\s*<\1v>([^<]+)</\1v>\s*</\1c>"
_TYPE = re.compile(rb' t="(\w+)"')
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d+)"[^>/]*>')


def as_shown(number: float, number_format: str) -> float | str:
    """A number as text if its format says more than it does: 10% and 90 s have units, and 007 is a name."""
    if "%" in re.sub(r'"[^"]*"|[\\_].', "", number_format):
        # Never with three decimals, which could be taken for thousands.
        return re.sub(r"(\.\d{3})%", r"\g<1>0%", f"{Decimal(repr(number)).scaleb(2):f}%")
    if (timed := _WITH_UNIT.fullmatch(re.sub(r'["\\]', "", number_format))) and timed[1] in UNIT_WORDS:
        return f"{Decimal(repr(number)):f} {timed[1]}"
    if padded := _PADDED_FORMAT.fullmatch(number_format):
        text = f"{number:0{len(number_format)}.{len(padded[1] or '')}f}"
        return text if _is_padded(text, number) else number
    return number


def _is_padded(text: str, number: float) -> bool:
    return bool(re.fullmatch(r"0\d+(\.\d+)?", text)) and float(text) == number


def unpacked(content: bytes) -> dict[str, bytes]:
    """The parts of a zipped workbook. zipfile never unpacks more than the sizes that are declared."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB")
        if size > max(_SMALL_BYTES, MAX_UNPACKED_RATIO * len(content)):
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_RATIO} times its size")
        return {name: archive.read(name) for name in archive.namelist()}


def mended_xlsx(parts: dict[str, bytes]) -> bytes:
    """The workbook with numbers `as_shown`, and with the error #GETTING_DATA for a formula without a result."""
    formats = _telling_formats(parts.get("xl/styles.xml", b"<styleSheet/>"))
    # XlsxWriter saves 0 for each formula, and asks that all be calculated when the file is opened.
    placeholder = b"0?" if b'fullCalcOnLoad="1"' in parts.get("xl/workbook.xml", b"") else b""

    def uncalculated(cell: re.Match[bytes]) -> bytes:
        return cell[0] if b' t="str"' in cell[2] else _retyped(cell, b"e", b"#GETTING_DATA")

    def styled(cell: re.Match[bytes]) -> bytes:
        is_number = _TYPE.findall(cell[2]) in ([], [b"n"])
        text = as_shown(float(cell[4]), formats[cell[3]]) if is_number else None
        return _retyped(cell, b"str", text.encode()) if isinstance(text, str) else cell[0]

    mended = io.BytesIO()
    with zipfile.ZipFile(mended, "w") as copy:
        for name, xml in parts.items():
            if name.startswith(("xl/worksheets/", "xl/sharedStrings")):
                _require_modest_extent(xml)
                if b"<f" in xml or b":f" in xml:
                    xml = re.sub(_UNCALCULATED % placeholder, uncalculated, xml)
                if formats:
                    xml = re.sub(_STYLED % b"|".join(formats), styled, xml)
                # Escapes are undone after a cell is trimmed, or a name would lose an escaped outer space.
                xml = re.sub(rb"_(?=x[0-9A-Fa-f]{4}_)", b"_x005F_", xml)
            copy.writestr(name, xml)
    return mended.getvalue()


def _retyped(cell: re.Match[bytes], kind: bytes, value: bytes) -> bytes:
    prefix, attributes = cell[1], _TYPE.sub(b"", cell[2])
    return b'<%bc%b t="%b"><%bv>%b</%bv></%bc>' % (prefix, attributes, kind, prefix, value, prefix, prefix)


def _telling_formats(xml: bytes) -> dict[bytes, str]:
    """The number format of each style that `as_shown` may turn into text."""
    styles = ElementTree.fromstring(xml)
    codes: dict[str | None, str] = {"9": "0%", "10": "0.00%"}
    codes |= {own.get("numFmtId"): own.get("formatCode", "") for own in styles.iterfind("{*}numFmts/*")}
    used = [codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/*")]
    return {b"%d" % at: code for at, code in enumerate(used) if isinstance(as_shown(0, code), str)}


def _require_modest_extent(xml: bytes) -> None:
    row, letters = b"0", set[bytes]()
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        row = cell[2]
    last = max(letters, key=lambda column: (len(column), column), default=b"")
    columns = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(last)))
    _require_within_limit(int(row), columns)


def _require_within_limit(rows: int, columns: int) -> None:
    """calamine holds the whole rectangle around a sheet's cells, however few they are."""
    if rows * columns > MAX_WORKBOOK_CELLS:
        corner = f"row {rows}, column {column_letters(columns - 1)}"
        raise InputError(f"a sheet is past the limit of {MAX_WORKBOOK_CELLS:,} cells, as it reaches {corner}")


@dataclass
class Corrections:
    """The cells of an .ods sheet that calamine would get wrong, by (row, column), and those that are merged."""

    cells: dict[tuple[int, int], Cell] = field(default_factory=dict)
    merged: list[Area] = field(default_factory=list)


def ods_corrections(xml: bytes) -> list[Corrections]:
    """One row or cell may stand for millions, which cost nothing if they are empty."""
    sheets = [Corrections()]
    row = width = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag == f"{_TABLE}table":
            sheets.append(Corrections())
            row = width = 0
        elif element.tag == f"{_TABLE}table-row":
            rows = range(row, row + _count(element, "rows-repeated"))
            columns = range(0)
            for cell in element:
                columns = range(columns.stop, columns.stop + _count(cell, "columns-repeated"))
                if cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula") or len(cell):
                    width = max(width, columns.stop)
                    _require_within_limit(rows.stop, width)
                    if (corrected := _ods_cell(cell)) is not None:
                        sheets[-1].cells |= dict.fromkeys(product(rows, columns), corrected)
                    last = (
                        row + _count(cell, "rows-spanned") - 1,
                        columns.start + _count(cell, "columns-spanned") - 1,
                    )
                    if last != (row, columns.start):
                        sheets[-1].merged.append(((row, columns.start), last))
            row = rows.stop
            element.clear()
    return sheets


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _ods_cell(cell: ElementTree.Element) -> Cell:
    kind = cell.get(f"{_OFFICE}value-type")
    number = cell.get(f"{_OFFICE}value")
    text = "".join(cell[-1].itertext()) if len(cell) else None
    if cell.get(f"{_TABLE}formula") and text is None and kind in (None, "float") and number is None:
        return NO_RESULT
    if kind == "percentage" and number:
        return as_shown(float(number), "0%")
    if kind == "float" and number and text:
        if text[-1].isalpha():
            # The text shows the unit, as its format would.
            return as_shown(float(number), text)
        return text if _is_padded(text, float(number)) else None
    # calamine leaves a time of a day or more as its ISO 8601 text.
    time = re.fullmatch(r"PT(\d+)H(\d\d)M([.\d]+)S", cell.get(f"{_OFFICE}time-value", ""))
    return ":".join(time.groups()) if time and int(time[1]) >= 24 else None
