"""A bound from the base problem's `exact`, on a weighted mean of the scenarios.

For weights q in the risk envelope, each plan's risk is at least Σ_s q_s (z_s − o_s). So a bound on the least weighted
mean of the losses, less q·o, bounds the least risk.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fireopt.core.arrays import Floats
from fireopt.core.references import resolve
from fireopt.core.run import Outcome, Run
from fireopt.exact.scenarios.proof import Proof
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.recourse import adapted


def solve_base(many: Scenarios, instance: Any, run: Run[Any]) -> Outcome[Any]:
    """The outcome of the base problem's `exact` on an instance of which the run's start is a plan."""
    module = "front" if many.family == "engines" else "exact"
    exact: Callable[..., Outcome[Any]] = resolve(f"fireopt.exact.{many.family}.{module}:exact")
    instance.require_feasible()
    # A front's dispatches are all that `exact` reads of it.
    is_adapted = run.start is not None and many.family != "engines"
    return exact(instance, replace(run, start=adapted(instance, run.start)) if is_adapted else run)


def bound_by_weights(proof: Proof, weights: Floats, share: float) -> None:
    """Solve the mean under these weights, in a share of the time left, and take its plan and its bound."""
    best = proof.best
    stack = best.stack
    if not (proof.parameters.reductions and stack.is_relaxed):
        return
    sign = -1.0 if stack.many.base_maximises else 1.0
    offset = float(weights @ best.envelope.offsets)

    def take_bound(_: float | None, bound: float | None) -> None:
        if bound is not None and math.isfinite(bound):
            proof.run.budget.report(bound=best.sign * min(sign * bound - offset, best.objective))

    budget = proof.run.budget.part(share).reporting_to(take_bound)
    run = replace(proof.run, budget=budget, start=best.plan())
    outcome = solve_base(stack.many, stack.weighted(weights), run)
    if outcome.plan is not None:
        best.consider(stack.decisions(outcome.plan))
    if outcome.bound is not None:
        proof.tighten(sign * outcome.bound - offset)
    proof.count("weighted means", 1)
