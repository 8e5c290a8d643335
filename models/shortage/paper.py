"""The paper's integer program, (7) to (12)."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.shortage import ShortageInstance, ShortagePlan
from fireopt.models.algebra import assign, require_solution
from fireopt.models.shortage import notation
from fireopt.models.timing import TimedModel, TimedSet

NOTATION = notation.PAPER
FIRST_STAGE = ("x",)


def build(instance: ShortageInstance) -> pyo.ConcreteModel:
    """x[j] units go to station j. For its event k it lacks y[j, k], or h[j, k] with help, and d[j, k] if any.

    ```text
    (7)  min  Σ_j β_j Σ_{k in Q_j} w_k v_kj (d_jk + y_jk + h_jk)
    (8)  Σ_j x_j ≤ T
    (9)  y_jk ≥ f_k − x_j                        for each j, and k in Q_j
    (10) h_jk ≥ f_k − x_j − Σ_{i in N(j)} x_i    likewise
    (11) d_jk ≤ y_jk                             likewise
    (12) M_f d_jk ≥ y_jk                         likewise, with M_f the largest need
         x, y and h integers of at least 0, d binary
    ```

    Args:
        instance: The stock, the stations and the events.
    """
    f = instance.needs.tolist()
    largest_need = max(f)  # M_f
    unit_penalty = instance.unit_penalty.tolist()  # β_j w_k v_kj

    model = TimedModel("shortage_paper")
    model.J = pyo.RangeSet(0, len(instance.stations) - 1)
    events_at = ((j, k) for j in model.J for k in np.flatnonzero(instance.possible[:, j]).tolist())
    model.Q = TimedSet(events_at, dimen=2)  # k in Q_j

    model.x = pyo.Var(model.J, domain=pyo.NonNegativeIntegers)  # units at station j
    model.y = pyo.Var(model.Q, domain=pyo.NonNegativeIntegers)  # units that j lacks for event k
    model.h = pyo.Var(model.Q, domain=pyo.NonNegativeIntegers)  # the same, after its neighbours' help
    model.d = pyo.Var(model.Q, domain=pyo.Binary)  # j cannot serve k

    @model.Objective()
    def eq7_penalty(m: Any) -> Any:
        return sum(unit_penalty[k][j] * (m.d[j, k] + m.y[j, k] + m.h[j, k]) for j, k in m.Q)

    @model.Constraint()
    def eq8_stock(m: Any) -> Any:
        return sum(m.x[j] for j in m.J) <= instance.available

    @model.Constraint(model.Q)
    def eq9_own_shortfall(m: Any, j: int, k: int) -> Any:
        return m.y[j, k] >= f[k] - m.x[j]

    @model.Constraint(model.Q)
    def eq10_pooled_shortfall(m: Any, j: int, k: int) -> Any:
        return m.h[j, k] >= f[k] - sum(m.x[i] for i in instance.pools[j])

    @model.Constraint(model.Q)
    def eq11_uncovered_only_if_short(m: Any, j: int, k: int) -> Any:
        return m.d[j, k] <= m.y[j, k]

    @model.Constraint(model.Q)
    def eq12_uncovered_if_short(m: Any, j: int, k: int) -> Any:
        return largest_need * m.d[j, k] >= m.y[j, k]

    return model


def nonzeros(instance: ShortageInstance) -> int:
    return int(instance.possible.sum(axis=0) @ [10 + len(pool) for pool in instance.pools])


def load_plan(model: pyo.ConcreteModel, instance: ShortageInstance, plan: ShortagePlan) -> None:
    counts = plan.counts(instance)
    f, x, pooled = instance.needs.tolist(), counts.tolist(), (instance.pooling @ counts).tolist()
    assign(model.x, dict(enumerate(x)))
    assign(model.y, {(j, k): max(0, f[k] - x[j]) for j, k in model.Q})
    assign(model.h, {(j, k): max(0, f[k] - pooled[j]) for j, k in model.Q})
    assign(model.d, {(j, k): int(f[k] > x[j]) for j, k in model.Q})


def read_plan(model: pyo.ConcreteModel, instance: ShortageInstance) -> ShortagePlan:
    require_solution(model)
    return ShortagePlan.from_counts(instance, [model.x[j].value for j in model.J])
