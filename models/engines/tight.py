"""An exact linear model. Once a fire's number of engines is fixed, its time is linear in where they come from."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.models.algebra import assign, require_solution
from fireopt.models.engines import common, mixes, notation
from fireopt.models.timing import TimedSet, timed

NOTATION = notation.tight
FIRST_STAGE = ("y",)


def build(instance: EnginesInstance, *, epsilon: int | None = None) -> pyo.ConcreteModel:
    """A disaggregated model: z[i, n] says that fire i gets exactly n engines, and flow[i, n, k] of them from k.

    ```text
    min  Σ_i Σ_n Σ_k c_ink f_ink                                       time
    Σ_n z_in = 1                 for each fire i                       one_count
    Σ_k f_ink = n z_in           for each i, and n from L_i to U_i     flows_make_the_count
    f_ink ≤ m_k z_in             where m_k < n                         flow_within_stock
    y_ik = Σ_n f_ink             for each fire i and depot k           whole_engines
    Σ_i y_ik ≤ m_k               for each depot k                      depot_stock
    Σ_i Σ_k y_ik ≤ ε                                                   engines
    z binary, f ≥ 0, y integer
    ```

    One engine's share of the time, c_ink, is v_f T_ik / (n v_f − φ v_si) for the rescue time, and v_si T_i /
    (n (n v_f − φ v_si)) for the extinguishing time. A depot that cannot reach a fire has no flow to it. No feasible
    dispatch is left out, so any side constraint may be added.

    Where the depots differ in speed, a count does not fix the net speed. The time is then that of
    `mixes.rescue_times`, whose variables and rows are added.

    Args:
        instance: The fires and the depots.
        epsilon: The first value of the mutable limit ε on the engines sent. By default, all of them.
    """
    model = common.new_model("tight", instance, epsilon)
    counts = common.counts_by_fire(instance)
    stock, depots = instance.stock.tolist(), common.depots_by_fire(instance)
    model.C = TimedSet(((i, n) for i in model.V for n in counts[i]), dimen=2)

    model.z = pyo.Var(model.C, domain=pyo.Binary)
    flows = ((i, n, k) for i, n in model.C for k in depots[i])
    model.flow = pyo.Var(TimedSet(flows, dimen=3), domain=pyo.NonNegativeReals)
    model.y = common.engines_by_depot(model, instance)

    def time_per_engine(i: int, n: int, k: int) -> float:
        pace = instance.common_speed if instance.counts_rescue_time else instance.speeds[i] / n
        return float(pace * instance.travel_time[k, i] / common.net_speed(instance, i, n))

    if instance.has_mixed_speeds:
        times = mixes.rescue_times(model, instance)
    else:
        times = [time_per_engine(*index) * flow for index, flow in timed(model.flow.items())]
    model.time = pyo.Objective(expr=sum(times))

    @model.Constraint(model.V)
    def one_count(m: Any, i: int) -> Any:
        return sum(m.z[i, n] for n in counts[i]) == 1

    @model.Constraint(model.C)
    def flows_make_the_count(m: Any, i: int, n: int) -> Any:
        return sum(m.flow[i, n, k] for k in depots[i]) == n * m.z[i, n]

    @model.Constraint(model.flow.index_set())
    def flow_within_stock(m: Any, i: int, n: int, k: int) -> Any:
        return m.flow[i, n, k] <= stock[k] * m.z[i, n] if stock[k] < n else pyo.Constraint.Skip

    @model.Constraint(model.V, model.K)
    def whole_engines(m: Any, i: int, k: int) -> Any:
        return m.y[i, k] == sum(m.flow[i, n, k] for n in counts[i] if (i, n, k) in m.flow)

    @model.Constraint(model.K)
    def depot_stock(m: Any, k: int) -> Any:
        return sum(m.y[i, k] for i in m.V) <= stock[k]

    model.engines = pyo.Constraint(expr=sum(model.y.values()) <= model.epsilon)
    return model


def nonzeros(instance: EnginesInstance, **_: Any) -> int:
    by_count = (5 * len(instance.depots) + 2) * common.number_of_counts(instance)
    return by_count + mixes.nonzeros(instance) if instance.has_mixed_speeds else by_count


def load_plan(model: pyo.ConcreteModel, instance: EnginesInstance, plan: EnginesPlan) -> None:
    dispatch = common.start_dispatch(model, plan)
    counts = dispatch.sum(axis=0).tolist()
    sent = {(i, k): int(engines) for (k, i), engines in np.ndenumerate(dispatch)}
    assign(model.y, sent)
    assign(model.flow, {(i, counts[i], k): engines for (i, k), engines in sent.items()})
    common.load_counts(model, dispatch)
    if instance.has_mixed_speeds:
        mixes.load_mixes(model, instance, dispatch)


def read_plan(model: pyo.ConcreteModel, instance: EnginesInstance) -> EnginesPlan:
    require_solution(model)
    return EnginesPlan.from_dispatch(instance, [[model.y[i, k].value for i in model.V] for k in model.K])
