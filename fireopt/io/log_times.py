"""When the calls of a log came, and how long their vehicles were on scene."""

import re
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats
from fireopt.core.durations import Duration, counting_in
from fireopt.core.errors import shown
from fireopt.core.limits import MAX_NUMBER
from fireopt.io.log_columns import LogColumns
from fireopt.tabular.cells import Cell, text_of
from fireopt.tabular.headings import SECONDS, time_unit_in
from fireopt.tabular.moments import Event, read_moments, with_dates_as_text
from fireopt.tabular.names import keyword
from fireopt.tabular.numbers import Numbers
from fireopt.tabular.options import Options
from fireopt.tabular.shapes import Shape
from fireopt.tabular.table import Table
from fireopt.tabular.units import stated_unit, unit_in_a_column
from fireopt.tabular.values import ValueReader

_DATE_ROLES = {"time": "date", "arrival": "arrival_date", "end": "end_date"}
_LENGTH = Shape({float}, duration=Duration())
_PLAIN_NUMBER = re.compile(r"-?[\d,]*\.?\d*(e[-+]?\d+)?|-?[\d.]*,\d*|[\d.,]+ ?(s|min|h)")
# Plain numbers that all lie in one of these ranges may be dates, and not times since the start of the log.
_CODED_DATES = {
    "a spreadsheet's dates; end the heading in (days)": (30_000, 70_000),
    "Unix times; end the heading in (s)": (5e8, 5e9),
    "Unix times; end the heading in (ms)": (5e11, 5e12),
}
_DIGITS_OF_A_DATE = re.compile(r"(19|20)\d\d(0\d|1[0-2])[0-3]\d(\d{4}|\d{6})?")


class Times(NamedTuple):
    """By row, in the instance's unit."""

    calls: Floats
    """The time since the first call."""
    on_scene: Floats
    """NaN where the log does not say."""
    has_end: Flags
    """Whether `on_scene` is the whole time from the call to its end."""
    columns: list[int]
    notes: list[str]


class TimeReader:
    """Reads a log's times in a unit of so many seconds."""

    def __init__(self, columns: LogColumns, options: Options, unit_seconds: int) -> None:
        self._table = columns.table
        self._at = dict(columns.at)
        self._understood = columns.understood
        self._options = options
        self._unit_seconds = unit_seconds
        self._read: list[int] = []
        self._notes: list[str] = []

    def read(self, date_order: str | None, time_zone: str | None) -> Times:
        self._settle_on_scene()
        events = self._events()
        self._read += [column for event in events.values() for column in event if column is not None]
        table = with_dates_as_text(self._table, self._read)
        if events["time"].date is None and _holds_numbers(table, events["time"].time):
            moments = {role: self._elapsed(event.time) for role, event in events.items()}
        else:
            moments = self._moments(table, events, date_order, time_zone)
        calls = moments["time"]
        on_scene = np.full(len(table), np.nan)
        has_end = np.zeros(len(table), np.bool_)
        if "duration" in self._at:
            on_scene = self._durations()
        elif "end" in moments:
            arrivals = moments.get("arrival", on_scene)
            has_end = np.isnan(arrivals) & ~np.isnan(moments["end"])
            on_scene = moments["end"] - np.where(has_end, calls, arrivals)
            self._check_and_note_ends(events, on_scene)
        return Times(calls - calls.min(), on_scene, has_end, self._read, self._notes)

    def _settle_on_scene(self) -> None:
        """`on scene` heads the time of arrival in some logs, and the time spent there in others."""
        for role in ("duration", "arrival"):
            column = self._at.get(role)
            if column is None or keyword(self._understood[column]) not in ("onscene", "onscenetime"):
                continue
            table = with_dates_as_text(self._table, [column])
            if _holds_numbers(table, column):
                self._at.setdefault("duration", self._at.pop(role))
                continue
            arrival, duration = (
                f"--column {own}={table.headings[column]!r}" for own in ("arrival", "duration")
            )
            cure = f"give {arrival} or {duration}, or the same in columns="
            raise table.header_error(
                column, f"this may be the time of arrival, or the time spent on scene; {cure}"
            )

    def _events(self) -> dict[str, Event]:
        """The call, and without a duration, its end and its first vehicle's arrival."""
        events = {}
        for role, date_role in _DATE_ROLES.items():
            time, date = self._at.get(role), self._at.get(date_role)
            if time is not None:
                events[role] = Event(time, date)
            elif date is not None:
                events[role] = Event(date)
        if "time" not in events:
            cure = self._options.how_to_map("time")
            raise self._table.header_error(None, f"the column 'time' is missing; add it, or {cure}")
        return events if "end" in events and "duration" not in self._at else {"time": events["time"]}

    def _moments(
        self, table: Table, events: dict[str, Event], date_order: str | None, time_zone: str | None
    ) -> dict[str, Floats]:
        zones = self._at.get("time_zone")
        self._read += [] if zones is None else [zones]
        found = read_moments(table, list(events.values()), zones, date_order, time_zone)
        if not found.has_dates:
            if (is_earlier := np.diff(found.seconds[0]) < 0).any():
                cure = f"add the column 'date', or {self._options.how_to_map('date')}"
                message = f"is earlier than the row before it, and has no date; {cure}"
                raise table.error(int(is_earlier.argmax()) + 1, events["time"].time, message)
            self._notes.append("The log has no dates, so its calls are taken to be of one day.")
        elif not found.has_zones and np.ptp(found.seconds[0]) > SECONDS["days"]:
            self._notes.append("Its times have no zone, so no change of the clocks is allowed for.")
        origin = found.seconds[0].min()
        return {
            role: (own - origin) / self._unit_seconds for role, own in zip(events, found.seconds, strict=True)
        }

    def _elapsed(self, column: int) -> Floats:
        """A column of times since any origin."""
        table = self._table
        times = self._lengths(column)
        if column == self._read[0] and (is_empty := np.isnan(times)).any():
            raise table.error(int(is_empty.argmax()), column, "has no time")
        if time_unit_in(table.headings[column]) or np.isnan(times).all():
            return times
        if unit := time_unit_in(table.headings[self._read[0]]):
            cure = self._options.how_to_state_unit(unit)
            raise table.header_error(column, f"has no unit, as the calls' times have; {cure}")
        if all(_DIGITS_OF_A_DATE.fullmatch(f"{time:.0f}") for time in (np.nanmin(times), np.nanmax(times))):
            raise table.error(None, column, "looks like dates run together; write them as 2024-01-31 14:05")
        for meaning, (least, most) in _CODED_DATES.items():
            if least <= np.nanmin(times) and np.nanmax(times) <= most:
                raise table.error(
                    None, column, f"these numbers may be {meaning}, or in the unit that they have"
                )
        return times

    def _durations(self) -> Floats:
        column = self._at["duration"]
        self._read.append(column)
        lengths = self._lengths(column)
        if (is_negative := lengths < 0).any():
            raise self._table.error(int(is_negative.argmax()), column, "must not be negative")
        if not np.isnan(lengths).all():
            self._notes.append(f"The time on scene is its column {shown(self._table.headings[column])}.")
        return lengths

    def _lengths(self, column: int) -> Floats:
        """Plain numbers are in the unit that the heading states, or else in the instance's."""
        table = self._table
        try:
            unit = stated_unit(table.headings[column], _LENGTH, self._options)
        except ValueError as error:
            raise table.header_error(column, str(error)) from None
        unit = unit or unit_in_a_column(table, range(len(table.headings)), self._options)
        numbers = Numbers(table, [column])
        lengths = numbers.plain_column(column) if unit is None or unit in SECONDS else None
        if lengths is None:
            reader = ValueReader(numbers, self._options)

            def length(cell: Cell) -> float | None:
                value = Duration().convert(reader.read(cell, _LENGTH, unit))
                if value is not None and not isinstance(value, int | float):
                    raise ValueError(f"must be a length of time, got {shown(cell)}")
                return value

            with counting_in(self._unit_seconds / 60):
                values, codes = table.read(column, length)
            lengths = np.array(values, np.float64)[codes]
        elif unit:
            lengths = lengths * SECONDS[unit] / self._unit_seconds
        if (is_huge := np.abs(lengths) > 1e3 * MAX_NUMBER).any():
            raise table.error(int(is_huge.argmax()), column, "is too large to be a time")
        return lengths

    def _check_and_note_ends(self, events: dict[str, Event], on_scene: Floats) -> None:
        end = events["end"].time
        if (is_early := on_scene < 0).any():
            raise self._table.error(
                int(is_early.argmax()), end, "is before the call, or before its vehicles arrived"
            )
        heading = shown(self._table.headings[end])
        if "arrival" in events:
            arrival = shown(self._table.headings[events["arrival"].time])
            self._notes.append(f"The time on scene runs from its column {arrival} to its column {heading}.")
        else:
            self._notes.append(
                f"The time on scene is such that a call whose nearest vehicles are free ends at {heading}."
            )


def _holds_numbers(table: Table, column: int) -> bool:
    """Whether a column's first filled cell is a number or a length of time, and so no date or time of day."""
    texts = (text_of(table.cell(position, column)) for position in range(len(table)))
    return bool(_PLAIN_NUMBER.fullmatch(next(filter(None, texts), "")))
