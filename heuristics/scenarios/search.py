"""The `search` method for a set of scenarios: the base problem's heuristic on weighted means, and annealing.

Where the risk is a mean and the problem is linear in its scenarios, the base problem's heuristic does all the work.
Otherwise it gives each round its start, on a weighted mean of the scenarios, and `annealing` improves the true risk.
The first weights are the probabilities. Later ones are the average of the tails of the plans found so far, as in
fictitious play (Brown, 1951), so the starts come to guard against the scenarios that hurt.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.core.references import resolve
from fireopt.heuristics.scenarios.annealing import annealed
from fireopt.heuristics.scenarios.best import Best
from fireopt.heuristics.scenarios.parameters import SearchParameters
from fireopt.heuristics.scenarios.stack import stack_of
from fireopt.instances.scenarios.instance import Scenarios

# A number of iterations is split over at most this many rounds, whose lengths double.
_ROUNDS = 4
# A start is made in at most this share of the time left.
_START_SHARE = 0.5
_STARTS_PER_ROUND = 8
# A gain below this share of the risk is rounding error.
LEAST_GAIN = 1e-9


def search(many: Scenarios, budget: Budget, **options: Any) -> Any:
    """The best plan found, or None. An iteration is one move. The options are the fields of `SearchParameters`."""
    parameters = SearchParameters(**options)
    stack = stack_of(many)
    best = Best(stack, budget)
    # Shortage's own heuristic is a greedy one, on which annealing improves.
    if best.envelope.is_mean and stack.is_linear and many.family != "shortage":
        instance = stack.mean()
        instance.require_feasible()
        return stack.base_search(instance, budget)
    stack.require_memory()
    if many.family == "engines":
        search_front: Callable[..., Any] = resolve("fireopt.heuristics.scenarios.engines.front:search_front")
        return search_front(best, budget, parameters)
    improve(best, budget, parameters)
    return best.plan()


def improve(best: Best, budget: Budget, parameters: SearchParameters) -> list[Floats]:
    """Offer plans to `best`, round by round. Returns the tail weights of each round's plans."""
    stack = best.stack
    tails: list[Floats] = []
    idle_rounds = 0
    for moves in round_lengths(parameters.moves * stack.size, budget):
        before = best.objective
        if stack.kernels is None:
            _reweighting_round(best, tails, moves, budget)
        else:
            _annealing_round(best, tails, parameters.heat * stack.heat / stack.size, moves, budget)
        has_gained = best.objective < before and not math.isclose(best.objective, before, rel_tol=LEAST_GAIN)
        idle_rounds = 0 if has_gained else idle_rounds + 1
        if budget.out_of_time() or (idle_rounds == parameters.rounds and budget.iterations is None):
            break
    return tails


def _annealing_round(best: Best, tails: list[Floats], heat: float, moves: int, budget: Budget) -> None:
    """Every other round goes on from the best plan, which the weighted means may never lead back to."""
    stack = best.stack
    assert stack.kernels is not None
    decisions = None
    if len(tails) % 2 == 0:
        weights = np.mean(tails or [stack.many.probabilities], axis=0)
        heaviest = np.argsort(-weights, kind="stable")[: stack.start_scenarios]
        kept = np.zeros(len(weights))
        kept[heaviest] = weights[heaviest] / weights[heaviest].sum()
        share = _START_SHARE if budget.iterations is None else 1.0
        decisions = _start(best, kept, budget.part(share, iterations=moves))
    if decisions is None:
        decisions = best.solution
    if decisions is not None:
        decisions = annealed(stack.kernels, stack.data, best.envelope, decisions, heat, moves, budget)
        tails.append(best.envelope.tail_weights(best.consider(decisions)))


def _reweighting_round(best: Best, tails: list[Floats], moves: int, budget: Budget) -> None:
    """Without annealing, the moves go to several starts, each of which changes the weights a little."""
    for _ in range(_STARTS_PER_ROUND):
        weights = np.mean([best.stack.many.probabilities, *tails], axis=0)
        decisions = _start(best, weights, budget.part(iterations=moves // _STARTS_PER_ROUND))
        if decisions is not None:
            tails.append(best.envelope.tail_weights(best.stack.losses(decisions)))
        if budget.out_of_time():
            return


def round_lengths(first: int, budget: Budget) -> Iterable[int]:
    """The moves of each round. They double, and add up to the budget's iterations if it has any."""
    if budget.iterations is None:
        return (first * 2**doublings for doublings in itertools.count())
    rounds = min(_ROUNDS, max(1, int(math.log2(1 + budget.iterations / first))))
    return [budget.iterations * 2**doublings // (2**rounds - 1) for doublings in range(rounds)]


def _start(best: Best, weights: Floats, budget: Budget) -> Any:
    """Feasible decisions from the base problem's heuristic on a weighted mean, or None. They are offered to `best`."""
    stack = best.stack
    instance = stack.weighted(weights)
    # Its plans are those that are feasible in every scenario, or more. So without any, there is none.
    instance.require_feasible()
    plan = stack.base_search(instance, budget.silenced())
    decisions = None if plan is None else stack.decisions(plan)
    if decisions is not None and np.isfinite(best.consider(decisions)).all():
        return decisions
    return stack.repaired(decisions, budget)
