"""The risk of a model's values in the scenarios, as a linear objective.

With each scenario's value v_s, its probability p_s and its own optimum v*_s, in a problem that minimises:

    mean    min Σ p_s v_s
    cvar    min t + Σ p_s u_s / (1 − level)    with  t + u_s ≥ v_s,  u_s ≥ 0    (Rockafellar and Uryasev, 2000)
    worst   min t                              with  t ≥ v_s
    regret  min t                              with  t ≥ v_s − v*_s,  t ≥ 0

Each risk rises with every v_s, so a model in which v_s is only bounded from below by the true value stays exact.
In a problem that maximises, the rows hold the losses −v_s, and the objective is negated again, except for regret.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.core.arrays import Floats
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.risk import quantile
from fireopt.models.algebra import assign


def add_risk(model: pyo.ConcreteModel, many: Scenarios, values: Sequence[Any]) -> None:
    """Add the expressions `value[s]`, with the scenarios numbered from 1, and the objective `risk`."""
    sign = _sign(many)
    sense = pyo.maximize if many.base_maximises else pyo.minimize
    model.S = pyo.RangeSet(1, len(many))
    model.value = pyo.Expression(model.S, initialize=dict(zip(model.S, values, strict=True)))
    p = dict(zip(model.S, many.probabilities.tolist(), strict=True))
    # At the level 0, CVaR is the mean, and its t would be free to fall without end.
    if many.risk == "mean" or (many.risk == "cvar" and many.level == 0):
        model.risk = pyo.Objective(expr=sum(p[s] * model.value[s] for s in model.S), sense=sense)
        return
    model.threshold = pyo.Var(bounds=(0 if many.risk == "regret" else None, None))
    model.excess = pyo.Var(model.S if many.risk == "cvar" else [], domain=pyo.NonNegativeReals)
    offsets = _offsets(many).tolist()

    def within_threshold(m: Any, s: int) -> Any:
        allowed = m.threshold + m.excess[s] if many.risk == "cvar" else m.threshold
        return sign * (m.value[s] - offsets[s - 1]) <= allowed

    model.within_threshold = pyo.Constraint(model.S, rule=within_threshold)
    loss = model.threshold + sum(p[s] / (1 - many.level) * excess for s, excess in model.excess.items())
    if many.risk == "regret":
        model.risk = pyo.Objective(expr=loss)
    else:
        model.risk = pyo.Objective(expr=sign * loss, sense=sense)


def load_risk(model: pyo.ConcreteModel, many: Scenarios) -> None:
    """Give t and u their best values, if all the scenarios' variables have theirs."""
    values = [pyo.value(value, exception=False) for value in model.value.values()]
    if model.component("threshold") is None or None in values:
        return
    losses = _sign(many) * (np.array(values) - _offsets(many))
    threshold = (
        quantile(losses, many.probabilities, many.level) if many.risk == "cvar" else float(losses.max())
    )
    model.threshold.set_value(max(threshold, 0.0) if many.risk == "regret" else threshold)
    assign(model.excess, dict(enumerate(np.maximum(losses - threshold, 0.0).tolist(), 1)))


def notation_of_risk(many: Scenarios) -> dict[str, tuple[str, str]]:
    """The components of `add_risk`, as a `Notation` has them."""
    loss, sense = ("-v_s", r"\max -") if many.base_maximises else ("v_s", r"\min ")
    best = " + v^*_s" if many.base_maximises else " - v^*_s"
    mean = (r"\max" if many.base_maximises else r"\min") + r" \sum_s p_s v_s"
    objective, row = {
        "mean": (mean, ""),
        "cvar": (
            rf"{sense}\Big(t + \frac{{1}}{{1 - {many.level:g}}} \sum_s p_s u_s\Big)" if many.level else mean,
            rf"{loss} \le t + u_s",
        ),
        "worst": (f"{sense}t", rf"{loss} \le t"),
        "regret": (r"\min t", rf"{loss}{best} \le t"),
    }[many.risk]
    return {
        "value": ("scenario", r"v_s = \text{the objective of scenario } s"),
        "threshold": ("", r"t \ge 0" if many.risk == "regret" else r"t \in \mathbb{R}"),
        "excess": ("scenario", r"u_s \ge 0"),
        "within_threshold": ("scenario", rf"{row} \quad \forall s"),
        "risk": ("", objective),
    }


def _sign(many: Scenarios) -> float:
    return -1.0 if many.base_maximises else 1.0


def _offsets(many: Scenarios) -> Floats:
    return many.optima.values if many.risk == "regret" else np.zeros(len(many))
