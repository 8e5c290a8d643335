"""Lagrangian reduced-cost fixing, and then a MIP solver on `tight` with the counts that are left.

1. Column generation (`master`) gives multipliers, their bound L (`lagrangian`), and plans by rounding.
2. A core problem, of the counts whose reduced cost is a small share of the gap, gives a better plan.
3. The counts whose reduced cost is within the whole gap hold every better plan, and the solver searches them.

A search that allows reduced costs up to a leaves out only plans above L + a, so the lesser of that and the solver's
bound holds for the whole problem. In step 3, L + a is the incumbent's penalty.

Where counts run to many millions, a solver's tolerances can hide a unit, and it ends with a bound that no real plan
meets. The counts' `Ranges` are then bisected, and each half is a node of a tree. A node is dropped only if integer
bound propagation empties it, never on the solver's word "infeasible". Any other node keeps its bound in the queue.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.run import Outcome, Run
from fireopt.core.settings import SolverResult
from fireopt.exact.shortage.lagrangian import Lagrangian, PenaltyTables
from fireopt.exact.shortage.master import generate_columns
from fireopt.exact.shortage.parameters import ExactParameters
from fireopt.exact.shortage.ranges import Ranges
from fireopt.exact.tree import ActiveNode, NodeQueue
from fireopt.heuristics.shortage.rounding import proportional_counts, rounded_counts
from fireopt.instances.shortage import ShortageInstance, ShortagePlan
from fireopt.instances.shortage.piecewise import Piecewise
from fireopt.models.shortage import tight
from fireopt.models.timing import build_in_budget
from fireopt.runtime.incumbent import Incumbent
from fireopt.runtime.memory import require_memory
from fireopt.solvers.backends.by_name import HIGHS, backend_named
from fireopt.solvers.solving import solve_model

# The piecewise functions, the penalty tables and two sets of reduced costs, for each station and distinct need.
_BYTES_PER_LEVEL = 200
# A plan below this share of the one that sized its model is small beside the costs, and so beside the tolerances.
# Fixing then sizes a new model, whose bound is used instead.
_OUT_OF_SCALE = 0.01
# With a nearly optimal start, restarts and sub-MIPs cost a model of up to this many binaries more than they save.
_SMALL_MODEL = 1000
# A core that allows more of the gap than this is hardly easier than the proof.
_LARGEST_CORE_SHARE = 0.1
# The cutoff's gap is a little wider than the solver's, so that rounding cannot keep a solved node from closing.
_GAP_MARGIN = 1.001


def exact(instance: ShortageInstance, run: Run[ShortagePlan], **options: Any) -> Outcome[ShortagePlan]:
    """The best plan, with a proof if the time allows. The options are those of `ExactParameters`."""
    parameters = ExactParameters(**options)
    levels = len(instance.stations) * len(np.unique(instance.needs))
    require_memory(levels * _BYTES_PER_LEVEL, f"pricing {levels:,} pairs of station and need", "greedy-ls")
    search = _Search(instance, run, parameters)
    if parameters.column_generation:
        search.find_multipliers()
    if parameters.core_stations > 0:
        search.solve_core()
    search.prove()
    return search.outcome


class _Search:
    """The three steps, and the best plan and bound so far, which are in `outcome`."""

    def __init__(
        self, instance: ShortageInstance, run: Run[ShortagePlan], parameters: ExactParameters
    ) -> None:
        self.outcome = Outcome[ShortagePlan](started_from=None if run.cold else "rounding")
        self._instance = instance
        self._run = run
        self._parameters = parameters
        self._piecewise = Piecewise.of(instance)
        self._tables = PenaltyTables.of(instance, self._piecewise)
        self._lagrangian = Lagrangian(self._tables, 0.0, np.zeros(len(instance.stations)))
        self._incumbent = Incumbent[Ints](run.solver_gap * _GAP_MARGIN, report=run.budget.report)
        self._queue = NodeQueue[Ranges]()
        self._bound = 0.0  # No penalty is negative.
        if run.start is not None:
            self._offer_plan(run.start.counts(instance))
        self._offer_plan(proportional_counts(instance))
        self._offer_bound(self._bound)

    def find_multipliers(self) -> None:
        """Step 1."""
        if not backend_named(self._run.solver).incremental:
            self.outcome.notes.append(f"The multipliers come from a linear program solved by {HIGHS}.")
        for lagrangian, counts in generate_columns(self._tables, self._run.budget):
            if lagrangian.bound > self._lagrangian.bound:
                self._lagrangian = lagrangian
            self._offer_plan(rounded_counts(counts, self._instance.available))
            self._offer_bound(self._lagrangian.bound)

    def solve_core(self) -> None:
        """Step 2."""
        before = self._incumbent.objective
        share = min(_LARGEST_CORE_SHARE, self._parameters.core_stations / len(self._instance.stations))
        allowance = share * self._gap()
        result = self._solve(self._ranges_within(allowance), self._parameters.core_time_share)
        if result is not None and result.bound is not None and not self._is_out_of_scale(before):
            self._offer_bound(min(result.bound, self._lagrangian.bound + allowance))

    def prove(self) -> None:
        """Step 3. Nearly always, the first node is the only one."""
        self._queue.push(Ranges.of_every_plan(self._instance), self._bound)
        while not self._run.budget.out_of_time() and (active := self._queue.take(self._incumbent.prunes)):
            with active:
                self._process(active)
            self._offer_bound(self._queue.global_bound(self._incumbent))

    def _process(self, active: ActiveNode[Ranges]) -> None:
        """Fix a node's counts, solve it, and bisect it if need be. Without children, it is closed at its bound."""
        before = self._incumbent.objective
        fixing = self._parameters.reduced_cost_fixing
        fixed = active.node & self._ranges_within(self._gap()) if fixing else active.node
        ranges = fixed.propagated(self._instance)
        if ranges is None:
            active.mark_infeasible()
            return
        if ranges.is_one_plan:
            active.tighten(self._offer_plan(ranges.own.least))
            return
        # The solver's bounds hold for the whole problem, and may be reported, only if no other node holds a plan.
        is_alone = len(self._queue) == 0 and self._queue.closed_bound == math.inf
        result = self._solve(ranges, whole_problem=is_alone)
        if result is not None and result.status == "infeasible":
            result = self._solve(ranges.with_free_pools(self._instance))
        if result is None:
            return
        if fixing and self._is_out_of_scale(before):
            active.add_child(ranges)  # The same node again, which the better plan will narrow.
            return
        if result.bound is not None and result.status != "infeasible":
            active.tighten(result.bound)
        was_stopped = result.stop in ("time_limit", "interrupted")
        if ranges.is_wide and not was_stopped and not self._incumbent.prunes(active.bound):
            for half in ranges.halves():
                active.add_child(half)

    def _solve(
        self, ranges: Ranges, time_share: float = 1.0, *, whole_problem: bool = False
    ) -> SolverResult | None:
        """Solve `tight` within some ranges, and offer its plan. None if the time runs out while it is built."""
        instance = self._instance
        budget = self._run.budget
        began = budget.elapsed()
        model = build_in_budget(budget, partial(tight.build_within, instance, self._piecewise, *ranges))
        self.outcome.build_seconds += budget.elapsed() - began
        if model is None:
            return None
        is_warm = not self._run.cold and ranges.holds(self._best, instance)
        if is_warm:
            tight.load_plan(model, instance, ShortagePlan.from_counts(instance, self._best))
        settings = self._run.solver_settings(
            whole_problem=whole_problem,
            time_limit=time_share * budget.remaining(),
            easy=len(model.d) <= _SMALL_MODEL,
        )
        result = solve_model(model, settings, warm_start=is_warm)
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
        """How far the incumbent is above L: the most that a better plan's reduced costs can add up to."""
        return max(0.0, self._incumbent.objective - self._lagrangian.bound)

    def _is_out_of_scale(self, earlier_penalty: float) -> bool:
        return self._incumbent.objective < _OUT_OF_SCALE * earlier_penalty

    def _ranges_within(self, allowance: float) -> Ranges:
        """The counts of every plan up to L + `allowance`, and the incumbent's, so that the solver can start there."""
        own, pooled = self._lagrangian.count_bounds(allowance)
        return Ranges(own.including(self._best), pooled.including(self._instance.pooling @ self._best))

    def _offer_plan(self, counts: Ints) -> float:
        """Offer counts to the incumbent, and return their penalty, which is infinite if they exceed the stock."""
        if counts.sum() > self._instance.available:
            return math.inf
        penalty = self._piecewise.total(counts, self._instance.pooling @ counts)
        if self._incumbent.offer(counts, penalty):
            self.outcome.plan = ShortagePlan.from_counts(self._instance, counts)
        return penalty

    def _offer_bound(self, bound: float) -> None:
        """Keep a bound on the whole problem if it is the best so far."""
        self._bound = max(self._bound, bound)
        self.outcome.bound = self._bound
        self._run.budget.report(bound=self._bound)
