"""Runs that measure a formulation without solving the problem. Only workers import this module."""

import time
from typing import Any

import pyomo.environ as pyo

from fireopt._methods import problem_named
from fireopt._problem import resolve
from fireopt.exact.formulation import build_model, is_nonlinear
from fireopt.instances.records import Instance
from fireopt.solvers import solve


def relaxation(instance: Instance, *, formulation: str, time_limit: float) -> dict[str, Any]:
    """The LP bound of a formulation, or of its linearisation, before any presolve of integers or any cut."""
    began = time.perf_counter()
    module = resolve(problem_named(instance.problem).method(formulation).target)
    model = build_model(module, instance, **({"linear": True} if is_nonlinear(module) else {}))
    result = solve(model, relax=True, time_limit=max(0.0, time_limit - (time.perf_counter() - began)))
    return {
        "status": result.status,
        "stop": result.stop,
        "bound": result.objective if result.status == "optimal" else None,
        "seconds": time.perf_counter() - began,
    }


def preprocessing(instance: Instance, *, time_limit: float) -> dict[str, Any]:
    """The size of the rescue paper's model with and without its preprocessing. The runner enforces the limit."""
    paper = resolve("models.rescue.paper")
    return {
        "model_size": _size(build_model(paper, instance, preprocess=True)),
        "unprocessed": _size(build_model(paper, instance, preprocess=False)),
    }


def _size(model: pyo.ConcreteModel) -> dict[str, int]:
    return {"variables": model.nvariables(), "constraints": model.nconstraints()}
