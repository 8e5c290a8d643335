"""Which violated cuts are worth adding to a `MasterLP`. Every cut is valid, so these choices affect only speed.

A `least_gain` is in the instance's units. If the cuts of a kind promise no more than that in all, none is added.
"""

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.location.benders_cuts import benders_cuts
from fireopt.exact.location.cut_rows import LEAST_VIOLATION
from fireopt.exact.location.implications import violated_implications
from fireopt.exact.location.master import MasterProblem, Rows
from fireopt.exact.location.master_lp import MasterLP
from fireopt.exact.location.mixing_search import violated_mixing_cuts
from fireopt.exact.location.pool import CutPool

# A type with this many times its largest need has vehicles to spare wherever they stand, so stranding is not tried.
_AMPLE_FLEET = 2
# The many cuts that ask only a little would slow the LP. Those left out ask at most 1/5 of the least gain in all.
_NEGLECTED_PARTS = 5


def add_benders_cuts(lp: MasterLP, values: Floats, least_gain: float = 0.0) -> bool:
    """Add the Benders cuts that a point of all columns violates. Returns whether any were added."""
    problem = lp.problem
    lp.effort += problem.data.needs.size
    batches = []
    gain = 0.0
    floors = _floors(lp, values, least_gain)
    for cuts in benders_cuts(problem, lp.slots, values, _stranding_kinds(lp, values), floors):
        surrogates = cuts.matrix.indices[cuts.matrix.indptr[1:] - 1]
        violations = cuts.sides - cuts.matrix @ values
        gain += float(violations @ problem.costs[surrogates]) * problem.unit
        batches.append(cuts)
        if lp.budget.out_of_time():
            return False
    if gain <= least_gain:
        return False
    lp.drop_idle_cuts()
    for cuts in batches:
        lp.cuts.add(cuts)
    return True


def add_ring_cuts(lp: MasterLP, values: Floats, least_gain: float = 0.0) -> bool:
    """Add the mixing cuts and implications that a point violates. Returns whether any were added.

    A mixing cut takes a ring as a set of stations, so there are none with times by type.
    """
    problem = lp.problem
    if not (problem.has_rings and lp.parameters.mixing_cuts) or problem.data.time_layers > 1:
        return False
    fleet_values = values[problem.layout.fleet]
    late = values[problem.layout.rings]
    mixing, gain = violated_mixing_cuts(
        problem.data, lp.slots, problem.rings, fleet_values, late, lp.random, lp.budget
    )
    if gain * problem.unit <= least_gain:
        return False
    implied = violated_implications(problem.data, problem.rings, late, problem.layout.rings.start)
    lp.drop_idle_cuts()
    matrix = sparse.vstack([mixing.matrix, implied.matrix], format="csr")
    lp.cuts.add(Rows(matrix, np.append(mixing.sides, implied.sides)))
    return True


def new_pool(problem: MasterProblem) -> CutPool:
    surrogate_costs = problem.costs.copy()
    surrogate_costs[problem.layout.fleet] = 0.0
    return CutPool(surrogate_costs)


def add_pooled_cuts(lp: MasterLP, pool: CutPool, values: Floats) -> None:
    lp.drop_idle_cuts()
    lp.cuts.add(pool.violated(values), is_new=False)


def _stranding_kinds(lp: MasterLP, values: Floats) -> Ints:
    """The types for which stranding cuts are tried."""
    if not lp.parameters.stranding_cuts:
        return np.zeros(0, dtype=np.int64)
    return np.flatnonzero(values[lp.problem.layout.totals] < _AMPLE_FLEET * lp.problem.data.fleet_needs)


def _floors(lp: MasterLP, values: Floats, least_gain: float) -> Floats:
    """By surrogate, the value that its cut must ask more than."""
    problem = lp.problem
    surrogates = problem.layout.surrogates
    costs = problem.costs[surrogates]
    least_gain_each = least_gain / (_NEGLECTED_PARTS * len(costs)) / problem.unit
    floors = np.zeros(len(values))
    floors[surrogates] = values[surrogates] + least_gain_each / costs + LEAST_VIOLATION
    # A ring's cut matters however cheap the ring is, once a branch holds the ring at 0.
    rings = problem.layout.rings
    floors[rings] = np.where(lp.node_bounds.upper[rings] == 0, LEAST_VIOLATION, floors[rings])
    return floors[surrogates]
