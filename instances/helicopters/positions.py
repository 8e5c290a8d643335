"""Plans to and from the node numbers of `DayArrays`."""

from collections.abc import Iterable, Sequence

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.instances.helicopters.instance import HelicoptersInstance
from fireopt.instances.helicopters.items import START
from fireopt.instances.helicopters.plan import HelicoptersPlan


def plan_from_positions(
    instance: HelicoptersInstance, stops: Iterable[Iterable[Sequence[int] | Ints]], circuits: Ints
) -> HelicoptersPlan:
    """`stops[helicopter]` lists (node, first, last); `circuits[trajectory, interval]` is (water, fire) as nodes."""
    names = _node_names(instance)
    return HelicoptersPlan.from_dict(
        {
            "stops": {
                helicopter.name: [
                    {"node": names[node], "first": first, "last": last} for node, first, last in own
                ]
                for helicopter, own in zip(instance.helicopters, stops, strict=True)
            },
            "circuits": {
                trajectory: [
                    {"from": t, "water": names[points[t][0]], "fire": names[points[t][1]]}
                    for t in range(1, instance.intervals + 1)
                    if t == 1 or points[t] != points[t - 1]
                ]
                for trajectory, points in zip(instance.trajectories, circuits.tolist(), strict=True)
            },
        }
    )


def stops_by_position(
    instance: HelicoptersInstance, plan: HelicoptersPlan
) -> list[list[tuple[int, int, int]]]:
    """Each helicopter's (node, first, last) in a feasible plan."""
    node = {name: position for position, name in enumerate(_node_names(instance))}
    return [
        [(node[stop.node], stop.first, stop.last) for stop in plan.stops[helicopter.name]]
        for helicopter in instance.helicopters
    ]


def circuits_by_interval(instance: HelicoptersInstance, plan: HelicoptersPlan) -> Ints:
    """`[trajectory, interval]` to (water, fire) in a feasible plan. Interval 0 repeats interval 1.

    An idle trajectory without circuits gets the first water point and the first fire point.
    """
    node = {name: position for position, name in enumerate(_node_names(instance))}
    circuits = np.empty((len(instance.trajectories), instance.intervals + 1, 2), dtype=np.int64)
    circuits[:] = 0, len(instance.water)
    for points, trajectory in zip(circuits, instance.trajectories, strict=True):
        for circuit in plan.circuits.get(trajectory, ()):
            points[circuit.since :] = node[circuit.water], node[circuit.fire]
    circuits[:, 0] = circuits[:, 1]
    return circuits


def _node_names(instance: HelicoptersInstance) -> list[str]:
    return [*(place.name for place in instance.places), START]
