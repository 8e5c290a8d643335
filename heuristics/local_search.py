"""A local search that knows a problem only by its moves and its checker, and so suits any variant.

It is late-acceptance hill climbing: a move is accepted if its plan is no worse than the current one, or than the
one that was current a fixed number of moves ago. That needs no temperature, and so no knowledge of the objective's
scale. A plan whose violations add up to less is better, whatever its objective.

A checker often says only that a rule is broken, not by how much. So while the plan is infeasible, the search follows
one of the verdict's terms after another, upwards or downwards, until one of them leads to a feasible plan.

Burke and Bykov (2017), The late acceptance hill-climbing heuristic, Eur. J. Oper. Res. 258, 70.
"""

import math
from collections.abc import Callable
from typing import Any, Generic, NamedTuple

import numpy as np
from pydantic import Field

from fireopt.core.budget import Budget
from fireopt.core.parameters import Parameters
from fireopt.core.records import PlanType
from fireopt.core.verdict import Verdict

# The sum of the violations' amounts, and then a value to be minimised.
Cost = tuple[float, float]
# Without any limit, a search for a feasible plan has this many times the rounds: enough to try most terms both ways.
_REPAIR_ROUNDS = 10
# A round begins this many random moves from the best plan for each round in a row that has gained nothing.
_KICK_MOVES = 10
# It turns to another term after this many moves that did not take it further along the present one.
_REPAIR_PATIENCE = 30


class LocalSearchParameters(Parameters):
    """The options of the local search that a variant gets."""

    memory: int = Field(default=5, ge=1)
    """A plan is compared with the one of this many moves ago. Each round that gains nothing doubles the number."""
    patience: int = Field(default=10, ge=1)
    """A round ends after this many times its memory in moves without a gain."""
    rounds: int = Field(default=8, ge=1)
    """The search ends after this many rounds in a row without a better plan."""
    start_share: float = Field(default=0.2, ge=0, le=1)
    """The share of the time in which the base problem's `search` finds the first plan."""


def _infeasibility(verdict: Verdict) -> float:
    """It is above 0 for every infeasible plan, whatever amounts the rules give."""
    return math.fsum(max(violation.amount, math.ulp(0.0)) for violation in verdict.violations)


class Judged(NamedTuple, Generic[PlanType]):
    plan: PlanType
    verdict: Verdict


class LocalSearch(Generic[PlanType]):
    """`neighbour(plan, random)` makes a move or gives None, and `found` hears of every feasible plan."""

    def __init__(
        self,
        neighbour: Callable[[PlanType, np.random.Generator], PlanType | None],
        check: Callable[[PlanType], Verdict],
        maximise: bool,
        budget: Budget,
        parameters: LocalSearchParameters,
        found: Callable[[PlanType, float], Any],
    ) -> None:
        self._neighbour = neighbour
        self._check = check
        self._sign = -1.0 if maximise else 1.0
        self._budget = budget
        self._parameters = parameters
        self._found = found

    def improve(self, start: PlanType) -> None:
        """Search from a plan, which may be infeasible, until the budget expires or the rounds gain nothing."""
        best = self._judged(start)
        if best is None:
            return
        failures = 0
        # An infeasible plan is no reason to stop while there is a limit to stop at.
        is_limited = math.isfinite(self._budget.seconds) or self._budget.iterations is not None
        while not self._budget.expired():
            if best.verdict.feasible:
                memory = self._parameters.memory * 2**failures
                begin = self._perturbed(best, _KICK_MOVES * failures)
                reached = self._round(begin, self._cost, memory, self._parameters.patience * memory)
                is_better = self._cost(reached.verdict) < self._cost(best.verdict)
                best = reached if is_better else best
            else:
                best = self._round(
                    best, self._guide(best.verdict), memory=1, patience=_REPAIR_PATIENCE, until_feasible=True
                )
                is_better = best.verdict.feasible or is_limited
            failures = 0 if is_better else failures + 1
            if failures == self._parameters.rounds * (1 if best.verdict.feasible else _REPAIR_ROUNDS):
                return

    def _perturbed(self, start: Judged[PlanType], moves: int) -> Judged[PlanType]:
        """A random walk, which may break rules. Late acceptance never goes above its start, so it needs a worse one."""
        current = start
        for _ in range(moves):
            if self._budget.expired():
                break
            candidate = self._judged(self._neighbour(current.plan, self._budget.random()))
            if candidate is not None:
                current = candidate
        return current

    def _round(
        self,
        start: Judged[PlanType],
        cost: Callable[[Verdict], Cost],
        memory: int,
        patience: int,
        until_feasible: bool = False,
    ) -> Judged[PlanType]:
        """The best feasible plan that late acceptance reaches, or else the last plan."""
        current = start
        best = start
        history = [cost(start.verdict)] * memory
        moves = 0
        last_gain = 0
        while moves - last_gain < patience and not self._budget.expired():
            moves += 1
            candidate = self._judged(self._neighbour(current.plan, self._budget.random()))
            if candidate is not None and cost(candidate.verdict) <= max(
                cost(current.verdict), history[moves % memory]
            ):
                current = candidate
            history[moves % memory] = cost(current.verdict)
            if cost(current.verdict) < cost(best.verdict):
                best = current
                last_gain = moves
            if until_feasible and best.verdict.feasible:
                break
        return best if best.verdict.feasible else current

    def _judged(self, plan: PlanType | None) -> Judged[PlanType] | None:
        if plan is None or (verdict := self._check(plan)).objective is None:
            return None
        if verdict.feasible:
            self._found(plan, verdict.objective)
        return Judged(plan, verdict)

    def _cost(self, verdict: Verdict) -> Cost:
        assert verdict.objective is not None
        return _infeasibility(verdict), self._sign * verdict.objective

    def _guide(self, verdict: Verdict) -> Callable[[Verdict], Cost]:
        """A cost that follows one term up or down, or none, which makes a random walk."""
        random = self._budget.random()
        term = random.choice([*verdict.terms, ""])
        direction = random.choice([-1.0, 1.0])
        return lambda other: (_infeasibility(other), direction * other.terms.get(term, 0.0))
