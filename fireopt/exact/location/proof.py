"""One branch-and-cut tree, in turns with the search. Work is counted, not timed, so that one thread repeats."""

import math
import threading
from collections.abc import Callable

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.core.threads import side_by_side
from fireopt.exact.location.branch_and_cut import BranchAndCut
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.work_share import WorkShare
from fireopt.heuristics.location.data import move_effort
from fireopt.heuristics.location.fleet import cost_without_conflicts, new_fleet
from fireopt.heuristics.location.memetic import Searcher

# The search's steps for each nonzero of each LP solved, at a gap of up to 1% and from 10% on. The wider the gap,
# the likelier it is that a better plan exists, and the less that branching will close it.
_GAPS, _SEARCH_STEPS = (0.01, 0.1), (15, 300)
# In a very large city, a round is cut to this many steps, so that the proof does not wait for seconds.
_ROUND_STEPS = 1e8
# Every so many rounds start from the LP's point.
_ROUNDS_PER_ROUNDING = 25
# The LP is scaled to the first plan, and is built again if a plan turns up at this share of its cost.
_RESCALE = 0.05
# Where conflicts cost the best plan this share of the gap, the cuts cannot close much more of it.
_CONFLICT_SHARE = 0.3


class Proof:
    """`report` is told of each new bound."""

    def __init__(
        self,
        searcher: Searcher,
        budget: Budget,
        parameters: ExactParameters,
        report: Callable[[float], None],
        extent: Ints | None = None,
        inner: Floats | None = None,
    ) -> None:
        self.tree = BranchAndCut(searcher, budget, parameters, extent)
        self._searcher, self._budget, self._parameters, self._report = searcher, budget, parameters, report
        self._root_rounds, self._root_solved = self.tree.root_rounds(inner), False
        self._randoms = np.random.default_rng([budget.seed, searcher.rounds]).spawn(budget.threads)
        self._share, self._lock = WorkShare(), threading.Lock()
        self._known_cost, self._conflict_cost = math.inf, 0.0

    @property
    def out_of_scale(self) -> bool:
        return self._searcher.cost < _RESCALE * self.tree.master.reference_cost

    def solve_root(self) -> None:
        """The LP takes one thread, and any others search meanwhile."""

        def work(thread: int) -> None:
            while not (self._root_solved or self._budget.expired()):
                if not thread:
                    self._step()
                elif self._parameters.search_share:
                    self._search(thread)
                else:
                    return

        side_by_side(work, self._budget)
        self.can_go_on()

    def branch(self, most_effort: float = math.inf) -> None:
        def work(thread: int) -> None:
            while self.tree.effort < most_effort and self.can_go_on():
                self._step(thread)

        side_by_side(work, self._budget)

    def can_go_on(self) -> bool:
        tree, searcher = self.tree, self._searcher
        if tree.finished or tree.stuck or self.out_of_scale:
            return False
        with self._lock:
            if self._root_solved and (cost := searcher.cost) < self._known_cost:
                self._known_cost = cost
                self._conflict_cost = cost - cost_without_conflicts(new_fleet(searcher.data, searcher.best))
                tree.fix_at_root()
        return self._conflict_cost <= _CONFLICT_SHARE * (searcher.cost - tree.bound)

    def _step(self, thread: int = 0) -> None:
        """One round of the root or one dive, and the search's turn if that is due."""
        tree, before = self.tree, self.tree.effort
        if self._root_solved:
            self._share.proved(tree.dive(thread))
        else:
            self._root_solved = next(self._root_rounds, True) is True
            self._share.proved(tree.effort - before)
        self._report(tree.bound)
        if (fleet := self._rounded()) is not None:
            self._searcher.offer(fleet)
        while self._share.search_is_due and self._parameters.search_share:
            if tree.finished or self._budget.expired():
                break
            self._search(thread)

    def _rounded(self) -> Ints | None:
        latest = self.tree.latest
        return None if latest is None else self.tree.master.columns.rounded(latest.values)

    def _search(self, thread: int) -> None:
        searcher, random = self._searcher, self._randoms[thread]
        if searcher.rounds % _ROUNDS_PER_ROUNDING == 0 and (fleet := self._rounded()) is not None:
            moves = searcher.polish(fleet, random, self._budget)
        else:
            moves = searcher.next_round(random, self._budget, 1 + _ROUND_STEPS // move_effort(searcher.data))
        steps = np.interp(1 - self.tree.bound / (searcher.cost or 1), _GAPS, _SEARCH_STEPS)
        self._share.searched(moves * move_effort(searcher.data), 1 / (steps * self._parameters.search_share))
