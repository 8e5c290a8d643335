"""The formats by name, and which of them a file looks like."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from fireopt.core.errors import InputError, unknown
from fireopt.core.records import Instance
from fireopt.core.references import resolve
from fireopt.storage.encodings import decoded

Format = Literal["tsplib", "orlib-uflp", "orlib-pmed", "upmsp"]

_READERS: dict[str, Callable[[Path], Instance] | str] = {
    "tsplib": "fireopt.io.benchmarks.tsplib:read_tsplib",
    "orlib-uflp": "fireopt.io.benchmarks.orlib:read_uflp",
    "orlib-pmed": "fireopt.io.benchmarks.orlib:read_pmed",
    "upmsp": "fireopt.io.benchmarks.upmsp:read_upmsp",
}
_OPENINGS: dict[Format, str] = {
    "tsplib": r"(?im)^\s*(DIMENSION|EDGE_WEIGHT_TYPE)\s*:",
    "orlib-uflp": r"\A\s*\d+[ \t]+\d+[ \t]*[\r\n]\s*\w[\w.]*\s+\d",
    "orlib-pmed": r"\A\s*\d+[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]\s*\d+\s+\d+\s+\d",
}


def read_format(path: Path, format: str) -> Instance:
    if format not in _READERS:
        raise InputError(unknown("format", format, _READERS))
    reader: Callable[[Path], Instance] = resolve(_READERS[format])
    return reader(path)


def likely_format(path: Path) -> Format | None:
    if not path.is_file():
        return None
    if path.suffix.lower() == ".xlsx":
        from fireopt.io.benchmarks.upmsp import SHEETS, sheet_names

        return "upmsp" if set(SHEETS) <= set(sheet_names(path)) else None
    with path.open("rb") as file:
        start = file.read(4096)
    try:
        opening = decoded(start, "latin-1")[0]
    except InputError:
        return None
    return next((format for format, pattern in _OPENINGS.items() if re.search(pattern, opening)), None)
