"""The formats by name, and which of them a file looks like."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Literal, get_args

from fireopt.core.errors import InputError, unknown
from fireopt.core.records import Instance
from fireopt.core.references import resolve
from fireopt.storage.encodings import decoded

Format = Literal["tsplib", "orlib-uflp", "orlib-pmed", "upmsp", "orlib-wt", "berths"]
# A file of this format holds many instances, and `orlib-wt:17` reads the 17th.
NUMBERED = "orlib-wt"

_READERS: dict[str, Callable[[Path], Instance] | str] = {
    "tsplib": "fireopt.io.benchmarks.tsplib:read_tsplib",
    "orlib-uflp": "fireopt.io.benchmarks.orlib:read_uflp",
    "orlib-pmed": "fireopt.io.benchmarks.orlib:read_pmed",
    "upmsp": "fireopt.io.benchmarks.upmsp:read_upmsp",
    "berths": "fireopt.io.benchmarks.scheduling:read_berths",
}
_OPENINGS: dict[Format, str] = {
    "tsplib": r"(?im)^\s*(DIMENSION|EDGE_WEIGHT_TYPE)\s*:",
    "orlib-uflp": r"\A\s*\d+[ \t]+\d+[ \t]*[\r\n]\s*\w[\w.]*\s+\d",
    "orlib-pmed": r"\A\s*\d+[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]\s*\d+\s+\d+\s+\d",
    "orlib-wt": r"\A\s*\d+([ \t]+\d+){19}[ \t]*[\r\n]",
    "berths": r"\A\s*\d+[ \t]*[\r\n]\s*\d+[ \t]*[\r\n]\s*\d+[ \t]+\d",
}


def read_format(path: Path, format: str) -> Instance:
    name, _, number = str(format).partition(":")
    if name == NUMBERED:
        from fireopt.io.benchmarks.scheduling import read_tardiness

        if not re.fullmatch("[0-9]{1,9}", number):
            raise InputError(
                f"such a file holds many instances; choose one by its number, as in {NUMBERED}:1"
            )
        return read_tardiness(path, int(number))
    if format not in _READERS:
        raise InputError(unknown("format", format, get_args(Format)))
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
