"""Keeps the objective clear of the solvers' absolute tolerances.

A solver takes objectives within about 1e-6 of each other as equal. Where the objective itself is that small, it
calls its first plan optimal. So costs are scaled up by a power of two, and where no safe scale is large enough,
the bound gives up the tolerance. A cost that stays below the dual tolerance gives up all that it could have gained.
"""

import math

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.solvers.evaluating import Evaluation, typical_size
from fireopt.solvers.matrices import Matrices
from fireopt.solvers.propagation import implied_bounds
from fireopt.solvers.tolerances import ROUNDING

# A nonlinear model goes to SCIP, which compares objectives more finely than HiGHS.
_TOLERANCE, _NONLINEAR_TOLERANCE = 1e-6, 1e-9
_NOISE = 1e-9
_HIDDEN_COST = 1e-6


def _sizes(matrices: Matrices) -> Floats:
    if matrices.nonlinear_objective is not None:
        return np.array([typical_size(matrices.nonlinear_objective)])
    sizes: Floats = np.abs(matrices.costs[matrices.costs != 0])
    return sizes


def objective_scale(matrices: Matrices, careful: bool, objective: float | None) -> float:
    """Lifts the typical cost. A `careful` scale also lifts the least cost, and the `objective` found so far."""
    if not matrices.has_objective:
        return 1.0
    sizes = _sizes(matrices)
    if matrices.nonlinear_objective is not None:
        wanted, largest = 1 / sizes[0], 1e4
    else:
        wanted, largest = (
            (64 if matrices.is_linear else 1) / float(np.median(sizes)),
            1e10 if careful else 1e8,
        )
    if careful:
        wanted = max(wanted, 1e-3 / sizes.min(), 64 / abs(objective) if objective else 0.0)
    wanted = min(wanted, largest / sizes.max(), 1e12 / max(abs(matrices.offset), 1e-290))
    return float(2.0 ** np.floor(np.log2(max(wanted, min(1.0, 1e12 / sizes.max())))))


def hidden_gain(scaled: Matrices, values: Floats | None) -> float:
    """How much better than the solver thinks the costs that it cannot see could make the scaled objective."""
    costs = scaled.sign * scaled.costs
    hidden = np.flatnonzero((costs != 0) & (np.abs(costs) < _HIDDEN_COST))
    if not len(hidden):
        return 0.0
    lower, upper = implied_bounds(scaled)
    best, worst = np.where(costs > 0, [lower, upper], [upper, lower])[:, hidden]
    return float(np.abs(costs[hidden] * ((worst if values is None else values[hidden]) - best)).sum())


def trusted_bound(matrices: Matrices, scale: float, objective: Evaluation, bound: float) -> float:
    """The solver's bound, less its tolerance where that is more than `optimal` allows. All are as minimised."""
    value = objective.value
    if not math.isfinite(bound):
        return bound
    tolerance = (_TOLERANCE if matrices.is_linear else _NONLINEAR_TOLERANCE) / scale
    noise = _NOISE / scale + ROUNDING * objective.size
    # An objective of 0 has no relative gap. It stands if no cost is small enough to hide in the tolerance.
    if not matrices.has_objective or (abs(value) <= noise and (_sizes(matrices) > 1000 * tolerance).all()):
        if matrices.nonlinear_objective is not None:
            noise = max(noise, _NOISE * min(1.0, _sizes(matrices)[0]))
        return value if abs(value - bound) <= noise else bound
    if abs(value) * OPTIMALITY_GAP >= tolerance:
        return bound
    return max(bound - tolerance, _least_conceivable(matrices))


def _least_conceivable(matrices: Matrices) -> float:
    """The least of the minimised objective, by the variables' bounds alone."""
    if matrices.nonlinear_objective is not None:
        return -np.inf
    costs = matrices.sign * matrices.costs
    best = np.where(costs > 0, matrices.lower, np.where(costs < 0, matrices.upper, 0.0))
    return float(costs @ best + matrices.sign * matrices.offset)
