"""`tight` for instances with time windows: each arc that is used carries the time at which its unit sets out.

Waiting makes a leg's cost depend on the clock, so the severity still to serve no longer gives it. The times are a flow,
as in van Eijl (1995), A polyhedral approach to the delivery man problem, which needs no big-M row between two visits.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.rescue import RescueInstance, RescuePlan, timetable
from fireopt.instances.rescue.windows import horizon
from fireopt.models.algebra import assign, require_solution, row
from fireopt.models.timing import TimedModel, TimedSet, timed

# As an origin this is the unit's start, and as a destination the end of its route.
DEPOT = -1
FIRST_STAGE = ("x", "visit")


def build(instance: RescueInstance) -> pyo.ConcreteModel:
    r"""The model, with the binary x[k, i, j] and visit[k, j], and the continuous leaves, lateness and place.

    $x^k_{ij}$ is 1 if unit $k$ goes from $i$ to $j$, and $t^k_{ij}$ (`leaves`) is then the time at which it is done at
    $i$. So the visit to $j$ is completed at $C^k_j = \sum_l t^k_{jl}$. At the start, $t$ is `available_at` × $x$.

    | Component | |
    |---|---|
    | `weighted_lateness` | minimise $\sum w_j L^k_j$ |
    | (W1) `one_route` | $\sum_j x^k_{-1,j} \le 1$ |
    | (W2) `arrive`, `go_on` | $v^k_j = \sum_i x^k_{ij} = \sum_l x^k_{jl}$ |
    | (W3) `after_arrival` | $C^k_j \ge \sum_i t^k_{ij} + (s^k_{ij} + p^k_j) x^k_{ij}$ |
    | (W4) `after_release` | $t^k_{jl} \ge (r_j + p^k_j) x^k_{jl}$ |
    | (W5) `by_deadline` | $t^k_{jl} \le \min(D_j, H^k) x^k_{jl}$, where no route of $k$ needs to last beyond $H^k$ |
    | (W6) `late` | $L^k_j \ge C^k_j - d_j v^k_j$ |
    | (W7) `in_order` | $u^k_j \ge u^k_i + 1 - n^k (1 - x^k_{ij})$, against subtours that take no time |
    | (T4) `need_met` | $\sum_{k \text{ has the need}} v^k_j \ge 1$, or $= 1$ in a RUASP |
    """
    windows = instance.windows
    work = instance.processing_time
    helped = [np.flatnonzero(own).tolist() for own in instance.can_help]
    latest = [
        np.minimum(
            windows.deadline, horizon(windows, instance.available_at[k], instance.travel_of(k), work[k], own)
        )
        for k, own in enumerate(helped)
    ]
    model = TimedModel("tight")
    model.K = pyo.Set(initialize=range(len(instance.units)))
    model.V = pyo.Set(dimen=2, initialize=[(k, j) for k in model.K for j in helped[k]])
    model.A = TimedSet(
        (
            (k, i, j)
            for k in model.K
            for i in (DEPOT, *helped[k])
            for j in (*helped[k], DEPOT)
            if i != j and (j == DEPOT or instance.travel_of(k)[i + 1, j] < np.inf)
        ),
        dimen=3,
    )
    model.Onward = TimedSet(((k, i, j) for k, i, j in model.A if i != DEPOT), dimen=3)

    model.x = pyo.Var(model.A, domain=pyo.Binary)
    model.visit = pyo.Var(model.V, domain=pyo.Binary)
    model.leaves = pyo.Var(model.Onward, domain=pyo.NonNegativeReals)
    model.lateness = pyo.Var(model.V, domain=pyo.NonNegativeReals)
    model.place = pyo.Var(model.V, bounds=lambda m, k, j: (0, len(helped[k]) - 1))

    origins: dict[tuple[int, int], list[int]] = defaultdict(list)
    destinations: dict[tuple[int, int], list[int]] = defaultdict(list)
    for k, i, j in timed(model.A):
        origins[k, j].append(i)
        destinations[k, i].append(j)

    def completion(k: int, j: int) -> Any:
        return sum(model.leaves[k, j, to] for to in destinations[k, j])

    def arrival(k: int, i: int, j: int) -> Any:
        leaves = float(instance.available_at[k]) * model.x[k, i, j] if i == DEPOT else model.leaves[k, i, j]
        return leaves + float(instance.travel_of(k)[i + 1, j]) * model.x[k, i, j]

    model.weighted_lateness = pyo.Objective(
        expr=sum(instance.incidents[j].severity * model.lateness[k, j] for k, j in model.V)
    )

    @model.Constraint(model.K)
    def one_route(m: Any, k: int) -> Any:
        return row(sum(m.x[k, DEPOT, j] for j in destinations[k, DEPOT]) <= 1)

    @model.Constraint(model.V)
    def arrive(m: Any, k: int, j: int) -> Any:
        return m.visit[k, j] == sum(m.x[k, i, j] for i in origins[k, j])

    @model.Constraint(model.V)
    def go_on(m: Any, k: int, j: int) -> Any:
        return m.visit[k, j] == sum(m.x[k, j, to] for to in destinations[k, j])

    @model.Constraint(model.V)
    def after_arrival(m: Any, k: int, j: int) -> Any:
        return (
            completion(k, j)
            >= sum(arrival(k, i, j) for i in origins[k, j]) + float(work[k, j]) * m.visit[k, j]
        )

    @model.Constraint(model.Onward)
    def after_release(m: Any, k: int, j: int, to: int) -> Any:
        return m.leaves[k, j, to] >= float(windows.release[j] + work[k, j]) * m.x[k, j, to]

    @model.Constraint(model.Onward)
    def by_deadline(m: Any, k: int, j: int, to: int) -> Any:
        return m.leaves[k, j, to] <= float(latest[k][j]) * m.x[k, j, to]

    @model.Constraint(model.V)
    def late(m: Any, k: int, j: int) -> Any:
        return m.lateness[k, j] >= completion(k, j) - float(windows.due[j]) * m.visit[k, j]

    @model.Constraint([(k, i, j) for k, i, j in model.Onward if j != DEPOT])
    def in_order(m: Any, k: int, i: int, j: int) -> Any:
        return m.place[k, j] >= m.place[k, i] + 1 - len(helped[k]) * (1 - m.x[k, i, j])

    @model.Constraint(
        [(i, n) for i, incident in enumerate(instance.incidents) for n in range(len(incident.needs))]
    )
    def need_met(m: Any, i: int, n: int) -> Any:
        visits = sum(m.visit[k, i] for k in instance.holders.get(instance.incidents[i].needs[n], ()))
        return row(visits >= 1 if instance.collaborative else visits == 1)

    return model


def nonzeros(instance: RescueInstance) -> int:
    """Each arc has about 13 entries."""
    return 13 * int(((instance.can_help.sum(axis=1) + 1) ** 2).sum())


def load_plan(model: pyo.ConcreteModel, instance: RescueInstance, plan: RescuePlan) -> None:
    routes = plan.positions(instance)
    done = {(visit.unit, visit.incident): visit.completion for visit in timetable(instance, plan)}
    arcs = [(k, i, j) for k, route in enumerate(routes) if route for i, j in pairwise([DEPOT, *route, DEPOT])]
    assign(model.x, dict.fromkeys(arcs, 1))
    assign(model.visit, dict.fromkeys(done, 1))
    assign(model.leaves, {(k, i, j): done[k, i] for k, i, j in arcs if i != DEPOT})
    assign(model.lateness, {(k, j): float(instance.windows.lateness(j, at)) for (k, j), at in done.items()})
    assign(model.place, {(k, j): place for k, route in enumerate(routes) for place, j in enumerate(route)})


def read_plan(model: pyo.ConcreteModel, instance: RescueInstance) -> RescuePlan:
    require_solution(model)
    successor = {(k, i): j for (k, i, j), x in model.x.items() if (x.value or 0) > 0.5}
    routes: list[list[int]] = [[] for _ in model.K]
    for k, route in enumerate(routes):
        at = DEPOT
        while (at := successor.pop((k, at), DEPOT)) != DEPOT:
            route.append(at)
    return RescuePlan.from_positions(instance, routes)
