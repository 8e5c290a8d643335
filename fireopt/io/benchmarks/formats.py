"""The formats by name, and which of them a file looks like."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Literal, get_args

from fireopt.core.errors import InputError, unknown
from fireopt.core.records import Instance
from fireopt.core.references import resolve
from fireopt.storage.encodings import decoded

Format = Literal[
    "tsplib", "tsplib-pmed", "orlib-uflp", "orlib-pmed", "koerkel-ghosh", "upmsp", "orlib-wt", "berths"
]
# These formats take a number: `orlib-wt:17` is a file's 17th instance, and `tsplib-pmed:50` has 50 medians.
TARDINESS = "orlib-wt"
MEDIANS = "tsplib-pmed"

_READERS: dict[str, Callable[[Path], Instance] | str] = {
    "tsplib": "fireopt.io.benchmarks.tsplib:read_tsplib",
    "orlib-uflp": "fireopt.io.benchmarks.orlib:read_uflp",
    "orlib-pmed": "fireopt.io.benchmarks.orlib:read_pmed",
    "koerkel-ghosh": "fireopt.io.benchmarks.ufllib:read_koerkel_ghosh",
    "upmsp": "fireopt.io.benchmarks.upmsp:read_upmsp",
    "berths": "fireopt.io.benchmarks.scheduling:read_berths",
}
_NUMBERED_READERS: dict[str, Callable[[Path, int], Instance] | str] = {
    TARDINESS: "fireopt.io.benchmarks.scheduling:read_tardiness",
    MEDIANS: "fireopt.io.benchmarks.tsplib:read_medians",
}
_NUMBER_IS_MISSING = {
    TARDINESS: f"such a file holds many instances; choose one by its number, as in {TARDINESS}:1",
    MEDIANS: f"such a file does not say how many medians there are; give their number, as in {MEDIANS}:10",
}
_OPENINGS: dict[Format, str] = {
    "koerkel-ghosh": r"(?i)\A\s*FILE\s*:.*[\r\n]\s*\d+[ \t]+\d+[ \t]+0\s",
    "tsplib": r"(?im)^\s*(DIMENSION|EDGE_WEIGHT_TYPE)\s*:",
    "orlib-uflp": r"\A\s*\d+[ \t]+\d+[ \t]*[\r\n]\s*\w[\w.]*\s+\d",
    "orlib-pmed": r"\A\s*\d+[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]\s*\d+\s+\d+\s+\d",
    "orlib-wt": r"\A\s*\d+([ \t]+\d+){19}[ \t]*[\r\n]",
    "berths": r"\A\s*\d+[ \t]*[\r\n]\s*\d+[ \t]*[\r\n]\s*\d+[ \t]+\d",
}


def read_format(path: Path, format: str) -> Instance:
    name, _, number = str(format).partition(":")
    if name in _NUMBERED_READERS:
        if not re.fullmatch("[0-9]{1,9}", number):
            raise InputError(_NUMBER_IS_MISSING[name])
        numbered_reader: Callable[[Path, int], Instance] = resolve(_NUMBERED_READERS[name])
        return numbered_reader(path, int(number))
    if format not in _READERS:
        raise InputError(unknown("format", format, get_args(Format)))
    reader: Callable[[Path], Instance] = resolve(_READERS[format])
    return reader(path)


def layout_of(format: str | None) -> str:
    """What `likely_format` calls a file of that format."""
    name = str(format).partition(":")[0]
    return "tsplib" if name == MEDIANS else name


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
