"""Layers as tables: a row for each feature, a column for each property, and the column `geometry`.

GeoJSON is plain JSON. Shapefiles and GeoPackages are read by pyogrio, from the extra `gis`.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fireopt.core.errors import InputError, shown
from fireopt.storage.encodings import warn_of_guess
from fireopt.storage.inputs import protect
from fireopt.tabular.cells import Cell, Point, Unreadable
from fireopt.tabular.names import keyword
from fireopt.tabular.table import Table

GEOMETRY = "geometry"
NEEDS_GIS = "needs the extra `gis`: pip install 'fireopt[gis]'"
# The `crs` of a layer whose file should state its coordinate system, and does not.
UNSTATED = "unstated"
_GIS_PARTS = (".gpkg", ".shp", ".shx", ".dbf", ".prj", ".cpg")
_CENTROIDS = "but must be one point; save the layer's centroids"


def geojson_table(layer: Mapping[str, Any], label: str) -> Table:
    features = layer.get("features") if layer.get("type") == "FeatureCollection" else None
    if not isinstance(features, list | tuple):
        raise InputError(f"{label}: is not a GeoJSON FeatureCollection with a list of features")
    records = []
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, Mapping) or not isinstance(feature.get("properties") or {}, Mapping):
            raise InputError(f"{label}, feature {number}: must be an object with a geometry and properties")
        record = dict(feature.get("properties") or {})
        if feature.get("id") is not None and "fid" not in map(keyword, record):
            record["fid" if "id" in map(keyword, record) else "id"] = feature["id"]
        records.append(record | {GEOMETRY: point_of(feature.get(GEOMETRY))})
    headings = dict.fromkeys(heading for record in records for heading in record)
    system = layer.get("crs")
    if isinstance(system, Mapping) and isinstance(system.get("properties"), Mapping):
        system = system["properties"].get("name", system)
    columns = {str(heading): [record.get(heading) for record in records] for heading in headings}
    return _layer(label, columns, len(records), str(system) if system else None)


def point_of(geometry: Any) -> Cell:
    """The cell of a GeoJSON geometry, or of an object that has `__geo_interface__`."""
    geometry = getattr(geometry, "__geo_interface__", geometry)
    if geometry is None:
        return None
    kind = geometry.get("type") if isinstance(geometry, Mapping) else geometry
    position: Any = geometry.get("coordinates") if isinstance(geometry, Mapping) else None
    if kind == "MultiPoint" and isinstance(position, list | tuple) and len(position) == 1:
        kind, position = "Point", position[0]
    if kind != "Point":
        return Unreadable(f"is {shown(kind)}, {_CENTROIDS}")
    if position in ([], ()):
        return None
    is_list = isinstance(position, list | tuple) and len(position) >= 2
    if not is_list or any(isinstance(n, bool) or not isinstance(n, int | float) for n in position[:2]):
        return Unreadable(f"its coordinates must be [longitude, latitude], got {shown(position)}")
    return Point(*position[:2])


def gis_table(path: Path, name: str | None = None, encoding: str | None = None) -> Table:
    """A shapefile, or a GeoPackage's only layer, or its layer called `name`."""
    try:
        import pyogrio
        import pyogrio.raw
    except ImportError:
        raise InputError(f"{path.name}: reading it {NEEDS_GIS}") from None
    for part in path.parent.iterdir():
        if part.stem == path.stem and part.suffix.lower() in _GIS_PARTS:
            protect(part)
    try:
        layers = [layer for layer, _ in pyogrio.list_layers(path)]
        chosen = [layer for layer in layers if len(layers) == 1 or keyword(layer) == keyword(name or "")]
        if not chosen:
            raise InputError(f"{path.name}: has the layers {shown(layers)}; name the right one {name!r}")
        code_page = (
            encoding if path.suffix.lower() == ".shp" and not path.with_suffix(".cpg").exists() else None
        )
        meta, _, _, values = pyogrio.raw.read(path, layer=chosen[0], encoding=code_page, read_geometry=False)
        ids, bounds = pyogrio.read_bounds(path, layer=chosen[0])
    except (RuntimeError, UnicodeError) as error:
        raise InputError(f"{path.name}: cannot be read ({error})") from None
    columns = {str(heading): column.tolist() for heading, column in zip(meta["fields"], values, strict=True)}
    if str(meta["encoding"]).upper() != "UTF-8" and not code_page:
        warn_of_guess(path.name, meta["encoding"], " ".join(str(column) for column in columns.values()))
    columns[GEOMETRY] = [_point_within(*box) for box in bounds.T.tolist()]
    return _layer(path.name, columns, len(ids), meta["crs"] or UNSTATED)


def _point_within(west: float, south: float, east: float, north: float) -> Cell:
    if np.isnan(west):
        return None
    return (
        Point(west, south) if (west, south) == (east, north) else Unreadable(f"has an extent, {_CENTROIDS}")
    )


def _layer(label: str, columns: Mapping[str, list[Any]], features: int, crs: str | None) -> Table:
    if not features:
        raise InputError(f"{label}: has no features")
    arrays = [np.fromiter(values, object, features) for values in columns.values()]
    return Table(label, arrays, np.arange(1, features + 1), "layer", list(columns), crs=crs)


def osrm_table(answer: Mapping[str, Any], label: str) -> Table:
    """The answer of OSRM's table service: seconds by source and destination, and null where there is no route."""
    rows = answer["durations"]
    if not isinstance(rows, list) or not all(
        isinstance(row, list) and len(row) == len(rows[0]) for row in rows
    ):
        raise InputError(f"{label}: `durations` must be a list of rows of one length")
    cells = [[at, *("inf" if time is None else time for time in row)] for at, row in enumerate(rows)]
    table = Table.of_rows(label, cells)
    headings = ["duration (s)", *map(str, range(len(table.columns) - 1))]
    points = tuple(_waypoints(answer.get(side)) for side in ("sources", "destinations"))
    return replace(table, kind="frame", headings=headings, index_levels=1, in_list_order=True, points=points)


def _waypoints(places: Any) -> list[Cell]:
    if not isinstance(places, list) or not all(isinstance(place, Mapping) for place in places):
        return []
    return [point_of({"type": "Point", "coordinates": place.get("location")}) for place in places]
