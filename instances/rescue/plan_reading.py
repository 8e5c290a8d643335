"""A plan from its table."""

from fireopt.core.saved_tables import SavedTables
from fireopt.instances.fields import names_of
from fireopt.instances.rescue.instance import RescueInstance
from fireopt.instances.rescue.plan import RescuePlan


def read_tables(instance: RescueInstance, tables: SavedTables) -> RescuePlan:
    tables.advise(
        "The plan is read from the columns 'unit' and 'incident', each unit's rows by their 'order' or as they stand."
    )
    names = {"unit": names_of(instance.units), "incident": names_of(instance.incidents)}
    routes: dict[str, list[str]] = {unit: [] for unit in names["unit"]}
    table = tables.table("visits", names, main=True)
    rows = table.rows(names)
    if table.has(order := table.first_of("order", "sequence", "position")):
        rows = sorted(rows, key=lambda row: row.number(order))
    for row in rows:
        routes.setdefault(row.text("unit"), []).append(row.text("incident"))
    return RescuePlan.from_dict({"routes": routes})
