"""Dates written as text. `strptime` reads each one, and all of a table's dates together settle their order."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from fireopt.core.errors import InputError, shown, unknown

# The formats are for a date's words and numbers, with one space between them.
_CLEAR_FORMATS = (
    *("%Y %m %d", "%Y%m%d", "%Y %b %d"),
    *(f"{day} {year}" for day in ("%d %b", "%d %B", "%b %d", "%B %d") for year in ("%Y", "%y")),
)
_FORMATS_BY_ORDER = {"dmy": ("%d %m %Y", "%d %m %y"), "mdy": ("%m %d %Y", "%m %d %y"), "ymd": ("%y %m %d",)}
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|at|t|[年月日]")
_CURE = "give --date-order or date_order= as dmy (day first), mdy (month first) or ymd"


class DateError(ValueError):
    """A date that cannot be read. `text` is the date, by which its cell can be found."""

    def __init__(self, text: str, message: str) -> None:
        super().__init__(message)
        self.text = text


def day_numbers(texts: Iterable[str], order: str | None) -> dict[str, int]:
    """Each date's number of days since the year 1. All dates such as 01/02/2024 are read in the same order."""
    if order is not None and order not in _FORMATS_BY_ORDER:
        raise InputError(f"date_order: {unknown('order', order, _FORMATS_BY_ORDER)}")
    readings = {text: _readings(text) for text in texts}
    possible = [order] if order else list(_FORMATS_BY_ORDER)
    for text, days in readings.items():
        if not days:
            raise DateError(text, f"{shown(text)} is no date; write it as 2024-01-31")
        if not days.keys() & set(possible):
            given = "that was given" if order else "of the dates before it"
            raise DateError(text, f"{shown(text)} is no date in the order {given} ({' or '.join(possible)})")
        possible = [candidate for candidate in possible if candidate in days]
    candidates = {own: {text: days[own] for text, days in readings.items()} for own in possible}
    chosen, *others = _likely(candidates)
    for other in others:
        for text in readings:
            if chosen[text] != other[text]:
                one, another = (f"{datetime.fromordinal(days[text]):%d %B %Y}" for days in (chosen, other))
                raise DateError(text, f"{shown(text)} may be {one} or {another}; {_CURE}")
    return chosen


def _likely(candidates: dict[str, dict[str, int]]) -> list[dict[str, int]]:
    """The readings that are left when those that nobody means are set aside."""
    spans = {
        order: max(days.values(), default=0) - min(days.values(), default=0)
        for order, days in candidates.items()
    }
    orders = list(candidates)
    # Days that are mistaken for two-digit years spread a log over decades.
    if "ymd" in orders and spans["ymd"] > min(spans.values()):
        orders.remove("ymd")
    # Dates with points, such as 01.02.2024, do not have the month first anywhere.
    if "dmy" in orders and "mdy" in orders and all("." in text for text in candidates["dmy"]):
        orders.remove("mdy")
    return [candidates[order] for order in orders]


def _readings(text: str) -> dict[str, int]:
    """The day that `text` is in each order that makes sense of it."""
    words = re.findall(r"\d+|[^\W\d]+", text[:100].casefold().replace("sept ", "sep "))
    plain = " ".join(word for word in words if not _FILLER.fullmatch(word))
    if (day := _day(plain, _CLEAR_FORMATS)) is not None:
        return dict.fromkeys(_FORMATS_BY_ORDER, day)
    days = {order: _day(plain, formats) for order, formats in _FORMATS_BY_ORDER.items()}
    return {order: day for order, day in days.items() if day is not None}


def _day(text: str, formats: Iterable[str]) -> int | None:
    for date_format in formats:
        with suppress(ValueError):
            # Without spaces, `strptime` would also take a month or a day of one digit.
            if " " in date_format or len(text) == len("YYYYMMDD"):
                return datetime.strptime(text, date_format).toordinal()
    return None
