"""Algorithm 2, G+ILS: iterated hill climbing from the greedy solution."""

import math

import numpy as np

from fireopt.heuristics.budget import Budget
from fireopt.heuristics.compiled import compiled
from fireopt.heuristics.helicopters.published.construction import construct, period_efficiency
from fireopt.heuristics.helicopters.published.moves import neighbour
from fireopt.heuristics.helicopters.published.pacing import ample_moves, batch_sizes, count_or
from fireopt.heuristics.helicopters.published.schedule import (
    Choices,
    Schedule,
    copy_choices,
    new_schedule,
    objective,
    plan_of,
    snapshot,
)
from fireopt.heuristics.helicopters.published.work import restore
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.instances.matrix import Floats

_CLIMB_A_HELICOPTER = 20


def ils(
    instance: HelicoptersInstance, budget: Budget, *, climb: int | None = None, patience: int | None = None
) -> HelicoptersPlan | None:
    """Each round takes one move whatever it costs, then tries `climb` more and keeps those that gain.

    It stops after `patience` rounds in a row without a gain, or after `budget.iterations` moves in all.
    """
    day, random = instance.arrays, budget.random()
    climb = count_or(_CLIMB_A_HELICOPTER * day.helicopters, "climb", climb)
    patience = count_or(1 + 2 * ample_moves(day) // climb, "patience", patience)
    schedule, worth = new_schedule(day), period_efficiency(day)
    if not construct(day, schedule, budget, random):
        return None
    best, current = snapshot(schedule), snapshot(schedule)
    best_value, moves, last_gain = objective(day, schedule), 0, 0
    most_moves = math.inf if budget.iterations is None else budget.iterations
    for size in batch_sizes(budget):
        rounds, step = divmod(moves, climb + 1)
        if moves >= most_moves or rounds - last_gain > patience:
            break
        if step == 0:
            restore(day, schedule, best)
            copy_choices(best, current)
        size = int(min(size, climb + 1 - step, most_moves - moves))
        value = _climb(day, schedule, worth, current, size, step == 0, random)
        moves += size
        if moves % (climb + 1) == 0 and value > best_value:
            copy_choices(current, best)
            best_value, last_gain = value, rounds
            budget.report(value)
    if objective(day, schedule) < best_value:
        restore(day, schedule, best)
    return plan_of(instance, schedule)


@compiled
def _climb(
    day: DayArrays,
    schedule: Schedule,
    worth: Floats,
    current: Choices,
    moves: int,
    perturb: bool,
    random: np.random.Generator,
) -> float:
    """Lines 4 to 11, after line 3 if `perturb`. Returns the objective reached."""
    value = objective(day, schedule)
    for move in range(moves):
        candidate = neighbour(day, schedule, worth, random)
        if candidate > (-np.inf if perturb and move == 0 else value):
            copy_choices(schedule.choices, current)
            value = candidate
        else:
            restore(day, schedule, current)
    return value
