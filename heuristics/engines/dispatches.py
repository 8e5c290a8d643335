"""The best dispatch known for each total number of engines."""

import threading

import numpy as np

from fireopt.core.budget import Budget
from fireopt.heuristics.engines.neighbourhood import Neighbourhood, TimedDispatch
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.instances.engines.plan import TIE, require_storable_front, seconds_to_finish

# A point that is the one before with an engine added is stored as such, in this share of the time of a full one.
_INCREMENT_SHARE = 0.05


class Dispatches:
    """An archive of dispatches by their totals, which starts with the least total's optimum. Threads may share it."""

    def __init__(self, instance: EnginesInstance) -> None:
        instance.require_feasible()
        require_storable_front(instance)
        self.instance = instance
        self.best: dict[int, TimedDispatch] = {}
        self._increments: set[int] = set()  # the totals whose best is the one before with an engine added
        self._lock = threading.Lock()
        least = Neighbourhood(instance).with_counts(instance.least)
        assert least is not None
        self.offer(least)

    def offer(self, found: TimedDispatch) -> bool:
        """Keep a dispatch if it is the best of its total, and say whether it is."""
        total = found.engines
        with self._lock:
            better = total not in self.best or found.time < self.best[total].time * (1 - TIE)
            if better:
                self.best[total] = found
                self._classify(total)
                self._classify(total + 1)
        return better

    def out_of_time(self, budget: Budget) -> bool:
        """Whether only the time to store and check the front is left."""
        points = len(self.best)
        full_points = points - (1 - _INCREMENT_SHARE) * len(self._increments)
        return budget.out_of_time(
            seconds_to_finish(points, int(full_points * self.instance.travel_time.size))
        )

    def plan(self) -> EnginesPlan:
        return EnginesPlan.from_dispatches((best.time, best.dispatch) for best in self.best.values())

    def _classify(self, total: int) -> None:
        before = self.best.get(total - 1)
        own = self.best.get(total)
        if before and own and np.count_nonzero(own.dispatch != before.dispatch) == 1:
            self._increments.add(total)
        else:
            self._increments.discard(total)
