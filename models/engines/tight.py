"""An exact linear model. Once a fire's number of engines is fixed, its time is linear in where they come from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.models.algebra import assign
from fireopt.models.engines import common


def build(instance: EnginesInstance, *, epsilon: int | None = None) -> pyo.ConcreteModel:
    """The least time with at most `epsilon` engines, by default all."""
    model = common.new_model("tight", instance, epsilon)
    counts: Sequence[range] = common.counts_by_fire(instance)
    stock = instance.stock.tolist()
    model.C = pyo.Set(initialize=[(i, n) for i in model.V for n in counts[i]], dimen=2)

    model.z = pyo.Var(model.C, domain=pyo.Binary)  # fire i gets exactly n engines
    model.flow = pyo.Var(model.C, model.K, domain=pyo.NonNegativeReals)  # those of them from depot k
    model.y = pyo.Var(model.V, model.K, domain=pyo.NonNegativeIntegers)  # engines from depot k to fire i

    def time_per_engine(i: int, n: int, k: int) -> float:
        pace = instance.fighting_speed if instance.counts_rescue_time else instance.speeds[i] / n
        return float(pace * instance.travel_time[k, i] / common.net_speed(instance, i, n))

    model.time = pyo.Objective(expr=sum(time_per_engine(*index) * flow for index, flow in model.flow.items()))

    @model.Constraint(model.V)
    def one_count(m: Any, i: int) -> Any:
        return sum(m.z[i, n] for n in counts[i]) == 1

    @model.Constraint(model.C)
    def flows_make_the_count(m: Any, i: int, n: int) -> Any:
        return sum(m.flow[i, n, k] for k in m.K) == n * m.z[i, n]

    @model.Constraint(model.C, model.K)
    def flow_within_stock(m: Any, i: int, n: int, k: int) -> Any:
        return m.flow[i, n, k] <= stock[k] * m.z[i, n] if stock[k] < n else pyo.Constraint.Skip

    @model.Constraint(model.V, model.K)
    def whole_engines(m: Any, i: int, k: int) -> Any:
        return m.y[i, k] == sum(m.flow[i, n, k] for n in counts[i])

    @model.Constraint(model.K)
    def depot_stock(m: Any, k: int) -> Any:
        return sum(m.y[i, k] for i in m.V) <= stock[k]

    model.engines = pyo.Constraint(expr=sum(model.y.values()) <= model.epsilon)
    return model


def nonzeros(instance: EnginesInstance, **_: Any) -> int:
    return (5 * len(instance.depots) + 2) * common.number_of_counts(instance)


def load_plan(model: pyo.ConcreteModel, instance: EnginesInstance, plan: EnginesPlan) -> None:
    dispatch = common.start_dispatch(model, plan)
    counts = dispatch.sum(axis=0).tolist()
    sent = {(i, k): int(engines) for (k, i), engines in np.ndenumerate(dispatch)}
    assign(model.y, sent)
    assign(model.flow, {(i, counts[i], k): engines for (i, k), engines in sent.items()})
    common.load_counts(model, dispatch)


def read_plan(model: pyo.ConcreteModel, instance: EnginesInstance) -> EnginesPlan:
    return common.one_point(instance, [[model.y[i, k].value for i in model.V] for k in model.K])
