"""Runs that measure a formulation without solving the problem. Only workers import this module."""

import math
import time
from collections.abc import Mapping
from typing import Any

from fireopt.core.method import AnyConstraints, AnyMethod
from fireopt.core.records import Instance
from fireopt.exact.formulation.driver import build_model, is_nonlinear
from fireopt.instances.rescue import RescueInstance
from fireopt.models.rescue.paper_size import model_size
from fireopt.problems.registry import problem_named
from fireopt.solvers import solve
from fireopt.solving.choice import choose


def relaxation(
    instance: Instance,
    *,
    formulation: AnyMethod,
    solver: str,
    time_limit: float | None,
    options: Mapping[str, Any] | None = None,
    constraints: AnyConstraints = None,
) -> dict[str, Any]:
    """The LP bound of a formulation, or of its linearisation, before any presolve of integers or any cut."""
    choice = choose(problem_named(instance.problem), formulation, options, constraints)
    began = time.perf_counter()
    linear = {"linear": True} if is_nonlinear(choice.method.code) else {}
    model = build_model(choice.user_model or choice.method.code, instance, **choice.options | linear)
    left = math.inf if time_limit is None else max(0.0, time_limit - (time.perf_counter() - began))
    result = solve(model, solver, relax=True, time_limit=left)
    return {
        "status": result.status,
        "stop": result.stop,
        "bound": result.objective if result.status == "optimal" else None,
        "seconds": time.perf_counter() - began,
    }


def preprocessing(instance: RescueInstance, *, time_limit: float) -> dict[str, Any]:
    """The size of the rescue paper's model with and without its preprocessing. The runner enforces the limit."""
    return {
        "model_size": model_size(instance)._asdict(),
        "unprocessed": model_size(instance, preprocess=False)._asdict(),
    }
