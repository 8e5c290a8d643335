"""Reduced-cost fixing.

Let B be a node's dual bound, and d_c the reduced cost of an integer column c. B counts that column at its best
bound: the lower if d_c ≥ 0, and else the upper. Every fleet of the node whose natural point has any other value
there is at least one unit away, and so costs at least B + |d_c|.

Proof. In `MasterProblem.relaxation`, cx ≥ yb + Σ d_c x_c, and B takes each term at its least. Moving x_c one unit
from its best bound raises that term by |d_c|, and no other term can be lower than it was.

If B + |d_c| reaches the cutoff, the column is fixed. The fleets given up keep B + |d_c| as their bound, so the
tree's bound does not rest on the cutoff.
"""

import math

import numpy as np

from fireopt.exact.location.columns import Bounds
from fireopt.exact.location.master import Relaxation


def fixed_by_reduced_costs(relaxation: Relaxation, bounds: Bounds, cutoff: float) -> tuple[Bounds, float]:
    """The bounds after fixing, and a bound on the fleets given up. `relaxation` must be of exactly these `bounds`."""
    reduced_costs = relaxation.reduced_costs
    bound_if_moved = relaxation.bound + np.abs(reduced_costs)
    is_fixed = (bound_if_moved >= cutoff) & (bounds.lower < bounds.upper)
    lower = np.where(is_fixed & (reduced_costs < 0), bounds.upper, bounds.lower)
    upper = np.where(is_fixed & (reduced_costs >= 0), bounds.lower, bounds.upper)
    return Bounds(lower, upper), float(bound_if_moved[is_fixed].min(initial=math.inf))
