"""The paper's MILP, section 3.1, with the mends that docs/helicopters.md lists.

The paper numbers its auxiliary variables from (1) and then its constraints from (1) again. Here the former
are `def1_...` and the latter, in `paper_constraints`, are `eq1_...`.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.helicopters import HelicoptersInstance
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.models.helicopters import paper_constraints
from fireopt.models.helicopters.paper_constraints import Graph
from fireopt.models.helicopters.paper_plans import load_plan, read_plan

__all__ = ["build", "load_plan", "nonzeros", "read_plan"]


def build(instance: HelicoptersInstance) -> pyo.ConcreteModel:
    day = instance.arrays
    graph = Graph(day)
    model = pyo.ConcreteModel("paper")
    _add_sets(model, day, graph)
    _add_variables(model)
    _add_auxiliary_variables(model, day, graph)
    _add_objective(model, day)
    paper_constraints.add_capacities(model, day)
    paper_constraints.add_stops(model, day)
    paper_constraints.add_regulations(model, day, graph)
    paper_constraints.add_movements(model, day, graph)
    paper_constraints.add_trajectories(model, day)
    paper_constraints.add_counters(model, day, graph)
    return model


def nonzeros(instance: HelicoptersInstance) -> int:
    """Most are in (31) and (32), which grow with the square of the intervals."""
    day = instance.arrays
    legs = day.legs[day.legs > 0].clip(max=day.intervals)
    on_edges = len(legs) * (day.intervals // 2 + 16) + 3 * int(legs.sum())
    stays = day.service.clip(max=day.intervals).sum() + len(day.base_nodes) * day.intervals * day.helicopters
    return day.intervals * (on_edges + 3 * int(stays) + 30 * day.start * day.helicopters)


def _add_sets(model: pyo.ConcreteModel, day: DayArrays, graph: Graph) -> None:
    model.A = pyo.Set(initialize=range(day.helicopters))
    model.W = pyo.Set(initialize=range(day.trajectories))
    model.T = pyo.Set(initialize=range(1, day.intervals + 1))
    model.T2 = pyo.Set(initialize=range(2, day.intervals + 1))  # t > 1
    model.NC = pyo.Set(initialize=day.water_nodes)
    model.NI = pyo.Set(initialize=day.fire_nodes)
    model.NB = pyo.Set(initialize=day.base_nodes)
    model.NCI = pyo.Set(initialize=range(day.first_base))  # water and fire points
    model.N = pyo.Set(initialize=range(day.start + 1))  # the last node is each helicopter's own start
    model.E = pyo.Set(initialize=list(graph.time), dimen=3)  # (i, j, a): a can fly from i to j


def _add_variables(model: pyo.ConcreteModel) -> None:
    model.y = pyo.Var(model.N, model.A, model.T, domain=pyo.Binary)  # a is at node i
    model.x = pyo.Var(model.E, model.T, domain=pyo.Binary)  # a is flying from i to j
    model.e = pyo.Var(model.NB, model.A, model.T, domain=pyo.Binary)  # the last interval of a rest
    model.ec = pyo.Var(model.NC, model.A, model.T, domain=pyo.Binary)  # the interval after a load
    model.ed = pyo.Var(model.NI, model.A, model.T, domain=pyo.Binary)  # the interval after a drop
    model.r = pyo.Var(model.NCI, model.W, model.T, domain=pyo.Binary)  # i is a point of trajectory w
    model.cw = pyo.Var(model.W, model.T, domain=pyo.Binary)  # w may change
    model.aux = pyo.Var(model.W, model.T, domain=pyo.Binary)  # w changes
    model.h1 = pyo.Var(model.T, domain=pyo.NonNegativeReals)  # no helicopter works
    model.faux = pyo.Var(model.A, model.T, domain=pyo.NonNegativeReals)  # flight time left unused so far


def _add_auxiliary_variables(model: pyo.ConcreteModel, day: DayArrays, graph: Graph) -> None:
    """The running sums are written as recurrences."""
    wc, mcf = day.capacity.tolist(), day.max_flight.tolist()
    model.cnta = pyo.Var(model.NC, model.T)  # litres drawn by the loads finished before t
    model.z = pyo.Var(model.A, model.T)  # a is loaded
    model.cntv = pyo.Var(model.A, model.T)  # flight time since the last rest

    @model.Constraint(model.NC, model.T)
    def def1_water_counter(m: Any, i: int, t: int) -> Any:
        before = m.cnta[i, t - 1] if t > 1 else 0
        return m.cnta[i, t] == before + sum(wc[a] * m.ec[i, a, t] for a in m.A)

    @model.Expression(model.NC, model.T)
    def ca(m: Any, i: int, t: int) -> Any:
        """Definitions (2) and (3): the water left."""
        return float(day.litres[i]) - m.cnta[i, t]

    @model.Constraint(model.A, model.T2)
    def def4_load_status(m: Any, a: int, t: int) -> Any:
        # Mend: a load is let go in the course of a leg from the start to a base.
        bases = [j for j in graph.after[day.start, a] if day.loaded[a] and j in m.NB]
        let_go = sum(m.x[day.start, j, a, t] / graph.time[day.start, j, a] for j in bases)
        loads, drops = sum(m.ec[i, a, t] for i in m.NC), sum(m.ed[i, a, t] for i in m.NI)
        return m.z[a, t] == m.z[a, t - 1] + loads - drops - let_go

    @model.Constraint(model.A)
    def def5_first_load_status(m: Any, a: int) -> Any:
        return m.z[a, 1] == int(day.loaded[a])

    @model.Constraint(model.A, model.T)
    def def6_flight_counter(m: Any, a: int, t: int) -> Any:
        before = m.cntv[a, t - 1] - m.faux[a, t - 1] if t > 1 else int(day.flown[a])
        rest_ends = sum(m.e[i, a, t] for i in m.NB)
        return m.cntv[a, t] == before + graph.flight_time(m, a, t) + m.faux[a, t] - mcf[a] * rest_ends


def _add_objective(model: pyo.ConcreteModel, day: DayArrays) -> None:
    mu = day.weights
    drops = sum(
        float(day.efficiency[i, t] * day.capacity[a]) * model.y[i, a, t]
        for i, t in np.argwhere(day.efficiency).tolist()
        for a in model.A
    )
    model.efficiency = pyo.Objective(
        sense=pyo.maximize,
        expr=mu.drops * drops
        - mu.flight * sum(model.x.values())
        - mu.service * sum(model.y[i, a, t] for i in model.NCI for a in model.A for t in model.T)
        - mu.change * sum(model.aux.values())
        - mu.blank * sum(model.h1.values())
        # Mend: faux is a running total, so only its final value counts.
        - mu.unused * sum(model.faux[a, day.intervals] for a in model.A),
    )
