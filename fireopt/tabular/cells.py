"""A cell, whichever library it came from."""

import datetime
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fireopt.tabular.text import ERROR_CODES, trimmed, unescape


@dataclass(frozen=True)
class Unreadable:
    """A cell that has no value to rely on. It is an error only if it is read."""

    reason: str


class Point(NamedTuple):
    """A position in a layer's own coordinate system."""

    x: float
    y: float


# Text, a number, a Point, Unreadable, or None if it is empty. In a DataFrame or a layer, also a list or a dict.
Cell = Any


def cell_from(raw: Any, *, is_file: bool) -> Cell:
    """A library's value as a cell. Text from a file is trimmed and unescaped; times and truth values become text."""
    if isinstance(raw, str):
        return _from_text(raw) if is_file else raw or None
    if isinstance(raw, np.generic | np.ndarray):
        raw = raw.tolist()
    if isinstance(raw, bool):
        return str(raw).upper()
    if isinstance(raw, float):
        return None if raw != raw else raw
    if isinstance(raw, datetime.timedelta):
        return f"{raw.total_seconds():.6f}".rstrip("0").rstrip(".") + " s"
    if isinstance(raw, datetime.time):
        # A spreadsheet makes three hours of `3:00`, whatever was meant. It becomes again what was typed.
        is_as_typed = raw.hour and not (raw.second or raw.microsecond)
        return raw.isoformat("minutes" if is_as_typed else "auto")
    if isinstance(raw, datetime.date):
        return Unreadable(f"holds a date ({raw}); format it as text or a number, and retype it")
    return raw


def _from_text(raw: str) -> Cell:
    text = trimmed(raw)
    if text in ERROR_CODES:
        return Unreadable(f"holds the error {text}")
    return unescape(text.replace("\r\n", "\n")) if text else None


def text_of(cell: Cell) -> str | None:
    """A cell as a person reads it, or None if it is empty or unreadable."""
    if cell is None or isinstance(cell, Unreadable):
        return None
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def readable(cell: Cell) -> Cell:
    """The cell itself, or a `ValueError` if it is `Unreadable`."""
    if isinstance(cell, Unreadable):
        raise ValueError(cell.reason)
    return cell
