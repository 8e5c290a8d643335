"""The branching rule: a ring with much damage at stake, else a type's total, else a slot or opening by pseudocosts.

Any integer column that is not fixed gives a valid branch, so the rule affects only the size of the tree.
"""

import numpy as np

from fireopt.core.arrays import Flags, Floats
from fireopt.exact.location.columns import Bounds
from fireopt.exact.location.master import MasterProblem
from fireopt.exact.location.rings import Rings
from fireopt.exact.tree import Pseudocosts

# Ten times the LP solver's feasibility tolerance. A value this close to an integer counts as that integer.
_INTEGRALITY = 1e-6
# A ring is branched on while more than this share of the cost is at stake in it. Below that, a slot gains more.
_LEAST_STAKE = 3e-4
# Before any branch has gained, each is expected to gain this share of the cost, so that scores are not all 0.
_FIRST_GAIN = 1e-9


def is_integral(problem: MasterProblem, values: Floats) -> bool:
    """Whether all integer columns have integer values."""
    integers = values[problem.layout.integers]
    return bool(np.abs(integers - integers.round()).max() <= _INTEGRALITY)


def fractional_column(
    problem: MasterProblem, pseudocosts: Pseudocosts, values: Floats, bounds: Bounds
) -> int | None:
    """The column to branch on, or None if none is fractional."""
    layout = problem.layout
    values = values[layout.integers]
    fractions = values - np.floor(values)
    candidates = np.minimum(fractions, 1 - fractions) > _INTEGRALITY
    candidates &= (bounds.lower < values) & (values < bounds.upper)
    if not candidates.any():
        return None
    if candidates[layout.rings].any():
        stakes = _ring_stakes(problem.rings, values[layout.rings]) * problem.unit
        ring = _best(stakes, candidates[layout.rings])
        if stakes[ring] > _LEAST_STAKE * problem.reference_cost or not candidates[layout.fleet].any():
            return int(layout.rings.start + ring)
        candidates[layout.rings] = False
    if candidates[layout.totals].any():
        candidates[layout.slots] = False
        candidates[layout.openings] = False
    down, up = pseudocosts.estimates(pseudocosts.average(_FIRST_GAIN * problem.reference_cost))
    return _best(down * fractions * up * (1 - fractions), candidates)


def fullest_free_column(problem: MasterProblem, values: Floats, bounds: Bounds) -> int:
    """The fleet's column with the largest value, of those that are not fixed."""
    fleet = problem.layout.fleet
    return _best(values[fleet], bounds.lower[fleet] < bounds.upper[fleet])


def _ring_stakes(rings: Rings, late: Floats) -> Floats:
    """By ring, a guess at what branching on it gains.

    Being late for a ring means being late for those inside it, and paying what the LP now leaves unpaid of them.
    """
    unpaid = np.cumsum(rings.rises * (1 - late))
    incidents_first_ring = np.searchsorted(rings.incidents, rings.incidents)
    unpaid_by_earlier_incidents = np.append(0.0, unpaid)[incidents_first_ring]
    return np.asarray((unpaid - unpaid_by_earlier_incidents) * late * (1 - late))


def _best(scores: Floats, candidates: Flags) -> int:
    return int(np.argmax(np.where(candidates, scores, -np.inf)))
