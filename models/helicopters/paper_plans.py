"""Plans into and out of the variables of the paper's MILP."""

from collections import defaultdict
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.core.arrays import Ints
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.instances.helicopters.positions import (
    circuits_by_interval,
    plan_from_positions,
    stops_by_position,
)
from fireopt.models.algebra import assign, require_solution

# A variable's name, to its values by index. What is missing is 0.
Values = defaultdict[str, dict[Any, float]]


def load_plan(model: pyo.ConcreteModel, instance: HelicoptersInstance, plan: HelicoptersPlan) -> None:
    day = instance.arrays
    values: Values = defaultdict(dict)
    values["h1"] = dict.fromkeys(range(2, day.intervals), 1)
    for a, stops in enumerate(stops_by_position(instance, plan)):
        _follow_route(values, day, a, stops)
        _follow_counters(values, day, a, stops)
    for w, points in enumerate(circuits_by_interval(instance, plan)):
        _follow_circuits(values, day, w, points)
    drawn = np.zeros((day.first_fire, day.intervals + 1))
    for i, a, t in values["ec"]:
        drawn[i, t:] += day.capacity[a]
    values["cnta"] = {index: float(litres) for index, litres in np.ndenumerate(drawn)}
    for variables in model.component_objects(pyo.Var):
        assign(variables, values[variables.local_name])


def _follow_route(values: Values, day: DayArrays, a: int, stops: list[tuple[int, int, int]]) -> None:
    for i, first, last in stops:
        values["y"] |= {(i, a, t): 1 for t in range(first, last + 1)}
    for (i, _, left), (j, arrived, _) in pairwise(stops):
        values["x"] |= {(i, j, a, t): 1 for t in range(left + 1, arrived)}
        if i in day.base_nodes:
            values["e"][i, a, left] = 1
        elif i != day.start:
            values["ec" if i in day.water_nodes else "ed"][i, a, left + 1] = 1


def _follow_counters(values: Values, day: DayArrays, a: int, stops: list[tuple[int, int, int]]) -> None:
    load = np.full(day.intervals + 1, float(day.loaded[a]))
    flight, unused = np.full(day.intervals + 1, float(day.flown[a])), np.zeros(day.intervals + 1)
    for (i, _, left), (j, first, last) in pairwise(stops):
        if i in day.base_nodes:
            unused[left:] += day.max_flight[a] - flight[left]
            flight[left:] = 0
        elif i != day.start:
            load[left + 1 :] = i in day.water_nodes
        elif j in day.base_nodes:
            load[left:first] = np.linspace(load[left], 0, first - left)
            load[first:] = 0
        for t in range(left + 1, first if j in day.base_nodes else last + 1):
            flight[t:] += 1
            values["h1"].pop(t, None)
    for name, series in (("z", load), ("cntv", flight), ("faux", unused)):
        values[name] |= {(a, t): value for t, value in enumerate(series.tolist())}


def _follow_circuits(values: Values, day: DayArrays, w: int, points: Ints) -> None:
    may_change = False
    for t in range(1, day.intervals + 1):
        values["r"] |= {(i, w, t): 1 for i in points[t].tolist()}
        may_change = may_change or day.window[t] > day.window[t - 1]
        values["cw"][w, t] = int(may_change)
        if (points[t] != points[t - 1]).any():
            values["aux"][w, t], may_change = 1, False


def read_plan(model: pyo.ConcreteModel, instance: HelicoptersInstance) -> HelicoptersPlan:
    require_solution(model)
    day = instance.arrays
    node_at = {(a, t): i for i, a, t in _chosen(model.y)}
    stops: list[list[tuple[int, int, int]]] = [[] for _ in model.A]
    for (a, node), stay in groupby(model.A * model.T, key=lambda index: (index[0], node_at.get(index))):
        if node is not None:
            times = [t for _, t in stay]
            stops[a].append((node, times[0], times[-1]))
    # (34) lets a trajectory be without a point while it needs none. It then keeps the one before, or the first.
    circuits = np.full((day.trajectories, day.intervals + 1, 2), [0, day.first_fire])
    begun = set()
    for i, w, t in sorted(_chosen(model.r), key=lambda index: index[2]):
        kind = int(i in day.fire_nodes)
        circuits[w, t if (w, kind) in begun else 0 :, kind] = i
        begun.add((w, kind))
    return plan_from_positions(instance, stops, circuits)


def _chosen(binaries: pyo.Var) -> list[Any]:
    return [index for index, variable in binaries.items() if (variable.value or 0) > 0.5]
