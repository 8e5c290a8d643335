"""A linear flow. A route costs, for each leg, its time × the severity still to serve, so that indexes the arcs.

A node (k, i, r) is unit k about to serve incident i, with severity r left including i's own. The severity
falls along every arc, so there are no subtours to eliminate.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.rescue import RescueInstance, RescuePlan
from fireopt.models.algebra import assign, require_solution, row
from fireopt.models.rescue import notation, time_flow
from fireopt.models.rescue.levels import subset_sums, whole_severities
from fireopt.models.timing import TimedModel, TimedSet, timed

START = -1
NOTATION = notation.of_tight
FIRST_STAGE = ("x", "visit")


def build(instance: RescueInstance) -> pyo.ConcreteModel:
    r"""The flow model, with x[k, i, j, r] for $x^k_{ijr}$ and visit[k, j] for $v^k_j$, all binary.

    $x^k_{ijr}$ is 1 if unit $k$ goes from $i$ to $j$ while the severity still to serve is $r$, and $v^k_j$ if it
    visits $j$. Units and incidents are positions, and $i$ is -1 at the start, where $s$ includes `available_at`.
    An unreachable leg has no variable. No feasible plan is left out, so any side constraint may be added.

    | Component | |
    |---|---|
    | `weighted_completion` | minimise $\sum r (s^k_{ij} + p^k_j) x^k_{ijr}$ |
    | (T1) `one_route` | $\sum_{j,r} x^k_{-1,jr} \le 1$ |
    | (T2) `go_on_while_severity_is_left` | $\sum_i x^k_{ijr} = \sum_l x^k_{jl,r-w_j}$ for $r > w_j$ |
    | (T3) `at_most_one_visit` | $v^k_j = \sum_{i,r} x^k_{ijr}$ |
    | (T4) `need_met` | $\sum_{k \text{ has the need}} v^k_j \ge 1$, or $= 1$ in a RUASP |

    An instance with time windows gets the model of `time_flow.py`, which has `visit[k, j]` too.
    """
    if instance.has_windows:
        return time_flow.build(instance)
    severity, denominator = whole_severities(instance)
    model = TimedModel("tight")
    model.K = pyo.Set(initialize=range(len(instance.units)))
    model.V = pyo.Set(dimen=2, initialize=[(k, i) for k, i in np.argwhere(instance.can_help).tolist()])
    model.A = TimedSet((arc for k in model.K for arc in _arcs(instance, severity, k)), dimen=4)

    model.x = pyo.Var(model.A, domain=pyo.Binary)  # unit k goes from i to j with severity r still to serve
    model.visit = pyo.Var(model.V, domain=pyo.Binary)  # unit k visits incident i

    into: dict[tuple[int, int, int], list[Any]] = defaultdict(list)
    onward: dict[tuple[int, int, int], list[Any]] = defaultdict(list)
    arriving: dict[tuple[int, int], list[Any]] = defaultdict(list)
    departing: dict[int, list[Any]] = defaultdict(list)
    for (k, i, j, r), x in timed(model.x.items()):
        into[k, j, r].append(x)
        arriving[k, j].append(x)
        (departing[k] if i == START else onward[k, i, r + severity[i]]).append(x)

    def leg(k: int, i: int, j: int) -> float:
        wait = instance.available_at[k] if i == START else 0
        return float(wait + instance.travel_of(k)[i + 1, j] + instance.processing_time[k, j])

    model.weighted_completion = pyo.Objective(
        expr=sum(r / denominator * leg(k, i, j) * x for (k, i, j, r), x in timed(model.x.items()))
    )

    @model.Constraint(model.K)
    def one_route(m: Any, k: int) -> Any:
        return row(sum(departing[k]) <= 1)

    @model.Constraint([(k, i, r) for k, i, r in into | onward if r > severity[i]])
    def go_on_while_severity_is_left(m: Any, k: int, i: int, r: int) -> Any:
        return sum(into[k, i, r]) == sum(onward[k, i, r])

    @model.Constraint(model.V)
    def at_most_one_visit(m: Any, k: int, i: int) -> Any:
        return m.visit[k, i] == sum(arriving[k, i])

    @model.Constraint(
        [(i, n) for i, incident in enumerate(instance.incidents) for n in range(len(incident.needs))]
    )
    def need_met(m: Any, i: int, n: int) -> Any:
        visits = sum(m.visit[k, i] for k in instance.holders.get(instance.incidents[i].needs[n], ()))
        return row(visits >= 1 if instance.collaborative else visits == 1)

    return model


def for_scenarios(many: Any) -> Any:
    """The formulation of every scenario. An arc of this one is one decision only while the severities stay."""
    has_levels = not many.base.has_windows and {"incidents.severity", "incidents.release"}.isdisjoint(
        many.varying
    )
    return sys.modules[__name__] if has_levels else time_flow


def _arcs(instance: RescueInstance, severity: list[int], k: int) -> Iterator[tuple[int, int, int, int]]:
    """Every arc (k, i, j, r) whose r is j's severity plus that of some other incidents of the unit."""
    helped = np.flatnonzero(instance.can_help[k]).tolist()
    reachable = np.isfinite(instance.travel_of(k))
    for j in helped:
        # What can follow j depends on the severity of the incident before it, not on which one that is.
        rests: dict[int, list[int]] = {}
        for i in (START, *helped):
            if i != j and reachable[i + 1, j]:
                key = 0 if i == START else severity[i]
                if key not in rests:
                    rests[key] = sorted(subset_sums([severity[h] for h in helped if h not in (i, j)]))
                yield from ((k, i, j, severity[j] + rest) for rest in rests[key])


def nonzeros(instance: RescueInstance, **_: Any) -> int:
    if instance.has_windows:
        return time_flow.nonzeros(instance)
    severity, _denominator = whole_severities(instance)
    by_unit = ([severity[i] for i in np.flatnonzero(helped)] for helped in instance.can_help)
    return sum(4 * len(own) ** 2 * len(subset_sums(own)) for own in by_unit)


def load_plan(model: pyo.ConcreteModel, instance: RescueInstance, plan: RescuePlan) -> None:
    if instance.has_windows:
        time_flow.load_plan(model, instance, plan)
        return
    severity, _ = whole_severities(instance)
    arcs = {}
    for k, route in enumerate(plan.positions(instance)):
        left = sum(severity[j] for j in route)
        for i, j in zip([START, *route], route, strict=False):
            arcs[k, i, j, left] = 1
            left -= severity[j]
    assign(model.x, arcs)
    assign(model.visit, {(k, j): 1 for k, _, j, _ in arcs})


def read_plan(model: pyo.ConcreteModel, instance: RescueInstance) -> RescuePlan:
    if instance.has_windows:
        return time_flow.read_plan(model, instance)
    require_solution(model)
    routes: list[list[int]] = [[] for _ in model.K]
    for _, k, j in sorted((-r, k, j) for (k, _, j, r), x in model.x.items() if (x.value or 0) > 0.5):
        routes[k].append(j)
    return RescuePlan.from_positions(instance, routes)
