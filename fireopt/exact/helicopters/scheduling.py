"""Shares the threads' work among the search and the parts of the `Proof`. No bound depends on it.

The root is solved first. Then each tree is a task, and a free thread takes one step of the task with the widest gap for
the work that it has had. Work is counted as in `effort`.
"""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.exact.helicopters.coordination import Coordinator
from fireopt.exact.helicopters.decomposition import Subproblem
from fireopt.exact.helicopters.effort import SECONDS_PER_SET_UP, search_work
from fireopt.exact.helicopters.proof import Proof
from fireopt.exact.helicopters.root import Root
from fireopt.exact.helicopters.tree import Tree
from fireopt.exact.tree import WorkShare
from fireopt.heuristics.helicopters.search import Rounds
from fireopt.runtime.threads import ThreadPool

# The proof's work before the search's first turn, enough for the smallest days. A turn counts as at least this.
_HEAD_START = 0.01
# The root gives the first useful bound, so its work counts for less.
_ROOT_DISCOUNT = 0.2
# After each round of the search that finds nothing, the proof's share of the work grows by this factor, so many times.
_PROOF_SHARE_GROWTH = 3
_MAX_GROWTHS = 20
# The most that one round of the search may take of the time left, if the proof must wait for it, and if it need not.
_SEARCH_TIME_ALONE = 0.4
_SEARCH_TIME_BESIDE = 0.8
# The trajectories' trees have stalled if this share of the gap would be left when they end.
_STALLED = 0.8
# The whole day's tree closes its gap more slowly than a trajectory's, so that gap counts for less.
_WHOLE_DAY_DISCOUNT = 0.3
# But where the trajectories' trees come to an end, it may be small too. It then gets their work, and this much more.
_WHOLE_DAY_HEAD_START = 0.2
# A task with a gap has a positive urgency, and a tree that only has pruned nodes left has 0.
_LEAST_URGENCY = -1.0
_SECONDS_BETWEEN_LOOKS = 0.002


def prove_and_search(proof: Proof, searches: list[Rounds], budget: Budget) -> None:
    """Work until the gap is closed, the proof has nothing left to do, or the time is up.

    The calling thread takes turns at the search and the proof. Any others search only while the proof stalls.

    Args:
        searches: One for each thread, or none.
    """
    scheduler = Scheduler(proof)
    share = WorkShare(_HEAD_START)

    def is_over() -> bool:
        return scheduler.is_finished or proof.bound <= proof.cutoff() or budget.out_of_time()

    def prove() -> bool:
        work = scheduler.step()
        if work is None:
            return False
        share.proved(work * _ROOT_DISCOUNT if proof.tree is None else work)
        budget.report(None, proof.bound)
        return True

    def search(own: Rounds) -> None:
        routes_before = own.routes
        own.next_round(
            budget.part(_SEARCH_TIME_ALONE if budget.threads == 1 else _SEARCH_TIME_BESIDE), is_over
        )
        work = search_work(proof.relaxation.day, own.routes - routes_before)
        share.searched(max(work, _HEAD_START), _PROOF_SHARE_GROWTH ** min(own.idle_rounds, _MAX_GROWTHS))

    def take_turns(thread: int) -> None:
        while not is_over():
            if searches and (thread == 0 or scheduler.is_stalled):
                if share.search_is_due or not prove():
                    search(searches[thread])
            elif not prove():
                time.sleep(_SECONDS_BETWEEN_LOOKS)

    ThreadPool(budget).run(take_turns)


@dataclass(eq=False)
class _Task:
    """A part of the proof that has steps left. One thread at a time may work on it."""

    part: Root | Tree
    urgency: Callable[[], float]
    is_taken: bool = False


class Scheduler:
    """Decides which part of a proof takes the next step, and when trees and rounds begin. Threads may share it."""

    def __init__(self, proof: Proof) -> None:
        self._proof = proof
        self._coordinator = Coordinator(proof.shared_rows, proof.relaxation.day.trajectories, proof.incumbent)
        self._whole_day_tasks = [_Task(proof.root, urgency=lambda: 1.0)]
        self._round_tasks: list[_Task] = []
        self._lock = threading.Lock()
        self._has_tasks = True

    @property
    def is_finished(self) -> bool:
        """Whether every task has ended, or the trees have all the nodes that the user allows."""
        max_nodes = self._proof.relaxation.parameters.max_nodes
        has_trees = self._proof.tree is not None
        return not self._has_tasks or (has_trees and max_nodes is not None and self._proof.nodes >= max_nodes)

    @property
    def is_stalled(self) -> bool:
        """Whether the trajectories' trees cannot close most of the gap, at any multipliers in sight."""
        cutoff = self._proof.cutoff()
        return self._floor_of_rounds() - cutoff > _STALLED * (self._proof.bound - cutoff)

    def step(self) -> float | None:
        """Advance the most urgent task, and return the work done. None if other threads have all the tasks."""
        with self._lock:
            free = [task for task in self._round_tasks + self._whole_day_tasks if not task.is_taken]
            if not free:
                return None
            task = max(free, key=lambda task: task.urgency())
            task.is_taken = True
        work_before = task.part.work
        has_ended = not task.part.step()
        with self._lock:
            task.is_taken = False
            work = task.part.work - work_before
            # A task in neither list belongs to a round that another thread has replaced meanwhile.
            if task in self._round_tasks:
                if has_ended:
                    self._round_tasks.remove(task)
                work += self._coordinate()
            elif has_ended and task in self._whole_day_tasks:
                self._whole_day_tasks.remove(task)
                if task.part is self._proof.root:
                    self._begin_trees()
            self._has_tasks = bool(self._round_tasks or self._whole_day_tasks)
        return work

    def _begin_trees(self) -> None:
        proof = self._proof
        if proof.root.bound <= proof.cutoff():
            return
        # The trajectories' trees take their cutoffs from a plan.
        can_decompose = proof.relaxation.day.trajectories > 1 and proof.incumbent.solution is not None
        if proof.relaxation.parameters.decomposition and can_decompose:
            self._begin_round(proof.root.node.multipliers)
        tree = proof.begin_tree()
        self._whole_day_tasks.append(_Task(tree, lambda: self._urgency_of_whole_day(tree)))

    def _begin_round(self, multipliers: Floats) -> None:
        self._round_tasks = [
            _task_of(subproblem) for subproblem in self._proof.begin_round(multipliers).subproblems
        ]

    def _coordinate(self) -> float:
        """Perhaps replace the round by one at better multipliers. Returns the work of deciding."""
        proof = self._proof
        if proof.round is None or not proof.relaxation.parameters.coordination:
            return 0.0
        work_before = self._coordinator.work
        multipliers = self._coordinator.next_multipliers(
            proof.round, proof.cutoff(), has_ended=not self._round_tasks
        )
        if multipliers is not None:
            self._begin_round(multipliers)
        return self._coordinator.work - work_before

    def _floor_of_rounds(self) -> float:
        """About where the rounds' bound will end. -inf while better multipliers may yet be found."""
        present = self._proof.round
        if present is None or not self._coordinator.is_settled:
            return -math.inf
        if_closed = present.constant + sum(subproblem.cutoff() for subproblem in present.subproblems)
        return min(self._proof.bound_of_rounds, if_closed)

    def _urgency_of_whole_day(self, tree: Tree) -> float:
        """Its gap is what the trajectories' trees cannot close."""
        ended_work = self._coordinator.work_of_ended_rounds
        if ended_work > 0 and tree.work < _WHOLE_DAY_HEAD_START + ended_work:
            return math.inf
        floor = self._floor_of_rounds()
        if floor == -math.inf:
            return _LEAST_URGENCY
        gap = floor - self._proof.cutoff()
        return max(_WHOLE_DAY_DISCOUNT * gap / (tree.work + SECONDS_PER_SET_UP), _LEAST_URGENCY)


def _task_of(subproblem: Subproblem) -> _Task:
    tree = subproblem.tree
    return _Task(tree, lambda: max(tree.bound - subproblem.cutoff(), 0.0) / (tree.work + SECONDS_PER_SET_UP))
