"""Reading a list of calls, and writing the cells into which they are merged."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from fireopt.core.errors import InputError, listed, warn
from fireopt.core.files import PathLike, naming, read_json, replacing, write_json
from fireopt.core.records import Document, Record
from fireopt.instances.fields import ByName, Count, NonNegative
from fireopt.instances.geography import Latitude, Longitude
from fireopt.instances.geojson import point_records
from fireopt.instances.labels import Names, keyword
from fireopt.instances.mistakes import misplaced
from fireopt.io.books import open_book, read_files
from fireopt.io.forms import LAYER_SUFFIX, TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from fireopt.io.layers import sheet_of_records
from fireopt.io.tables.numbers import Decimals, settle
from fireopt.io.tables.reading import steps_in
from fireopt.io.tables.record_sheets import RecordSheet
from fireopt.io.tables.saving import write_csv, write_workbook
from fireopt.io.tables.shapes import shape_of
from fireopt.io.tables.sheet import Sheet
from fireopt.io.tables.sources import Setting, Source

_log = logging.getLogger("fireopt")


class Call(Record):
    latitude: Latitude | None
    longitude: Longitude | None
    frequency: NonNegative = 1.0
    weight: NonNegative | None = None
    needs: ByName[Count] | None = None


class _Calls(Document):
    calls: tuple[Call, ...]


class _Options(Source):
    def how_to_map(self, role: str) -> str:
        return f"give --column {role}=HEADING, or columns={{{role!r}: HEADING}}"


def is_list_of_calls(source: object) -> bool:
    """Whether this is one table or layer. Anything else may be an instance."""
    if not isinstance(source, str | os.PathLike):
        return hasattr(source, "itertuples")
    path = Path(source)
    with naming(source):
        if path.suffix.lower() in WORKBOOK_SUFFIXES:
            return "settings" not in map(keyword, open_book(path).titles)
        if path.suffix.lower() == ".json":
            return read_json(path).get("type") == "FeatureCollection"
    return path.suffix.lower() in (*TEXT_SUFFIXES, LAYER_SUFFIX)


def read_calls(source: Any, columns: Mapping[str, str]) -> list[Call]:
    """The calls in a file or a DataFrame. Those without a position are left out, with a warning."""
    sheet = _sheet_of(source)
    options = _Options(
        "a call", columns=[Setting(role, text, f"column {role}") for role, text in columns.items()]
    )
    decimals = Decimals(sheet, sheet.decimal)
    table = RecordSheet(shape_of(_Calls).fields["calls"], decimals, options)
    records = table.read(Names(()))
    if settle([decimals]):
        records = table.read(Names(()))
    for remark in filter(
        None, [sheet.warning, *(f"not read: in {sheet.label}, {part}" for part in options.ignored)]
    ):
        _log.warning("warning: %s", remark)
    try:
        calls = _Calls(calls=[{"latitude": None, "longitude": None} | record for record in records]).calls
    except InputError as error:
        raise InputError(f"{table.locate(steps_in(str(error)))}: {str(error).partition(': ')[2]}") from None
    # Geocoders put what they cannot find at 0, 0.
    placed = {
        row: call
        for (row, _), call in zip(table.rows, calls, strict=True)
        if call.latitude is not None and call.longitude is not None and (call.latitude or call.longitude)
    }
    if not placed:
        raise InputError(f"{sheet.label}: no call has a latitude and a longitude")
    noun = f"{sheet.label}, {'feature' if sheet.is_layer else 'row'}"
    if lost := [row for row, _ in sheet.rows() if row > table.table.header_row and row not in placed]:
        share = f"{len(lost):,} of {len(lost) + len(placed):,} calls"
        warn(f"{noun} {listed(lost)}: left out for want of a position ({share})")
    named = [SimpleNamespace(name=row, **vars(call)) for row, call in placed.items()]
    for mistake in misplaced({noun: named}):
        warn(mistake)
    return list(placed.values())


def _sheet_of(source: Any) -> Sheet:
    if not hasattr(source, "itertuples"):
        return read_files([Path(source)])[0]
    if hasattr(source, "__geo_interface__"):
        return sheet_of_records(point_records(source.__geo_interface__), "the layer", is_layer=True)
    return sheet_of_records(
        source.astype(object).where(source.notna(), None).to_dict("records"), "the DataFrame"
    )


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
    elif suffix == LAYER_SUFFIX:
        write_json(path, {"type": "FeatureCollection", "features": list(map(_feature, records))})
    else:
        raise InputError(f"{path}: end the name in .csv, .geojson or .xlsx")


def _feature(record: Mapping[str, Any]) -> dict[str, Any]:
    properties = dict(record)
    point = {"type": "Point", "coordinates": [properties.pop("longitude"), properties.pop("latitude")]}
    return {"type": "Feature", "geometry": point, "properties": properties}
