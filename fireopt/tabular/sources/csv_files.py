"""CSV files: chardet finds the encoding, CleverCSV the separator, and `csv` the cells."""

import csv
import io
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from clevercsv import Detector

from fireopt.core.errors import InputError
from fireopt.core.limits import MAX_CSV_CELLS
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
_one_at_a_time = threading.Lock()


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
    try:
        with _cells_up_to(len(text)):
            rows.extend(
                map(tuple, csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True))
            )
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


@contextmanager
def _cells_up_to(characters: int) -> Iterator[None]:
    """A saved plan's cell can be longer than `csv` allows. That limit is the whole process's, so it is put back."""
    with _one_at_a_time:
        usual = csv.field_size_limit(max(characters, csv.field_size_limit()))
        try:
            yield
        finally:
            csv.field_size_limit(usual)
