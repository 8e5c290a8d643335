"""Chooses the factor on the objective, a power of two, that keeps it clear of the solvers' absolute tolerances.

No claim rests on this choice: `margins` gives a valid bound for any factor. A good one makes the margins negligible.
"""

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.solvers.matrices.expressions import typical_size
from fireopt.solvers.matrices.matrices import Matrices

# The size to which the median cost, or a known objective, is lifted. Any objective of 1 or more needs no margin.
_TYPICAL = 64.0
# The size to which a careful call lifts the least cost: a thousand times what a solver takes for zero.
_LEAST = 1e-3
# No cost is lifted beyond these, where a solver's own rounding errors would outgrow its tolerances.
_LARGEST = 1e8
_LARGEST_IF_CAREFUL = 1e10
_LARGEST_NONLINEAR = 1e4
# Costs beyond this are scaled down, and the constant is not lifted beyond it.
_HUGE = 1e12


def cost_sizes(matrices: Matrices) -> Floats:
    """The absolute costs that are not zero, or a nonlinear objective's typical size."""
    if matrices.nonlinear_objective is not None:
        return np.array([typical_size(matrices.nonlinear_objective)])
    sizes: Floats = np.abs(matrices.costs[matrices.costs != 0])
    return sizes


def objective_scale(matrices: Matrices, careful: bool, objective: float | None) -> float:
    """The factor. A `careful` one also lifts the least cost, and the `objective` found so far."""
    if not matrices.has_objective:
        return 1.0
    sizes = cost_sizes(matrices)
    scale = (_TYPICAL if matrices.is_linear else 1.0) / float(np.median(sizes))
    largest = _LARGEST
    if careful:
        scale = max(scale, _LEAST / sizes.min(), _TYPICAL / abs(objective) if objective else 0.0)
        largest = _LARGEST_IF_CAREFUL
    if matrices.nonlinear_objective is not None:
        largest = _LARGEST_NONLINEAR
    scale = min(scale, largest / sizes.max())
    if matrices.offset:
        scale = min(scale, _HUGE / abs(matrices.offset))
    scale = max(scale, min(1.0, _HUGE / sizes.max()))
    return float(2.0 ** np.floor(np.log2(scale)))
