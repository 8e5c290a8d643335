"""Where the calls of a log are: at an incident that it names, or at the one nearest to its coordinates."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import listed, shown, unknown
from fireopt.instances.fields import names_of
from fireopt.instances.geography import EARTH_RADIUS_KM
from fireopt.instances.location import LocationInstance
from fireopt.io.log_columns import LogColumns
from fireopt.tabular.cells import Cell, readable, text_of
from fireopt.tabular.names import Names, is_numeral
from fireopt.tabular.numbers import Numbers
from fireopt.tabular.options import Options
from fireopt.tabular.positions import find_positions
from fireopt.tabular.table import Table

NOWHERE = -1
# A call is outside the instance's area if no incident is within so many km, nor within twice the widest gap
# between a station or an incident and the nearest other incident.
_NEAR_KM = 5.0


class Places(NamedTuple):
    incidents: Ints
    """By row, its incident's position, or `NOWHERE` if the row has no place."""
    columns: list[int]
    note: str | None = None


def read_places(columns: LogColumns, instance: LocationInstance, options: Options) -> Places:
    """Names are preferred to coordinates. A column such as `incident` may also be the calls' own numbers."""
    table = columns.table
    names = Names(names_of(instance.incidents))
    mapped = [column for column in columns.may_be_places if options.is_mapped(table.headings[column])]
    candidates = [column for column in mapped or columns.may_be_places if table.filled(column).any()]
    matching = [column for column in candidates if _share_known(table, column, names) == 1]
    # Calls that are numbered 1, 2, 3 may happen to match incidents of those names.
    certain = [column for column in matching if not _may_number_the_calls(table, column)]
    if not mapped and not certain and (placed := _by_position(columns, instance, options)):
        return placed
    if not candidates:
        cure = (
            f"add the column 'incident', or 'latitude' and 'longitude', or {options.how_to_map('incident')}"
        )
        raise table.header_error(None, f"no column says where a call is; {cure}")
    best = max(candidates, key=lambda column: _share_known(table, column, names))
    found = [_by_name(table, column, names) for column in certain or matching or [best]]
    if any((other.incidents != found[0].incidents).any() for other in found):
        headings = listed(table.headings[own.columns[0]] for own in found)
        raise table.header_error(None, f"the place could be {headings}; {options.how_to_map('incident')}")
    return found[0]


def _texts(table: Table, column: int) -> list[str]:
    return list(filter(None, map(text_of, table.distinct(column)[0])))


def _share_known(table: Table, column: int, names: Names) -> float:
    texts = _texts(table, column)
    return sum(names.position(text) is not None for text in texts) / max(len(texts), 1)


def _may_number_the_calls(table: Table, column: int) -> bool:
    texts = _texts(table, column)
    return len(texts) == len(table) and all(map(is_numeral, texts))


def _by_name(table: Table, column: int, names: Names) -> Places:
    def position(cell: Cell) -> int:
        if (text := text_of(readable(cell))) is None:
            return NOWHERE
        if (found := names.position(text)) is None:
            raise ValueError(unknown("incident", text, names.all))
        return found

    positions, codes = table.read(column, position)
    return Places(np.array(positions, np.int64)[codes], [column])


def _by_position(columns: LogColumns, instance: LocationInstance, options: Options) -> Places | None:
    table, at = columns.table, columns.at
    roles = [
        next((role for role in at if at[role] == column), own)
        for column, own in enumerate(columns.understood)
    ]
    fields = ("latitude", "longitude")
    if found := find_positions(table, roles, options):
        read, points = found
    else:
        fields = next((pair for pair in (fields, ("x", "y")) if set(pair) <= at.keys()), fields)
        if not set(fields) <= at.keys():
            return None
        read = [at[field] for field in fields]
        points = np.column_stack(
            [_numbers(table, column, read, 180 if fields[0] != "x" else np.inf) for column in read]
        )
    places = (*instance.incidents, *instance.stations)
    own = np.array([[getattr(place, field) for field in fields] for place in places], np.float64)
    if np.isnan(own[: len(instance.incidents)]).any():
        if columns.may_be_places:
            return None
        cure = (
            options.how_to_state_crs()
            if fields[0] == "x"
            else "name each call's incident in a column 'incident'"
        )
        raise table.error(
            None, None, f"the instance's incidents have no {' and '.join(fields)} to match; {cure}"
        )
    return _nearest(table, read, points, own, instance, is_in_degrees=fields[0] != "x")


def _numbers(table: Table, column: int, columns: list[int], most: float) -> Floats:
    numbers = Numbers(table, columns)
    if (plain := numbers.plain_column(column)) is not None:
        return plain
    values, codes = table.read(column, lambda cell: numbers.read(cell, most=most))
    return np.array(values, np.float64)[codes]


def _nearest(
    table: Table,
    read: list[int],
    points: Floats,
    own: Floats,
    instance: LocationInstance,
    *,
    is_in_degrees: bool,
) -> Places:
    """`own` has the positions of the instance's incidents, and then of its stations."""
    is_placed = np.isfinite(points.sum(axis=1))
    if is_in_degrees:
        # Geocoders put what they cannot find at 0, 0.
        is_placed &= points.any(axis=1)
        points, own = _in_space(np.where(is_placed[:, None], points, 0.0)), _in_space(own)
    incidents, stations = np.split(own, [len(instance.incidents)])
    tree = KDTree(incidents)
    gaps = [
        *tree.query(incidents, k=[2])[0][:, 0],
        *tree.query(stations[np.isfinite(stations).all(axis=1)])[0],
    ]
    limit = max(2 * max(filter(np.isfinite, gaps), default=0.0), _NEAR_KM if is_in_degrees else 0.0)
    distances = np.zeros(len(table))
    nearest = np.full(len(table), NOWHERE)
    distances[is_placed], nearest[is_placed] = tree.query(points[is_placed])
    unit = " km" * is_in_degrees
    for position in np.flatnonzero(distances > limit).tolist():
        name = shown(instance.incidents[nearest[position]].name)
        cure = "correct its position, or delete a call that is outside the area"
        raise table.error(
            position, None, f"is {distances[position]:,.1f}{unit} from the nearest incident, {name}; {cure}"
        )
    return Places(
        nearest, read, f"Each call is moved to the nearest incident, by {distances.max():.3g}{unit} at most."
    )


def _in_space(degrees: Floats) -> Floats:
    """Points in km from the Earth's centre. Over a town, the straight line between two is the great circle."""
    north, east = np.radians(degrees).T
    directions = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return np.column_stack([EARTH_RADIUS_KM * direction for direction in directions])
