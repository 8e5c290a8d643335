"""Durations typed with their unit, such as `2:00` or `120 min`, in the unit that an instance counts in."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import pytimeparse2
from pydantic_core import core_schema

from fireopt.core.errors import shown

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
UNIT_WORDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], "seconds"),
    # Not `m`, which in a table of distances means metres.
    **dict.fromkeys(["min", "mins", "minute", "minutes"], "minutes"),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], "hours"),
    **dict.fromkeys(["d", "day", "days"], "days"),
}
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)")
# What pytimeparse2 would take, and we must not: `5 m` may be metres, and `1:75` or `1.2.3 s` are typos.
_DOUBTFUL = re.compile(r"^\D|\d ?m\b|:[6-9]|\.\d*\.|,\d|^[^a-z:]*$|\de|^\d+:\d+\.|.{50}")
_minutes_per_unit: ContextVar[float | None] = ContextVar("minutes_per_unit", default=None)


@lru_cache(maxsize=4096)
def seconds_in(text: str) -> float | None:
    """The length of `2:00` (hours and minutes), `0:04:30`, `120 min` or `1 h 30 min`. None for other text."""
    text = " ".join(text.casefold().split()).removesuffix(".")
    # A comma before three digits may separate thousands, so it is not taken for a decimal mark.
    text = re.sub(r",(?=\d\d?(?!\d))", ".", text)
    if clock := _CLOCK.fullmatch(text):
        text = f"{clock[1]} h {clock[2]} min"
    seconds = None if _DOUBTFUL.search(text) else pytimeparse2.parse(text)
    return None if seconds is None else float(seconds)


@dataclass(frozen=True)
class Span:
    """A cell's number together with the unit that its heading states."""

    seconds: float
    text: str

    def total_seconds(self) -> float:
        return self.seconds

    def __repr__(self) -> str:
        return repr(self.text)


@contextmanager
def counting_in(minutes: float | None) -> Iterator[None]:
    """Within the block, durations are converted to a unit of so many minutes."""
    token = _minutes_per_unit.set(minutes)
    try:
        yield
    finally:
        _minutes_per_unit.reset(token)


@dataclass(frozen=True)
class Duration:
    """Marks a number that may be typed with its unit: `Annotated[NonNegative, Duration()]`.

    A field of whole intervals names its safe side: "down" for a limit, "up" for time that must be allowed.
    Where it `is_travel`, `3:00` in a table may be minutes as well as hours, so its heading must say which.
    """

    rounding: Literal["down", "up"] | None = None
    is_travel: bool = False

    def convert(self, value: Any) -> Any:
        """A duration's text, or a timedelta, as a number. Anything else is returned as it is."""
        if hasattr(value, "total_seconds"):
            seconds = value.total_seconds()
        else:
            seconds = seconds_in(value) if isinstance(value, str) else None
        if seconds is None:
            return value
        if (minutes := _minutes_per_unit.get()) is None:
            raise ValueError(
                f"{shown(value)} has a unit, but the instance's is not known; "
                "set `time_unit` to seconds, minutes or hours, or give a plain number"
            )
        number = seconds / (60 * minutes)
        if self.rounding is None or math.isnan(number):
            return number
        return (math.floor if self.rounding == "down" else math.ceil)(round(number, 9))

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_before_validator_function(self.convert, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {"anyOf": [handler(schema), DURATION_SCHEMA]}


DURATION_SCHEMA = {"type": "string", "pattern": r"^\s*\d.*[:A-Za-z]"}
