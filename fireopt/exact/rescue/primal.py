"""The incumbent, the cutoff that follows from it, and the heuristics that improve it during a proof."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from fireopt.core.budget import Budget
from fireopt.core.incumbent import Incumbent
from fireopt.core.threads import Crew
from fireopt.exact.rescue.granularity import objective_granularity
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.exact.work_share import WorkShare
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.parameters import SearchParameters
from fireopt.heuristics.rescue.search import Restarts, Routes

# The bounds are no more exact than this, whatever gap is asked for.
_FINEST_GAP = 1e-7
# A share of the incumbent's cost, far above the rounding error of a bound.
_ROUNDING = 1e-9
# Work is counted, so that a run repeats, in units of about a nanosecond.
_HEAD_START = 3e8
# A move's work grows with the units that could meet an incident's needs.
_WORK_PER_MOVE, _WORK_PER_CANDIDATE = 2e3, 300
_POLISHING = SearchParameters(initial_temperature=0.06, final_temperature=0.003)
# Most turns of the search anneal a rounded solution of the master, with so many moves for each incident.
_TURNS_PER_RESTART, _GUIDED_MOVES = 6, 400


class Primal:
    def __init__(
        self, data: Arrays, gap: float, parameters: ExactParameters, budget: Budget, *, report: bool = True
    ) -> None:
        self.data, self.parameters, self.budget, self._report = data, parameters, budget, report
        self.incumbent: Incumbent[Routes] = Incumbent(
            max(gap, _FINEST_GAP), report=budget.report if report else None
        )
        self._random, self._randoms = budget.random(), threading.local()
        self._randoms.own, self._searching = self._random, threading.Lock()
        self.restarts = Restarts(data, self.incumbent, SearchParameters())
        self._polisher = Restarts(data, self.incumbent, _POLISHING)
        self._granularity = objective_granularity(data) if parameters.round_bounds else 0.0
        self._share = WorkShare(_HEAD_START)
        self._move_work = _WORK_PER_MOVE + _WORK_PER_CANDIDATE * data.meets.sum() / len(data.severity)
        self.guide: Routes | None = None  # the master's last solution, rounded
        self._turns = 0
        self.search_budget = budget
        self._crew: Crew | None = None
        self._searches = parameters.heuristics and parameters.search_share > 0

    @property
    def random(self) -> np.random.Generator:
        """The calling thread's own."""
        if not hasattr(self._randoms, "own"):
            (self._randoms.own,) = self._random.spawn(1)
        own: np.random.Generator = self._randoms.own
        return own

    @property
    def cost(self) -> float:
        return self.incumbent.objective

    def rounded_up(self, bound: float) -> float:
        """The least objective value that a plan can have, given a lower bound on it."""
        if not (self._granularity and math.isfinite(bound)):
            return bound
        return max(bound, self._granularity * math.ceil((bound - _ROUNDING * self.cost) / self._granularity))

    @property
    def cutoff(self) -> float:
        """A bound from which on nothing is worth a search. What is left out for that leaves it as its bound."""
        cutoff, step = self.incumbent.cutoff, self._granularity
        return (
            min(cutoff, step * (math.ceil(cutoff / step) - 1) + 2 * _ROUNDING * self.cost) if step else cutoff
        )

    def prunes(self, bound: float) -> bool:
        return self.incumbent.prunes(self.rounded_up(bound))

    def report_bound(self, bound: float) -> None:
        if self._report:
            self.budget.report(bound=min(self.rounded_up(bound), self.cost))

    def polish(self, routes: Sequence[Sequence[int]], moves_per_incident: int) -> None:
        """Meet the needs that some routes leave unmet, and anneal at a low temperature."""
        moves = moves_per_incident * len(self.data.severity) * self.parameters.heuristics
        self._polisher.improve(routes, moves, self.random, self.search_budget)

    @contextmanager
    def with_crew(self) -> Iterator[Crew]:
        """Lets heuristics run `beside` a proof. They are cut short when it ends."""
        self._crew, self.search_budget = Crew(self.budget), self.budget.part()
        try:
            yield self._crew
        finally:
            self.search_budget.seconds = 0
            self._crew.finish()
            self._crew, self.search_budget = None, self.budget

    def beside(self, heuristic: Callable[[], None]) -> None:
        if self._crew:
            self._crew.beside(heuristic)
        else:
            heuristic()

    def share_work(self, work: float) -> None:
        """Count some work of the proof, and give the search its turn if that is due."""
        self._share.proved(work)
        is_due = self._searches and self._share.search_is_due and not self.restarts.is_done(self.budget)
        if is_due and self._searching.acquire(blocking=False):
            self.beside(self._take_turn)

    def _take_turn(self) -> None:
        self._turns += 1
        guide, share = self.guide if self._turns % _TURNS_PER_RESTART else None, self.parameters.search_share
        moves = _GUIDED_MOVES * len(self.data.severity) if guide else self.restarts.next_moves
        self._share.searched(moves * self._move_work, (1 - share) / share)
        if guide:
            self.polish(guide, _GUIDED_MOVES)
        else:
            self.restarts.restart(self.random, self.search_budget)
        self._searching.release()
