"""A feasible plan as it is compared with another."""

from fireopt.core.plan_views import KeyedTable
from fireopt.instances.shortage.describe import plan_tables
from fireopt.instances.shortage.instance import ShortageInstance
from fireopt.instances.shortage.plan import ShortagePlan


def decisions(instance: ShortageInstance, plan: ShortagePlan) -> dict[str, KeyedTable]:
    rows = [
        {column: row[column] for column in ("station", "assigned", "penalty")}
        for row in plan_tables(instance, plan)["stations"]
    ]
    return {"stations": KeyedTable(("station",), rows, absent={"assigned": 0, "penalty": 0})}
