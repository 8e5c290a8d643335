"""A stronger model: for each incident, type and response radius, the vehicles still missing inside it.

A missing vehicle comes from further out, which adds travel and switches on the next step of damage. Assignment
variables remain only for the needs whose cheapest vehicles may not be their nearest.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.location import LocationInstance, LocationPlan
from fireopt.instances.location.assignment import cheapest_trips
from fireopt.models.algebra import assign, drop_if_empty, require_solution, row
from fireopt.models.location.notation import TIGHT
from fireopt.models.location.rings import damage_steps, rings_around, unavoidable_step
from fireopt.models.timing import TimedModel, TimedSet, timed

NOTATION = TIGHT
FIRST_STAGE = ("has", "fleet")
_INTEGRALITY = 1e-4


def build(instance: LocationInstance) -> pyo.ConcreteModel:
    """The model, with stations i, incidents j, types k, counts z, rings q = 0, …, Q and damage steps s.

    ```text
    min   Σ (c_ikz − c_ik,z−1) has_ikz + Σ o_i open_i                         installation
          + Σ r_jk g_jk0 + Σ (g_jk,q+1 − g_jkq) short_jkq + Σ f_j d_ijk sent_ijk   travel
          + Σ L_j0 + Σ (L_js − L_j,s−1) late_js                               damage
    (T1)  has_ikz ≤ has_ik,z−1                                                count_upwards
    (T2)  Σ_kz has_ikz ≤ S_i                                                  station_capacity
    (T3)  fleet_k = Σ_iz has_ikz                                              fleet_size
    (T4)  max_j r_jk ≤ fleet_k ≤ the limit of k                               fleet_within_need_and_limit
    (T5)  short_jkq ≥ short_jk,q−1 − Σ_{i in q} Σ_{z ≤ r_jk} has_ikz          shortfall
          or, with a conflict, short_jkq = short_jk,q−1 − Σ_{i in q} sent_ijk
    (T6)  short_jk,q−1 ≤ r_jk late_js, where ring q begins step s             any_shortfall_means_damage
    (T7)  sent_ijk ≤ Σ_{z ≤ r_jk} has_ikz                                     send_only_what_is_located
    (T8)  has_ik1 ≤ open_i, where o_i > 0                                     open_if_used
    (T9)  late_js ≤ late_j,s−1, with times by type                            damage_counts_upwards
    ```

    Here short_jk,−1 = r_jk and short_jkQ = 0, g is a ring's travel cost, and L is a step's damage. Stations that
    cannot reach an incident are in none of its rings. Where o_i > 0, (T2) has S_i is_open_i on its right. With times by
    type, each type has rings of its own, which skip the steps of the others. (T9) then charges the skipped ones. The
    steps up to that of a type's first ring are unavoidable, and are fixed at 1.

    Args:
        instance: The problem's data.
    """
    instance.require_reachable()
    model = TimedModel("tight")
    r, least, most = instance.needs.tolist(), instance.least.tolist(), instance.most.tolist()
    model.I = pyo.RangeSet(0, len(instance.stations) - 1)
    model.J = pyo.RangeSet(0, len(instance.incidents) - 1)
    model.K = pyo.RangeSet(0, len(instance.vehicle_types) - 1)
    rings = {(j, k): rings_around(instance, j, k) for j in timed(model.J) for k in model.K if r[j][k]}
    steps = [damage_steps(instance, j) for j in timed(model.J)]
    unavoidable = [unavoidable_step(instance, j, steps[j]) for j in timed(model.J)]
    model.Places = pyo.Set(
        dimen=3, initialize=[(i, k, z) for i in model.I for k in model.K for z in range(1, most[i][k] + 1)]
    )
    model.Rings = TimedSet(((j, k, q) for j, k in rings for q in range(len(rings[j, k]))), dimen=3)
    model.Steps = pyo.Set(dimen=2, initialize=[(j, s) for j in model.J for s in range(1, len(steps[j]))])
    model.Trips = pyo.Set(
        dimen=3,
        initialize=[
            (i, j, k)
            for j, k in rings
            if instance.conflicts[j, k]
            for i in np.flatnonzero(np.isfinite(instance.travel_of(k)[:, j])).tolist()
        ],
    )

    # Station i has at least z vehicles of type k.
    model.has = pyo.Var(model.Places, domain=pyo.Binary, bounds=lambda m, i, k, z: (int(z <= least[i][k]), 1))
    # Station i, which has an opening cost, holds some vehicle.
    model.is_open = pyo.Var(np.flatnonzero(instance.opening_costs).tolist(), domain=pyo.Binary)
    # The vehicles of type k in all. Branching on it closes much of the gap.
    model.fleet = pyo.Var(model.K, domain=pyo.NonNegativeIntegers)
    # What incident j still lacks of type k after ring q; nothing after the last.
    model.short = pyo.Var(model.Rings, bounds=lambda m, j, k, q: (0, r[j][k] * (q + 1 < len(rings[j, k]))))
    # Incident j suffers damage step s.
    model.late = pyo.Var(model.Steps, domain=pyo.Binary, bounds=lambda m, j, s: (int(s <= unavoidable[j]), 1))
    model.sent = pyo.Var(model.Trips, domain=pyo.NonNegativeReals)

    price = np.diff(instance.fleet_costs).tolist()
    model.installation = pyo.Expression(
        expr=sum(price[i][k][z - 1] * v for (i, k, z), v in model.has.items())
        + sum(float(instance.opening_costs[i]) * v for i, v in model.is_open.items())
    )
    model.travel = pyo.Expression(
        expr=sum(r[j][k] * around[0].travel for (j, k), around in rings.items())
        + sum(
            (outer.travel - inner.travel) * model.short[j, k, q]
            for (j, k), around in timed(rings.items())
            for q, (inner, outer) in enumerate(pairwise(around))
        )
        + sum(float(instance.travel_of(k)[i, j]) * v for (i, j, k), v in timed(model.sent.items()))
    )
    model.damage = pyo.Expression(
        expr=sum(steps[j][0] for j in model.J)
        + sum((steps[j][s] - steps[j][s - 1]) * v for (j, s), v in timed(model.late.items()))
    )
    model.cost = pyo.Objective(expr=model.installation + model.travel + model.damage)

    def located(i: int, k: int, up_to: int | None = None) -> Any:
        return sum(model.has[i, k, z + 1] for z in range(most[i][k])[:up_to])

    @model.Constraint(model.Places)
    def count_upwards(m: Any, i: int, k: int, z: int) -> Any:
        return m.has[i, k, z] <= m.has[i, k, z - 1] if z > 1 else pyo.Constraint.Skip

    @model.Constraint(model.I)
    def station_capacity(m: Any, i: int) -> Any:
        room = instance.stations[i].capacity
        if room is None:
            return pyo.Constraint.Skip
        return row(
            sum(located(i, k) for k in m.K) <= (room * m.is_open[i] if room and i in m.is_open else room)
        )

    @model.Constraint(model.K)
    def fleet_size(m: Any, k: int) -> Any:
        return m.fleet[k] == sum(located(i, k) for i in m.I)

    @model.Constraint(model.K)
    def fleet_within_need_and_limit(m: Any, k: int) -> Any:
        limit = (instance.fleet_limit or {}).get(instance.vehicle_types[k])
        return int(instance.fleet_needs[k]), m.fleet[k], limit

    @model.Constraint(model.Rings)
    def shortfall(m: Any, j: int, k: int, q: int) -> Any:
        before = m.short[j, k, q - 1] if q else r[j][k]
        if instance.conflicts[j, k]:
            senders = (i for i in rings[j, k][q].stations if (i, j, k) in m.Trips)
            return m.short[j, k, q] == before - sum(m.sent[i, j, k] for i in senders)
        # Vehicles beyond the need are not counted, which is what makes the relaxation strong.
        return m.short[j, k, q] >= before - sum(located(i, k, r[j][k]) for i in rings[j, k][q].stations)

    @model.Constraint(model.Rings)
    def any_shortfall_means_damage(m: Any, j: int, k: int, q: int) -> Any:
        step = rings[j, k][q].step
        if q == 0 or step == rings[j, k][q - 1].step:
            return pyo.Constraint.Skip
        return m.short[j, k, q - 1] <= r[j][k] * m.late[j, step]

    @model.Constraint(model.Trips)
    def send_only_what_is_located(m: Any, i: int, j: int, k: int) -> Any:
        return m.sent[i, j, k] <= located(i, k, r[j][k])

    @model.Constraint(model.is_open.index_set(), model.K)
    def open_if_used(m: Any, i: int, k: int) -> Any:
        return m.has[i, k, 1] <= m.is_open[i] if most[i][k] else pyo.Constraint.Skip

    @model.Constraint(model.Steps if instance.has_times_by_type else [])
    def damage_counts_upwards(m: Any, j: int, s: int) -> Any:
        return m.late[j, s] <= m.late[j, s - 1] if s > 1 else pyo.Constraint.Skip

    drop_if_empty(model, "open_if_used", "is_open", "damage_counts_upwards")
    return model


def nonzeros(instance: LocationInstance) -> int:
    supplies = sum(
        int(np.minimum(instance.most[:, k], need).sum()) * int(count)
        for k in range(len(instance.vehicle_types))
        for need, count in zip(*np.unique(instance.needs[:, k], return_counts=True), strict=True)
    )
    rings = int(np.count_nonzero(instance.needs)) * len(instance.stations)
    return supplies + 4 * rings + 4 * int(instance.most.sum())


def load_plan(model: pyo.ConcreteModel, instance: LocationInstance, plan: LocationPlan) -> None:
    fleet = np.minimum(plan.fleet(instance), instance.most)
    sent = {(i, j, k): count for i, j, k, count in plan.trips(instance)}
    short = {}
    last_steps = [0] * len(instance.incidents)
    for j, k in np.argwhere(instance.needs).tolist():
        missing = int(instance.needs[j, k])
        for q, ring in enumerate(rings_around(instance, j, k)):
            if not missing:
                break
            last_steps[j] = max(last_steps[j], ring.step)
            missing -= sum(sent.get((i, j, k), 0) for i in ring.stations)
            short[j, k, q] = missing
    assign(model.has, {(i, k, z): int(z <= fleet[i, k]) for i, k, z in model.Places})
    assign(model.fleet, dict(enumerate(fleet.sum(axis=0).tolist())))
    assign(model.short, short)
    assign(model.late, {(j, s): int(s <= last_steps[j]) for j, s in model.Steps})
    if instance.opening_costs.any():
        assign(model.is_open, {i: int(fleet[i].any()) for i in model.is_open})
    assign(model.sent, sent)


def read_plan(model: pyo.ConcreteModel, instance: LocationInstance) -> LocationPlan:
    """The model's fleet and `sent`. A need without a conflict gets its first vehicles, as `short` assumes."""
    require_solution(model)
    fleet = np.zeros_like(instance.least)
    for (i, k, _), has in model.has.items():
        fleet[i, k] += round(has.value)
    trips = cheapest_trips(instance, fleet, instance.needs * ~instance.conflicts)
    missing = instance.needs.copy()
    # Rounding up, and taking the cheapest first, makes a fractional `sent` whole at no greater cost.
    for i, j, k in sorted(model.Trips, key=lambda trip: instance.travel_of(trip[2])[trip[:2]]):
        count = min(math.ceil(model.sent[i, j, k].value - _INTEGRALITY), int(fleet[i, k]), int(missing[j, k]))
        missing[j, k] -= count
        trips.append((i, j, k, count))
    return LocationPlan.from_positions(instance, fleet, trips)
