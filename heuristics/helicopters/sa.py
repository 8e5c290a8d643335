"""Algorithm 1, G+SA: simulated annealing from the greedy solution."""

import math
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
from fireopt.heuristics.helicopters.parameters import AnnealingParameters
from fireopt.heuristics.metropolis import acceptance_threshold
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.instances.helicopters.lexicographic import as_weighted
from fireopt.jit.decorators import compiled

# The usual final temperature, as a share of the first.
_COOLED = 0.01
# Without a number of iterations, cooling takes this many times `ample_moves`, so that it outlasts a few restarts.
_COOLING_LENGTH = 4
# Keeps the temperature positive on a day on which nothing has any value.
_TINY = 1e-300


class _Cooling(NamedTuple):
    """The options, with their defaults filled in."""

    first_temperature: float
    final_temperature: float  # T_m
    moves_to_cool: float  # the logarithm of their ratio, to the base α
    moves: int
    patience: int  # L
    restart_after: int  # LB
    rests: RestRule


class _Counters(NamedTuple):
    """The state that passes from one batch of moves to the next."""

    best_value: float
    moves: int
    rejected: int  # L_k
    since_best: int  # LB_k


def sa(instance: HelicoptersInstance, budget: Budget, **options: Any) -> HelicoptersPlan | None:
    """The paper's simulated annealing. An iteration is one move.

    Args:
        instance: The day.
        budget: The time, the number of moves and the seed.
        **options: The fields of `AnnealingParameters`.
    """
    parameters = AnnealingParameters(**options)
    day = as_weighted(instance).arrays
    random = budget.random()
    cooling = _cooling(day, parameters, budget.iterations)
    fits_the_time = parameters.cooling is None and budget.iterations is None
    schedule = new_schedule(day)
    efficiency = period_efficiency(day)
    if not construct(day, schedule, budget, random):
        return None
    current = snapshot(schedule)
    best = snapshot(schedule)
    counters = _Counters(objective(day, schedule), moves=0, rejected=0, since_best=0)
    for size in batch_sizes(budget):
        time_used = budget.elapsed() / budget.seconds if fits_the_time else 0.0
        counters = _anneal(
            day, schedule, efficiency, current, best, cooling, counters, size, time_used, random
        )
        budget.report(counters.best_value)
        if counters.moves == cooling.moves or counters.rejected == cooling.patience:
            break
        if counters.since_best == cooling.restart_after:
            counters = counters._replace(since_best=0)
            if construct(day, schedule, budget, random):
                current = snapshot(schedule)
            else:
                settle_on(day, schedule, current)
    settle_on(day, schedule, best)
    return plan_of(instance, schedule)


def _cooling(day: DayArrays, parameters: AnnealingParameters, iterations: int | None) -> _Cooling:
    first = parameters.temperature or max(
        _fitted_temperature(day), (parameters.final_temperature or 0) / _COOLED
    )
    final = parameters.final_temperature or _COOLED * first
    ample = ample_moves(day)
    if parameters.cooling is None:
        moves_to_cool: float = _COOLING_LENGTH * ample if iterations is None else iterations
    else:
        moves_to_cool = math.log(final / first) / math.log(parameters.cooling)
    return _Cooling(
        first_temperature=first,
        final_temperature=final,
        moves_to_cool=float(moves_to_cool),
        moves=min(math.ceil(moves_to_cool), MAX_MOVES if iterations is None else iterations, MAX_MOVES),
        patience=parameters.patience or ample,
        restart_after=parameters.restart_after or ample,
        rests=RestRule(parameters.rest_probability or 0.0, parameters.mi7 == "one run"),
    )


def _fitted_temperature(day: DayArrays) -> float:
    """Half the value of a good drop, so that at first a move that loses one is sometimes taken."""
    drop = day.weights.drops * day.capacity.mean() * day.efficiency.max(axis=0).mean()
    return 0.5 * max(float(drop), *day.weights[1:], _TINY)


@compiled
def _anneal(
    day: DayArrays,
    schedule: Schedule,
    efficiency: Floats,
    current: Choices,
    best: Choices,
    cooling: _Cooling,
    counters: _Counters,
    size: int,
    time_used: float,
    random: np.random.Generator,
) -> _Counters:
    """Lines 4 to 23, at most `size` times."""
    best_value, moves, rejected, since_best = counters
    value = objective(day, schedule)
    pause = min(moves + size, cooling.moves)
    while moves < pause and rejected < cooling.patience and since_best < cooling.restart_after:
        cooled = max(moves / cooling.moves_to_cool, time_used)
        temperature = cooling.first_temperature ** (1 - cooled) * cooling.final_temperature**cooled
        candidate = neighbour(day, schedule, efficiency, cooling.rests, random)
        moves += 1
        since_best += 1
        if candidate > value - acceptance_threshold(temperature, random.random()):
            copy_choices(schedule.choices, current)
            value = candidate
            rejected = 0
            if value > best_value:
                copy_choices(current, best)
                best_value = value
                since_best = 0
        else:
            restore(day, schedule, current)
            rejected += 1
    return _Counters(best_value, moves, rejected, since_best)
