"""Model P_M(ε), equations (19) to (25): any number of depots and the rescue time."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.instances.engines.times import column_net_speeds
from fireopt.models.algebra import assign, require_solution
from fireopt.models.engines import common, mixes, notation

NONLINEAR = True
NOTATION = notation.rescue_time


def build(
    instance: EnginesInstance, *, epsilon: int | None = None, linear: bool = False, quotient: bool = False
) -> pyo.ConcreteModel:
    """Model P_M: y[i, k] engines go from depot k to fire i, whose rescue takes the time t[i].

    ```text
    (19) min  Σ_i t_i
    (21) t_i (v_f n_i − φ v_si) = v_f Σ_k T_ik y_ik    for each fire i
         n_i = Σ_k y_ik, an integer in [L_i, U_i]      for each fire i
    (22) Σ_i y_ik ≤ m_k                                for each depot k
    (23) Σ_k y_ik ≥ L_i                                for each fire i
    (24) t_i ≥ 0, y_ik an integer of at least 0, and 0 if k cannot reach i
    (25) Σ_i Σ_k y_ik ≤ ε
    ```

    The paper prints (21) as a quotient, with the sum in place of n_i. A global solver can bound neither well: the
    sum's range includes the quotient's pole. So (21) is multiplied out, and the sum is the bounded variable n[i].

    Where the depots differ in speed, (21) is t_i u_i = Σ_k v_k T_ik y_ik, with the net speed
    u_i = Σ_k v_k y_ik − φ v_si as a variable with a positive lower bound. Its linearisation is `mixes.rescue_times`.

    Args:
        instance: The fires and the depots.
        epsilon: The first value of the mutable limit ε on the engines sent. By default, all of them.
        linear: Switch (21) by a big M on binaries z[i, n], "fire i gets exactly n engines", for a linear solver.
        quotient: Write (21) exactly as printed, without n[i]. It has no effect on the linearisation.
    """
    model = common.new_model("P_M", instance, epsilon)
    T = instance.travel_time.tolist()
    v = instance.fighting_speeds.tolist()
    L, U, m_k = instance.least.tolist(), instance.most.tolist(), instance.stock.tolist()
    K = common.depots_by_fire(instance)

    model.y = common.engines_by_depot(model, instance)  # (24)
    model.t = pyo.Var(model.V, domain=pyo.NonNegativeReals)
    sent = [sum(model.y[i, k] for k in model.K) for i in model.V]
    travelled = [sum(T[k][i] * v[k] * model.y[i, k] for k in K[i]) for i in model.V]

    model.f1_time = pyo.Objective(expr=sum(model.t[i] for i in model.V))  # (19)

    if instance.has_mixed_speeds and linear:
        times = mixes.rescue_times(model, instance)
        model.eq21_rescue_time = pyo.Constraint(model.V, rule=lambda m, i: m.t[i] == times[i])

    elif instance.has_mixed_speeds:
        _add_net_speeds(model, instance)

        @model.Constraint(model.V)
        def eq21_rescue_time(m: Any, i: int) -> Any:
            return m.t[i] == travelled[i] / m.u[i] if quotient else m.t[i] * m.u[i] == travelled[i]

    elif linear:
        common.choose_counts(model, instance, sent.__getitem__)
        big_m = [instance.common_speed * max(T[k][i] for k in K[i]) * U[i] for i in model.V]

        @model.Constraint(model.z.index_set())
        def eq21_rescue_time(m: Any, i: int, n: int) -> Any:
            return m.t[i] >= (travelled[i] - big_m[i] * (1 - m.z[i, n])) / common.net_speed(instance, i, n)

    elif quotient:

        @model.Constraint(model.V)
        def eq21_rescue_time(m: Any, i: int) -> Any:
            return m.t[i] == travelled[i] / common.net_speed(instance, i, sent[i])

    else:
        model.n = pyo.Var(model.V, domain=pyo.Integers, bounds=lambda _, i: (L[i], U[i]))
        model.count_is_sent = pyo.Constraint(model.V, rule=lambda m, i: m.n[i] == sent[i])

        @model.Constraint(model.V)
        def eq21_rescue_time(m: Any, i: int) -> Any:
            return m.t[i] * common.net_speed(instance, i, m.n[i]) == travelled[i]

    @model.Constraint(model.K)
    def eq22_depot_stock(m: Any, k: int) -> Any:
        return sum(m.y[i, k] for i in m.V) <= m_k[k]

    @model.Constraint(model.V)
    def eq23_engines_at_fire(m: Any, i: int) -> Any:
        return L[i], sent[i], instance.fires[i].max_engines

    model.eq25_engines = pyo.Constraint(expr=sum(sent) <= model.epsilon)
    return model


def _add_net_speeds(model: pyo.ConcreteModel, instance: EnginesInstance) -> None:
    """Add u[i]. No fire goes out at a net speed below `least_net_speed`, or gets more than its most engines."""
    v = instance.fighting_speeds.tolist()
    spread = (instance.spread_factor * instance.speeds).tolist()
    lower = instance.least_net_speed.tolist()
    upper = (max(v) * instance.most).tolist()
    model.u = pyo.Var(model.V, bounds=lambda _, i: (lower[i], upper[i]))

    @model.Constraint(model.V)
    def net_speed(m: Any, i: int) -> Any:
        return m.u[i] == sum(v[k] * m.y[i, k] for k in m.K) - spread[i]


def nonzeros(instance: EnginesInstance, *, linear: bool = False, **_: Any) -> int:
    if instance.has_mixed_speeds and linear:
        return 7 * instance.travel_time.size + mixes.nonzeros(instance)
    by_count = (len(instance.depots) + 4) * common.number_of_counts(instance)
    return 7 * instance.travel_time.size + linear * by_count


def load_plan(model: pyo.ConcreteModel, instance: EnginesInstance, plan: EnginesPlan) -> None:
    dispatch = common.start_dispatch(model, plan)
    assign(model.y, {(i, k): int(count) for (k, i), count in np.ndenumerate(dispatch)})
    if hasattr(model, "n"):
        assign(model.n, dict(enumerate(dispatch.sum(axis=0).tolist())))
    if hasattr(model, "u"):
        assign(model.u, dict(enumerate(column_net_speeds(instance, dispatch.T).tolist())))
    if hasattr(model, "mix"):
        mixes.load_mixes(model, instance, dispatch)
    common.load_times(model, instance, dispatch)
    common.load_counts(model, dispatch)


def read_plan(model: pyo.ConcreteModel, instance: EnginesInstance) -> EnginesPlan:
    require_solution(model)
    return EnginesPlan.from_dispatch(instance, [[model.y[i, k].value for i in model.V] for k in model.K])
