"""A plan in words and tables."""

from collections.abc import Iterator
from itertools import groupby

from fireopt.core.verdict import Tables
from fireopt.instances.helicopters.clock import clock_time
from fireopt.instances.helicopters.instance import HelicoptersInstance
from fireopt.instances.helicopters.items import Base, Fire, Helicopter, Water
from fireopt.instances.helicopters.plan import HelicoptersPlan, Stop

_ACTIVITY = {Water: "load", Fire: "drop", Base: "rest"}
Row = dict[str, str | int | float | None]


def summarise(instance: HelicoptersInstance, plan: HelicoptersPlan) -> str:
    """The plan in a few plain sentences."""
    fires = {fire.name for fire in instance.fires}
    drops = [(h, stop) for h in instance.helicopters for stop in plan.stops[h.name] if stop.node in fires]
    if not drops:
        return "No water is dropped: every helicopter goes to a base."
    working = len({helicopter.name for helicopter, _ in drops})
    litres = sum(helicopter.capacity for helicopter, _ in drops)
    first = min(stop.first for _, stop in drops)
    last = max(stop.last for _, stop in drops)
    return (
        f"{working} of {len(instance.helicopters)} helicopters drop {litres:,.0f} litres in {len(drops)} "
        f"{'drop' if len(drops) == 1 else 'drops'} between {_clock(instance, first)} and "
        f"{_clock(instance, last + 1)}."
    )


def plan_tables(instance: HelicoptersInstance, plan: HelicoptersPlan) -> Tables:
    """Each run from take-off to landing, each circuit, and each stop. `ends` is when interval `last` ends."""
    activity = {place.name: _ACTIVITY[type(place)] for place in instance.places}
    return {
        "runs": [run for helicopter in instance.helicopters for run in _runs(instance, plan, helicopter)],
        "circuits": [
            {
                "trajectory": trajectory,
                "from": circuit.since,
                "begins": _clock(instance, circuit.since),
                "water": circuit.water,
                "fire": circuit.fire,
            }
            for trajectory in instance.trajectories
            for circuit in plan.circuits.get(trajectory, ())
        ],
        "stops": [
            {
                "helicopter": helicopter.name,
                "activity": activity.get(stop.node, "wait"),
                "node": stop.node,
                "first": stop.first,
                "last": stop.last,
                "begins": _clock(instance, stop.first),
                "ends": _clock(instance, stop.last + 1),
            }
            for helicopter in instance.helicopters
            for stop in plan.stops[helicopter.name]
        ],
    }


def _runs(instance: HelicoptersInstance, plan: HelicoptersPlan, helicopter: Helicopter) -> Iterator[Row]:
    fires, bases = ({place.name for place in places} for places in (instance.fires, instance.bases))
    left, *stops = plan.stops[helicopter.name]
    work: list[Stop] = []
    for stop in stops:
        if stop.node not in bases:
            work.append(stop)
            continue
        drops = [visit.node for visit in work if visit.node in fires]
        yield {
            "helicopter": helicopter.name,
            "trajectory": helicopter.trajectory,
            "leaves": _clock(instance, left.last + 1),
            "lands": _clock(instance, stop.first),
            "base": stop.node,
            "drops": len(drops),
            "litres": len(drops) * helicopter.capacity,
            "fires": ", ".join(name for name, _ in groupby(drops)),
        }
        left = stop
        work = []


def _clock(instance: HelicoptersInstance, interval: int) -> str:
    return clock_time(instance.start_time, instance.interval_minutes, interval)
