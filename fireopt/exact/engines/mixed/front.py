"""A proven front for depots that differ in speed.

Let z(ε) be the least time with at most ε engines, which is infinite if there is no such dispatch. For each ε this
file keeps the best time known, and a bound b(ε) ≤ z(ε). A bound comes from one of four facts, and each holds whenever
the run stops:

- `lagrangian` gives L ≤ z(ε), or proves that z(ε) is infinite. For a smaller ε′, the same multipliers give
  L + μ (ε − ε′), because the columns do not depend on ε.
- `labels.fastest_below` finds the optimum if that is below a target. So z(ε) ≥ min(target, the time that it found).
- No dispatch is slower than `_longest_time`, so a bound above that is infinite.
- z never rises with ε, so a bound for ε holds for every smaller limit.

Here μ is the multiplier of the limit, and `instance.totals` is a range that holds every dispatch's number of engines.
`record_gaps` turns the times and bounds into the front's gap. The rest decides the order of the work. Every limit
first gets its L. Then each one's target rises from just above L, because the labels multiply with the distance.
"""

import math
from contextlib import suppress

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.core.errors import InfeasibleError
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.core.run import Outcome, Run
from fireopt.exact.engines.gaps import record_gaps
from fireopt.exact.engines.mixed.labels import Pruned, fastest_below
from fireopt.exact.engines.mixed.lagrangian import Lagrangian, Relaxation
from fireopt.exact.engines.mixed.master import Master
from fireopt.exact.engines.mixed.pricing import TooLargeError
from fireopt.exact.engines.parameters import ExactParameters
from fireopt.heuristics.engines.exchanges import exchange_search
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.instances.engines.plan import require_storable_front, seconds_to_finish
from fireopt.instances.engines.times import dispatch_time
from fireopt.runtime.memory import available_bytes
from fireopt.solvers.backends.by_name import HIGHS

# Far below the gap that `optimal` needs, so that a point which gains little still makes the front.
_PROOF_GAP = 1e-9
# The first target is above L by this share of one fire's mean time, and each next one by this factor more.
_FIRST_STEP = 1e-3
_STEP_FACTOR = 2.0
# Every limit is first tried with this share of `max_labels`, so that a hard one cannot starve the rest.
_FIRST_LABEL_SHARE = 0.02
# Storing and checking a point takes less than this share of the time that finding it does.
_STORING_SHARE = 0.05
# The peak memory of a step of `labels`, for each of a label's numbers: one for each depot, and three more.
_BYTES_PER_LABEL_ENTRY = 40


def prove_mixed_front(
    instance: EnginesInstance, run: Run[EnginesPlan], parameters: ExactParameters
) -> Outcome[EnginesPlan]:
    """The best front found, with the bound of its last point and the widest gap of any."""
    instance.require_feasible()
    require_storable_front(instance)
    outcome = Outcome[EnginesPlan](solver=HIGHS.name)
    start = run.start
    if start is None and not run.cold:
        start = exchange_search(instance, run.budget.part(parameters.search_share), parameters)
        outcome.started_from = "search"
    budget = run.budget.part(seconds=_seconds_for_proof(instance, start, run.budget))
    front = _Front(instance, _PROOF_GAP if run.gap <= OPTIMALITY_GAP else run.solver_gap, budget)
    for dispatch in start.dispatches() if start else ():
        front.offer(dispatch)

    lagrangians = front.bound_every_limit()
    labels_in_memory = available_bytes() // (_BYTES_PER_LABEL_ENTRY * (len(instance.depots) + 3))
    most_labels = min(parameters.max_labels, labels_in_memory)
    for max_labels in (math.ceil(_FIRST_LABEL_SHARE * most_labels), most_labels):
        for lagrangian in lagrangians:
            with suppress(TooLargeError):
                front.close_gap(lagrangian, max_labels)

    if front.bounds[-1] == math.inf and not front.best:
        raise InfeasibleError(
            "the engines cannot be shared out so that every fire is outpaced within its limits"
        )
    record_gaps(outcome, front.times.tolist(), front.bounds.tolist(), run)
    outcome.plan = EnginesPlan.from_dispatches(front.best.values()) if front.best else None
    outcome.counters = {f"labels dropped by {rule}": count for rule, count in vars(front.pruned).items()}
    return outcome


def _seconds_for_proof(instance: EnginesInstance, start: EnginesPlan | None, budget: Budget) -> float:
    """The time left, less what the front will take to store and check."""
    cells = instance.travel_time.size
    known = len(start) if start else 0
    most = len(instance.totals)
    if_all_are_found = budget.remaining() - seconds_to_finish(most, most * cells)
    if_few_are_found = (1 - _STORING_SHARE) * budget.remaining() - seconds_to_finish(known, known * cells)
    return max(if_all_are_found, if_few_are_found, 0.0)


def _longest_time(instance: EnginesInstance) -> float:
    """Twice an upper bound on any dispatch's time: U_i engines of the most work, over the least net speed."""
    travel = np.where(instance.reachable, instance.travel_time, 0.0)
    work = (instance.fighting_speeds[:, None] * travel).max(axis=0)
    return 2 * float((instance.most * work / instance.least_net_speed).sum())


class _Front:
    """The best time and the bound b(ε) of each limit, both by ε's position in `instance.totals`."""

    def __init__(self, instance: EnginesInstance, gap: float, budget: Budget) -> None:
        self.times = np.full(len(instance.totals), math.inf)
        self.bounds = np.zeros(len(instance.totals))  # No time is negative.
        self.best: dict[int, tuple[float, Ints]] = {}  # by its engines, a time and its dispatch
        self.pruned = Pruned()
        self._instance = instance
        self._gap = gap
        self._budget = budget
        self._relaxation = Relaxation(instance, budget)
        self._longest_time = _longest_time(instance)

    def offer(self, dispatch: Ints) -> float:
        """Record a feasible dispatch, and return its time."""
        time = dispatch_time(self._instance, dispatch)
        engines = int(dispatch.sum())
        position = self._instance.totals.index(engines)
        if time < self.times[position]:
            self.best[engines] = time, dispatch
            self.times[position:] = np.minimum(self.times[position:], time)
            self._budget.report(float(self.times[-1]))
        return time

    def bound_every_limit(self) -> list[Lagrangian]:
        """Give the limits their L, from the largest down, until one is proven infeasible."""
        master = Master(self._relaxation, self._budget)
        lagrangians = []
        # It only scales the LP.
        expected_time = float(self._instance.travel_time.min(axis=0).sum()) or 1.0
        for position, limit in reversed(list(enumerate(self._instance.totals))):
            if self._budget.out_of_time():
                break
            if self._is_proven(position):
                continue
            if limit in self.best:
                master.add(self.best[limit][1].T)
            if self.times[position] < math.inf:
                expected_time = float(self.times[position])
            try:
                lagrangian = master.best_lagrangian(limit, max(expected_time, self.bounds[position]))
            except TooLargeError:
                continue
            if lagrangian is None:
                self._raise_bounds(position, math.inf)
                break
            fewer_engines = position - np.arange(position + 1)
            self._raise_bounds(position, lagrangian.bound + lagrangian.multipliers.total * fewer_engines)
            lagrangians.append(lagrangian)
        return lagrangians

    def close_gap(self, lagrangian: Lagrangian, max_labels: int) -> None:
        """Raise one limit's bound until it meets the best time. `TooLargeError` leaves the bound reached so far."""
        position = self._instance.totals.index(lagrangian.limit)
        while not self._is_proven(position):
            bound = float(self.bounds[position])
            # A bound of 0 gives no scale, so the step is then taken from the longest time.
            least_step = (
                _FIRST_STEP * (bound or _PROOF_GAP * self._longest_time or 1.0) / len(self._instance.fires)
            )
            step = max((_STEP_FACTOR - 1) * (bound - lagrangian.bound), least_step)
            target = min(bound + step, float(self.times[position]))
            found = fastest_below(self._relaxation, lagrangian, target, max_labels, self._budget, self.pruned)
            self._raise_bounds(position, target if found is None else min(target, self.offer(found)))

    def _raise_bounds(self, position: int, bounds: float | np.ndarray) -> None:
        """Record a bound, or one each, for the limits up to this position."""
        raised = np.maximum(self.bounds[: position + 1], bounds)
        self.bounds[: position + 1] = np.where(raised > self._longest_time, math.inf, raised)

    def _is_proven(self, position: int) -> bool:
        return bool(self.bounds[position] >= self.times[position] * (1 - self._gap))
