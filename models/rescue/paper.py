"""The paper's RUASP (section 3.1, as simplified there) and RUASP/C (section 3.2).

As in the paper, the incidents are 1 to n, between a start 0 and an end n + 1. Units count from 0.
"""

from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.rescue import RescueInstance, RescuePlan
from fireopt.models.algebra import assign, require_solution, row
from fireopt.models.rescue import notation
from fireopt.models.rescue.paper_size import all_capabilities, model_size
from fireopt.models.timing import TimedModel, TimedSet, timed

__all__ = ["build", "load_plan", "model_size", "nonzeros", "read_plan"]

NONLINEAR = True
NOTATION = notation.PAPER
FIRST_STAGE = ("X", "Y")


def build(instance: RescueInstance, *, preprocess: bool = True, linear: bool = False) -> pyo.ConcreteModel:
    r"""The quadratic model. X[i, j, k] is 1 if unit k processes i just before j, and Y[i, j, k] if at any time before.

    | | Both variants |
    |---|---|
    | (O) | minimise $\sum_{ijk} w_j ((p^k_j + s^k_{ij}) X^k_{ij} + (p^k_i + \sum_l s^k_{li} X^k_{li}) Y^k_{ij})$ |
    | (C3) | $\sum_j X^k_{0j} = 1$ |
    | (C5) | $\sum_i X^k_{il} = \sum_j X^k_{lj}$ |
    | (C7) | $Y^k_{il} + Y^k_{lj} \le Y^k_{ij} + 1$ |
    | (C8) | $X^k_{ij} \le Y^k_{ij}$ |
    | (C12) | $\sum_{ik} Y^k_{ii} = 0$ |
    | (C13) | $\sum_l X^k_{il} + \sum_l X^k_{lj} \ge 2 Y^k_{ij}$ |
    | | RUASP |
    | (C2) | $\sum_{jk} X^k_{ij} = 1$ |
    | (C11) | $\sum_j X^k_{ij} \le cap^k_i$ |
    | | RUASP/C |
    | (C1c) | $\sum_j X^k_{ij} \le \min(\sum_l cap_{kl} req_{il}, 1)$ |
    | (C2c) | $\sum_{jk} cap_{kl} X^k_{ij} \ge req_{il}$ |

    The X of an unreachable leg is fixed at 0.

    Args:
        instance: The data.
        preprocess: Leave out what section 5.2 shows to be 0.
        linear: Give each product X·Y a variable.
    """
    n, cap = len(instance.incidents), instance.can_help
    model = TimedModel("RUASP/C" if instance.collaborative else "RUASP")
    model.I = pyo.Set(initialize=range(1, n + 1))
    model.K = pyo.Set(initialize=range(len(instance.units)))
    real = {k: [i for i in model.I if cap[k, i - 1] or not preprocess] for k in model.K}

    def before(j: int, k: int) -> list[int]:
        return [i for i in (0, *real[k]) if i != j or not preprocess]

    def after(i: int, k: int) -> list[int]:
        return [j for j in (*real[k], n + 1) if j != i or not preprocess]

    model.IK = pyo.Set(dimen=2, initialize=[(i, k) for k in model.K for i in real[k]])
    model.A = pyo.Set(
        dimen=3, initialize=[(i, j, k) for k in model.K for i in (0, *real[k]) for j in after(i, k)]
    )

    model.X = pyo.Var(model.A, domain=pyo.Binary)  # unit k processes i immediately before j
    model.Y = pyo.Var(model.A, domain=pyo.Binary)  # unit k processes i at some time before j
    unreachable = {
        (i, j, k) for i, j, k in timed(model.A) if j <= n and instance.travel_of(k)[i, j - 1] == np.inf
    }
    for leg in unreachable:
        model.X[leg].fix(0)

    def leaves(i: int, k: int) -> Any:
        return sum(model.X[i, j, k] for j in after(i, k)) if i == 0 or (i, k) in model.IK else 0

    def enters(j: int, k: int) -> Any:
        return sum(model.X[i, j, k] for i in before(j, k))

    w = dict(enumerate(instance.severities.tolist(), 1))
    p = np.nan_to_num(instance.processing_time).tolist()

    def s(i: int, j: int, k: int) -> float:
        if (i, j, k) in unreachable:
            return 0.0
        return float(instance.travel_of(k)[i, j - 1] + (instance.available_at[k] if i == 0 else 0))

    # The products: unit k comes to i from h, and serves j later. The paper writes l for h.
    products = [(h, i, j, k) for i, k in timed(model.IK) for h in before(i, k) for j in after(i, k) if j <= n]
    if linear:
        _linearise(model, products)

    def xy(h: int, i: int, j: int, k: int) -> Any:
        return model.XY[h, i, j, k] if linear else model.X[h, i, k] * model.Y[i, j, k]

    model.eqO_weighted_completion = pyo.Objective(
        expr=sum(w[j] * (p[k][j - 1] + s(i, j, k)) * model.X[i, j, k] for i, j, k in timed(model.A) if j <= n)
        + sum(w[j] * p[k][i - 1] * model.Y[i, j, k] for i, j, k in timed(model.A) if i > 0 and j <= n)
        + sum(w[j] * s(h, i, k) * xy(h, i, j, k) for h, i, j, k in timed(products))
    )

    if instance.collaborative:
        capabilities = all_capabilities(instance)
        model.L = pyo.Set(initialize=range(len(capabilities)))

        @model.Constraint(model.IK)
        def eqC1c_once_and_if_capable(m: Any, i: int, k: int) -> Any:
            return leaves(i, k) <= int(cap[k, i - 1])

        @model.Constraint(model.I, model.L)
        def eqC2c_requirement_covered(m: Any, i: int, skill: int) -> Any:
            required = capabilities[skill] in instance.incidents[i - 1].needs
            if preprocess and not required:
                return pyo.Constraint.Skip
            return row(
                sum(leaves(i, k) for k in instance.holders.get(capabilities[skill], ())) >= int(required)
            )

    else:

        @model.Constraint(model.I)
        def eqC2_one_successor(m: Any, i: int) -> Any:
            return row(sum(leaves(i, k) for k in m.K) == 1)

        @model.Constraint([] if preprocess else model.IK)
        def eqC11_capable(m: Any, i: int, k: int) -> Any:
            return leaves(i, k) <= int(cap[k, i - 1])

    @model.Constraint(model.K)
    def eqC3_leave_the_depot(m: Any, k: int) -> Any:
        return leaves(0, k) == 1

    @model.Constraint(model.IK)
    def eqC5_flow(m: Any, i: int, k: int) -> Any:
        return enters(i, k) == leaves(i, k)

    triples = ((i, h, j, k) for h, k in model.IK for i in before(h, k) for j in after(h, k))

    @model.Constraint(TimedSet(triples, dimen=4))
    def eqC7_transitive(m: Any, i: int, h: int, j: int, k: int) -> Any:
        # Preprocessing removes Y[i, i, k] but not its rows, which are what forbids cycles.
        return m.Y[i, h, k] + m.Y[h, j, k] <= (0 if preprocess and i == j else m.Y[i, j, k]) + 1

    @model.Constraint(model.A)
    def eqC8_immediately_before_is_before(m: Any, i: int, j: int, k: int) -> Any:
        return m.X[i, j, k] <= m.Y[i, j, k]

    @model.Constraint()
    def eqC12_no_cycles(m: Any) -> Any:
        return pyo.Constraint.Skip if preprocess else row(sum(m.Y[i, i, k] for i, k in m.IK) == 0)

    @model.Constraint(model.A)
    def eqC13_before_only_if_both_served(m: Any, i: int, j: int, k: int) -> Any:
        return leaves(i, k) + enters(j, k) >= 2 * m.Y[i, j, k]

    return model


def _linearise(model: pyo.ConcreteModel, products: list[tuple[int, int, int, int]]) -> None:
    """No product has a negative cost, so its lower side is enough."""
    model.P = TimedSet(products, dimen=4)
    model.XY = pyo.Var(model.P, bounds=(0, 1))

    @model.Constraint(model.P)
    def product(m: Any, h: int, i: int, j: int, k: int) -> Any:
        return m.XY[h, i, j, k] >= m.X[h, i, k] + m.Y[i, j, k] - 1


def nonzeros(instance: RescueInstance, *, preprocess: bool = True, **_: Any) -> int:
    """For each triple of incidents: three in (C7), two in (C13) and four for its product."""
    helped = instance.can_help.sum(axis=1).tolist()
    return sum(9 * ((count if preprocess else len(instance.incidents)) + 1) ** 3 for count in helped)


def load_plan(model: pyo.ConcreteModel, instance: RescueInstance, plan: RescuePlan) -> None:
    tours = [[0, *(i + 1 for i in route), len(instance.incidents) + 1] for route in plan.positions(instance)]
    x = {(i, j, k): 1 for k, tour in enumerate(tours) for i, j in pairwise(tour)}
    y = {(i, j, k): 1 for k, tour in enumerate(tours) for i, j in combinations(tour, 2)}
    assign(model.X, x)
    assign(model.Y, y)
    if hasattr(model, "XY"):
        assign(model.XY, {(h, i, j, k): 1 for h, i, j, k in model.P if (h, i, k) in x and (i, j, k) in y})


def read_plan(model: pyo.ConcreteModel, instance: RescueInstance) -> RescuePlan:
    require_solution(model)
    successor = {(i, k): j for (i, j, k), x in model.X.items() if (x.value or 0) > 0.5}
    routes: list[list[int]] = [[] for _ in model.K]
    for k, route in enumerate(routes):
        at = 0
        while (at := successor[at, k]) <= len(instance.incidents):
            route.append(at - 1)
    return RescuePlan.from_positions(instance, routes)
