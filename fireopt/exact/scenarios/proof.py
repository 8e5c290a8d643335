"""The best plan and the best bound of one run, or of one point of a front."""

import math
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.run import Outcome, Run
from fireopt.exact.scenarios.parameters import ExactParameters
from fireopt.heuristics.scenarios.best import Best


class Proof:
    """What the steps of `exact` share.

    Attributes:
        bound: Like `best.objective`, it is negated where the risk is maximised. It is infinite if no plan exists.
        tails: The tail weights of some good plans.
    """

    def __init__(self, best: Best, run: Run[Any], parameters: ExactParameters, outcome: Outcome[Any]) -> None:
        self.best = best
        self.run = run
        self.parameters = parameters
        self.outcome = outcome
        self.tails: list[Floats] = []
        # No cost and no regret is negative.
        self.bound = 0.0 if best.sign > 0 else -math.inf

    def tighten(self, bound: float) -> None:
        """Keep a bound that holds for every plan that beats the best one."""
        bound = min(bound, self.best.objective)
        if bound > self.bound:
            self.bound = bound
            if math.isfinite(bound):
                self.run.budget.report(bound=self.best.sign * bound)

    @property
    def weights(self) -> Floats:
        """Weights of the envelope under which no good plan is cheap: the average of those tails and the best plan's."""
        best = self.best
        tails = (
            self.tails if best.solution is None else [*self.tails, best.envelope.tail_weights(best.losses)]
        )
        return np.asarray(np.mean(tails or [best.stack.many.probabilities], axis=0))

    @property
    def is_closed(self) -> bool:
        return self.best.prunes(self.bound)

    @property
    def is_over(self) -> bool:
        return self.is_closed or self.run.budget.out_of_time()

    def count(self, name: str, number: int) -> None:
        self.outcome.counters[name] = self.outcome.counters.get(name, 0) + number
