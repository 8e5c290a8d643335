"""The temperatures of one pass of annealing. Chains that share one take its moves in turn, and so end together."""

import math
import threading

from fireopt.core.budget import Budget

# Even a short pass has this many temperatures for each chain.
_MIN_STEPS = 10


class Cooling:
    """A geometric fall from `hot` to `cold`, over the moves, or over the budget's time if they are infinite."""

    def __init__(self, moves: float, hot: float, cold: float, budget: Budget, chains: int) -> None:
        self._moves = moves
        self._hot = hot
        self._cold = cold
        self._budget = budget
        self._largest_batch = max(1.0, moves / (_MIN_STEPS * chains))
        self._began = budget.elapsed()
        self._seconds = budget.remaining()
        self._made = 0
        self._lock = threading.Lock()

    def take(self, at_most: int) -> tuple[int, float] | None:
        """A number of moves and their temperature. None once the pass is over."""
        with self._lock:
            if self._made >= self._moves or self._budget.out_of_time():
                return None
            if math.isfinite(self._moves):
                progress = self._made / self._moves
            else:
                progress = (self._budget.elapsed() - self._began) / self._seconds
            count = int(min(at_most, self._largest_batch, self._moves - self._made))
            self._made += count
        return count, self._hot * (self._cold / self._hot) ** progress
