"""Latitudes and longitudes, from a layer's geometry, a column of points, or projected coordinates."""

import re
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.errors import listed, shown, warn
from fireopt.tabular.cells import Cell, Point, readable
from fireopt.tabular.names import keyword
from fireopt.tabular.numbers import Numbers
from fireopt.tabular.options import Options
from fireopt.tabular.sources.layers import GEOMETRY, NEEDS_GIS, UNSTATED
from fireopt.tabular.table import Table

# WGS 84, and the datums of North America, Europe and Australia, which are within a few metres of it.
_IN_DEGREES = re.compile(r"(CRS:?8[34]|EPSG:[\d.]*:?(4326|4979|4269|4258|4283|7844))$", re.IGNORECASE)
_NUMBER = r"([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)"
_WKT = re.compile(rf"(?i)(?:SRID=4326;)?(?:MULTI)?POINT ?Z?M? ?\(+ *{_NUMBER} +{_NUMBER}[-+\d. eE]*\)+")
# How R writes a layer's geometry to CSV.
_R_POINT = re.compile(rf"c\({_NUMBER}, ?{_NUMBER}\)")
_EAST_FIRST = re.compile(r"(?i)(lon|lng).*lat|(?<![a-z])x\W*y(?![a-z])")
# Open data portals put "(latitude, longitude)" after an address.
_PAIR = re.compile(
    r"(?:^|\()([-+]?\d{1,3}\.\d+), +([-+]?\d{1,3}\.\d+)(?:\)|$)$|\(([-+]?\d+\.\d+),([-+]?\d+\.\d+)\)$"
)
_PLANE = [("easting", "northing"), ("x", "y"), ("pointx", "pointy"), ("xcoord", "ycoord")]
_SAMPLE_ROWS = 100
_DEGREES = ("latitude", "longitude")
# About 500 m.
_SNAPPED_DEGREES = 0.0045
# Norway uses one UTM zone up to 13 degrees beyond its edge.
_BEYOND_AREA_DEGREES = 15


def find_positions(table: Table, roles: list[str], options: Options) -> tuple[list[int], Floats] | None:
    """The columns that give positions in another way than `latitude` and `longitude`, and each row's pair of those."""
    words = list(map(keyword, roles))
    # The geometry is what a GIS shows and edits, so properties that repeat it may be stale.
    is_layer = table.kind != "file" and GEOMETRY in words and any(table.filled(words.index(GEOMETRY)))
    if {"latitude", "longitude"} & set(words) and not (is_layer or "point" in words):
        return None
    columns = _point_columns(table, words, is_layer)
    if len(columns) > 1:
        headings = listed(table.headings[column] for column in columns)
        raise table.header_error(
            None, f"the position could be any of {headings}; {options.how_to_map('point')}"
        )
    stated = table.crs if table.crs != UNSTATED else None
    if columns:
        is_east_first = bool(_EAST_FIRST.search(table.headings[columns[0]]))
        distinct, codes = table.read(columns[0], lambda cell: _point(cell, is_east_first))
        points = np.array(distinct).reshape(-1, 2)[codes]
        # GeoJSON is in degrees by its standard, and WKT by custom. A shapefile is not.
        in_degrees = table.crs != UNSTATED and not (np.abs(points) > (180, 90)).any()
        crs = stated or ("EPSG:4326" if in_degrees else options.crs)
    else:
        crs = options.crs
        columns = next(([words.index(x), words.index(y)] for x, y in _PLANE if x in words and y in words), [])
        if not (crs and columns):
            return None
        numbers = Numbers(table, columns)
        pairs = [[numbers.at(at, column) for column in columns] for at in range(len(table))]
        points = np.array(pairs, dtype=np.float64).reshape(-1, 2)
    if crs is None:
        cause = "does not state its coordinate system" if table.crs else "has points that are not in degrees"
        raise table.error(None, None, f"{cause}; {options.how_to_state_crs()}")
    if not _IN_DEGREES.search(crs):
        points = _in_degrees(points, crs, table)
        headings = " and ".join(shown(table.headings[column]) for column in columns)
        options.mapped.append(f"the positions are {headings} in {table.label}, converted from {crs[:40]}")
    return columns, points[:, ::-1]


def require_order(table: Table, side: int, listing: str, items: Any) -> None:
    """A routing server moves each point to a road. Refuse an item that is clearly nearer to another item's point."""
    points = table.points[side]
    if (
        not isinstance(items, list)
        or len(items) != len(points)
        or not all(isinstance(p, Point) for p in points)
    ):
        return
    east, north = np.array(points, dtype=np.float64).T
    for position, item in enumerate(items):
        if not isinstance(item, dict) or not all(isinstance(item.get(key), float | int) for key in _DEGREES):
            continue
        across = (east - item["longitude"]) * np.cos(np.radians(item["latitude"]))
        distances = np.hypot(across, north - item["latitude"])
        if distances[position] > max(_SNAPPED_DEGREES, 3 * distances.min()):
            cause = f"its entry {position + 1} is not where {shown(item.get('name'))} is"
            raise table.error(None, None, f"{cause}; ask for the times in the order of {listing}")


def _point_columns(table: Table, words: list[str], is_layer: bool) -> list[int]:
    if "point" in words or is_layer:
        return [words.index("point" if "point" in words else GEOMETRY)]
    sample = table.take(slice(_SAMPLE_ROWS))
    free = [column for column, word in enumerate(words) if word not in ("", "name", "notes")]
    return [column for column in free if any(map(_parsed, sample.cells(column)))]


def _parsed(cell: Cell, *, is_east_first: bool = False) -> Point | None:
    if isinstance(cell, Point):
        return cell
    text = getattr(cell, "wkt", cell)
    if not isinstance(text, str):
        return None
    if found := _WKT.fullmatch(text) or _R_POINT.fullmatch(text):
        return Point(float(found[1]), float(found[2]))
    if found := _PAIR.search(text):
        first, second = float(found[1] or found[3]), float(found[2] or found[4])
        return Point(first, second) if is_east_first else Point(second, first)
    return None


def _point(cell: Cell, is_east_first: bool) -> Point:
    """NaN for an empty cell, or for an address that could not be placed."""
    point = _parsed(readable(cell), is_east_first=is_east_first)
    if point is None and re.search(r"\(\s*[-+]?\d|\d\.\d{3}", str(cell)):
        raise ValueError(f"must be POINT (lon lat) or (lat, lon), got {shown(cell)}")
    return point or Point(np.nan, np.nan)


def _in_degrees(points: Floats, crs: str, table: Table) -> Floats:
    try:
        import pyproj
    except ImportError:
        raise table.error(None, None, f"converting its coordinates from {shown(crs)} {NEEDS_GIS}") from None
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise table.error(None, None, f"unknown `crs` {shown(crs)}; give one such as EPSG:27700") from None
    # Geocoders put what they cannot find at 0, 0, which must stay recognisable.
    is_placed = np.isfinite(points).all(axis=1) & points.any(axis=1)
    converted = points.copy()
    converted[is_placed] = np.column_stack(transformer.transform(*points[is_placed].T.tolist()))
    if (outside := is_placed & ~np.isfinite(converted).all(axis=1)).any():
        raise table.error(int(outside.argmax()), None, f"its position is outside {shown(crs)}")
    area = pyproj.CRS(crs).area_of_use
    if area and is_placed.any():
        east, north = np.median(converted[is_placed], axis=0)
        if _degrees_outside(east, north, *area.bounds) > _BEYOND_AREA_DEGREES:
            warn(
                f"{table.label}: its positions are near latitude {north:.0f}, longitude {east:.0f}, far from "
                f"where {shown(crs)} is used. Are x and y swapped, or are they in another system?"
            )
    return converted


def _degrees_outside(x: float, y: float, west: float, south: float, east: float, north: float) -> float:
    """How far a point is from an area, which may span the 180th meridian."""
    half_width = (east - west + 360 * (east < west)) / 2
    from_middle = abs((x - west - half_width + 180) % 360 - 180)
    return max(from_middle - half_width, south - y, y - north)
