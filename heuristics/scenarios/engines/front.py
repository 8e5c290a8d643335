"""The search for a front of engines under scenarios: one annealing for each number of engines.

The base problem's heuristic gives a first dispatch for each number. Sweeps then go up and down the front. Each point
starts from its own dispatch, or from its neighbour's with the best engine added or removed, whichever is better.
"""

import math

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.scenarios.annealing import annealed
from fireopt.heuristics.scenarios.best import Best
from fireopt.heuristics.scenarios.engines.stack import EnginesStack
from fireopt.heuristics.scenarios.parameters import SearchParameters
from fireopt.heuristics.scenarios.search import LEAST_GAIN, round_lengths
from fireopt.instances.engines import EnginesPlan

# A point's start is nearly optimal, so it gets this share of the moves of a whole plan.
_POINT_SHARE = 0.1


def search_front(best: Best, budget: Budget, parameters: SearchParameters) -> EnginesPlan | None:
    front = Front(best)
    front.improve(budget, parameters)
    return front.plan()


class Front:
    """The best dispatch so far for each number of engines.

    Attributes:
        hardest: The instance whose dispatches are those that are feasible in every scenario.
        points: By the number of engines, for each that a dispatch can have.
    """

    def __init__(self, best: Best) -> None:
        assert isinstance(best.stack, EnginesStack)
        self.stack = best.stack
        self.hardest = self.stack.weighted(best.stack.many.probabilities)
        self.hardest.require_feasible()
        self.points = {total: Best(self.stack, Budget(), best.gap) for total in self.hardest.totals}

    def offer(self, plan: EnginesPlan) -> None:
        """Consider each of a front's dispatches."""
        for dispatch in plan.dispatches():
            self.consider(self.stack.table(dispatch))

    def consider(self, decisions: Ints) -> None:
        if (point := self.points.get(int(decisions[:-1].sum()))) is not None:
            point.consider(decisions)

    def improve(self, budget: Budget, parameters: SearchParameters) -> None:
        """Sweep until the budget ends, or the sweeps gain nothing."""
        if (plan := self.stack.base_search(self.hardest, budget.silenced())) is not None:
            self.offer(plan)
        heat = parameters.heat * self.stack.heat / self.stack.size
        first = math.ceil(_POINT_SHARE * parameters.moves * self.stack.size) * len(self.points)
        idle_rounds = 0
        for sweep, moves in enumerate(round_lengths(first, budget)):
            has_gained = self._sweep(-1 if sweep % 2 else 1, heat, moves // len(self.points), budget)
            if (least := min(point.objective for point in self.points.values())) < math.inf:
                budget.report(least)
            idle_rounds = 0 if has_gained else idle_rounds + 1
            if budget.out_of_time() or (idle_rounds == parameters.rounds and budget.iterations is None):
                break

    def _sweep(self, step: int, heat: float, moves: int, budget: Budget) -> bool:
        """Improve each point in turn. Returns whether any has gained."""
        stack = self.stack
        assert stack.kernels is not None
        has_gained = False
        for total in list(self.points)[::step]:
            if budget.out_of_time():
                break
            point = self.points[total]
            before = point.objective
            if (neighbour := self.points.get(total - step)) is not None and neighbour.solution is not None:
                self._consider_step(neighbour, step)
            if point.solution is not None:
                start = point.solution
                point.consider(
                    annealed(stack.kernels, stack.data, point.envelope, start, heat, moves, budget)
                )
            has_gained |= point.objective < before * (1 - LEAST_GAIN)
        return has_gained

    def _consider_step(self, point: Best, step: int) -> None:
        """Consider the best dispatch that has one engine more than the point's, or one fewer."""
        table = np.array(point.solution)
        givers = np.broadcast_to(table[-1], table[:-1].shape) if step > 0 else table[:-1]
        fires, depots = np.nonzero(givers)
        if len(fires) == 0:
            return
        rows = table[fires]
        rows[np.arange(len(fires)), depots] += step
        change = self.stack.row_losses(fires, rows) - self.stack.row_losses(fires, table[fires])
        chosen = point.risks(point.losses + change).argmin()
        table[fires[chosen], depots[chosen]] += step
        table[-1, depots[chosen]] -= step
        self.consider(table)

    def plan(self) -> EnginesPlan | None:
        """The points that no other dominates. Each states its risk as its time."""
        found = [point for point in self.points.values() if point.solution is not None]
        timed = [(point.objective, np.asarray(point.solution)[:-1].T) for point in found]
        return EnginesPlan.from_dispatches(timed) if found else None
