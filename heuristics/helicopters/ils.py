"""Algorithm 2, G+ILS: iterated hill climbing from the greedy solution."""

from typing import Any, NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.heuristics.helicopters.paper_search.construction import construct, period_efficiency
from fireopt.heuristics.helicopters.paper_search.moves import RestRule, neighbour
from fireopt.heuristics.helicopters.paper_search.pacing import MAX_MOVES, ample_moves, batch_sizes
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
from fireopt.jit.decorators import compiled

# Short climbs suit this search, since each round is only one move away from the best solution.
_CLIMB_PER_HELICOPTER = 4


class _Rules(NamedTuple):
    """The options, with their defaults filled in."""

    climb: int  # N
    patience: int  # L
    moves: int
    rests: RestRule


class _Counters(NamedTuple):
    """The state that passes from one batch of moves to the next."""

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
    day = as_weighted(instance).arrays
    random = budget.random()
    climb = parameters.climb or _CLIMB_PER_HELICOPTER * day.helicopters
    patience = parameters.patience or 1 + 2 * ample_moves(day) // climb
    moves = MAX_MOVES if budget.iterations is None else min(budget.iterations, MAX_MOVES)
    if parameters.rounds is not None:
        moves = min(moves, parameters.rounds * (climb + 1))
    rules = _Rules(
        climb, patience, moves, RestRule(parameters.rest_probability or 0.0, parameters.mi7 == "one run")
    )
    schedule = new_schedule(day)
    efficiency = period_efficiency(day)
    if not construct(day, schedule, budget, random):
        return None
    current = snapshot(schedule)
    best = snapshot(schedule)
    counters = _Counters(objective(day, schedule), moves=0, rounds_without_gain=0)
    for size in batch_sizes(budget):
        counters = _iterate(day, schedule, efficiency, current, best, rules, counters, size, random)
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
    efficiency: Floats,
    current: Choices,
    best: Choices,
    rules: _Rules,
    counters: _Counters,
    size: int,
    random: np.random.Generator,
) -> _Counters:
    """Lines 3 to 19, for at most `size` moves. `best` is the paper's x0, and `current` its x1."""
    best_value, moves, rounds_without_gain = counters
    value = objective(day, schedule)
    pause = min(moves + size, rules.moves)
    while moves < pause and rounds_without_gain < rules.patience:
        step = moves % (rules.climb + 1)
        candidate = neighbour(day, schedule, efficiency, rules.rests, random)
        moves += 1
        # A round's first move is taken if it is feasible, and the later ones only if they gain.
        if candidate > (-np.inf if step == 0 else value):
            copy_choices(schedule.choices, current)
            value = candidate
        else:
            restore(day, schedule, current)
        if step == rules.climb and value > best_value:
            copy_choices(current, best)
            best_value = value
            rounds_without_gain = 0
        elif step == rules.climb:
            copy_choices(best, current)
            restore(day, schedule, best)
            value = best_value
            rounds_without_gain += 1
    return _Counters(best_value, moves, rounds_without_gain)
