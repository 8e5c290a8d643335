"""The heuristics that improve the incumbent during a proof, and when they get their turns. No bound depends on them."""

import threading
from collections.abc import Sequence

import numpy as np

from fireopt.core.budget import Budget
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.exact.tree import WorkShare
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.parameters import SearchParameters
from fireopt.heuristics.rescue.search import Restarts, Routes, reordering_share
from fireopt.runtime.incumbent import Incumbent
from fireopt.runtime.threads import ThreadPool

# Work is counted, so that a run repeats, in units of about a nanosecond. Easy proofs end within the head start.
_HEAD_START = 3e8
# A move of annealing has a fixed cost, and one for each unit that could meet a need of its incident.
_WORK_PER_MOVE = 2e3
_WORK_PER_CANDIDATE = 300
_WORK_PER_PERTURBATION = 1e5
# With time windows a move follows its routes with a clock, and takes so many times as long.
_CLOCK_FACTOR = 4
# Polishing starts from a good plan, so it anneals at a lower temperature than a restart.
_POLISHING = SearchParameters(initial_temperature=0.06, final_temperature=0.003)
# One turn in so many is a restart. The others polish the guide, with so many moves for each incident.
_TURNS_PER_RESTART = 6
_GUIDED_MOVES = 400


class Primal:
    """The primal side of `exact`.

    Attributes:
        guide: The master's last solution, rounded.
        pool: The threads, on whose idle places the heuristics run beside the proof.
        search_budget: The heuristics' budget, which a tree ends early once it needs no more plans.
    """

    def __init__(
        self, data: Arrays, incumbent: Incumbent[Routes], parameters: ExactParameters, budget: Budget
    ) -> None:
        self.restarts = Restarts(data, incumbent, SearchParameters())
        self.guide: Routes | None = None
        self.pool = ThreadPool(budget)
        self.search_budget = budget
        self._incidents = len(data.severity)
        self._incumbent = incumbent
        self._parameters = parameters
        self._polisher = Restarts(data, incumbent, _POLISHING)
        self._random = budget.random()
        self._by_thread = threading.local()
        self._by_thread.random = self._random
        self._spawning = threading.Lock()
        self._searching = threading.Lock()
        self._share = WorkShare(_HEAD_START)
        self._annealing_work = _WORK_PER_MOVE + _WORK_PER_CANDIDATE * data.meets.sum() / self._incidents
        if data.windows is not None:
            self._annealing_work *= _CLOCK_FACTOR
        self._turns = 0

    @property
    def random(self) -> np.random.Generator:
        """The calling thread's own generator."""
        if not hasattr(self._by_thread, "random"):
            with self._spawning:
                self._by_thread.random = self._random.spawn(1)[0]
        own: np.random.Generator = self._by_thread.random
        return own

    def polish(self, routes: Sequence[Sequence[int]], moves_per_incident: int) -> None:
        """Meet the needs that some routes leave unmet, anneal if heuristics are allowed, and offer the plan."""
        moves = moves_per_incident * self._incidents if self._parameters.heuristics else 0
        self._polisher.improve(routes, moves, self.random, self.search_budget)

    def share_work(self, work: float) -> None:
        """Count some work of the proof, and give the search its turn if that is due."""
        self._share.proved(work)
        may_search = self._parameters.heuristics and self._parameters.search_share > 0
        is_due = may_search and self._share.search_is_due and not self.restarts.is_done(self.search_budget)
        if is_due and self._searching.acquire(blocking=False):
            self.pool.submit_or_call(self._take_turn)

    def _take_turn(self) -> None:
        self._turns += 1
        guide = None if self._turns % _TURNS_PER_RESTART == 0 else self.guide
        moves = _GUIDED_MOVES * self._incidents if guide else self.restarts.next_moves
        move_work = self._annealing_work
        routes = self._incumbent.solution
        if routes is not None and self.restarts.reorders(routes):
            move_work += _WORK_PER_PERTURBATION * reordering_share(max(map(len, routes)))
        share = self._parameters.search_share
        self._share.searched(moves * move_work, (1 - share) / share)
        if guide:
            self.polish(guide, _GUIDED_MOVES)
        else:
            self.restarts.restart(self.random, self.search_budget)
        self._searching.release()
