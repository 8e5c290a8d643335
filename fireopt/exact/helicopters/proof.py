"""The proof as tasks that any thread may advance: the root, then each trajectory's tree, and the whole day's."""

import math
import threading
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np

from fireopt.core.budget import Budget
from fireopt.core.incumbent import Incumbent
from fireopt.exact.helicopters.circuits import Domain, Schedule, on_schedule
from fireopt.exact.helicopters.cuts import most_drops
from fireopt.exact.helicopters.decomposition import Decomposition, Subproblem
from fireopt.exact.helicopters.node import WIDE_GAP, Node, NodeBound, Relaxation
from fireopt.exact.helicopters.parameters import ExactParameters
from fireopt.exact.helicopters.primal import Rounding
from fireopt.exact.helicopters.rows import linking_rows
from fireopt.exact.helicopters.tree import Tree
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.roster import Roster

_ROOT_STEPS, _ROOT_ACCURACY = 150, 0.2
# The root's descent is begun again while it gains more than this share of the gap that is left.
_WORTH_MORE = 0.05
# The trees live with the root's multipliers long after the first plan's gap has gone. So up to this much work, the
# root is solved as if the gap were no wider than this share of the bound.
_CHEAP_ROOT, _NARROW_GAP = 0.5, 5e-4
_PROMISING, _STALLED = 0.6, 0.8
_WHOLE_SHARE, _WHOLE_HEAD_START = 0.3, 0.2


@dataclass(eq=False)
class _Task:
    steps: Iterator[None]
    work: Callable[[], float]
    urgency: Callable[[], float]
    is_busy: bool = False


class Proof:
    def __init__(
        self,
        day: Day,
        incumbent: Incumbent[Roster],
        cutoff: Callable[[], float],
        bound: float,
        parameters: ExactParameters,
        new_rounding: Callable[[], Rounding],
        budget: Budget,
    ) -> None:
        self._day, self._incumbent, self._cutoff, self._budget = day, incumbent, cutoff, budget
        self._relaxation, self._new_rounding = Relaxation(day, linking_rows(day), parameters), new_rounding
        self._root_bound, self._root_work = bound, 0.0
        self._decomposition: Decomposition | None = None
        self._provers: list[Decomposition | Tree] = []
        self._part_tasks: list[_Task] = []
        self._tasks = [_Task(self._root(), lambda: self._root_work, lambda: 1.0)]
        self._lock = threading.Lock()
        self.is_finished = False

    @property
    def bound(self) -> float:
        return min([self._root_bound, *(prover.bound for prover in self._provers)])

    @property
    def nodes(self) -> int:
        return sum(prover.nodes for prover in self._provers)

    @property
    def is_at_the_root(self) -> bool:
        return not self._provers

    @property
    def is_stalled(self) -> bool:
        """Whether the trajectories' trees cannot close most of the gap, at any multipliers in sight."""
        rounds, cutoff = self._decomposition, self._cutoff()
        return rounds is not None and rounds.floor - cutoff > _STALLED * (self.bound - cutoff)

    def step(self) -> float | None:
        """Advance the most urgent task, and return the work done. None if other threads hold all the tasks."""
        with self._lock:
            idle = [task for task in self._tasks if not task.is_busy]
            if not idle:
                return None
            task = max(idle, key=lambda task: task.urgency())
            task.is_busy = True
        before = task.work()
        has_ended = next(task.steps, True)
        with self._lock:
            task.is_busy = False
            if has_ended and task in self._tasks:
                self._tasks.remove(task)
            work = task.work() - before + (self._revise() if task in self._part_tasks else 0.0)
            self.is_finished = not self._tasks
        return work

    def _revise(self) -> float:
        """Let the decomposition try other multipliers. Returns the work of that."""
        decomposition = self._decomposition
        assert decomposition is not None
        others, before = [task for task in self._tasks if task not in self._part_tasks], decomposition.work
        has_ended = len(others) == len(self._tasks)
        if self._relaxation.parameters.coordination and decomposition.revise(self._cutoff(), has_ended):
            self._part_tasks = [self._task_of(part) for part in decomposition.parts]
            self._tasks = self._part_tasks + others
        return decomposition.work - before

    def _root(self) -> Iterator[None]:
        day, relaxation = self._day, self._relaxation
        root = Node(Domain.every(day), (), np.zeros(len(relaxation.rows.limit)))
        if relaxation.parameters.drop_cuts:
            relaxation.rows = relaxation.rows.with_drop_limits(
                most_drops(day, root.domain.openings(day).is_open)
            )
        for is_open in self._heuristic_masks():
            root = yield from self._descend(root, is_open)
        # A step size that has shrunk can pass for convergence, so a cheap descent that gains is begun again.
        while True:
            before = self._root_bound
            root = yield from self._descend(root)
            gap = self._root_bound - self._cutoff()
            if (
                gap <= 0
                or self._root_work > 2 * _CHEAP_ROOT
                or before - self._root_bound <= _WORTH_MORE * gap
            ):
                break
        if self._root_bound > self._cutoff():
            self._plant_trees(root)

    def _descend(self, root: Node, is_open: np.ndarray | None = None) -> Generator[None, None, Node]:
        """With `is_open`, pricing is heuristic."""
        bounder, work = NodeBound(self._relaxation, root), self._root_work
        bundle = bounder.bundle
        if is_open is not None:
            bundle.price_on(bundle.openings.within(is_open))
        for _ in range(_ROOT_STEPS):
            wide_gap = _NARROW_GAP if is_open is None and self._root_work < _CHEAP_ROOT else WIDE_GAP
            goes_on = bounder.iterate(self._cutoff(), _ROOT_ACCURACY, wide_gap)
            self._root_bound, self._root_work = min(self._root_bound, bounder.bound), work + bundle.work
            yield
            if not goes_on:
                break
        if is_open is not None:
            # One exact pricing at the heuristic multipliers is far below the counting bound.
            bounder.price_once()
            self._root_bound, self._root_work = min(self._root_bound, bounder.bound), work + bundle.work
        return bounder.node()

    def _heuristic_masks(self) -> Iterator[np.ndarray]:
        """Pricing begins on the incumbent's circuits, and then on all water and the better fire points."""
        day, roster = self._day, self._incumbent.solution
        if roster is not None:
            is_open = on_schedule(day, Schedule(roster.point, roster.since))
            yield is_open
            rate = day.rate[: day.first_base]
            is_water = np.arange(day.first_base)[:, None] < day.first_fire
            yield is_open | is_water | (rate > _PROMISING * rate.max(axis=0))

    def _plant_trees(self, root: Node) -> None:
        relaxation, every = self._relaxation, np.arange(self._day.trajectories)
        if relaxation.parameters.decomposition and len(every) > 1 and self._incumbent.solution:
            self._decomposition = Decomposition(relaxation, root, self._incumbent, self._new_rounding)
            self._part_tasks = [self._task_of(part) for part in self._decomposition.parts]
            self._provers.append(self._decomposition)
        whole = Tree(relaxation, [root], self._root_bound, self._cutoff, self._new_rounding(), every)
        self._provers.append(whole)

        def urgency() -> float:
            """Its gap is what the trajectories' trees cannot close."""
            rounds = self._decomposition
            if rounds is None:
                return 1.0
            # Where their trees close, the whole day's may be small too, so it gets a head start and equal work.
            if rounds.work_of_closed_rounds and whole.work < _WHOLE_HEAD_START + rounds.work_of_closed_rounds:
                return math.inf
            return max(_WHOLE_SHARE * (rounds.floor - self._cutoff()) / (whole.work + 1e-3), -1.0)

        with self._lock:
            self._tasks += [*self._part_tasks, _Task(whole.steps(self._budget), lambda: whole.work, urgency)]

    def _task_of(self, part: Subproblem) -> _Task:
        """The trees share the work in proportion to their gaps."""
        tree = part.tree

        def urgency() -> float:
            return max(tree.bound - part.cutoff(), 0.0) / (tree.work + 1e-3)

        return _Task(tree.steps(self._budget), lambda: tree.work, urgency)
