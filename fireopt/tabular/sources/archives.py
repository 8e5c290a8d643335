"""What must be settled before calamine opens a zipped workbook: its size, and cells that it would get wrong."""

import io
import re
import zipfile
from decimal import Decimal
from xml.etree import ElementTree

from fireopt.core.errors import InputError
from fireopt.core.limits import MAX_UNPACKED_BYTES, MAX_UNPACKED_RATIO, MAX_WORKBOOK_CELLS
from fireopt.tabular.table import column_letters

# The error that takes the place of a formula without a saved result, which calamine would give as an empty cell.
_NO_RESULT = b"#GETTING_DATA"
_UNCALCULATED = re.compile(
    rb'<c (r="\w+")(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_ODS_PERCENTAGE = re.compile(rb'"percentage" office:value="([^"]+)"')
_STYLED_NUMBER = rb'<c (r="\w+") s="(?:%b)"(?: t="n")?>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>([^<]+)</v>'
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d+)"[^>/]*>')
_SMALL_BYTES = 4 * 2**20


def checked_archive(content: bytes) -> tuple[bytes, set[int]]:
    """The content for calamine, and the positions of the .ods sheets with merged rows, of which it says nothing."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content, set()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never unpacks more than the sizes that are declared.
        size = sum(part.file_size for part in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB")
        if size > max(_SMALL_BYTES, MAX_UNPACKED_RATIO * len(content)):
            raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_RATIO} times its size")
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheets = parts.get("content.xml", b"").split(b"<table:table ")[1:]
    merged = {position for position, xml in enumerate(sheets) if re.search(rb'rows-spanned="(?!1")', xml)}
    for sheet in sheets:
        _require_modest_repeats(sheet)
    percent_styles = _percent_styles(parts.get("xl/styles.xml", b"<styleSheet/>"))
    mended = io.BytesIO()
    with zipfile.ZipFile(mended, "w") as copy:
        for name, xml in parts.items():
            if name == "content.xml":
                xml = _ODS_PERCENTAGE.sub(
                    lambda cell: b'"string" office:string-value="%b"' % _percent(cell[1]), xml
                )
            elif name.startswith(("xl/worksheets/sheet", "xl/sharedStrings")):
                xml = _mended(xml, percent_styles)
            copy.writestr(name, xml)
    return mended.getvalue(), merged


def _mended(xml: bytes, percent_styles: list[bytes]) -> bytes:
    _require_modest_extent(xml)
    if b"<f" in xml:
        xml = _UNCALCULATED.sub(rb'<c \1 t="e"><v>%b</v></c>' % _NO_RESULT, xml)
    if percent_styles:
        cells = _STYLED_NUMBER % b"|".join(percent_styles)
        xml = re.sub(cells, lambda cell: b'<c %b t="str"><v>%b</v>' % (cell[1], _percent(cell[2])), xml)
    # Escapes are undone after a cell is trimmed, or a name that ends in an escaped space would lose it.
    return re.sub(rb"_(?=x[0-9A-Fa-f]{4}_)", b"_x005F_", xml)


def _percent_styles(xml: bytes) -> list[bytes]:
    """The styles that show 0.1 as 10%. calamine drops that unit, and a slope of 10% would be 0.1 degrees."""
    styles = ElementTree.fromstring(xml)
    codes = {
        format.get("numFmtId"): format.get("formatCode", "") for format in styles.iterfind(".//{*}numFmt")
    }
    formats = {"9", "10"} | {
        number for number, code in codes.items() if "%" in re.sub(r'"[^"]*"|\\.', "", code)
    }
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return [b"%d" % position for position, style in cell_styles if style.get("numFmtId") in formats]


def _percent(number: bytes) -> bytes:
    """Never with three decimals, which could be taken for thousands."""
    return re.sub(r"(\.\d{3})%", r"\g<1>0%", f"{Decimal(number.decode()).scaleb(2):f}%").encode()


def _require_modest_extent(xml: bytes) -> None:
    """calamine holds the whole rectangle around a sheet's cells, however few they are."""
    row, letters = b"0", set[bytes]()
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        row = cell[2]
    last = max(letters, key=lambda column: (len(column), column), default=b"")
    columns = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(last)))
    _require_within_limit(int(row), columns)


def _require_modest_repeats(sheet: bytes) -> None:
    """In .ods, one row or cell may stand for millions. Those after the last filled one cost nothing."""
    filled = sheet[: max(sheet.rfind(b"value-type"), 0)].split(b"<table:table-row")[1:]
    rows = sum(_repeats(row, b"rows") + 1 for row in filled)
    trimmed = (row[: max(row.rfind(b"value-type"), 0)] for row in filled)
    _require_within_limit(
        rows, max((row.count(b"table-cell ") + _repeats(row, b"columns") for row in trimmed), default=0)
    )


def _repeats(xml: bytes, what: bytes) -> int:
    return sum(int(count) - 1 for count in re.findall(rb'number-%b-repeated="(\d+)"' % what, xml))


def _require_within_limit(rows: int, columns: int) -> None:
    if rows * columns > MAX_WORKBOOK_CELLS:
        corner = f"row {rows}, column {column_letters(columns - 1)}"
        raise InputError(f"a sheet is past the limit of {MAX_WORKBOOK_CELLS:,} cells, as it reaches {corner}")
