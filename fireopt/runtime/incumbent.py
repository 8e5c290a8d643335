"""The best solution so far, and the cutoff that follows from it."""

import math
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

Solution = TypeVar("Solution")


class Incumbent(Generic[Solution]):
    """Shared by a search and a tree, on one thread or several.

    The cutoff only decides which nodes are worth opening. It proves nothing: a pruned node leaves its own
    bound in the `NodeQueue`, and a result's status is derived from that bound.
    """

    def __init__(
        self, gap: float = 0.0, *, maximise: bool = False, report: Callable[[float], None] | None = None
    ) -> None:
        self.gap = gap
        self.solution: Solution | None = None
        self._sign = -1.0 if maximise else 1.0
        self.objective = self._sign * math.inf
        self._report = report
        self._lock = threading.Lock()

    def offer(self, solution: Solution, objective: float) -> bool:
        """Keep a feasible solution if it is the best so far, and say whether it is."""
        with self._lock:
            if not self._sign * objective < self._sign * self.objective:
                return False
            self.solution, self.objective = solution, objective
            if self._report:
                self._report(objective)
        return True

    @property
    def cutoff(self) -> float:
        """The objective that a solution must beat to be better by more than the relative gap."""
        objective = self.objective
        return objective - self._sign * self.gap * abs(objective) if math.isfinite(objective) else objective

    def prunes(self, bound: float) -> bool:
        return self._sign * bound >= self._sign * self.cutoff
