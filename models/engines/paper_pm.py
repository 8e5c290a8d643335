"""Model P_M(ε), equations (19) to (25): any number of depots and the rescue time."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.instances.engines.times import net_speeds
from fireopt.models.algebra import assign
from fireopt.models.engines import common


def build(
    instance: EnginesInstance, *, epsilon: int | None = None, linear: bool = False
) -> pyo.ConcreteModel:
    model = common.new_model("P_M", instance, epsilon)
    T, v_f = instance.travel_time.tolist(), instance.fighting_speed
    L, m_k = instance.least.tolist(), instance.stock.tolist()

    model.y = pyo.Var(model.V, model.K, domain=pyo.NonNegativeIntegers)  # (24)
    model.t = pyo.Var(model.V, domain=pyo.NonNegativeReals)
    sent = [sum(model.y[i, k] for k in model.K) for i in model.V]
    travelled = [sum(T[k][i] * v_f * model.y[i, k] for k in model.K) for i in model.V]

    model.f1_time = pyo.Objective(expr=sum(model.t[i] for i in model.V))  # (19)

    if linear:
        common.choose_counts(model, instance, sent.__getitem__)
        most_travelled = (v_f * instance.travel_time.max(axis=0) * instance.most).tolist()

        @model.Constraint(model.z.index_set())
        def eq21_rescue_time(m: Any, i: int, n: int) -> Any:
            return m.t[i] >= (travelled[i] - most_travelled[i] * (1 - m.z[i, n])) / common.net_speed(
                instance, i, n
            )

    else:

        @model.Constraint(model.V)
        def eq21_rescue_time(m: Any, i: int) -> Any:
            return m.t[i] == travelled[i] / common.net_speed(instance, i, sent[i])

    @model.Constraint(model.K)
    def eq22_depot_stock(m: Any, k: int) -> Any:
        return sum(m.y[i, k] for i in m.V) <= m_k[k]

    @model.Constraint(model.V)
    def eq23_engines_at_fire(m: Any, i: int) -> Any:
        return L[i], sent[i], instance.fires[i].max_engines

    model.eq25_engines = pyo.Constraint(expr=sum(sent) <= model.epsilon)
    return model


def nonzeros(instance: EnginesInstance, *, linear: bool = False, **_: Any) -> int:
    return 5 * instance.travel_time.size + linear * (len(instance.depots) + 4) * common.number_of_counts(
        instance
    )


def load_plan(model: pyo.ConcreteModel, instance: EnginesInstance, plan: EnginesPlan) -> None:
    dispatch = common.start_dispatch(model, plan)
    assign(model.y, {(i, k): int(count) for (k, i), count in np.ndenumerate(dispatch)})
    travelled = instance.fighting_speed * np.sum(instance.travel_time * dispatch, axis=0)
    assign(model.t, dict(enumerate((travelled / net_speeds(instance, dispatch.sum(axis=0))).tolist())))
    common.load_counts(model, dispatch)


def read_plan(model: pyo.ConcreteModel, instance: EnginesInstance) -> EnginesPlan:
    return common.one_point(instance, [[model.y[i, k].value for i in model.V] for k in model.K])
