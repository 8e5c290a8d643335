"""A feasible plan as it is compared with another, and as it lies on a map."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from fireopt.core.plan_views import Feature, KeyedTable, position_of
from fireopt.core.verdict import Row
from fireopt.instances.helicopters.describe import plan_tables
from fireopt.instances.helicopters.instance import HelicoptersInstance
from fireopt.instances.helicopters.plan import HelicoptersPlan


def _loads(instance: HelicoptersInstance, plan: HelicoptersPlan | None) -> dict[str, list[float]]:
    """The litres of each load that is drawn or dropped at each water and fire point."""
    loads: dict[str, list[float]] = {place.name: [] for place in (*instance.water, *instance.fires)}
    for helicopter in instance.helicopters:
        for stop in plan.stops[helicopter.name] if plan else ():
            loads.get(stop.node, []).append(helicopter.capacity)
    return loads


def decisions(instance: HelicoptersInstance, plan: HelicoptersPlan) -> dict[str, KeyedTable]:
    loads = _loads(instance, plan)
    tables = plan_tables(instance, plan)
    fires: list[Row] = [
        {"fire": fire.name, "drops": len(loads[fire.name]), "litres": sum(loads[fire.name])}
        for fire in instance.fires
    ]
    flown: Counter[object] = Counter()
    runs = []
    for run in tables["runs"]:
        flown[run["helicopter"]] += 1
        key: Row = {"helicopter": run["helicopter"], "run": flown[run["helicopter"]]}
        runs.append(
            key | {"flight": f"{run['leaves']}–{run['lands']}, to {run['base']}", "drops": run["drops"]}
        )
    circuits: list[Row] = [
        {
            "trajectory": row["trajectory"],
            "begins": row["begins"],
            "circuit": f"{row['water']} → {row['fire']}",
        }
        for row in tables["circuits"]
    ]
    return {
        "fires": KeyedTable(("fire",), fires, absent={"drops": 0, "litres": 0}),
        "circuits": KeyedTable(("trajectory", "begins"), circuits),
        "runs": KeyedTable(("helicopter", "run"), runs, absent={"drops": 0}),
    }


def features(instance: HelicoptersInstance, plan: HelicoptersPlan | None) -> Iterator[Feature]:
    """Every place, each helicopter at its start, and a line for each leg that it flies, with how often."""
    loads = _loads(instance, plan)
    for kind, places in (("water", instance.water), ("fire", instance.fires)):
        for place in places:
            totals: Row = {"loads": len(loads[place.name]), "litres": sum(loads[place.name])}
            yield Feature([position_of(place)], {"kind": kind, "name": place.name, **totals})
    for base in instance.bases:
        yield Feature([position_of(base)], {"kind": "base", "name": base.name})
    positions = {place.name: position_of(place) for place in instance.places}
    for helicopter in instance.helicopters:
        start = position_of(helicopter)
        yield Feature([start], {"kind": "helicopter", "name": helicopter.name})
        nodes = [stop.node for stop in plan.stops[helicopter.name]] if plan else []
        for (origin, target), flights in Counter(pairwise(nodes)).items():
            leg: Row = {"helicopter": helicopter.name, "from": origin, "to": target, "flights": flights}
            yield Feature([positions.get(origin, start), positions[target]], {"kind": "leg", **leg})
