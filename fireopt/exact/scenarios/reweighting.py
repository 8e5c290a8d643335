"""A bound from the base problem's `exact`, on a weighted mean of the scenarios.

For weights q in the risk envelope, each plan's risk is at least Σ_s q_s (z_s − o_s). So a bound on the least weighted
mean of the losses, less q·o, bounds the least risk.

The best weights are sought by cutting planes (Kelley, 1960). An LP gives those under which the cheapest of the plans
found so far is most expensive, and each solve adds a plan. No bound is read from that LP.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.core.references import resolve
from fireopt.core.run import Outcome, Run
from fireopt.exact.scenarios.proof import Proof
from fireopt.heuristics.scenarios.envelope import Envelope
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.recourse import adapted
from fireopt.solvers.incremental_lp import IncrementalLP

_MOST_SOLVES = 200
# The weights are good enough once no others can close this share of the gap.
_LEAST_GAIN = 0.05


def solve_base(many: Scenarios, instance: Any, run: Run[Any]) -> Outcome[Any]:
    """The outcome of the base problem's `exact` on an instance of which the run's start is a plan."""
    module = "front" if many.family == "engines" else "exact"
    exact: Callable[..., Outcome[Any]] = resolve(f"fireopt.exact.{many.family}.{module}:exact")
    instance.require_feasible()
    # A front is not adapted, which would leave only its last point.
    is_adapted = run.start is not None and many.family != "engines"
    return exact(instance, replace(run, start=adapted(instance, run.start)) if is_adapted else run)


def bound_by_reweighting(proof: Proof, share: float) -> None:
    """Solve weighted means, in a share of the time left, until other weights cannot give a much better bound."""
    best = proof.best
    if not (proof.parameters.reductions and best.stack.is_relaxed):
        return
    budget = proof.run.budget.part(share)
    weights = centre = proof.weights
    best_bound = -math.inf
    excesses = [] if best.solution is None else [best.losses - best.envelope.offsets]
    for _ in range(_MOST_SOLVES):
        bound, losses = bound_by_weights(proof, weights, budget)
        if bound > best_bound:
            centre = weights
            best_bound = bound
        if proof.is_closed or budget.out_of_time() or losses is None or not np.isfinite(losses).all():
            return
        excesses.append(losses - best.envelope.offsets)
        target = _hardest_weights(best.envelope, np.array(excesses))
        if target is None or min(excesses @ target) - best_bound <= _LEAST_GAIN * (
            best.objective - best_bound
        ):
            return
        # The LP's weights jump from one extreme to another, so the next lie half way to them.
        weights = (centre + target) / 2


def bound_by_weights(proof: Proof, weights: Floats, budget: Budget) -> tuple[float, Floats | None]:
    """Solve the mean under these weights. Its bound and its plan go to the proof. Returns the bound and the losses."""
    best = proof.best
    stack = best.stack
    sign = -1.0 if stack.many.base_maximises else 1.0
    offset = float(weights @ best.envelope.offsets)

    def report(_: float | None, bound: float | None) -> None:
        if bound is not None and math.isfinite(bound):
            budget.report(bound=best.sign * min(sign * bound - offset, best.objective))

    run = replace(proof.run, budget=budget.part().reporting_to(report), start=best.plan())
    outcome = solve_base(stack.many, stack.weighted(weights), run)
    losses = None if outcome.plan is None else best.consider(stack.decisions(outcome.plan))
    bound = -math.inf if outcome.bound is None else sign * outcome.bound - offset
    proof.tighten(bound)
    proof.count("weighted means", 1)
    return bound, losses


def _hardest_weights(envelope: Envelope, excesses: Floats) -> Floats | None:
    """The weights that maximise the least weighted mean among some plans' excesses, or None if the LP fails."""
    plans, scenarios = excesses.shape
    scaled = excesses / (np.abs(excesses).max() or 1.0)
    columns = sparse.csc_array(np.block([[np.ones(scenarios), 0.0], [scaled, -np.ones((plans, 1))]]))
    lp = IncrementalLP(np.append(1.0, np.zeros(plans)), np.append(1.0, np.full(plans, np.inf)))
    costs = np.append(np.zeros(scenarios), -1.0)
    lower = np.append(np.zeros(scenarios), -np.inf)
    lp.add_columns(
        costs, columns.indptr, columns.indices, columns.data, lower, np.append(envelope.caps, np.inf)
    )
    solution = lp.solve()
    return envelope.projected(solution.values[:-1]) if solution.status == "optimal" else None
