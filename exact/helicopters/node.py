"""A node of the tree, and its bound: first by the volume algorithm, then by column generation."""

from dataclasses import dataclass

import numpy as np

from fireopt.exact.helicopters.circuits import Choices
from fireopt.exact.helicopters.master import Master, Mix, Routes
from fireopt.exact.helicopters.relaxation import Pricer, relax
from fireopt.exact.helicopters.rows import Rows, Tally, with_tallies
from fireopt.exact.helicopters.volume import BOUND, descend, new_descent
from fireopt.heuristics.budget import Budget
from fireopt.heuristics.helicopters.paths.day import Day
from fireopt.instances.matrix import Floats

_VOLUME_STEPS = 30
# The weights of the best prices so far, against the master's, in the prices tried in one round.
_SMOOTHING = (0.9, 0.7, 0.4, 0.0)
# Column generation may stop once the master has this share of the bound's lead over the goal.
_NEAR_ENOUGH = 0.7
_PENALTY_GROWTH, _PENALTY_TRIES = 300, 3


@dataclass
class Node:
    """The plans whose circuits are among `choices` and that obey `tallies`. None is better than `bound`."""

    choices: Choices
    tallies: tuple[Tally, ...]
    bound: float
    prices: Floats
    routes: Routes


class Bounder:
    """Lowers one node's bound. Every bound comes from `relax`, so none rests on the LP solver's accuracy."""

    def __init__(self, day: Day, rows: Rows, pricer: Pricer, node: Node) -> None:
        self._day, self._pricer, self._node = day, pricer, node
        self._rows = with_tallies(rows, node.tallies, float(day.drop_value.mean()))
        self._is_open = node.choices.is_open(day)
        self._paid = day.weights.change * node.choices.changes_paid
        self._descent = new_descent(np.pad(node.prices, (0, len(self._rows.limit) - len(node.prices))))

    def tighten(self, goal: float, budget: Budget) -> tuple[Routes, Mix] | None:
        """A mix of routes to branch on. None if the bound came down to `goal`, or no such mix was found."""
        day, node = self._day, self._node
        seen = np.zeros((_VOLUME_STEPS, *self._pricer.stops.shape), dtype=np.int32)
        aim = max(goal, node.bound - 0.2 * abs(node.bound)) - 0.1 * day.drop_value.mean()
        for step in range(0, _VOLUME_STEPS, 5):
            descend(
                day,
                self._rows,
                self._is_open,
                self._pricer,
                self._descent,
                goal + self._paid,
                aim,
                seen[step : step + 5],
            )
            if self._settled(goal) or budget.expired():
                return None
        penalty = 3 * (node.bound - goal + day.drop_value.max())
        for _ in range(_PENALTY_TRIES):
            master = Master(day, self._rows, self._is_open, penalty)
            master.add(node.routes)
            master.add(Routes.of_fleets(seen))
            mix = self._generate(master, goal, budget)
            if mix is None:
                return None
            node.routes = master.routes
            if mix.genuine:
                return node.routes, mix._replace(value=mix.value - self._paid)
            penalty *= _PENALTY_GROWTH
        return None

    def _generate(self, master: Master, goal: float, budget: Budget) -> Mix | None:
        prices, state = self._descent.prices, self._descent.state
        excess = np.empty(len(prices))
        while not budget.expired() and (mix := master.solve(budget.remaining())):
            lead = mix.value - self._paid - goal
            if mix.genuine and lead > _NEAR_ENOUGH * (self._node.bound - goal):
                return mix
            found = []
            for weight in _SMOOTHING:
                trial = weight * prices + (1 - weight) * mix.prices
                bound = relax(self._day, self._rows, self._is_open, trial, self._pricer, excess)
                if bound < state[BOUND]:
                    state[BOUND], prices[:] = bound, trial
                if self._settled(goal) or budget.expired():
                    return None
                found.append(self._pricer.stops.copy())
            converged = state[BOUND] - mix.value <= 1e-9 * self._day.drop_value.mean()
            if converged or not master.add(Routes.of_fleets(np.array(found))):
                return mix
        return None

    def _settled(self, goal: float) -> bool:
        node = self._node
        node.bound = min(node.bound, self._descent.state[BOUND] - self._paid)
        node.prices = self._descent.prices
        return node.bound <= goal
