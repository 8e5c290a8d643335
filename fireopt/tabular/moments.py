"""Moments in a table: a date and a time of day, in one column or two, and perhaps a time zone."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats
from fireopt.core.durations import SECONDS_IN
from fireopt.core.errors import InputError, listed, shown
from fireopt.tabular.cells import Cell, readable, text_of
from fireopt.tabular.dates import DateError, day_numbers
from fireopt.tabular.numbers import NO_NUMBER
from fireopt.tabular.table import Table

_DAY = SECONDS_IN["days"]
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(\d\d?)[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?(?![\d:])"
    r"(?:\s*([AaPp])\.?\s?[Mm]\b\.?|\s*(?:Uhr|hrs|h)\b)?"
    r"\s*((?:UTC|GMT)?\s?[-+]\d\d?(?::?\d\d)?\b|[A-Z][a-z]+/[\w/]+|Z\b|[A-Z]{3,5}\b)?"
)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?", re.ASCII)
_OFFSET = re.compile(r"Z|UTC|GMT|(?:UTC|GMT)?\s?([-+]?)(\d\d?)(?::?(\d\d))?")
_ZONE_CURE = "give --time-zone or time_zone=, such as Europe/London"


class Event(NamedTuple):
    """The columns that say when something happened. `time` may hold the date too."""

    time: int
    date: int | None = None


class Moments(NamedTuple):
    seconds: list[Floats]
    """For each event, by row, the seconds since a common origin, or NaN where the cell is empty."""
    has_dates: bool
    has_zones: bool


class _Parts(NamedTuple):
    """By row, a date's text, the seconds since midnight, and a zone's text. What is absent is "" or NaN."""

    dates: NDArray[Any]
    clocks: Floats
    zones: NDArray[Any]


def read_moments(
    table: Table,
    events: Sequence[Event],
    zone_column: int | None,
    date_order: str | None,
    time_zone: str | None,
) -> Moments:
    """The first event must have a time in every row. A later one without a date is within a day after it."""
    parts = [_parts_of(table, event, zone_column) for event in events]
    _require_complete(table, events[0], parts[0])
    days = _days(table, events, parts, date_order)
    local = [days[0] * _DAY + parts[0].clocks]
    for own, own_days in zip(parts[1:], days[1:], strict=True):
        is_undated = own.dates == ""
        next_day = own.clocks < parts[0].clocks
        local.append(np.where(is_undated, days[0] + next_day, own_days) * _DAY + own.clocks)
        np.copyto(own.zones, parts[0].zones, where=is_undated & (own.zones == ""))
    zones = {zone for own in parts for zone in own.zones[~np.isnan(own.clocks)].tolist()}
    has_dates = bool(parts[0].dates[0])
    if time_zone is not None and _zone_named(time_zone) is None:
        raise InputError(f"time_zone: unknown zone {shown(time_zone)}; give one such as Europe/London")
    # Only differences matter, so one offset for all times can be ignored.
    if not has_dates or (time_zone is None and len(zones) == 1 and "/" not in min(zones)):
        return Moments(local, has_dates, zones != {""})
    universal = []
    for event, seconds, own in zip(events, local, parts, strict=True):
        universal.append(seconds - _offsets(table, event.time, seconds, own.zones, time_zone, zones))
    return Moments(universal, True, True)


def with_dates_as_text(table: Table, columns: Sequence[int]) -> Table:
    """The table with the dates and times of a workbook or a DataFrame in those columns written in ISO form."""
    values = list(table.columns)
    for column in columns:
        raw = values[column].tolist()
        kinds = set(map(type, raw))
        if not any(issubclass(kind, datetime.date | datetime.time | datetime.timedelta) for kind in kinds):
            continue
        if any(issubclass(kind, datetime.date) for kind in kinds):
            _refuse_half_converted(table, column, raw)
        values[column] = np.fromiter(map(_iso, raw), object, len(raw))
    return replace(table, columns=values)


def _iso(value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    # A workbook gives midnight as a date alone.
    return f"{value}T00:00" if isinstance(value, datetime.date) else value


def _refuse_half_converted(table: Table, column: int, raw: list[Any]) -> None:
    """A spreadsheet that expects the other order leaves 13/01 as text, and swaps the day and month of 12/01."""
    for position, value in enumerate(raw):
        if isinstance(value, str) and re.match(r"\s*\d\d?[-/.]\d\d?[-/.]\d", value):
            raise table.error(
                position,
                column,
                f"{shown(value)} is text among dates, so the spreadsheet may have swapped the day and month "
                "of the others; import the log again, with this column as text",
            )


def _parts_of(table: Table, event: Event, zone_column: int | None) -> _Parts:
    dates, clocks, zones = _column_parts(table, event.time)
    if (has_no_clock := (dates != "") & np.isnan(clocks)).any():
        position = int(has_no_clock.argmax())
        raise table.error(position, event.time, f"{shown(dates[position])} has no time of day, such as 14:05")
    if event.date is not None:
        dates = np.where(dates == "", _column_parts(table, event.date).dates, dates)
    if zone_column is not None:
        stated, codes = table.read(zone_column, lambda cell: text_of(readable(cell)) or "")
        zones = np.where(zones == "", np.array(stated, object)[codes], zones)
    return _Parts(dates, clocks, zones)


def _column_parts(table: Table, column: int) -> _Parts:
    if plain := _plain_iso(table.columns[column].tolist()):
        return plain
    distinct, codes = table.read(column, _split)
    dates, clocks, zones = zip(*distinct, strict=True)
    return _Parts(np.array(dates, object)[codes], np.array(clocks)[codes], np.array(zones, object)[codes])


def _plain_iso(values: list[Any]) -> _Parts | None:
    """A whole column of moments such as `2024-01-31 14:05:00` at once. None if some cell needs `_split`."""
    if set(map(type, values)) != {str} or not all(map(_PLAIN_ISO.fullmatch, values)):
        return None
    try:
        moments = np.array(values, "datetime64[us]")
    except ValueError:
        return None
    days = moments.astype("datetime64[D]")
    distinct, codes = np.unique(days, return_inverse=True)
    dates = distinct.astype(str).astype(object)[codes]
    return _Parts(dates, (moments - days) / np.timedelta64(1, "s"), np.full(len(values), "", object))


def _split(cell: Cell) -> tuple[str, float, str]:
    text = text_of(readable(cell)) or ""
    found = _TIME_OF_DAY.search(text)
    if not found:
        return ("" if text.casefold() in NO_NUMBER else text), np.nan, ""
    hours_text, minutes, seconds_text, half, zone = found.groups()
    hours, seconds = int(hours_text), float((seconds_text or "0").replace(",", "."))
    if half and hours <= 12:
        hours = hours % 12 + 12 * (half in "Pp")
    clock = 3600 * hours + 60 * int(minutes) + seconds
    if int(minutes) >= 60 or seconds > 60 or clock > _DAY:
        raise ValueError(f"{shown(found[0].strip())} is no time of day")
    return (text[: found.start()] + text[found.end() :]).strip(), clock, zone or ""


def _require_complete(table: Table, event: Event, parts: _Parts) -> None:
    if (is_empty := np.isnan(parts.clocks)).any():
        raise table.error(int(is_empty.argmax()), event.time, "has no time")
    is_undated = parts.dates == ""
    if is_undated.any() and (event.date is not None or not is_undated.all()):
        raise table.error(
            int(is_undated.argmax()), event.time if event.date is None else event.date, "has no date"
        )
    if len(table) > 1 and not parts.clocks.any() and not is_undated.any():
        raise table.error(None, event.time, "has dates, but no times of day")


def _days(table: Table, events: Sequence[Event], parts: Sequence[_Parts], order: str | None) -> list[Floats]:
    """For each event, by row, the number of its day, or 0 where it has no date."""
    texts = dict.fromkeys(text for own in parts for text in own.dates.tolist())
    try:
        numbers = day_numbers(filter(None, texts), order) | {"": 0}
    except DateError as error:
        event, own = next(pair for pair in zip(events, parts, strict=True) if error.text in pair[1].dates)
        column = event.time if event.date is None else event.date
        raise table.error(int((own.dates == error.text).argmax()), column, str(error)) from None
    return [
        np.fromiter(map(numbers.__getitem__, own.dates.tolist()), np.float64, len(table)) for own in parts
    ]


def _offsets(
    table: Table, column: int, local: Floats, zones: NDArray[Any], time_zone: str | None, all_zones: set[str]
) -> Floats:
    """By row, how many seconds its local time is ahead of UTC."""
    offsets = np.zeros(len(table))
    for position in np.flatnonzero(~np.isnan(local)).tolist():
        # Clocks change on a quarter of an hour.
        offset = _offset(int(local[position]) // 900 * 900, zones[position], time_zone)
        if offset is None:
            own = f"the zone {shown(zones[position])}" if zones[position] else "no zone"
            if time_zone:
                raise table.error(position, column, f"has {own}, which {time_zone} did not have at that time")
            others = listed(sorted(zone or "none" for zone in all_zones - {zones[position]}))
            raise table.error(position, column, f"has {own}, and other times have {others}; {_ZONE_CURE}")
        offsets[position] = offset
    return offsets


@lru_cache(maxsize=2**12)
def _offset(local: int, zone: str, time_zone: str | None) -> float | None:
    """None if it is not known. An hour that occurs twice is the first, unless an abbreviation says otherwise."""
    if found := _OFFSET.fullmatch(zone):
        sign, hours, minutes = found.groups()
        return (-1 if sign == "-" else 1) * (3600 * int(hours or 0) + 60 * int(minutes or 0))
    is_region = "/" in zone
    region = _zone_named(zone if is_region else time_zone or "")
    if region is None:
        return None
    moment = datetime.datetime.min + datetime.timedelta(seconds=local - _DAY)
    for fold in (0, 1):
        placed = moment.replace(tzinfo=region, fold=fold)
        if is_region or zone in ("", placed.tzname()):
            return (placed.utcoffset() or datetime.timedelta()).total_seconds()
    return None


def _zone_named(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        return None
