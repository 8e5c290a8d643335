"""The paper's model for an instance: P for the extinguishing time, P_M for the rescue time."""

from typing import Any

import pyomo.environ as pyo

from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.models.engines import notation, paper_p, paper_pm

NONLINEAR = True
NOTATION = notation.printed
FIRST_STAGE = ("y",)


def _printed(instance: EnginesInstance) -> Any:
    return paper_pm if instance.counts_rescue_time else paper_p


def build(
    instance: EnginesInstance, *, epsilon: int | None = None, linear: bool = False, quotient: bool = False
) -> pyo.ConcreteModel:
    """Model P, (8) to (13), as in `paper_p.build`, or P_M, (19) to (25), as in `paper_pm.build`.

    Args:
        instance: The fires and the depots.
        epsilon: The first value of the mutable limit ε on the engines sent. By default, all of them.
        linear: Give an exact linearisation, for a linear solver.
        quotient: Write P_M's (21) as the printed quotient, which is much harder to solve than the product.
    """
    if instance.counts_rescue_time:
        return paper_pm.build(instance, epsilon=epsilon, linear=linear, quotient=quotient)
    return paper_p.build(instance, epsilon=epsilon, linear=linear)


def nonzeros(instance: EnginesInstance, **options: Any) -> int:
    return int(_printed(instance).nonzeros(instance, **options))


def load_plan(model: pyo.ConcreteModel, instance: EnginesInstance, plan: EnginesPlan) -> None:
    _printed(instance).load_plan(model, instance, plan)


def read_plan(model: pyo.ConcreteModel, instance: EnginesInstance) -> EnginesPlan:
    plan: EnginesPlan = _printed(instance).read_plan(model, instance)
    return plan
