"""Algorithm 2, G+ILS: iterated hill climbing from the greedy solution."""

from typing import Any, NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.heuristics.compiled import compiled
from fireopt.heuristics.helicopters.paper_search.construction import construct, period_efficiency
from fireopt.heuristics.helicopters.paper_search.moves import RestRule, neighbour
from fireopt.heuristics.helicopters.paper_search.pacing import MOST_MOVES, ample_moves, batch_sizes
from fireopt.heuristics.helicopters.paper_search.schedule import (
    Choices,
    Schedule,
    copy_choices,
    new_schedule,
    objective,
    plan_of,
    snapshot,
)
from fireopt.heuristics.helicopters.paper_search.work import restore, settle_on
from fireopt.heuristics.helicopters.parameters import LocalSearchParameters
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.instances.helicopters.lexicographic import as_weighted

_CLIMB_A_HELICOPTER = 4


class _Rules(NamedTuple):
    climb: int  # N
    patience: int  # L
    moves: int
    rests: RestRule


class _Counters(NamedTuple):
    best_value: float
    moves: int
    rounds_without_gain: int  # L_k


def ils(instance: HelicoptersInstance, budget: Budget, **options: Any) -> HelicoptersPlan | None:
    """The paper's iterated local search. Each round takes one move whatever it costs, and then climbs.

    Args:
        instance: The day.
        budget: The time, the number of moves in all rounds, and the seed.
        **options: The fields of `LocalSearchParameters`.
    """
    parameters = LocalSearchParameters(**options)
    day, random = as_weighted(instance).arrays, budget.random()
    climb = parameters.climb or _CLIMB_A_HELICOPTER * day.helicopters
    patience = parameters.patience or 1 + 2 * ample_moves(day) // climb
    limits = (MOST_MOVES, budget.iterations, parameters.rounds and parameters.rounds * (climb + 1))
    moves = min(limit for limit in limits if limit is not None)
    rules = _Rules(
        climb, patience, moves, RestRule(parameters.rest_probability or 0.0, parameters.mi7 == "one run")
    )
    schedule, worth = new_schedule(day), period_efficiency(day)
    if not construct(day, schedule, budget, random):
        return None
    current, best = snapshot(schedule), snapshot(schedule)
    counters = _Counters(objective(day, schedule), 0, 0)
    for size in batch_sizes(budget):
        counters = _iterate(day, schedule, worth, current, best, rules, counters, size, random)
        budget.report(counters.best_value)
        if counters.moves == rules.moves or counters.rounds_without_gain == patience:
            break
    # A climb that was cut short may already be ahead.
    if objective(day, schedule) < counters.best_value:
        settle_on(day, schedule, best)
    return plan_of(instance, schedule)


@compiled
def _iterate(
    day: DayArrays,
    schedule: Schedule,
    worth: Floats,
    current: Choices,
    best: Choices,
    rules: _Rules,
    counters: _Counters,
    size: int,
    random: np.random.Generator,
) -> _Counters:
    """Lines 3 to 19, for at most `size` moves. `best` is the paper's x0, and `current` its x1."""
    best_value, moves, rounds_without_gain = counters
    value, pause = objective(day, schedule), min(moves + size, rules.moves)
    while moves < pause and rounds_without_gain < rules.patience:
        step = moves % (rules.climb + 1)
        candidate = neighbour(day, schedule, worth, rules.rests, random)
        moves += 1
        if candidate > (-np.inf if step == 0 else value):
            copy_choices(schedule.choices, current)
            value = candidate
        else:
            restore(day, schedule, current)
        if step == rules.climb and value > best_value:
            copy_choices(current, best)
            best_value, rounds_without_gain = value, 0
        elif step == rules.climb:
            copy_choices(best, current)
            restore(day, schedule, best)
            value, rounds_without_gain = best_value, rounds_without_gain + 1
    return _Counters(best_value, moves, rounds_without_gain)
