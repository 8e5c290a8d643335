"""Reading a list of calls, and writing the cells into which they are merged."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from fireopt.core.errors import FieldError, InputError, listed, warn
from fireopt.core.records import Document, Record
from fireopt.instances.fields import ByName, Count, NonNegative
from fireopt.instances.geography import Latitude, Longitude
from fireopt.instances.mistakes import misplaced
from fireopt.io.tables.saving import write_csv, write_workbook
from fireopt.storage.files import PathLike, naming, read_json, replacing, write_json
from fireopt.tabular.names import keyword
from fireopt.tabular.numbers import decimal_mark
from fireopt.tabular.options import Options, Setting, warn_of_unread
from fireopt.tabular.records import Records
from fireopt.tabular.shapes import shape_of
from fireopt.tabular.sources.books import (
    LAYER_SUFFIXES,
    TEXT_SUFFIXES,
    WORKBOOK_SUFFIXES,
    open_book,
    read_table,
)
from fireopt.tabular.sources.frames import frame_table, is_table
from fireopt.tabular.table import Table


class Call(Record):
    latitude: Latitude | None
    """Unit: degrees."""
    longitude: Longitude | None
    """Unit: degrees."""
    frequency: NonNegative = 1.0
    weight: NonNegative | None = None
    needs: ByName[Count] | None = None


class _Calls(Document):
    calls: tuple[Call, ...]


class CallOptions(Options):
    """A list of calls has no settings, so its cures are flags and keywords."""

    def how_to_map(self, role: str, heading: str = "HEADING") -> str:
        return f"give --column {role}={heading}, or columns={{{role!r}: {heading!r}}}"

    def how_to_state_unit(self, examples: str = "seconds or minutes") -> str:
        return f"end its heading in a unit in brackets, such as {examples}"

    def how_to_settle_total(self) -> str:
        return "delete it"

    def how_to_state_crs(self) -> str:
        return "give --crs, or crs=, such as EPSG:27700"


def is_list_of_calls(source: object) -> bool:
    """Whether this is one table or layer. Anything else may be an instance."""
    if not isinstance(source, str | os.PathLike):
        return is_table(source)
    path = Path(source)
    with naming(source):
        if path.suffix.lower() in WORKBOOK_SUFFIXES:
            return "settings" not in map(keyword, open_book(path).titles)
        if path.suffix.lower() == ".json":
            return read_json(path).get("type") == "FeatureCollection"
    return path.suffix.lower() in (*TEXT_SUFFIXES, *LAYER_SUFFIXES)


def open_calls(
    source: Any, columns: Mapping[str, str], crs: str | None, decimal: str | None
) -> tuple[Table, CallOptions]:
    """The cells of a file or a DataFrame, and what the user says of them."""
    table = frame_table(source, "the table") if is_table(source) else read_table(Path(source), name="calls")
    mapped = [Setting(role, heading, f"column {role}") for role, heading in columns.items()]
    options = CallOptions("a call", columns=mapped, crs=crs)
    return replace(table, decimal=decimal and decimal_mark(decimal)), options


def read_calls(source: Any, columns: Mapping[str, str], crs: str | None, decimal: str | None) -> list[Call]:
    """The calls in a file or a DataFrame. Those without a position are left out, with a warning."""
    table, options = open_calls(source, columns, crs, decimal)
    records = Records(table, shape_of(_Calls).fields["calls"], options)
    items, _ = records.read()
    warn_of_unread(options.remarks(table))
    try:
        calls = _Calls(calls=[{"latitude": None, "longitude": None} | item for item in items]).calls
    except FieldError as error:
        raise InputError(f"{records.locate(error.steps[1:])}: {str(error).partition(': ')[2]}") from None
    # Geocoders put what they cannot find at 0, 0.
    placed = {
        row: call
        for row, call in zip(records.table.rows.tolist(), calls, strict=True)
        if call.latitude is not None and call.longitude is not None and (call.latitude or call.longitude)
    }
    if not placed:
        raise InputError(f"{table.label}: no call has a latitude and a longitude")
    noun = f"{table.label}, {'feature' if table.kind == 'layer' else 'row'}"
    if lost := [row for row in records.all_rows.tolist() if row not in placed]:
        share = f"{len(lost):,} of {len(lost) + len(placed):,} calls"
        warn(f"{noun} {listed(lost)}: left out for want of a position ({share})")
    named = [SimpleNamespace(name=row, **vars(call)) for row, call in placed.items()]
    for mistake in misplaced({noun: named}):
        warn(mistake)
    return list(placed.values())


def write_places(records: Sequence[Mapping[str, Any]], path: PathLike) -> None:
    """Flat records with a latitude and a longitude, as a table or a layer."""
    suffix, headings = (
        Path(path).suffix.lower(),
        list(dict.fromkeys(key for record in records for key in record)),
    )
    rows: list[list[Any]] = [headings, *([record.get(heading) for heading in headings] for record in records)]
    if suffix == ".xlsx":
        write_workbook(path, {"incidents": rows})
    elif suffix == ".csv":
        with replacing(path) as scratch:
            write_csv(scratch, rows)
    elif suffix == ".geojson":
        write_json(path, {"type": "FeatureCollection", "features": list(map(_feature, records))})
    else:
        raise InputError(f"{path}: end the name in .csv, .geojson or .xlsx")


def _feature(record: Mapping[str, Any]) -> dict[str, Any]:
    properties = dict(record)
    point = {"type": "Point", "coordinates": [properties.pop("longitude"), properties.pop("latitude")]}
    return {"type": "Feature", "geometry": point, "properties": properties}
