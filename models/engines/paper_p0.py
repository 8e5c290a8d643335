"""Model P0, equations (1) to (7): a binary for each engine and fire. The second objective is held to ε."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.core.errors import NotApplicableError
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.models.algebra import assign, require_solution
from fireopt.models.engines import common, notation
from fireopt.models.timing import TimedSet, timed

NONLINEAR = True
NOTATION = notation.P0


def build(
    instance: EnginesInstance, *, epsilon: int | None = None, linear: bool = False
) -> pyo.ConcreteModel:
    """Model P0: x[i, j] says that engine j goes to fire i, which is put out in the time t[i].

    ```text
    (1) min  Σ_i t_i
    (2) Σ_i Σ_j x_ij ≤ ε
    (3) t_i = v_si T_i / (v_f Σ_j x_ij − φ v_si)    for each fire i
    (4) Σ_i L_i ≤ Σ_i Σ_j x_ij ≤ m
    (5) L_i ≤ Σ_j x_ij ≤ U_i                        for each fire i
    (6) x_ij binary
    (7) t_i ≥ 0
    ```

    As printed, no row keeps an engine to one fire. The counts, which are all that matter, are right without it.

    Args:
        instance: The fires and the depot.
        epsilon: The first value of the mutable limit ε on the engines sent. By default, all of them.
        linear: Tabulate the time by binaries z[i, n], "fire i gets exactly n engines", for a linear solver.
    """
    if instance.counts_rescue_time:
        raise NotApplicableError("'paper-p0' is for one depot and the extinguishing time; use 'paper'")
    model = common.new_model("P0", instance, epsilon)
    L, U = instance.least.tolist(), instance.most.tolist()
    model.J = pyo.RangeSet(0, instance.engines - 1)

    model.x = pyo.Var(TimedSet(model.V * model.J, dimen=2), domain=pyo.Binary)  # (6)
    model.t = pyo.Var(model.V, domain=pyo.NonNegativeReals)  # (7)
    sent = [sum(model.x[i, j] for j in model.J) for i in timed(model.V)]
    if linear:
        common.choose_counts(model, instance, sent.__getitem__)

    model.f1_time = pyo.Objective(expr=sum(model.t[i] for i in model.V))  # (1)
    model.eq2_engines = pyo.Constraint(expr=sum(sent) <= model.epsilon)

    @model.Constraint(model.V)
    def eq3_extinguishing_time(m: Any, i: int) -> Any:
        return m.t[i] == common.extinguishing_time(m, instance, i, sent[i], linear)

    model.eq4_fleet = pyo.Constraint(expr=(sum(L), sum(sent), instance.engines))

    @model.Constraint(model.V)
    def eq5_engines_at_fire(m: Any, i: int) -> Any:
        return L[i], sent[i], U[i]

    return model


def nonzeros(instance: EnginesInstance, **_: Any) -> int:
    return 4 * len(instance.fires) * instance.engines + 3 * common.number_of_counts(instance)


def load_plan(model: pyo.ConcreteModel, instance: EnginesInstance, plan: EnginesPlan) -> None:
    dispatch = common.start_dispatch(model, plan)
    fire_of_engine = np.repeat(np.arange(len(instance.fires)), dispatch[0]).tolist()
    assign(model.x, {(i, j): 1 for j, i in enumerate(fire_of_engine)})
    common.load_times(model, instance, dispatch)
    common.load_counts(model, dispatch)


def read_plan(model: pyo.ConcreteModel, instance: EnginesInstance) -> EnginesPlan:
    require_solution(model)
    return EnginesPlan.from_dispatch(
        instance, [[sum(model.x[i, j].value for j in model.J) for i in timed(model.V)]]
    )
