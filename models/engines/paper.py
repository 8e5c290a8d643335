"""The paper's model for an instance: P for the extinguishing time, P_M for the rescue time."""

from typing import Any

import pyomo.environ as pyo

from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.models.engines import paper_p, paper_pm


def _printed(instance: EnginesInstance) -> Any:
    return paper_pm if instance.counts_rescue_time else paper_p


def build(
    instance: EnginesInstance, *, epsilon: int | None = None, linear: bool = False
) -> pyo.ConcreteModel:
    """The least time with at most `epsilon` engines, by default all. `linear` asks for the linearisation."""
    return _printed(instance).build(instance, epsilon=epsilon, linear=linear)


def nonzeros(instance: EnginesInstance, **options: Any) -> int:
    return int(_printed(instance).nonzeros(instance, **options))


def load_plan(model: pyo.ConcreteModel, instance: EnginesInstance, plan: EnginesPlan) -> None:
    _printed(instance).load_plan(model, instance, plan)


def read_plan(model: pyo.ConcreteModel, instance: EnginesInstance) -> EnginesPlan:
    plan: EnginesPlan = _printed(instance).read_plan(model, instance)
    return plan
