"""Lagrangian reduced-cost fixing, and then `tight` on the counts that are left.

1. Column generation (`master`) gives multipliers, their bound L (`lagrangian`), and plans by rounding.
2. A core problem, of the counts whose reduced cost is a small share of the gap, gives a better plan.
3. The counts whose reduced cost is within the whole gap hold every better plan, and a solver searches them.

A search that allows reduced costs up to a leaves out only plans above L + a, so the lesser of that and the solver's
bound holds for the whole problem. Where counts run to many millions, a solver's tolerances can hide a unit, and it
ends with a bound that no real plan meets. The counts' ranges are then bisected, and each part is solved alone.
"""

from functools import partial
from typing import Any

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.incumbent import Incumbent
from fireopt.core.run import Outcome, Run
from fireopt.core.settings import SolverResult
from fireopt.exact.memory import require_memory
from fireopt.exact.node_queue import NodeQueue
from fireopt.exact.shortage.box import Box
from fireopt.exact.shortage.lagrangian import Lagrangian, PenaltyTables
from fireopt.exact.shortage.master import generate_columns
from fireopt.exact.shortage.parameters import ExactParameters
from fireopt.heuristics.shortage.rounding import proportional_counts, rounded_counts
from fireopt.instances.shortage import ShortageInstance, ShortagePlan
from fireopt.instances.shortage.piecewise import Piecewise
from fireopt.models.shortage import tight
from fireopt.models.timing import build_in_budget
from fireopt.solvers.backends import HIGHS, backend_named
from fireopt.solvers.pyomo_solve import solve_model

# The piecewise functions, the penalty tables and two sets of reduced costs, for each station and distinct need.
_BYTES_PER_LEVEL = 200
# A plan this far below the one that sized its model is small beside the costs, and so beside the tolerances.
_OUT_OF_SCALE = 0.01
# With a nearly optimal start, restarts and sub-MIPs cost a model of up to this many binaries more than they save.
_SMALL_MODEL = 1000


def exact(instance: ShortageInstance, run: Run[ShortagePlan], **options: Any) -> Outcome[ShortagePlan]:
    parameters = ExactParameters(**options)
    levels = len(instance.stations) * len(np.unique(instance.needs))
    require_memory(levels * _BYTES_PER_LEVEL, f"pricing {levels:,} pairs of station and need", "greedy-ls")
    proof = _Proof(instance, run)
    if not backend_named(run.settings.solver).incremental:
        proof.outcome.notes.append(f"The multipliers come from a linear program solved by {HIGHS}.")
    proof.find_multipliers()
    if parameters.core_stations:
        proof.search_core(
            min(0.1, parameters.core_stations / len(instance.stations)), parameters.core_time_share
        )
    proof.prove(parameters.reduced_cost_fixing)
    return proof.outcome


class _Proof:
    """The best plan and the best bound so far."""

    def __init__(self, instance: ShortageInstance, run: Run[ShortagePlan]) -> None:
        self.instance, self.run = instance, run
        self.outcome: Outcome[ShortagePlan] = Outcome(started_from=None if run.cold else "rounding")
        self._piecewise = Piecewise.of(instance)
        self._tables = PenaltyTables.of(instance, self._piecewise)
        self._lagrangian = Lagrangian(self._tables, 0.0, np.zeros(len(instance.stations)))
        self._incumbent = Incumbent[Ints](run.settings.solver_gap * 1.001, report=run.budget.report)
        self._bound = 0.0
        if run.start is not None:
            self._offer_plan(run.start.counts(instance))
        self._offer_plan(proportional_counts(instance))
        self._offer_bound(0.0)

    def find_multipliers(self) -> None:
        for lagrangian, counts in generate_columns(self._tables, self.run.budget):
            self._lagrangian = max(self._lagrangian, lagrangian, key=lambda candidate: candidate.bound)
            self._offer_plan(rounded_counts(counts, self.instance.available))
            self._offer_bound(self._lagrangian.bound)

    def search_core(self, share: float, time_share: float) -> None:
        before = self._incumbent.objective
        allowance = share * self._gap()
        result = self._solve(self._box_within(allowance), time_share, whole_problem=False)
        if result and result.bound is not None and self._incumbent.objective >= _OUT_OF_SCALE * before:
            self._offer_bound(min(result.bound, self._lagrangian.bound + allowance))

    def prove(self, fixing: bool) -> None:
        """Nearly always, the first node is the only one."""
        queue = NodeQueue[Box]()
        queue.push(Box.whole(self.instance), self._bound)
        while queue and not (self._incumbent.prunes(self._bound) or self.run.budget.expired()):
            with queue.take() as (box, bound):
                if not self._incumbent.prunes(bound):
                    self._solve_node(queue, box, bound, fixing)
            self._offer_bound(min(queue.bound, self._incumbent.objective))

    def _solve_node(self, queue: NodeQueue[Box], node: Box, bound: float, fixing: bool) -> None:
        before = self._incumbent.objective
        box = (node & self._box_within(self._gap()) if fixing else node).tightened(self.instance)
        if box is None:
            return queue.close(np.inf)
        if box.is_point:
            return queue.close(self._offer_plan(box.own.least))
        result = self._solve(box, 1, whole_problem=not queue and queue.closed_bound == np.inf)
        if result is None:
            return None
        if fixing and self._incumbent.objective < _OUT_OF_SCALE * before:
            return queue.push(box, bound)
        if result.status == "infeasible" and not box.holds(self._best, self.instance):
            return queue.close(np.inf)
        bound = bound if result.bound is None else max(bound, result.bound)
        if self._incumbent.prunes(bound) or result.stop in ("time_limit", "interrupted") or not box.is_wide:
            return queue.close(bound)
        for half in box.halves():
            queue.push(half, bound)
        return None

    def _solve(self, box: Box, time_share: float, whole_problem: bool) -> SolverResult | None:
        """Solve `tight` within a box, unless the time runs out while it is built."""
        instance, run = self.instance, self.run
        began = run.budget.elapsed()
        model = build_in_budget(run.budget, partial(tight.build_within, instance, self._piecewise, *box))
        self.outcome.build_seconds += run.budget.elapsed() - began
        if model is None:
            return None
        warm = not run.cold and box.holds(self._best, instance)
        if warm:
            tight.load_plan(model, instance, ShortagePlan.from_counts(instance, self._best))
        settings = run.solver_settings(
            whole_problem=whole_problem,
            time_limit=time_share * run.budget.remaining(),
            easy=len(model.d) <= _SMALL_MODEL,
        )
        result = solve_model(model, settings, warm_start=warm)
        self.outcome.count(result, settings.solver)
        self.outcome.warm_start = result.warm_start or self.outcome.warm_start
        if result.values is not None:
            self._offer_plan(tight.read_plan(model, instance).counts(instance))
        return result

    @property
    def _best(self) -> Ints:
        assert self._incumbent.solution is not None
        return self._incumbent.solution

    def _gap(self) -> float:
        return max(0.0, self._incumbent.objective - self._lagrangian.bound)

    def _box_within(self, allowance: float) -> Box:
        """It also holds the incumbent, so that the solver can start from it."""
        own, pooled = self._lagrangian.count_bounds(allowance)
        return Box(own.including(self._best), pooled.including(self.instance.pooling @ self._best))

    def _offer_plan(self, counts: Ints) -> float:
        """Returns the penalty, which is infinite if the counts exceed the stock."""
        if counts.sum() > self.instance.available:
            return np.inf
        penalty = self._piecewise.total(counts, self.instance.pooling @ counts)
        if self._incumbent.offer(counts, penalty):
            self.outcome.plan = ShortagePlan.from_counts(self.instance, counts)
        return penalty

    def _offer_bound(self, bound: float) -> None:
        self.outcome.bound = self._bound = max(self._bound, bound)
        self.run.budget.report(bound=self._bound)
