"""The best decisions so far for a set of scenarios."""

import math
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.heuristics.scenarios.envelope import Envelope
from fireopt.heuristics.scenarios.stack import Stack
from fireopt.runtime.incumbent import Incumbent


class Best(Incumbent[Any]):
    """An incumbent that values decisions itself. Its objective is their risk, negated where that is maximised.

    Attributes:
        sign: The factor between that objective and the problem's.
        losses: The best decisions' loss in each scenario.
    """

    def __init__(self, stack: Stack, budget: Budget, gap: float = 0.0) -> None:
        many = stack.many
        self.sign = -1.0 if many.base_maximises and many.risk != "regret" else 1.0
        super().__init__(gap, report=lambda risk: budget.report(self.sign * risk))
        self.stack = stack
        self.envelope = Envelope.of(many)
        self.losses = np.full(len(stack), np.inf)

    def risks(self, losses: Floats) -> Floats:
        """The objective of losses by [scenario], or by [plan][scenario]."""
        many = self.stack.many
        is_finite = np.isfinite(losses)
        values = np.where(is_finite, -losses if many.base_maximises else losses, 0.0)
        return np.where(is_finite.all(axis=-1), self.sign * many.risk_of(values), math.inf)

    def consider(self, decisions: Any) -> Floats:
        """Keep decisions if they are feasible and the best so far. Returns their losses."""
        losses = self.stack.losses(decisions)
        if self.offer(decisions, float(self.risks(losses))):
            self.losses = losses
        return losses

    def plan(self) -> Any:
        return None if self.solution is None else self.stack.plan(self.solution)
