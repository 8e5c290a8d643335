"""A facility location problem without the stations that are fixed, and with each incident's stations sorted.

Incident j never costs more than its *ceiling* u_j, its cost from the cheapest station that is fixed open. Where that is
above a given cap, or no such station reaches j, the ceiling is the cap. That only lowers a fleet's cost, so each bound
for this problem holds for the original one, and all its costs are finite.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.location.lagrangian import FREE, OPEN, Facilities, States

# Some stations of a `Reduced` problem, by their positions in it.
Stations = NDArray[np.int32]

# Sorting this many pairs of a station and an incident takes less than a tenth of a second.
_PAIRS_BETWEEN_CLOCK_READINGS = 1_000_000


class Reduced(NamedTuple):
    """The free stations of a facility location problem."""

    original: Ints  # [station]: its number in the whole problem
    opening: Floats  # [station]: f
    ranked: Stations  # [incident][rank]: the stations, cheapest first
    costs: Floats  # [incident][rank]: c, in that order, and lowered to the ceiling
    ceilings: Floats  # [incident]: u
    room: int  # p, the most of these stations that may open
    fixed_cost: float  # of opening the stations that are fixed open
    cap: float  # above the cost of a good fleet


def reduced(problem: Facilities, states: States, cap: float, budget: Budget) -> Reduced | None:
    """The problem that is left by those fixings, or None if the time runs out."""
    free = np.flatnonzero(states == FREE)
    is_open = states == OPEN
    ceilings = problem.serving[is_open].min(axis=0, initial=cap)
    ranked = np.empty((len(ceilings), len(free)), np.int32)
    costs = np.empty(ranked.shape)
    batch_size = 1 + _PAIRS_BETWEEN_CLOCK_READINGS // (1 + len(free))
    for start in range(0, len(ceilings), batch_size):
        if budget.out_of_time():
            return None
        batch = slice(start, start + batch_size)
        unsorted = np.minimum(problem.serving[free, batch], ceilings[batch]).T.copy()
        ranked[batch] = unsorted.argsort(axis=1, kind="stable")
        costs[batch] = np.take_along_axis(unsorted, ranked[batch], axis=1)
    room = min(problem.limit - int(is_open.sum()), len(free))
    fixed_cost = float(problem.opening[is_open].sum())
    return Reduced(free, problem.opening[free], ranked, costs, ceilings, room, fixed_cost, cap)
