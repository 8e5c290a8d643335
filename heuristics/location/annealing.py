"""Simulated annealing over the random moves of `proposals`, with geometric cooling."""

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.location.data import Data, move_effort
from fireopt.heuristics.location.fleet import Fleet, apply_move, cost_of, new_fleet, no_moves
from fireopt.heuristics.location.moves import is_feasible, price
from fireopt.heuristics.location.proposals import list_movable, propose
from fireopt.heuristics.metropolis import acceptance_threshold
from fireopt.jit.decorators import compiled

# This many steps of `move_effort` take about a hundredth of a second.
_STEPS_BETWEEN_CLOCK_READINGS = 10_000_000
# Enough moves to estimate a quartile of their effects.
_SAMPLED_MOVES = 200
# A change below this share of the cost may be rounding error.
_LEAST_CHANGE = 1e-9


def annealed(
    data: Data,
    counts: Ints,
    moves: int,
    temperatures: tuple[float, float],
    random: np.random.Generator,
    budget: Budget,
    fixed_size_share: float = 0.0,
) -> Ints:
    """The best fleet met while cooling from the first temperature to the last. `counts` must serve every incident.

    For the first `fixed_size_share` of the moves, the fleet keeps its size, so that the vehicles adapt to it.
    """
    fleet = new_fleet(data, counts)
    best = counts.copy()
    best_cost = cost_of(data, fleet)
    first, last = temperatures
    cooling = last / first if first > 0 else 1.0
    batch_size = 1 + _STEPS_BETWEEN_CLOCK_READINGS // move_effort(data)
    fixed_size_moves = int(fixed_size_share * moves)
    for begin, end, may_resize in ((0, fixed_size_moves, False), (fixed_size_moves, moves, True)):
        for start in range(begin, end, batch_size):
            if budget.out_of_time():
                break
            progress = np.arange(start, min(start + batch_size, end)) / moves
            # Unlike `**`, `float_power` has no vectorised version whose last bits depend on the processor.
            schedule = first * np.float_power(cooling, progress)
            best_cost, _ = _try_moves(data, fleet, schedule, may_resize, best, best_cost, random)
    return best


def typical_change(data: Data, counts: Ints, random: np.random.Generator) -> float:
    """The lower quartile of what random moves change a fleet's cost by. It sets the scale of temperatures."""
    fleet = new_fleet(data, counts)
    cost = cost_of(data, fleet)
    rejecting_all = np.full(_SAMPLED_MOVES, -np.inf)
    _, changes = _try_moves(data, fleet, rejecting_all, True, counts.copy(), cost, random)
    sizes = np.sort(np.abs(changes[np.isfinite(changes)]))
    sizes = sizes[sizes > _LEAST_CHANGE * cost]
    return float(sizes[len(sizes) // 4]) if len(sizes) else 0.0


def _try_moves(
    data: Data,
    fleet: Fleet,
    schedule: Floats,
    may_resize: bool,
    best: Ints,
    best_cost: float,
    random: np.random.Generator,
) -> tuple[float, Floats]:
    """Try one move at each temperature of `schedule`, and copy any fleet below `best_cost` into `best`.

    Returns the cost of `best`, and each move's change in cost, which is infinite for an infeasible move.
    """
    changes = np.full(len(schedule), np.inf)
    move = no_moves(data)[0]
    movable = np.empty(data.least.size, dtype=np.int64)
    cost = cost_of(data, fleet)
    best_cost = _anneal(
        data, fleet, cost, schedule, may_resize, best, best_cost, changes, move, movable, random
    )
    return best_cost, changes


@compiled
def _anneal(
    data: Data,
    fleet: Fleet,
    cost: float,
    schedule: Floats,
    may_resize: bool,
    best: Ints,
    best_cost: float,
    changes: Floats,
    move: Ints,
    movable: Ints,
    random: np.random.Generator,
) -> float:
    """The loop of `_try_moves`. `move` and `movable` are scratch."""
    movable_count = list_movable(data.least, fleet.counts, movable)
    for step in range(len(schedule)):
        if not propose(data, fleet, movable[:movable_count], may_resize, move, random):
            continue
        if not is_feasible(data, fleet, move):
            continue
        limit = cost + acceptance_threshold(schedule[step], random.random())
        cost_after = price(data, fleet, move, limit)
        changes[step] = cost_after - cost
        if cost_after <= limit:
            apply_move(data, fleet, move)
            cost = cost_after
            movable_count = list_movable(data.least, fleet.counts, movable)
            if cost < best_cost:
                best_cost = cost
                for station in range(len(best)):
                    for kind in range(len(move)):
                        best[station, kind] = fleet.counts[station, kind]
    return best_cost
