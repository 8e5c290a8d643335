"""The paper's model (1) to (15). Existing vehicles, fleet limits and opening costs add rows where they are given."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.core.arrays import Floats
from fireopt.instances.location import LocationInstance, LocationPlan
from fireopt.models.algebra import assign, drop_if_empty, require_solution
from fireopt.models.location.notation import PAPER
from fireopt.models.timing import TimedModel, TimedSet, timed

NOTATION = PAPER
FIRST_STAGE = ("p",)


def build(instance: LocationInstance) -> pyo.ConcreteModel:
    """The model JLAO of Liu, Soleimaniamiri, Li and Xie (2022), under its own numbers.

    ```text
    (1)-(4)   min  Σ c_ikz p_ikz + Σ f_j w_j π_t y_jt + Σ f_j d_ijk x_ijk
    (5)       Σ_z z p_ikz ≥ x_ijk
    (6)       Σ_kz z p_ikz ≤ S_i
    (7)       Σ_i x_ijk = r_jk
    (8)       Σ_{t ≥ t_ij} y_jt ≥ x_ijk / max r
    (9)       Σ_t y_jt = 1
    (10)      Σ_k x_ijk ≤ S_i
    (11)      Σ_iz z p_ikz ≥ r_jk
    (12)      Σ_z p_ikz = 1
    (13)-(15) y and p binary, x whole
    ```

    x has an upper bound of 0 where the pair is unreachable. With times by type, (8) has t_ijk, and with an incident's
    own curve, (3) has π_jt. A station with an opening cost o_i adds o_i open_i to (4), with open_i ≥ 1 − p_ik0.

    Args:
        instance: The problem's data.
    """
    model = TimedModel("JLAO")
    times = _response_times(instance)
    S = {i: station.capacity for i, station in enumerate(instance.stations) if station.capacity is not None}
    r, c = instance.needs.tolist(), instance.fleet_costs.tolist()
    types = range(len(instance.vehicle_types))
    t_ij = [np.searchsorted(times, instance.times_of(k)).tolist() for k in types]  # as positions in T
    fd = [instance.travel_of(k).tolist() for k in types]
    o = instance.opening_costs.tolist()
    fw = instance.stakes.tolist()
    curves = instance.curves
    tolerance = instance.time_tolerance
    shares = {
        curve: (curve.share(times, tolerance) if curve else 0 * times).tolist() for curve in set(curves)
    }
    pi = [shares[curve] for curve in curves]
    largest_need = max(int(instance.needs.max()), 1)

    model.I = pyo.RangeSet(0, len(instance.stations) - 1)
    model.J = pyo.RangeSet(0, len(instance.incidents) - 1)
    model.K = pyo.RangeSet(0, len(instance.vehicle_types) - 1)
    model.Z = pyo.RangeSet(0, instance.fleet_costs.shape[2] - 1)
    model.T = pyo.RangeSet(0, len(times) - 1)
    model.JT = TimedSet(model.J * model.T, dimen=2)
    model.IJK = TimedSet(model.I * model.J * model.K, dimen=3)

    model.y = pyo.Var(model.JT, domain=pyo.Binary)  # (13) incident j has response time t
    model.p = pyo.Var(model.I, model.K, model.Z, domain=pyo.Binary)  # (14) station i has z of type k
    model.x = pyo.Var(model.IJK, domain=pyo.NonNegativeIntegers)  # (15) those sent to j
    model.is_open = pyo.Var(np.flatnonzero(o).tolist(), domain=pyo.Binary)  # station i holds a vehicle
    for (i, j, k), x in timed(model.x.items()):
        if fd[k][i][j] == math.inf:
            x.setub(0)

    model.eq2_travel = pyo.Expression(
        expr=sum(fd[k][i][j] * x for (i, j, k), x in timed(model.x.items()) if x.ub is None)
    )
    model.eq3_damage = pyo.Expression(expr=sum(fw[j] * pi[j][t] * y for (j, t), y in timed(model.y.items())))
    model.eq4_installation = pyo.Expression(
        expr=sum(c[i][k][z] * p for (i, k, z), p in model.p.items())
        + sum(o[i] * v for i, v in model.is_open.items())
    )
    model.eq1_cost = pyo.Objective(expr=model.eq4_installation + model.eq3_damage + model.eq2_travel)

    def located(i: int, k: int) -> Any:
        return sum(z * model.p[i, k, z] for z in model.Z)

    @model.Constraint(model.I, model.J, model.K)
    def eq5_send_only_what_is_located(m: Any, i: int, j: int, k: int) -> Any:
        return located(i, k) >= m.x[i, j, k]

    @model.Constraint(model.I)
    def eq6_station_capacity(m: Any, i: int) -> Any:
        return sum(located(i, k) for k in m.K) <= S[i] if i in S else pyo.Constraint.Skip

    @model.Constraint(model.J, model.K)
    def eq7_needs_are_met(m: Any, j: int, k: int) -> Any:
        return sum(m.x[i, j, k] for i in m.I) == r[j][k]

    @model.Constraint(model.I, model.J, model.K)
    def eq8_wait_for_the_last_vehicle(m: Any, i: int, j: int, k: int) -> Any:
        if fd[k][i][j] == math.inf:
            return pyo.Constraint.Skip
        # The paper prints l_ij for t_ij.
        return sum(m.y[j, t] for t in range(t_ij[k][i][j], len(times))) >= m.x[i, j, k] / largest_need

    @model.Constraint(model.J)
    def eq9_one_response_time(m: Any, j: int) -> Any:
        return sum(m.y[j, t] for t in m.T) == 1

    @model.Constraint(model.I, model.J)
    def eq10_send_within_capacity(m: Any, i: int, j: int) -> Any:
        return sum(m.x[i, j, k] for k in m.K) <= S[i] if i in S else pyo.Constraint.Skip

    @model.Constraint(model.J, model.K)
    def eq11_fleet_covers_each_incident(m: Any, j: int, k: int) -> Any:
        return sum(located(i, k) for i in m.I) >= r[j][k]

    @model.Constraint(model.I, model.K)
    def eq12_one_count(m: Any, i: int, k: int) -> Any:
        return sum(m.p[i, k, z] for z in m.Z) == 1

    @model.Constraint(model.I, model.K)
    def keep_existing(m: Any, i: int, k: int) -> Any:
        return located(i, k) >= int(instance.least[i, k]) if instance.least[i, k] else pyo.Constraint.Skip

    @model.Constraint(model.K)
    def fleet_limit(m: Any, k: int) -> Any:
        limit = (instance.fleet_limit or {}).get(instance.vehicle_types[k])
        return pyo.Constraint.Skip if limit is None else sum(located(i, k) for i in m.I) <= limit

    @model.Constraint(model.is_open.index_set(), model.K)
    def open_if_used(m: Any, i: int, k: int) -> Any:
        return m.is_open[i] >= 1 - m.p[i, k, 0]

    drop_if_empty(model, "open_if_used", "is_open")
    return model


def _response_times(instance: LocationInstance) -> Floats:
    """T, in rising order. An incident that needs no vehicle has the response time 0."""
    times = instance.times[np.isfinite(instance.times)]
    return np.unique(times if len(times) and instance.needs.any(axis=1).all() else np.append(times, 0.0))


def nonzeros(instance: LocationInstance) -> int:
    times = _response_times(instance)
    waits = int((len(times) - np.searchsorted(times, instance.times)).sum())
    types_in_layer = 1 if instance.has_times_by_type else len(instance.vehicle_types)
    return types_in_layer * int(waits + instance.times.size * (2 * instance.fleet_costs.shape[2] + 2))


def load_plan(model: pyo.ConcreteModel, instance: LocationInstance, plan: LocationPlan) -> None:
    trips = plan.trips(instance)
    response = np.zeros(len(instance.incidents))
    for i, j, k, _ in trips:
        response[j] = max(response[j], instance.times_of(k)[i, j])
    assign(model.x, {(i, j, k): count for i, j, k, count in trips})
    assign(
        model.y, dict.fromkeys(enumerate(np.searchsorted(_response_times(instance), response).tolist()), 1)
    )
    fleet = np.minimum(plan.fleet(instance), instance.most)
    assign(model.p, {(i, k, int(z)): 1 for (i, k), z in np.ndenumerate(fleet)})
    if instance.opening_costs.any():
        assign(model.is_open, {i: int(fleet[i].any()) for i in model.is_open})


def read_plan(model: pyo.ConcreteModel, instance: LocationInstance) -> LocationPlan:
    require_solution(model)
    fleet = np.zeros_like(instance.least)
    for (i, k, z), p in model.p.items():
        fleet[i, k] += z * round(p.value)
    trips = [(i, j, k, round(x.value)) for (i, j, k), x in model.x.items() if x.value > 0.5]
    return LocationPlan.from_positions(instance, fleet, trips)
