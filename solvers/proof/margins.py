"""What a solver's bound must give up before we report it. Objectives and bounds are as minimised.

A solver has two absolute tolerances on the objective that it is given, which is the model's times a scale s.

1. It takes a cost c with |c| < 1e-6 for zero. Its variable x could have gained |c| · |x − x*|, where x* is the better
   of x's bounds, declared or implied. That is the `hidden_gain`.
2. It prunes a node whose bound is within 1e-6 of the incumbent, so the optimum may be 1e-6 / s below its bound. Where
   that is within the relative gap that `optimal` allows anyway, the bound stands. Otherwise it is lowered by as much.
"""

import math

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.solvers.matrices.matrices import Matrices
from fireopt.solvers.matrices.objective_scale import cost_sizes
from fireopt.solvers.matrices.propagation import implied_bounds
from fireopt.solvers.matrices.tolerances import ROUNDING, SOLVING_ERROR
from fireopt.solvers.proof.state import CheckedSolution

_HIDDEN_COST = 1e-6
_PRUNING_TOLERANCE = 1e-6
# A nonlinear model goes to SCIP, which compares objectives more finely than HiGHS.
_NONLINEAR_PRUNING_TOLERANCE = 1e-9
# A cost of this many pruning tolerances is clearly seen.
_VISIBLE = 1000


def hidden_gain(scaled: Matrices, values: Floats | None) -> float:
    """The first margin, in the scaled objective's units. Without `values`, each variable is at its worse bound."""
    costs = scaled.sign * scaled.costs
    hidden = np.flatnonzero((costs != 0) & (np.abs(costs) < _HIDDEN_COST))
    if not len(hidden):
        return 0.0
    lower, upper = implied_bounds(scaled)
    best = np.where(costs > 0, lower, upper)
    if values is None:
        values = np.where(costs > 0, upper, lower)
    return float(np.abs(costs[hidden] * (values[hidden] - best[hidden])).sum())


def trusted_bound(matrices: Matrices, scale: float, best: CheckedSolution | None, bound: float) -> float:
    """The bound after the second margin. `best` is the incumbent."""
    if best is None or not math.isfinite(bound):
        return bound
    tolerance = (_PRUNING_TOLERANCE if matrices.is_linear else _NONLINEAR_PRUNING_TOLERANCE) / scale
    noise = SOLVING_ERROR / scale + ROUNDING * best.size
    # An objective of 0 has no relative gap. It stands if no cost is small enough to hide in the tolerance.
    if abs(best.objective) <= noise or not matrices.has_objective:
        sizes = cost_sizes(matrices)
        if (sizes > _VISIBLE * tolerance).all():
            if matrices.nonlinear_objective is not None:
                noise = max(noise, SOLVING_ERROR * min(1.0, sizes[0]))
            return best.objective if abs(best.objective - bound) <= noise else bound
    if tolerance <= OPTIMALITY_GAP * abs(best.objective):
        return bound
    return max(bound - tolerance, _bound_without_rows(matrices))


def _bound_without_rows(matrices: Matrices) -> float:
    """The least objective that the variable bounds alone allow."""
    if matrices.nonlinear_objective is not None:
        return -math.inf
    costs = matrices.sign * matrices.costs
    best = np.select([costs > 0, costs < 0], [matrices.lower, matrices.upper])
    return float(costs @ best + matrices.sign * matrices.offset)
