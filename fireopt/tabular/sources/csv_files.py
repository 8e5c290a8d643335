"""CSV files: chardet finds the encoding, CleverCSV the separator, and `csv` the cells."""

import importlib.util
import io
import re
from functools import cache
from pathlib import Path
from typing import Any

from clevercsv import Detector

from fireopt.core.errors import InputError
from fireopt.core.limits import MAX_CSV_CELLS, MAX_FILE_BYTES
from fireopt.storage.encodings import decoded, warn_of_guess
from fireopt.storage.files import naming, read_bytes
from fireopt.tabular.table import Table

_DELIMITERS = [",", ";", "\t", "|"]
_DECLARED = re.compile(r'"?sep=([^\w\r\n"])"?[,;]*(?:\r\n?|\n)')
# What is in quotes says nothing of the separator.
_QUOTED = re.compile(r'(?<![^,;|\s])"(?:[^"]++|"")*+"?')
# How exports keep a spreadsheet from taking a name such as 007 for a number.
_KEPT_AS_TEXT = re.compile(r'^="(\d[\d.]*)"$')
_SAMPLE_CHARACTERS = 2**18
_SAMPLE_LINES = 40
_SAMPLE_WIDTH = 1000


def csv_table(path: Path, encoding: str | None = None) -> Table:
    with naming(path.name):
        text, guessed = decoded(read_bytes(path), encoding)
    if guessed:
        warn_of_guess(path.name, guessed, text)
    declared = _DECLARED.match(text)
    # Old DOS programs end a file with Ctrl-Z.
    text = text[declared.end() if declared else 0 :].removesuffix("\x1a")
    delimiter = declared[1] if declared else _delimiter_of(text[:_SAMPLE_CHARACTERS])
    if text.count(delimiter) + max(text.count("\n"), text.count("\r")) > MAX_CSV_CELLS:
        raise InputError(f"{path.name}: has more than the limit of {MAX_CSV_CELLS:,} cells")
    stream = io.StringIO(text, newline="")
    rows: list[tuple[str, ...]] = []
    csv = _own_csv()
    try:
        rows.extend(map(tuple, csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)))
    except csv.Error:
        raise InputError(
            f"{path.name}, row {len(rows) + 1}: a double quote is not closed, or text follows it"
        ) from None
    if '="' in text:
        rows = [tuple(_KEPT_AS_TEXT.sub(r"\1", cell) for cell in row) for row in rows]
    return Table.of_rows(path.name, rows, delimiter)


def _delimiter_of(start: str) -> str:
    lines = _QUOTED.sub("text", start.replace("\0", "")).splitlines()[:_SAMPLE_LINES]
    dialect = Detector().detect("\n".join(line[:_SAMPLE_WIDTH] for line in lines), delimiters=_DELIMITERS)
    # A single column has no separator.
    return (dialect and dialect.delimiter) or ","


@cache
def _own_csv() -> Any:
    """A second instance of the module behind `csv`, with its own limit on a cell, since a saved plan's can be long."""
    spec = importlib.util.find_spec("_csv")
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(MAX_FILE_BYTES)
    return module
