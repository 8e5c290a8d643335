"""A pass of annealing, whose moves several chains take in turn, so that they all end together."""

import math
import threading

from fireopt.core.budget import Budget

_LEAST_STEPS = 10


class Cooling:
    """The temperature falls geometrically over the moves, or over the budget's time if they have no end."""

    def __init__(self, moves: float, temperatures: tuple[float, float], budget: Budget, chains: int) -> None:
        self._moves, self._temperatures, self._budget = moves, temperatures, budget
        self._most_at_once = max(1.0, moves / (_LEAST_STEPS * chains))
        self._began, self._seconds = budget.elapsed(), budget.remaining()
        self._made, self._lock = 0, threading.Lock()

    def take(self, most: int) -> tuple[int, float] | None:
        """A number of moves and their temperature. None once the pass is over."""
        (hot, cold), budget, moves = self._temperatures, self._budget, self._moves
        with self._lock:
            if self._made >= moves or budget.expired():
                return None
            progress = (
                self._made / moves if moves < math.inf else (budget.elapsed() - self._began) / self._seconds
            )
            count = math.ceil(min(int(min(most, self._most_at_once)), moves - self._made))
            self._made += count
        return count, hot * (cold / hot) ** progress
