"""One unit of flow for each helicopter on a time-expanded network, whose arcs are "fly there and serve"."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.instances.helicopters.positions import (
    circuits_by_interval,
    plan_from_positions,
    stops_by_position,
)
from fireopt.models.algebra import assign, require_solution, row
from fireopt.models.helicopters import network, notation, tight_circuits, tight_flight_time
from fireopt.models.helicopters.network import Arc
from fireopt.models.timing import TimedModel, TimedSet, timed

NOTATION = notation.TIGHT
FIRST_STAGE = "*"


def build(instance: HelicoptersInstance) -> pyo.ConcreteModel:
    """A flow model: x_aisjt (`fly`) says that a leaves i after interval s, and begins a stop at j in t.

    A stop y (`stop`) lasts α: the service, or at a base the least rest, which z (`stay`) prolongs. The first run
    begins at o (`set_off`) and later ones at q (`take_off`). f is `airborne`, l `works_later`, g `early` and h
    `blank`. A circuit has the points r (`point`), of which u (`joins`) are new at a change c (`change`).

    ```text
    max  Σ (μ1 wc_a Σ_s ef_is − μ3 α_ia) y_ait − μ2 Σ λ_ija x_aisjt − μ4 Σ c − μ5 Σ h − μ6 Σ_a U_a     value
    U_a = mcf_a Σ_t q_at − cfi_a l_a1 − Σ_t g_at ≥ 0              unused_is_not_negative
    Σ_sjt x_apsjt = 1                                             leave_the_start
    Σ_is x_aisjt = y_ajt                                          stop_on_arrival
    y_ai(s−α+1) + z_ais = Σ_jt x_aisjt + z_ai(s+1)                flow_goes_on
    Σ_a (z_ait + Σ_(t−α < s ≤ t) y_ais) ≤ C_i                     slots
    n_ai = Σ_t y_ait,  Σ_a wc_a n_ai ≤ CA_i                       count_loads, litres
    o_at, q_at = the flow leaving the start, a base, after t − 1  count_setting_off, count_taking_off
    f_at = f_a(t−1) + o_at + q_at − Σ_(i a base) y_ait            airborne_until_landing
    f_at ≤ Σ_(t−mcf+cfi < s ≤ t) o_as + Σ_(t−mcf < s ≤ t) q_as    run_began_recently
    Σ_t f_at ≤ mtf_a − tf_a                                       daily_limit
    h_t + Σ_a f_at ≥ 1                                            blank_unless_airborne
    l_at ≤ l_a(t+1) + q_a(t+1)                                    later_work_takes_off
    g_at ≤ f_at,  g_at ≤ l_at                                     early_is_airborne, early_has_later_work
    Σ_i r_wit = 1 over water points, and over fire points         one_point_of_each_kind
    u_wit ≥ r_wit − r_wi(t−1)                                     new_point_joins
    Σ_i u_wit ≤ c_wt over each of those kinds                     joining_is_a_change
    Σ_t c_wt ≤ 1 from one evolution to the next                   one_change_per_evolution
    Σ_(a in w) Σ_(t−α < s ≤ t) y_ais ≤ r_wit                      one_at_a_time_on_the_circuit
    Σ_(t ≤ s < t+L) y_ais ≤ r_wit + Σ_(t < s < t+L) u_wis         one_stop_per_lap, for a lap of L intervals
    x, y, r, c binary; n integer; the others from 0 to 1
    ```
    """
    return build_on(instance, network.arcs(instance.arrays))


def build_on(instance: HelicoptersInstance, arcs: Sequence[Arc]) -> pyo.ConcreteModel:
    """The model of those plans that use no other arcs."""
    day = instance.arrays
    model = TimedModel("tight")
    model.A = pyo.RangeSet(0, day.helicopters - 1)
    model.T = pyo.RangeSet(1, day.intervals)
    model.ARCS = TimedSet(map(tuple, arcs), dimen=5)
    model.STOPS = pyo.Set(initialize=sorted({(a, i, first) for a, _, _, i, first in arcs}), dimen=3)
    model.STAYS = pyo.Set(initialize=_stays(day, model.STOPS), dimen=3)

    model.fly = pyo.Var(model.ARCS, domain=pyo.Binary)
    model.stop = pyo.Var(model.STOPS, domain=pyo.Binary)  # a begins a stop at i in interval t
    model.stay = pyo.Var(model.STAYS, bounds=(0, 1))  # a is at base i in t, beyond its least rest
    model.loads = pyo.Var(model.A, day.water_nodes, domain=pyo.NonNegativeIntegers)

    present = _presence(model, day)
    _add_flows(model, day)
    _add_shared_places(model, day, present)
    tight_flight_time.add(model, day)
    tight_circuits.add(model, day, present)

    weights, served = day.weights, [(a, i, t) for a, i, t in model.STOPS if i < day.first_base]
    drops = sum(
        float(day.capacity[a] * day.efficiency[i, t : t + day.service[a, i]].sum()) * model.stop[a, i, t]
        for a, i, t in timed(served)
    )
    service = sum(int(day.service[a, i]) * model.stop[a, i, t] for a, i, t in timed(served))
    flight = sum((first - leave - 1) * fly for (_, _, leave, _, first), fly in timed(model.fly.items()))
    model.value = pyo.Objective(
        sense=pyo.maximize,
        expr=weights.drops * drops
        - weights.flight * flight
        - weights.service * service
        - weights.change * sum(model.change.values())
        - weights.blank * sum(model.blank.values())
        - weights.unused * model.unused,
    )
    return model


def _last(day: DayArrays, a: int, i: int, first: int) -> int:
    """The end of a service, or of the least rest."""
    length = day.service[a, i] if i < day.first_base else day.min_rest[a]
    return min(first + int(length) - 1, day.intervals)


def _stays(day: DayArrays, stops: Iterable[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
    rested: dict[tuple[int, int], int] = {}
    for a, i, first in stops:
        if i >= day.first_base:
            rested.setdefault((a, i), _last(day, a, i, first))
    return [(a, i, t) for (a, i), last in rested.items() for t in range(last + 1, day.intervals + 1)]


def _presence(model: pyo.ConcreteModel, day: DayArrays) -> tight_circuits.Presence:
    present = defaultdict(list)
    for (a, i, first), stop in timed(model.stop.items()):
        for t in range(first, _last(day, a, i, first) + 1):
            present[i, t].append((a, stop))
    for (a, i, t), stay in model.stay.items():
        present[i, t].append((a, stay))
    return dict(present)


def _add_flows(model: pyo.ConcreteModel, day: DayArrays) -> None:
    """Rules 1 to 4. A node (a, i, t) is helicopter a at i in interval t, free to leave after it."""
    setting_off, arriving, entering, leaving = (defaultdict[Any, list[Any]](list) for _ in range(4))
    for (a, origin, leave, i, first), fly in timed(model.fly.items()):
        (setting_off[a] if origin == day.start else leaving[a, origin, leave]).append(fly)
        arriving[a, i, first].append(fly)
    for (a, i, first), stop in timed(model.stop.items()):
        entering[a, i, _last(day, a, i, first)].append(stop)
    for (a, i, t), stay in model.stay.items():
        leaving[a, i, t - 1].append(stay)
        entering[a, i, t].append(stay)
    nodes = [(a, i, t) for a, i, t in sorted({*entering, *leaving}) if t < day.intervals]
    model.NODES = pyo.Set(initialize=nodes, dimen=3)

    @model.Constraint(model.A)
    def leave_the_start(m: Any, a: int) -> Any:
        return row(sum(setting_off[a]) == 1)

    @model.Constraint(model.STOPS)
    def stop_on_arrival(m: Any, a: int, i: int, t: int) -> Any:
        return sum(arriving[a, i, t]) == m.stop[a, i, t]

    @model.Constraint(model.NODES)
    def flow_goes_on(m: Any, a: int, i: int, t: int) -> Any:
        return sum(entering[a, i, t]) == sum(leaving[a, i, t])


def _add_shared_places(model: pyo.ConcreteModel, day: DayArrays, present: tight_circuits.Presence) -> None:
    """The litres of rule 4 and the slots of rule 6."""

    @model.Constraint(list(present))
    def slots(m: Any, i: int, t: int) -> Any:
        if len({a for a, _ in present[i, t]}) <= day.slots[i]:
            return pyo.Constraint.Skip
        return sum(there for _, there in present[i, t]) <= int(day.slots[i])

    @model.Constraint(model.A, day.water_nodes)
    def count_loads(m: Any, a: int, i: int) -> Any:
        return m.loads[a, i] == sum(m.stop[a, i, t] for t in m.T if (a, i, t) in m.STOPS)

    @model.Constraint(day.water_nodes)
    def litres(m: Any, i: int) -> Any:
        if day.litres[i] >= day.capacity.sum() * day.intervals:
            return pyo.Constraint.Skip
        return sum(float(day.capacity[a]) * m.loads[a, i] for a in m.A) <= float(day.litres[i])


def nonzeros(instance: HelicoptersInstance, **_: Any) -> int:
    day = instance.arrays
    spans = np.minimum(day.max_flight, day.intervals) + len(day.base_nodes) * np.minimum(
        day.min_rest, day.intervals
    )
    return 4 * network.most_arcs(day) + day.intervals * int(
        2 * spans.sum() + 20 * day.helicopters * day.start
    )


def load_plan(model: pyo.ConcreteModel, instance: HelicoptersInstance, plan: HelicoptersPlan) -> None:
    day, stops = instance.arrays, stops_by_position(instance, plan)
    visits = [(a, *stop) for a, own in enumerate(stops) for stop in own[1:]]
    assign(model.fly, dict.fromkeys(network.arcs_flown(stops), 1))
    assign(model.stop, {(a, i, first): 1 for a, i, first, _ in visits})
    assign(
        model.stay,
        {(a, i, t): 1 for a, i, first, last in visits for t in range(_last(day, a, i, first) + 1, last + 1)},
    )
    assign(model.loads, Counter((a, i) for a, i, _, _ in visits))
    tight_flight_time.load(model, day, stops)
    tight_circuits.load(model, circuits_by_interval(instance, plan))


def read_plan(model: pyo.ConcreteModel, instance: HelicoptersInstance) -> HelicoptersPlan:
    require_solution(model)
    day = instance.arrays
    stops = [[[day.start, 1, day.intervals]] for _ in model.A]
    flown = [Arc(*arc) for arc, fly in model.fly.items() if fly.value > 0.5]
    for arc in sorted(flown, key=lambda arc: arc.leave):
        stops[arc.helicopter][-1][2] = arc.leave
        stops[arc.helicopter].append([arc.node, arc.first, day.intervals])
    return plan_from_positions(instance, stops, tight_circuits.read(model, day))
