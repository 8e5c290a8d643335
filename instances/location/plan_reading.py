"""A plan from its tables, or from the table of its fleet alone."""

from collections import defaultdict

from fireopt.core.errors import unknown
from fireopt.core.saved_tables import SavedTable, SavedTables
from fireopt.instances.fields import names_of
from fireopt.instances.location.fleet_plan import complete_plan
from fireopt.instances.location.instance import LocationInstance
from fireopt.instances.location.plan import LocationPlan
from fireopt.tabular.names import keyword

# By station and type.
Counts = dict[str, dict[str, int]]
# The headings that a column of the fleet may have. Ours comes first.
_STATION = ("station", "name")
_TYPE = ("type", "vehicle_type")
_COUNT = ("vehicles", "count", "number")
# Columns that hold counts, but not of vehicles.
_NOT_TYPES = ("id", "fid", "objectid", "index", "new", "installation", *_COUNT)


def read_tables(instance: LocationInstance, tables: SavedTables) -> LocationPlan:
    tables.advise("The plan is read from the names and the column 'vehicles' of each table.")
    headings = [*_STATION, *_TYPE, *_COUNT, *instance.vehicle_types]
    vehicles = _fleet(instance, tables.table("vehicles", headings, main=True))
    assignment = _assignment(instance, tables) if tables.has("assignment") else {}
    if not assignment:
        best: LocationPlan = complete_plan(instance, {"vehicles": vehicles})
        return best
    everywhere: dict[str, Counts] = {name: {} for name in names_of(instance.incidents)}
    return LocationPlan.from_dict({"vehicles": vehicles, "assignment": everywhere | assignment})


def _fleet(instance: LocationInstance, table: SavedTable) -> Counts:
    """A row for each station and type, or a row for each station and a column for each type."""
    if table.has("incident"):
        raise table.error("this is an assignment; the table 'vehicles' is needed with it")
    station, kind, count = (table.first_of(*headings) for headings in (_STATION, _TYPE, _COUNT))
    stations = {station: names_of(instance.stations)}
    types = instance.vehicle_types
    fleet: Counts = defaultdict(dict)
    if not table.has(kind) and (listed := [name for name in types if table.has(name)]):
        _require_known_types(instance, table, [station, *listed])
        for row in table.rows(stations, unique=[station]):
            fleet[row.text(station)] = {name: row.count(name) for name in listed if not row.is_blank(name)}
    elif not table.has(kind) and len(types) == 1:
        for row in table.rows(stations, unique=[station]):
            fleet[row.text(station)][types[0]] = row.count(count)
    else:
        for row in table.rows({**stations, kind: types}, unique=[station, kind]):
            fleet[row.text(station)][row.text(kind)] = row.count(count)
    return dict(fleet)


def _require_known_types(instance: LocationInstance, table: SavedTable, read: list[str]) -> None:
    """With a column for each type, a further column of counts would be vehicles that nobody reads."""
    known = set(map(keyword, [*read, *_NOT_TYPES, *type(instance.stations[0]).model_fields]))
    for heading in table.count_columns():
        if keyword(heading) not in known:
            cause = unknown("vehicle type", heading, instance.vehicle_types)
            raise table.error(f"{cause} (if that column holds no vehicles, begin its heading with #)")


def _assignment(instance: LocationInstance, tables: SavedTables) -> dict[str, Counts]:
    names = {
        "incident": names_of(instance.incidents),
        "station": names_of(instance.stations),
        "type": names_of(instance.vehicle_types),
    }
    assignment: dict[str, Counts] = {}
    for row in tables.table("assignment", [*names, "vehicles"]).rows(names, unique=list(names)):
        senders = assignment.setdefault(row.text("incident"), {})
        senders.setdefault(row.text("station"), {})[row.text("type")] = row.count("vehicles")
    return assignment
