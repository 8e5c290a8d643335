"""A feasible front as it is compared with another."""

from fireopt.core.plan_views import Front, KeyedTable, Quantity
from fireopt.instances.engines.describe import plan_tables, time_measured
from fireopt.instances.engines.instance import EnginesInstance
from fireopt.instances.engines.plan import EnginesPlan

QUANTITIES: dict[str, Quantity] = {"objective": "time", "time": "time"}
FRONT = Front(
    points=lambda plan: [(point.engines, point.objective) for point in plan.front],
    resource="engines",
    value="time",
    point="dispatch",
    measure=time_measured,
    split=EnginesPlan.split,
    join=EnginesPlan.joined,
    stated_value=lambda plan: plan.front[0].value,
)


def decisions(instance: EnginesInstance, plan: EnginesPlan) -> dict[str, KeyedTable]:
    return {"front": KeyedTable(("engines",), plan_tables(instance, plan)["front"])}
