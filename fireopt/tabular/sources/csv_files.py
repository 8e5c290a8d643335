"""CSV files: chardet finds the encoding, CleverCSV the separator, and `csv` the cells."""

import csv
import io
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from clevercsv import Detector

from fireopt.core.encodings import decoded
from fireopt.core.errors import InputError, shown, warn
from fireopt.core.files import naming, read_bytes
from fireopt.core.limits import MAX_CSV_CELLS
from fireopt.tabular.table import Table

_DELIMITERS = [",", ";", "\t", "|"]
_DECLARED = re.compile(r'"?sep=([^\w\r\n"])"?[,;]*(?:\r\n?|\n)')
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 40, 2000
_one_at_a_time = threading.Lock()


def csv_table(path: Path, encoding: str | None = None) -> Table:
    with naming(path.name):
        text, guessed = decoded(read_bytes(path), encoding)
    if guessed:
        example = re.search(r"\w{0,20}[^\x00-\x7f][^,;|\t\r\n]{0,40}", text)
        warn(
            f"{path.name}: not UTF-8, so read as {guessed}, which gives {shown(example and example[0])}. "
            "If that is misspelt, save the file as UTF-8, or give the setting `encoding`"
        )
    declared = _DECLARED.match(text)
    # Old DOS programs end a file with Ctrl-Z.
    stream = io.StringIO(text[declared.end() if declared else 0 :].removesuffix("\x1a"), newline="")
    delimiter = declared[1] if declared else _delimiter_of(stream)
    if text.count(delimiter) + max(text.count("\n"), text.count("\r")) > MAX_CSV_CELLS:
        raise InputError(f"{path.name}: has more than the limit of {MAX_CSV_CELLS:,} cells")
    stream.seek(0)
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
    return Table.of_rows(path.name, rows, delimiter)


def _delimiter_of(stream: io.StringIO) -> str:
    sample = "\n".join(line.rstrip("\r\n")[:_SAMPLE_CHARACTERS] for line in islice(stream, _SAMPLE_LINES))
    dialect = Detector().detect(sample.replace("\0", ""), delimiters=_DELIMITERS)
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
