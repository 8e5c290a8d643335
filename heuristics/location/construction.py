"""A first fleet, by adding vehicles (the ADD heuristic of Kuehn and Hamburger, 1963).

Each pass prices every addition once, and then makes all that still save a good share of what the best one saved.
The fleet is legal after every step, so there is a plan at any moment.
"""

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.location.annealing import annealed
from fireopt.heuristics.location.data import Data, move_effort
from fireopt.heuristics.location.fleet import TARGET, Fleet, cost_of, make, new_fleet, no_moves
from fireopt.heuristics.location.moves import prices

_THRESHOLD = 0.5
_LEAST_SAVING = 1e-9
_BATCH_EFFORT = 30_000_000
# The search for a fleet that reaches every incident counts vehicles missing, and cools through these.
_COVERING_TEMPERATURES, _COVERING_MOVES_PER_VEHICLE = (0.5, 0.1), 500


def first_fleet(data: Data, smallest: Ints, budget: Budget, attempts: int) -> Ints | None:
    """`smallest`, made to reach every incident and then grown. None if no such fleet is found."""
    counts = covering(data, smallest, budget.random(), budget, attempts)
    return None if counts is None else grown(data, counts, budget)


def grown(data: Data, counts: Ints, budget: Budget) -> Ints:
    """Add single vehicles, and one of every type at once, for as long as that saves."""
    fleet, batch = new_fleet(data, counts), 1 + _BATCH_EFFORT // move_effort(data)
    cost = cost_of(data, fleet)
    while True:
        moves, savings = _additions(data, fleet), []
        for start in range(0, len(moves), batch):
            if budget.expired():
                return fleet.counts[:-1]
            savings += (cost - prices(data, fleet, moves[start : start + batch], cost)).tolist()
        sizes = (moves[:, :, TARGET] < len(counts)).sum(axis=1)
        rates, before = np.array(savings) / np.maximum(sizes, 1), cost
        least_rate = max(_THRESHOLD * rates.max(), _LEAST_SAVING * cost)
        for move in np.argsort(-rates, kind="stable")[: np.count_nonzero(rates > least_rate)]:
            limit = cost - least_rate * sizes[move]
            if not budget.expired() and prices(data, fleet, moves[[move]], limit)[0] <= limit:
                make(data, fleet, moves[move])
                cost = cost_of(data, fleet)
        if not cost < before:
            return fleet.counts[:-1]


def covering(
    data: Data, counts: Ints, random: np.random.Generator, budget: Budget, attempts: int = 1
) -> Ints | None:
    """A fleet that can serve every incident, from one that obeys the other rules. None if none is found."""
    if not (unreachable := np.isinf(data.travel[:, :-1])).any():
        return counts
    # In this problem the only cost is 1 for each vehicle that would have to come from beyond reach.
    shortfall = data._replace(
        install=np.zeros_like(data.install),
        travel=np.append(unreachable, data.travel[:, -1:], axis=1),
        losses=np.append(np.zeros_like(data.losses[1:]), data.losses[-1:], axis=0),
        conflicted=np.zeros_like(data.conflicted),
        has_conflicts=False,
        has_damage=False,
    )
    # Without this fleet there is no plan at all, so the time limit does not cut it short.
    counts = grown(shortfall, counts, Budget())
    for attempt in range(attempts + 1):
        if cost_of(shortfall, new_fleet(shortfall, counts)) == 0:
            return counts
        if attempt < attempts:
            moves = _COVERING_MOVES_PER_VEHICLE * int(counts.sum())
            counts = annealed(shortfall, counts, moves, _COVERING_TEMPERATURES, random, budget)
    return None


def _additions(data: Data, fleet: Fleet) -> Ints:
    """For each station, a move that adds each type, and one that adds all types that have room."""
    stations, types = data.least.shape
    moves = no_moves(data, stations * (types + 1)).reshape(stations, types + 1, types, 2)
    each, kinds = np.arange(stations)[:, None], np.arange(types)
    moves[:, kinds, kinds, TARGET] = each
    allowed = (fleet.counts[:-1] < data.most) & (fleet.totals < data.fleet_limits)
    allowed &= allowed.cumsum(axis=1) <= (data.capacities - fleet.loads[:-1])[:, None]
    moves[:, types, :, TARGET] = np.where(allowed, each, stations)
    return moves[:, : types + (types > 1)].reshape(-1, types, 2)
