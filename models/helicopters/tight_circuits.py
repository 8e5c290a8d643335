"""The part of `tight` that chooses circuits: rule 7, and one helicopter of a trajectory to a point (rule 6)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.core.arrays import Ints
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.models.algebra import assign
from fireopt.models.helicopters import network

# By node and interval: each variable that puts a helicopter there, with that helicopter.
Presence = Mapping[tuple[int, int], Sequence[tuple[int, Any]]]


def add(model: pyo.ConcreteModel, day: DayArrays, present: Presence) -> None:
    kinds = (day.water_nodes, day.fire_nodes)
    trajectory, moment = day.trajectory.tolist(), _moments(day)
    laps = [network.laps(day, a).tolist() for a in model.A]
    model.W = pyo.RangeSet(0, day.trajectories - 1)
    model.POINTS = pyo.RangeSet(0, day.first_base - 1)
    model.MOMENTS = pyo.Set(initialize=sorted(set(moment)))
    model.CHANGES = pyo.Set(initialize=[t for t in model.MOMENTS if t > 1])

    model.point = pyo.Var(model.W, model.POINTS, model.MOMENTS, domain=pyo.Binary)  # i is in w's circuit
    model.joins = pyo.Var(model.W, model.POINTS, model.CHANGES, bounds=(0, 1))  # and was not just before
    model.change = pyo.Var(model.W, model.CHANGES, domain=pyo.Binary)

    @model.Constraint(model.W, range(2), model.MOMENTS)
    def one_point_of_each_kind(m: Any, w: int, kind: int, t: int) -> Any:
        return sum(m.point[w, i, t] for i in kinds[kind]) == 1

    @model.Constraint(model.W, model.POINTS, model.CHANGES)
    def new_point_joins(m: Any, w: int, i: int, t: int) -> Any:
        return m.joins[w, i, t] >= m.point[w, i, t] - m.point[w, i, moment[t - 1]]

    @model.Constraint(model.W, range(2), model.CHANGES)
    def joining_is_a_change(m: Any, w: int, kind: int, t: int) -> Any:
        return sum(m.joins[w, i, t] for i in kinds[kind]) <= m.change[w, t]

    @model.Constraint(model.W, sorted({int(day.window[t]) for t in model.CHANGES}))
    def one_change_per_evolution(m: Any, w: int, window: int) -> Any:
        return sum(m.change[w, t] for t in m.CHANGES if day.window[t] == window) <= 1

    @model.Constraint(model.W, model.POINTS, model.T)
    def one_at_a_time_on_the_circuit(m: Any, w: int, i: int, t: int) -> Any:
        there = [variable for a, variable in present.get((i, t), ()) if trajectory[a] == w]
        return sum(there) <= m.point[w, i, moment[t]] if there else pyo.Constraint.Skip

    @model.Constraint(model.A, model.POINTS, model.T)
    def one_stop_per_lap(m: Any, a: int, i: int, t: int) -> Any:
        """Whole flows imply it. Without it, a small share of a point would do for a helicopter's whole day."""
        lap = range(t, min(t + laps[a][i], day.intervals + 1))
        stops = [m.stop[a, i, s] for s in lap if (a, i, s) in m.STOPS]
        if len(stops) < 2:
            return pyo.Constraint.Skip
        w = trajectory[a]
        return sum(stops) <= m.point[w, i, moment[t]] + sum(
            m.joins[w, i, s] for s in lap[1:] if moment[s] > 1
        )


def _moments(day: DayArrays) -> list[int]:
    """By interval: itself if a circuit may change then, and otherwise 1, whose circuit still holds."""
    return [t if t > 1 and window > 0 else 1 for t, window in enumerate(day.window.tolist())]


def load(model: pyo.ConcreteModel, circuits: Ints) -> None:
    points = circuits.tolist()
    joins = {
        (w, i, t): 1
        for w in model.W
        for t in model.CHANGES
        for i in points[w][t]
        if i not in points[w][t - 1]
    }
    assign(model.point, {(w, i, t): 1 for w in model.W for t in model.MOMENTS for i in points[w][t]})
    assign(model.joins, joins)
    assign(model.change, {(w, t): 1 for w, _, t in joins})


def read(model: pyo.ConcreteModel, day: DayArrays) -> Ints:
    circuits = np.zeros((day.trajectories, day.intervals + 1, 2), dtype=np.int64)
    for (w, i, t), chosen in model.point.items():
        if chosen.value > 0.5:
            circuits[w, t, int(i >= day.first_fire)] = i
    return circuits[:, _moments(day)]
