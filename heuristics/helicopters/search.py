"""Our heuristic: simulated annealing over large neighbourhoods, each searched by longest paths."""

import math
from collections.abc import Callable

import numpy as np

from fireopt.heuristics.budget import Budget
from fireopt.heuristics.helicopters.paths.annealing import anneal, new_workshop, reroute
from fireopt.heuristics.helicopters.paths.circuits import draw_circuit
from fireopt.heuristics.helicopters.paths.day import path_day
from fireopt.heuristics.helicopters.paths.plans import parked_roster, plan_of, roster_of
from fireopt.heuristics.helicopters.paths.roster import Roster, empty_roster, objective
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan

# Temperatures, as shares of a typical drop.
_HOT, _COLD = 0.3, 0.003
_FIRST_MOVES_PER_HELICOPTER = 60
_GROWTH = 3
_IDLE_ROUNDS = 3
# Helicopter-intervals to route between two looks at the clock.
_BATCH = 20_000


def search(instance: HelicoptersInstance, budget: Budget) -> HelicoptersPlan | None:
    """An iteration is one move. Without a number of them, it ends once longer rounds have stopped helping."""
    searcher = Searcher(instance, budget.random())
    searcher.construct()
    if budget.iterations is not None:
        searcher.cool(budget.iterations, budget)
    else:
        while not (budget.expired() or searcher.stalled):
            searcher.next_round(budget)
    return searcher.plan()


class Searcher:
    """Rounds of annealing, each from the best roster so far and longer than the one before.

    `value` is the best plan's objective, or None while there is no plan.
    """

    value: float | None

    def __init__(
        self, instance: HelicoptersInstance, random: np.random.Generator, start: HelicoptersPlan | None = None
    ) -> None:
        self.instance, self._random = instance, random
        self.day = day = path_day(instance)
        self.idle_rounds = 0
        self._roster = empty_roster(day)
        self._shop = new_workshop(day, self._roster)
        self._moves = _FIRST_MOVES_PER_HELICOPTER * len(day.capacity)
        self._seconds_per_move = 0.0
        self.adopt(parked_roster(day) if start is None else roster_of(instance, day, start))

    @property
    def stalled(self) -> bool:
        return self.idle_rounds >= _IDLE_ROUNDS

    def plan(self) -> HelicoptersPlan | None:
        return plan_of(self.instance, self._best)

    def adopt(self, best: Roster) -> None:
        self._best = best
        self.value = objective(self.day, best) if best.length.all() else None

    def construct(self) -> None:
        """Promising circuits, and each helicopter's best route in turn. Parking has kept it a place to end."""
        day, roster = self.day, empty_roster(self.day)
        roster.memory[:] = self._best.memory
        fires = day.first_base - day.first_fire
        for h in np.unique(day.trajectory, return_index=True)[1].tolist():
            for circuit in range(roster.point.shape[1]):
                draw_circuit(day, roster, h, circuit, day.first_fire, 2 * fires, self._random)
        reroute(day, roster, self._shop, len(day.capacity), 0, 0, self._random)
        if self.value is None or (roster.length.all() and objective(day, roster) > self.value):
            self.adopt(roster)

    def next_round(self, budget: Budget, enough: Callable[[], bool] = bool) -> None:
        """If there would be no time for a longer round after this one, this one takes all the time."""
        before = self.value
        is_last = self._seconds_per_move * self._moves * (1 + _GROWTH) > budget.remaining()
        self.cool(math.inf if is_last else self._moves, budget, enough)
        self._moves *= _GROWTH
        improved = self.value is not None and (before is None or self.value - before > 1e-9 * abs(before))
        self.idle_rounds = 0 if improved else self.idle_rounds + 1

    def cool(self, moves: float, budget: Budget, enough: Callable[[], bool] = bool) -> None:
        """One fall of the temperature, over `moves` moves or, if there is no end to them, over the time left."""
        day, drop = self.day, float(self.day.drop_value.mean())
        batch = max(1, min(_BATCH // day.intervals, int(min(moves, _BATCH)) // 20))
        began, seconds, made = budget.elapsed(), budget.remaining(), 0
        self._roster.memory[:] = self._best.memory
        while made < moves and not budget.expired() and not enough():
            progress = made / moves if math.isfinite(moves) else (budget.elapsed() - began) / seconds
            temperature = drop * _HOT * (_COLD / _HOT) ** progress
            count = int(min(batch, moves - made))
            anneal(day, self._roster, self._best, self._shop, count, temperature, self._random)
            made += count
            self.adopt(self._best)
            budget.report(self.value)
        self._seconds_per_move = (budget.elapsed() - began) / max(made, 1)
