"""A front in words and tables."""

from fireopt.core.units import amount
from fireopt.core.verdict import Tables
from fireopt.instances.engines.instance import EnginesInstance
from fireopt.instances.engines.plan import EnginesPlan, Point


def time_measured(instance: EnginesInstance) -> str:
    """Which of the paper's two objectives the instance has."""
    return "rescue time" if instance.counts_rescue_time else "extinguishing time"


def summarise(instance: EnginesInstance, plan: EnginesPlan) -> str:
    """The plan in a few plain sentences."""
    first = plan.front[0]
    last = plan.front[-1]
    total = f"a total {time_measured(instance)} of {_time(instance, first)}"
    opening = f"With {first.engines} engines the fires take {total}."
    if len(plan.front) == 1:
        return opening
    return f"{opening} With {last.engines} it falls to {_time(instance, last)}. The front has {len(plan.front)} points."


def _time(instance: EnginesInstance, point: Point) -> str:
    return amount(f"{point.time:.2f}", instance.unit_of_time)


def plan_tables(instance: EnginesInstance, plan: EnginesPlan) -> Tables:
    """One row for each point of the front."""
    return {
        "front": [
            {"engines": point.engines, "time": point.time, "dispatch": _dispatch_text(instance, point)}
            for point in plan.front
        ]
    }


def _dispatch_text(instance: EnginesInstance, point: Point) -> str:
    def origin(depot: int) -> str:
        return f"{instance.depots[depot].name} → " if len(instance.depots) > 1 else ""

    if point.add is not None:
        return f"one more: {origin(point.add[0])}{instance.fires[point.add[1]].name}"
    return "; ".join(
        origin(depot)
        + ", ".join(f"{fire.name}: {n}" for fire, n in zip(instance.fires, row, strict=True) if n)
        for depot, row in enumerate(point.dispatch or ())
        if any(row)
    )
