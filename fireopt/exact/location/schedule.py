"""When a branch-and-cut tree works, when the search does, and when the tree gives way. No bound depends on this.

Work is counted and not timed, so that a run on one thread repeats.
"""

import math
import threading
from collections.abc import Callable

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.location.branch_and_cut import BranchAndCut
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.tree import WorkShare
from fireopt.heuristics.location.data import move_effort
from fireopt.heuristics.location.fleet import cost_without_conflicts, new_fleet
from fireopt.heuristics.location.memetic import Searcher
from fireopt.runtime.threads import ThreadPool

# The search's steps for each unit of the tree's effort, at a gap of up to 1% and from 10% on. The wider the gap, the
# likelier it is that a better plan exists, and the less likely that branching will close it.
_GAPS = (0.01, 0.1)
_SEARCH_STEPS = (15, 300)
# In a very large city, a round of the search is cut to this many steps, so that the tree does not wait for seconds.
_MOST_ROUND_STEPS = 1e8
# One round in this many starts from the LP's point, which changes slowly.
_ROUNDS_PER_ROUNDING = 25
# The master is scaled to its reference cost. Once a plan costs only this share of that, its tolerances are too coarse.
_RESCALING_SHARE = 0.05
# The cuts cannot see the cost of conflicts. The solver is the better choice once that cost is this share of the gap in
# the best plan, or once this many integer points could not be closed.
_CONFLICT_SHARE = 0.3
_MOST_UNCLOSED_NODES = 200
# Conflicts below this share of the plan's cost, as turnouts cause, leave few fleets for the tree to tell apart.
_SLIGHT_CONFLICTS = 0.002


class Schedule:
    """A tree and the search, run in turns on the budget's threads. `report` is called with each new bound."""

    def __init__(
        self,
        tree: BranchAndCut,
        searcher: Searcher,
        budget: Budget,
        parameters: ExactParameters,
        report: Callable[[float], None],
    ) -> None:
        self.tree = tree
        self._searcher = searcher
        self._budget = budget
        self._search_share = parameters.search_share
        self._report = report
        self._randoms = np.random.default_rng([budget.seed, searcher.rounds]).spawn(budget.threads)
        self._work_share = WorkShare()
        self._lock = threading.Lock()
        self._known_cost = math.inf
        self._conflict_cost = 0.0

    @property
    def needs_rescaling(self) -> bool:
        """Whether the tree should be built again, around a far better plan."""
        return self._searcher.cost < _RESCALING_SHARE * self.tree.problem.reference_cost

    def solve_root(self, inner: Floats | None = None) -> None:
        """Solve the root on one thread, while any others search."""
        is_solved = threading.Event()
        counted_effort = 0

        def after_round() -> None:
            nonlocal counted_effort
            effort = self.tree.effort
            self._give_search_its_turn(effort - counted_effort, 0)
            counted_effort = effort

        def work(thread: int) -> None:
            if thread == 0:
                self.tree.solve_root(inner, after_round)
                is_solved.set()
                after_round()
                return
            while self._search_share > 0 and not (is_solved.is_set() or self._budget.out_of_time()):
                self._search(thread)

        ThreadPool(self._budget).run(work)
        self._use_new_incumbent()

    def branch(self, most_effort: float = math.inf) -> None:
        """Dive while the tree `is_promising`, up to that effort in all."""
        self._dive_while(lambda: self.tree.effort < most_effort and self.is_promising())

    def branch_to_the_end(self) -> None:
        """Dive even where the cuts are weak. The tree still ends, since a node with one fleet is valued exactly."""
        self._dive_while(self._can_branch)

    def is_promising(self) -> bool:
        """Whether the tree can branch, and its cuts are strong enough to close the gap."""
        if not self._can_branch() or self.tree.unclosed_integer_nodes > _MOST_UNCLOSED_NODES:
            return False
        cost = self._searcher.cost
        return self._conflict_cost <= max(
            _CONFLICT_SHARE * (cost - self.tree.bound), _SLIGHT_CONFLICTS * cost
        )

    def _can_branch(self) -> bool:
        return not (
            self.tree.finished or self.tree.has_failed or self.needs_rescaling or self._budget.out_of_time()
        )

    def _dive_while(self, goes_on: Callable[[], bool]) -> None:
        def work(thread: int) -> None:
            self._use_new_incumbent()
            while goes_on():
                self._give_search_its_turn(self.tree.dive(thread), thread)
                self._use_new_incumbent()

        ThreadPool(self._budget).run(work)

    def _use_new_incumbent(self) -> None:
        """If the best plan has improved, fix more columns, and measure what its conflicts cost."""
        searcher = self._searcher
        with self._lock:
            cost = searcher.cost
            if cost < self._known_cost and self._can_branch():
                self._known_cost = cost
                self._conflict_cost = cost - cost_without_conflicts(new_fleet(searcher.data, searcher.best))
                self.tree.fix_at_root()

    def _give_search_its_turn(self, tree_effort: int, thread: int) -> None:
        """After so much work by the tree: report its bound, round its point, and search for as long as is due."""
        self._work_share.proved(tree_effort)
        self._report(self.tree.bound)
        if (fleet := self._rounded_point()) is not None:
            self._searcher.offer(fleet)
        while self._search_share > 0 and self._work_share.search_is_due:
            if self.tree.finished or self._budget.out_of_time():
                break
            self._search(thread)

    def _rounded_point(self) -> Ints | None:
        latest = self.tree.latest
        return None if latest is None else self.tree.problem.fleet.rounded(latest.values)

    def _search(self, thread: int) -> None:
        """One round of the search, which earns the tree its next share of work."""
        searcher = self._searcher
        random = self._randoms[thread]
        steps_per_move = move_effort(searcher.data)
        if searcher.rounds % _ROUNDS_PER_ROUNDING == 0 and (fleet := self._rounded_point()) is not None:
            moves = searcher.polish(fleet, random, self._budget)
        else:
            moves = searcher.next_round(random, self._budget, 1 + _MOST_ROUND_STEPS // steps_per_move)
        gap = 1 - self.tree.bound / searcher.cost if searcher.cost > 0 else 0.0
        steps_per_effort = np.interp(gap, _GAPS, _SEARCH_STEPS) * self._search_share
        self._work_share.searched(moves * steps_per_move, 1 / steps_per_effort)
