"""Helicopters' scenarios. Only the efficiencies vary, so every scenario has the same plans, and a value is linear.

The decisions are the plan itself. There is no annealing: the search runs the base problem's on weighted means.
"""

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.heuristics.helicopters.search import search
from fireopt.heuristics.scenarios.stack import Stack, weighted_mean
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan, check
from fireopt.instances.scenarios.building import with_values

_EFFICIENCY = "fires.efficiency"


class HelicoptersStack(Stack):
    """Whole plans, of which nothing adapts to the scenario."""

    base: HelicoptersInstance

    @property
    def numbers(self) -> int:
        return len(self.base.fires) * self.base.intervals

    @property
    def size(self) -> int:
        return len(self.base.helicopters) * (1 + len(self.base.evolutions))

    def _data(self) -> Floats:
        """By [scenario][fire][interval], what a litre earns."""
        return self.base.term_weights["drops"] * self.field(_EFFICIENCY)

    def obeys_fixed_rules(self, plan: HelicoptersPlan) -> bool:
        return check(self.base, plan).feasible

    def decisions(self, plan: HelicoptersPlan) -> HelicoptersPlan:
        return plan

    def plan(self, decisions: HelicoptersPlan) -> HelicoptersPlan:
        return decisions

    def losses(self, decisions: HelicoptersPlan) -> Floats:
        base = self.base
        fires = {fire.name: position for position, fire in enumerate(base.fires)}
        litres = np.zeros((len(fires), base.intervals))
        for helicopter in base.helicopters:
            for stop in decisions.stops[helicopter.name]:
                if stop.node in fires:
                    litres[fires[stop.node], stop.first - 1 : stop.last] += helicopter.capacity
        terms = check(base, decisions).terms
        penalty = sum(base.term_weights[name] * value for name, value in terms.items() if name != "drops")
        return np.asarray(penalty - np.tensordot(self.data, litres, 2))

    def weighted(self, weights: Floats) -> HelicoptersInstance:
        mean = weighted_mean(self.field(_EFFICIENCY), weights)
        instance: HelicoptersInstance = with_values(self.base, {_EFFICIENCY: mean})
        return instance

    def base_search(self, instance: HelicoptersInstance, budget: Budget) -> HelicoptersPlan | None:
        return search(instance, budget)
