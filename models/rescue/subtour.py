"""Routes as arcs, with lazy rows. The model itself only chooses for each visit what comes before it.

`separate` then forbids the subtours of a solution, and times its routes. The bound is weak, so this is a pattern for a
formulation with lazy rows, and solves only small instances.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.fields import names_of
from fireopt.instances.rescue import RescueInstance, RescuePlan
from fireopt.models.algebra import assign, require_solution, row
from fireopt.models.notation import Labels, Notation
from fireopt.models.timing import TimedModel, TimedSet, timed

START = -1


def _labels(instance: RescueInstance) -> dict[str, Labels]:
    places = {START: "start", **dict(enumerate(names_of(instance.incidents)))}
    return {"i": places, "j": places, "k": names_of(instance.units)}


NOTATION = Notation(
    {
        "x": ("k i j", r"x^k_{ij} \in \{0, 1\} \quad \text{unit } k \text{ goes from } i \text{ to } j"),
        "visit": ("k j", r"v^k_j \in \{0, 1\} \quad \text{unit } k \text{ visits } j"),
        "done": ("k j", r"C^k_j \ge 0 \quad \text{when unit } k \text{ is done at } j"),
        "weighted_completion": ("", r"\min \sum_{k,j} w_j C^k_j"),
        "arrive": ("k j", r"\sum_i x^k_{ij} = v^k_j \quad \forall k, j \qquad (S1)"),
        "leave": (
            "k i",
            r"\sum_j x^k_{ij} \le v^k_i \quad \forall k, i \quad (1 \text{ at the start}) \qquad (S2)",
        ),
        "need_met": (
            "j n",
            r"\sum_{k \text{ has } j\text{'s need } n} v^k_j \ge 1 \quad \forall j, n"
            r" \quad (= 1 \text{ in a RUASP}) \qquad (S3)",
        ),
        "two_legs": (
            "k j",
            r"C^k_j \ge \sum_i (\min_h t^k_{hi} + t^k_{ij})\, x^k_{ij} \quad \forall k, j \qquad (S4)",
        ),
    },
    _labels,
)


def build(instance: RescueInstance) -> pyo.ConcreteModel:
    r"""The model, with binary x[k, i, j] for $x^k_{ij}$ and visit[k, j] for $v^k_j$, and done[k, j] for $C^k_j$.

    $x^k_{ij}$ is 1 if unit $k$ goes from $i$ to $j$, $v^k_j$ if it visits $j$, and $C^k_j$ is when it is done there.
    Units and incidents are positions, and $i$ is -1 at the start. A leg takes $t^k_{ij}$, which is its travel and the
    work at $j$, and from the start also `available_at`. An unreachable leg has no variable.

    | Component | |
    |---|---|
    | `weighted_completion` | minimise $\sum w_j C^k_j$ |
    | (S1) `arrive` | $\sum_i x^k_{ij} = v^k_j$ |
    | (S2) `leave` | $\sum_j x^k_{ij} \le v^k_i$, or $\le 1$ at the start |
    | (S3) `need_met` | $\sum_{k \text{ has the need}} v^k_j \ge 1$, or $= 1$ in a RUASP |
    | (S4) `two_legs` | $C^k_j \ge \sum_i (\min_h t^k_{hi} + t^k_{ij}) x^k_{ij}$, without the minimum at the start |
    | (S5) lazy | $\sum_{i,j \in S} x^k_{ij} \le \lvert S \rvert - 1$ for each set $S$ of incidents |
    | (S6) lazy | $C^k_j \ge C^k_i + t^k_{ij} - (H^k + t^k_{ij}) (1 - x^k_{ij})$, where no route ends after $H^k$ |
    """
    model = TimedModel("subtour")
    model.K = pyo.Set(initialize=range(len(instance.units)))
    model.V = pyo.Set(dimen=2, initialize=[(k, j) for k, j in np.argwhere(instance.can_help).tolist()])
    legs = [_legs(instance, k) for k in timed(model.K)]
    model.A = TimedSet(
        ((k, i - 1, j) for k in model.K for i, j in np.argwhere(np.isfinite(legs[k])).tolist()), dimen=3
    )
    places = range(START, len(instance.incidents))

    model.x = pyo.Var(model.A, domain=pyo.Binary)
    model.visit = pyo.Var(model.V, domain=pyo.Binary)
    model.done = pyo.Var(model.V, domain=pyo.NonNegativeReals)

    model.weighted_completion = pyo.Objective(
        expr=sum(instance.incidents[j].severity * model.done[k, j] for k, j in model.V)
    )

    @model.Constraint(model.V)
    def arrive(m: Any, k: int, j: int) -> Any:
        return sum(m.x[k, i, j] for i in places if (k, i, j) in m.A) == m.visit[k, j]

    @model.Constraint([*((k, START) for k in model.K), *model.V])
    def leave(m: Any, k: int, i: int) -> Any:
        departures = sum(m.x[k, i, j] for j in places if (k, i, j) in m.A)
        return row(departures <= (1 if i == START else m.visit[k, i]))

    @model.Constraint(
        [(j, n) for j, incident in enumerate(instance.incidents) for n in range(len(incident.needs))]
    )
    def need_met(m: Any, j: int, n: int) -> Any:
        visits = sum(m.visit[k, j] for k in instance.holders.get(instance.incidents[j].needs[n], ()))
        return row(visits >= 1 if instance.collaborative else visits == 1)

    # The shortest leg into each place. It is 0 for the start, and for an incident that no leg reaches.
    earliest = [np.nan_to_num([0.0, *own.min(axis=0)], posinf=0.0) for own in legs]

    @model.Constraint(model.V)
    def two_legs(m: Any, k: int, j: int) -> Any:
        times = (earliest[k] + legs[k][:, j]).tolist()
        return m.done[k, j] >= sum(times[i + 1] * m.x[k, i, j] for i in places if (k, i, j) in m.A)

    return model


def separate(model: pyo.ConcreteModel, instance: RescueInstance) -> Iterator[Any]:
    """(S5) for each subtour of a solution, and (S6) for each leg. The solver keeps those that are violated."""
    for k, following in enumerate(_successors(model)):
        legs = _legs(instance, k)
        # A route enters each incident at most once, and at worst by its longest leg.
        horizon = float(np.where(np.isfinite(legs), legs, 0.0).max(axis=0).sum())
        for i, j in following.items():
            if i != START:
                leg = float(legs[i + 1, j])
                yield model.done[k, j] >= model.done[k, i] + leg - (horizon + leg) * (1 - model.x[k, i, j])
        _take_path(following, START)
        while following:
            tour = _take_path(following, next(iter(following)))
            yield sum(model.x[k, i, j] for i in tour for j in tour if (k, i, j) in model.A) <= len(tour) - 1


def _legs(instance: RescueInstance, k: int) -> Any:
    """A unit's t by [i + 1][j]. It is infinite for a leg that the unit cannot take."""
    helps = instance.can_help[k]
    legs = instance.travel_of(k) + np.where(helps, instance.processing_time[k], np.inf)
    legs[0] += instance.available_at[k]
    legs[1:][~helps] = np.inf
    np.fill_diagonal(legs[1:], np.inf)
    return legs


def _successors(model: pyo.ConcreteModel) -> list[dict[int, int]]:
    """For each unit, the incident that follows each place."""
    following: list[dict[int, int]] = [{} for _ in model.K]
    for (k, i, j), x in model.x.items():
        if (x.value or 0) > 0.5:
            following[k][i] = j
    return following


def _take_path(following: dict[int, int], place: int) -> list[int]:
    """The incidents that follow a place, in order. Their legs are removed from `following`."""
    path = []
    while place in following:
        place = following.pop(place)
        path.append(place)
    return path


def nonzeros(instance: RescueInstance, **_: Any) -> int:
    return sum(3 * (int(helps.sum()) + 1) ** 2 for helps in instance.can_help)


def load_plan(model: pyo.ConcreteModel, instance: RescueInstance, plan: RescuePlan) -> None:
    arcs = {}
    done = {}
    for k, route in enumerate(plan.positions(instance)):
        legs = _legs(instance, k)
        clock = 0.0
        for i, j in zip([START, *route], route, strict=False):
            clock += float(legs[i + 1, j])
            arcs[k, i, j] = 1
            done[k, j] = clock
    assign(model.x, arcs)
    assign(model.visit, dict.fromkeys(done, 1))
    assign(model.done, done)


def read_plan(model: pyo.ConcreteModel, instance: RescueInstance) -> RescuePlan:
    require_solution(model)
    routes = [_take_path(following, START) for following in _successors(model)]
    return RescuePlan.from_positions(instance, routes)
