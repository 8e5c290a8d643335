"""Reading a log of calls with their times, for a simulation to replay."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.errors import InputError, listed, shown, unknown, warn
from fireopt.core.limits import MAX_COUNT, MAX_NUMBER
from fireopt.instances.location import LocationInstance
from fireopt.io.calls import open_calls
from fireopt.io.log_columns import LogColumns
from fireopt.io.log_places import NOWHERE, read_places
from fireopt.io.log_times import TimeReader
from fireopt.tabular.cells import Cell
from fireopt.tabular.headings import mentions_quantity
from fireopt.tabular.names import is_note
from fireopt.tabular.numbers import Numbers
from fireopt.tabular.options import Options, warn_of_unread
from fireopt.tabular.sources.frames import is_table
from fireopt.tabular.table import Table


@dataclass(frozen=True)
class CallLog:
    """The calls of a log that have a place and need vehicles, in order of time and in the instance's unit."""

    label: str
    rows: Ints
    times: Floats
    """The first call is at 0."""
    places: Ints
    needs: Ints
    """By [call][type]."""
    weights: Floats
    on_scene: Floats
    """NaN where the log does not say."""
    has_end: Flags
    """Whether `on_scene` is the whole time from the call to its end."""
    notes: list[str]
    needs_busy: str | None
    """Why no usual time on scene may be assumed for the calls that have none, if there is a reason."""


def read_log(
    source: Any,
    instance: LocationInstance,
    unit_seconds: int,
    mapped: Mapping[str, str],
    date_order: str | None,
    time_zone: str | None,
    crs: str | None,
    decimal: str | None,
) -> CallLog:
    """The calls in a file or a DataFrame. Those without a place are left out, with a warning."""
    if not (is_table(source) or isinstance(source, str | os.PathLike)):
        raise InputError(f"calls: must be a file or a DataFrame, got {shown(source)}")
    cells, options = open_calls(source, mapped, crs, decimal)
    columns = LogColumns(cells, instance.vehicle_types, options)
    if len(columns.table) and not (columns.at or columns.may_be_places):
        headings = listed(filter(None, columns.table.headings), 10)
        cause = f"none of {headings} is known as the time or the place of a call"
        raise columns.table.header_error(None, f"{cause}; {options.how_to_map('time')}")
    # Places come first, because few are distinct, and `body` stops at a column that is filled throughout.
    table = columns.table = columns.table.body([*columns.may_be_places, *columns.at.values()])
    if not len(table):
        raise table.error(None, None, "has no calls below a header such as `time,incident`")
    times = TimeReader(columns, options, unit_seconds).read(date_order, time_zone)
    places = read_places(columns, instance, options)
    needs, weights, own_columns = _needs_and_weights(columns, instance, places.incidents)

    read = {*times.columns, *places.columns, *own_columns}
    unread = [
        table.headings[at]
        for at, role in enumerate(columns.understood)
        if role and not is_note(role) and at not in read
    ]
    options.unread += [f"column {listed(unread, 20)}"] if unread else []
    warn_of_unread(options.remarks(table))

    kept = np.flatnonzero(_is_placed(table, places.incidents) & needs.any(axis=1))
    if not len(kept):
        raise table.error(None, None, "has no call that has a place and needs a vehicle")
    kept = kept[np.argsort(times.calls[kept], kind="stable")]
    notes = [
        *times.notes,
        *filter(None, [places.note]),
        *_repeated(times.calls[kept], places.incidents[kept]),
    ]
    return CallLog(
        label=table.label,
        rows=table.rows[kept],
        times=times.calls[kept] - times.calls[kept[0]],
        places=places.incidents[kept],
        needs=needs[kept],
        weights=weights[kept],
        on_scene=times.on_scene[kept],
        has_end=times.has_end[kept],
        notes=notes,
        needs_busy=_why_busy_is_needed(table, kept, times.on_scene, unread, options),
    )


def _needs_and_weights(
    columns: LogColumns, instance: LocationInstance, places: Ints
) -> tuple[Ints, Floats, list[int]]:
    """Each call's own where the log gives them, or else its incident's; and the columns that were read."""
    table = columns.table
    needs, weights = instance.needs[places], instance.weights[places]
    read = [column for role, column in columns.at.items() if role == "weight" or role.startswith("needs.")]
    numbers = Numbers(table, read)
    own_needs = np.full(needs.shape, np.nan)
    for role, column in columns.at.items():
        if role == "weight":
            own_weights = _amounts(table, column, numbers, is_count=False)
            weights = np.where(np.isnan(own_weights), weights, own_weights)
        elif column in read:
            kind = role.removeprefix("needs.")
            if kind not in instance.vehicle_types:
                raise table.header_error(column, unknown("vehicle type", kind, instance.vehicle_types))
            own_needs[:, instance.vehicle_types.index(kind)] = _amounts(table, column, numbers, is_count=True)
    # A row that gives any need gives them all, as in a list of incidents.
    has_own = ~np.isnan(own_needs).all(axis=1)
    needs[has_own] = np.nan_to_num(own_needs[has_own])
    return needs, weights, read


def _amounts(table: Table, column: int, numbers: Numbers, *, is_count: bool) -> Floats:
    def amount(cell: Cell) -> float | None:
        number = numbers.read(cell)
        if number is not None and not (0 <= number <= (MAX_COUNT if is_count else MAX_NUMBER)):
            raise ValueError(
                f"must be from 0 to {MAX_COUNT if is_count else MAX_NUMBER:,.0f}, got {shown(cell)}"
            )
        if number is not None and is_count and number % 1:
            raise ValueError(f"must be an integer, got {shown(cell)}")
        return number

    values, codes = table.read(column, amount)
    return np.array(values, np.float64)[codes]


def _is_placed(table: Table, places: Ints) -> Flags:
    is_placed: Flags = places != NOWHERE
    if is_placed.any() and (lost := table.rows[~is_placed].tolist()):
        warn(
            f"{table.label}, row {listed(lost)}: left out for want of a place ({len(lost):,} of {len(table):,} calls)"
        )
    return is_placed


def _repeated(times: Floats, places: Ints) -> list[str]:
    """Some logs have a row for each vehicle that was sent, which a reader of the figures should know."""
    count = int(((np.diff(times) == 0) & (np.diff(places) == 0)).sum())
    sentence = f"Each row counts as a call, though {count:,} of them repeat the time and place of another."
    return [sentence] if count else []


def _why_busy_is_needed(
    table: Table, kept: Ints, on_scene: Floats, unread: list[str], options: Options
) -> str | None:
    is_missing = np.isnan(on_scene[kept])
    if is_missing.any() and not is_missing.all():
        place = table.place(int(kept[is_missing].min()))
        return f"{place}: has no time on scene, as other calls have; fill it in, or give --busy or busy= for such calls"
    doubtful = [heading for heading in unread if mentions_quantity(heading, "duration", is_time=True)]
    if is_missing.all() and doubtful:
        cure = (
            f"if so, {options.how_to_map('duration', doubtful[0])} (or `end`); if not, give --busy or busy="
        )
        return f"{table.label}: the column {shown(doubtful[0])} may give the time on scene; {cure}"
    return None
