"""Reading one cell as the value that its field calls for."""

import json
import re
from typing import Any

from fireopt.core.durations import Span, seconds_in
from fireopt.core.errors import shown
from fireopt.tabular.cells import Cell, readable, text_of
from fireopt.tabular.headings import SECONDS, measure_in, time_unit_in, without_unit
from fireopt.tabular.names import Names, folded
from fireopt.tabular.numbers import NotANumberError, Numbers
from fireopt.tabular.options import Options
from fireopt.tabular.paths import Steps, resolve
from fireopt.tabular.shapes import Shape
from fireopt.tabular.text import split_list, trimmed, unquoted

# Spreadsheets write true and false in their user's language.
_TRUE = ("true", "yes", "y", "1", "wahr", "vrai", "verdadero", "vero")
_FALSE = ("false", "no", "n", "0", "falsch", "faux", "falso")
_TWO_PART_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d(?:\.\d+)?)(?: ?(h|min))?")


def resolve_with_unit(shape: Shape, heading: str, names: Names) -> tuple[Steps, Shape] | None:
    """As `resolve`, but a field's name may be followed by a unit. A mapping's key may not, since it is any name."""
    stem = without_unit(heading)
    found = resolve(shape, stem, names) if stem != heading else None
    if found and _is_field(shape, found[0]):
        ending = heading[len(stem) :]
        if time_unit_in(ending) if found[1].duration else found[1].unit and measure_in(heading):
            return found
    return resolve(shape, heading, names)


def _is_field(shape: Shape, steps: Steps) -> bool:
    return not steps or (steps[0] in shape.fields and _is_field(shape.fields[str(steps[0])], steps[1:]))


class ValueReader:
    """Reads cells. The field decides what a cell means, so `007` and `NA` stay names. Errors are `ValueError`s."""

    def __init__(self, numbers: Numbers, options: Options) -> None:
        self._numbers = numbers
        self._options = options

    def read(self, cell: Cell, shape: Shape, unit: str | None = None) -> Any:
        """The cell's value, or None if it has none. `unit` is the one that its heading states."""
        if not isinstance(readable(cell), str | int | float):
            return cell
        if shape.is_nested and (nested := _json_in(cell)) is not None:
            if unit:
                raise ValueError(f"holds JSON, whose numbers cannot take the unit {unit}; give each its own")
            return nested
        if shape.item and (not shape.kinds or re.search(";" if str in shape.kinds else ";|, |\n", str(cell))):
            return self._items(cell, shape.item, unit)
        text = text_of(cell) or ""
        if shape.kinds & {int, float}:
            try:
                return self._number(cell, shape, unit)
            except NotANumberError:
                if shape.duration and (seconds_in(text) is not None or _TWO_PART_CLOCK.fullmatch(text)):
                    return self._duration(text, unit, is_travel=shape.duration.is_travel)
                if not shape.kinds & {str, bool}:
                    raise
        if str in shape.kinds:
            return next((choice for choice in shape.choices if choice == folded(text)), text)
        if bool not in shape.kinds:
            raise ValueError(f"cannot hold {shown(text)}; give each part a heading, as in `FIELD.PART`")
        if folded(text) not in _TRUE + _FALSE:
            raise ValueError(f"must be true or false, got {shown(text)}")
        return folded(text) in _TRUE

    def _items(self, cell: Cell, item: Shape, unit: str | None) -> list[Any]:
        if not isinstance(cell, str):
            return [self.read(cell, item, unit)]
        if float in item.kinds and ";" not in cell and re.search(r"\d,\d", cell):
            raise ValueError(
                f"the commas in {shown(cell)} may be decimal marks; separate the numbers with ';'"
            )
        parts = split_list(cell)
        if not trimmed(parts[-1]):
            parts.pop()
        if not all(map(trimmed, parts)):
            raise ValueError(f"the list {shown(cell)} has an empty item")
        return [self.read(unquoted(part), item, unit) for part in parts]

    def _number(self, cell: Cell, shape: Shape, unit: str | None) -> float | Span | None:
        number = self._numbers.read(cell, most=shape.most)
        if number and unit in SECONDS:
            return Span(number * SECONDS[unit], f"{text_of(cell)} {unit}")
        if number and unit:
            raise ValueError(f"must be a time as {unit}, got {shown(cell)}")
        return (
            int(number)
            if int in shape.kinds and isinstance(number, float) and number.is_integer()
            else number
        )

    def _duration(self, text: str, unit: str | None, *, is_travel: bool) -> str | Span:
        """Text such as `90 s` is left to the field. `3:00` needs the heading to say which its two parts are."""
        clock = _TWO_PART_CLOCK.fullmatch(text)
        if clock and clock[3]:
            unit = "hours" if clock[3] == "h" else "mm:ss"
        if clock and unit in ("mm:ss", "hours"):
            # A `Span` is a duration even in a field that may hold a time of day.
            return Span((60 * int(clock[1]) + float(clock[2])) * (60 if unit == "hours" else 1), text)
        # A spreadsheet adds `:00` to what was typed as minutes and seconds.
        may_be_padded = unit == "mm:ss" and re.fullmatch(r"\d+:\d\d:00", text) and seconds_in(text)
        in_hours = unit == "h:mm" or (unit is None and not is_travel)
        if may_be_padded or (clock and not in_hours):
            cure = self._options.how_to_state_unit("h:mm:ss" if may_be_padded else "mm:ss or h:mm")
            raise ValueError(f"{shown(text)} may be hours and minutes, or minutes and seconds; {cure}")
        return text


def _json_in(cell: Cell) -> Any:
    """A list or mapping in JSON, which serves for whatever has no plainer form."""
    try:
        return json.loads(cell) if isinstance(cell, str) and cell.startswith(("[", "{")) else None
    except (ValueError, RecursionError):
        return None
