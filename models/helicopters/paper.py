"""The paper's MILP, section 3.1, with the mends that docs/helicopters.md lists.

The paper numbers its auxiliary variables from (1) and then its constraints from (1) again. Here the former
are `def1_...` and the latter, in `paper_constraints`, are `eq1_...`.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.helicopters import HelicoptersInstance
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.models.helicopters import notation, paper_constraints
from fireopt.models.helicopters.paper_constraints import Graph
from fireopt.models.helicopters.paper_plans import load_plan, read_plan
from fireopt.models.timing import TimedModel, TimedSet, timed

__all__ = ["build", "load_plan", "nonzeros", "read_plan"]

NOTATION = notation.PAPER
FIRST_STAGE = "*"


def build(instance: HelicoptersInstance) -> pyo.ConcreteModel:
    """The printed model: y[i, a, t] says that helicopter a is at node i in interval t, and x[i, j, a, t] that it flies.

    Nodes are water points C, fire points I, bases B and the start p. Δ is the change since t − 1, and
    f_at = Σ_ij x_ijat + Σ_(i in C, I) y_iat is flight time. A time beyond T means T.

    ```text
    max  μ1 Σ ef_it wc_a y_iat − μ2 Σ x − μ3 Σ_(i in C, I) y − μ4 Σ aux − μ5 Σ h1 − μ6 Σ_a faux_aT
    (D1-D3) ca_it = CA_i − Σ_a Σ_(s ≤ t) wc_a ec_ias
    (D4-D5) Δz_at = Σ_i ec_iat − Σ_i ed_iat − wli_a Σ_(j in B) x_pjat / λ_pja,  z_a1 = wli_a
    (D6)    Δcntv_at = f_at + Δfaux_at − mcf_a Σ_i e_iat,  cntv_a0 = cfi_a
    (1-2)   Σ_a y_iat ≤ CB_i in B, CL_i in C
    (3-4)   Σ_a wc_a y_iat ≤ ca_it                                          i in C
    (5-6)   y_iat ≤ z_at in I,  y_iat ≤ 1 − z_at in C
    (7)     Δy_iat ≤ y_ias                                                  i in C, I; t < s < t + α_ia
    (8-9)   Δy_iat ≤ ed_ia(t+α) in I,  Δy_iat ≤ ec_ia(t+α) in C
    (10-12) −Δy_iat ≤ e_ia(t−1),  e_iat ≤ y_iat ≤ 1 − e_ia(t−1)             i in B
    (13-15) −Δy_iat ≤ ec_iat ≤ y_ia(t−1),  y_iat ≤ 1 − ec_iat               i in C
    (16-18) −Δy_iat ≤ ed_iat ≤ y_ia(t−1),  y_iat ≤ 1 − ed_iat               i in I
    (19-21) Σ_t f_at ≤ mtf_a − tf_a,  0 ≤ cntv_at ≤ mcf_a
    (22)    Σ_(t ≤ s < t+m) y_ias ≥ m (Δy_iat + e_ia(t−1))                  i in B; m = min(mr_a, T − t + 1)
    (23-25) y_pat = 1 in interval 1 and while a rest is owed,  Σ_(i in B) y_iaT ≥ 1
    (26-27) Δx_ijat ≤ y_ja(t+λ),  Δx_ijat ≤ y_ia(t−1)
    (28-29) Δy_jat ≤ Σ_i x_ija(t−1) for j ≠ p,  −Δy_iat ≤ Σ_j x_ijat
    (30)    Δx_ijat ≤ x_ijas                                                t < s < t + λ_ija
    (31-32) Σ_i x_ijat ≤ Σ_(s > t) Σ_l x_jlas, plus Σ_(s > t) y_jas in B
    (33)    Σ_i y_iat + Σ_ij x_ijat ≤ 1
    (34)    Σ_(i in C) r_iwt ≤ 1,  Σ_(i in I) r_iwt ≤ 1
    (35-36) −cw_wt ≤ Δr_iwt ≤ aux_wt
    (37-39) 0 ≤ Δcw_wt + aux_w(t−1) ≤ ev_t,  cw_wt ≥ ev_t
    (40-41) Σ_(a in w) y_iat ≤ 1,  y_iat ≤ r_iw(a)t                         i in C, I
    (42-43) h1_t + Σ_a f_at ≥ 1 for 1 < t < T,  Δfaux_at ≥ 0
    (44-48) e = ec = ed = aux = 0 and cw = ev in interval 1
    y, x, e, ec, ed, r, cw, aux binary; h1, faux ≥ 0
    ```
    """
    day = instance.arrays
    graph = Graph(day)
    model = TimedModel("paper")
    _add_sets(model, day, graph)
    _add_variables(model)
    _add_auxiliary_variables(model, day, graph)
    _add_objective(model, day)
    paper_constraints.add_capacities(model, day)
    paper_constraints.add_stops(model, day)
    paper_constraints.add_regulations(model, day, graph)
    paper_constraints.add_movements(model, day, graph)
    paper_constraints.add_trajectories(model, day)
    paper_constraints.add_counters(model, day, graph)
    return model


def nonzeros(instance: HelicoptersInstance) -> int:
    """Most are in (31) and (32), which grow with the square of the intervals."""
    day = instance.arrays
    legs = day.legs[day.legs > 0].clip(max=day.intervals)
    on_edges = len(legs) * (day.intervals // 2 + 16) + 3 * int(legs.sum())
    stays = day.service.clip(max=day.intervals).sum() + len(day.base_nodes) * day.intervals * day.helicopters
    return day.intervals * (on_edges + 3 * int(stays) + 30 * day.start * day.helicopters)


def _add_sets(model: pyo.ConcreteModel, day: DayArrays, graph: Graph) -> None:
    model.A = pyo.Set(initialize=range(day.helicopters))
    model.W = pyo.Set(initialize=range(day.trajectories))
    model.T = pyo.Set(initialize=range(1, day.intervals + 1))
    model.T2 = pyo.Set(initialize=range(2, day.intervals + 1))  # t > 1
    model.NC = pyo.Set(initialize=day.water_nodes)
    model.NI = pyo.Set(initialize=day.fire_nodes)
    model.NB = pyo.Set(initialize=day.base_nodes)
    model.NCI = pyo.Set(initialize=range(day.first_base))  # water and fire points
    model.N = pyo.Set(initialize=range(day.start + 1))  # the last node is each helicopter's own start
    model.E = pyo.Set(initialize=list(graph.time), dimen=3)  # (i, j, a): a can fly from i to j


def _add_variables(model: pyo.ConcreteModel) -> None:
    model.y = pyo.Var(model.N, model.A, model.T, domain=pyo.Binary)  # a is at node i
    model.x = pyo.Var(TimedSet(model.E * model.T, dimen=4), domain=pyo.Binary)  # a is flying from i to j
    model.e = pyo.Var(model.NB, model.A, model.T, domain=pyo.Binary)  # the last interval of a rest
    model.ec = pyo.Var(model.NC, model.A, model.T, domain=pyo.Binary)  # the interval after a load
    model.ed = pyo.Var(model.NI, model.A, model.T, domain=pyo.Binary)  # the interval after a drop
    model.r = pyo.Var(model.NCI, model.W, model.T, domain=pyo.Binary)  # i is a point of trajectory w
    model.cw = pyo.Var(model.W, model.T, domain=pyo.Binary)  # w may change
    model.aux = pyo.Var(model.W, model.T, domain=pyo.Binary)  # w changes
    model.h1 = pyo.Var(model.T, domain=pyo.NonNegativeReals)  # no helicopter works
    model.faux = pyo.Var(model.A, model.T, domain=pyo.NonNegativeReals)  # flight time left unused so far


def _add_auxiliary_variables(model: pyo.ConcreteModel, day: DayArrays, graph: Graph) -> None:
    """The running sums are written as recurrences."""
    wc, mcf = day.capacity.tolist(), day.max_flight.tolist()
    model.cnta = pyo.Var(model.NC, model.T)  # litres drawn by the loads finished before t
    model.z = pyo.Var(model.A, model.T)  # a is loaded
    model.cntv = pyo.Var(model.A, model.T)  # flight time since the last rest

    @model.Constraint(model.NC, model.T)
    def def1_water_counter(m: Any, i: int, t: int) -> Any:
        before = m.cnta[i, t - 1] if t > 1 else 0
        return m.cnta[i, t] == before + sum(wc[a] * m.ec[i, a, t] for a in m.A)

    @model.Expression(model.NC, model.T)
    def ca(m: Any, i: int, t: int) -> Any:
        """Definitions (2) and (3): the water left."""
        return float(day.litres[i]) - m.cnta[i, t]

    @model.Constraint(model.A, model.T2)
    def def4_load_status(m: Any, a: int, t: int) -> Any:
        # Mend: a load is let go in the course of a leg from the start to a base.
        bases = [j for j in graph.after[day.start, a] if day.loaded[a] and j in m.NB]
        let_go = sum(m.x[day.start, j, a, t] / graph.time[day.start, j, a] for j in bases)
        loads, drops = sum(m.ec[i, a, t] for i in m.NC), sum(m.ed[i, a, t] for i in m.NI)
        return m.z[a, t] == m.z[a, t - 1] + loads - drops - let_go

    @model.Constraint(model.A)
    def def5_first_load_status(m: Any, a: int) -> Any:
        return m.z[a, 1] == int(day.loaded[a])

    @model.Constraint(model.A, model.T)
    def def6_flight_counter(m: Any, a: int, t: int) -> Any:
        before = m.cntv[a, t - 1] - m.faux[a, t - 1] if t > 1 else int(day.flown[a])
        rest_ends = sum(m.e[i, a, t] for i in m.NB)
        return m.cntv[a, t] == before + graph.flight_time(m, a, t) + m.faux[a, t] - mcf[a] * rest_ends


def _add_objective(model: pyo.ConcreteModel, day: DayArrays) -> None:
    mu = day.weights
    drops = sum(
        float(day.efficiency[i, t] * day.capacity[a]) * model.y[i, a, t]
        for i, t in timed(np.argwhere(day.efficiency).tolist())
        for a in model.A
    )
    model.efficiency = pyo.Objective(
        sense=pyo.maximize,
        expr=mu.drops * drops
        - mu.flight * sum(timed(model.x.values()))
        - mu.service * sum(model.y[i, a, t] for i in model.NCI for a in model.A for t in model.T)
        - mu.change * sum(model.aux.values())
        - mu.blank * sum(model.h1.values())
        # Mend: faux is a running total, so only its final value counts.
        - mu.unused * sum(model.faux[a, day.intervals] for a in model.A),
    )
