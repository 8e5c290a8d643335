"""The stages of `exact`, which run until the gap is closed. Each bounds the whole problem, and the best bound is kept.

1. `simple_bound`.
2. Where each incident needs one vehicle of the only type, `facility_trees`, and then no further stage.
3. `branch_and_cut`, first without rings, and then with them if that gains enough.
4. If the cuts cannot close the gap, the solver on what is left (`finish`).
5. If the solver cannot either, the tree to its end. If the LP has failed too, the search alone.

No stage's share of the work depends on the time limit, so a longer limit only lets the same run go on.
"""

from fireopt.core.arrays import Ints
from fireopt.core.run import Outcome, Run
from fireopt.exact.location.branch_and_cut import BranchAndCut
from fireopt.exact.location.facility_fleets import is_facility_location
from fireopt.exact.location.facility_trees import FacilityTrees
from fireopt.exact.location.finish import finish_with_solver
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.location.ring_choice import extent_around
from fireopt.exact.location.schedule import Schedule
from fireopt.exact.location.simple_bound import simple_bound
from fireopt.heuristics.location.memetic import Searcher
from fireopt.instances.location import LocationInstance, LocationPlan
from fireopt.solvers.backends.by_name import backend_named

# The tree without rings rarely closes a wider gap than this, so it then does not branch first.
_WIDEST_PLAIN_GAP = 0.015
# Nodes with rings are far slower. That tree takes over only if its root closes this share of the gap that is left.
_LEAST_GAIN_OF_RINGS = 0.15


class Stages:
    """One run of the stages, which leaves its bound and its counts in `outcome`, and its best fleet in `searcher`."""

    def __init__(
        self,
        instance: LocationInstance,
        run: Run[LocationPlan],
        outcome: Outcome[LocationPlan],
        parameters: ExactParameters,
        searcher: Searcher,
    ) -> None:
        self._instance = instance
        self._run = run
        self._budget = run.budget
        self._outcome = outcome
        self._parameters = parameters
        self._searcher = searcher
        self._bound = 0.0

    @property
    def _is_done(self) -> bool:
        return self._searcher.incumbent.prunes(self._bound) or self._budget.out_of_time()

    def _record(self, bound: float) -> None:
        self._bound = max(self._bound, bound)
        self._budget.report(bound=self._bound)

    def run(self) -> None:
        self._record(min(simple_bound(self._searcher.data), self._searcher.cost))
        if not (self._parameters.lagrangian and is_facility_location(self._searcher.data)):
            self._run_lp_stages()
        elif not self._is_done:
            trees = FacilityTrees(self._searcher, self._budget, self._parameters)
            trees.run()
            self._record(trees.bound)
            self._count_nodes(trees.nodes)
        self._outcome.bound = self._bound

    def _run_lp_stages(self) -> None:
        """Stages 3 to 5, and again whenever a far better plan calls for a master of another scale."""
        while not self._is_done:
            schedule = self._run_branch_and_cut()
            tree = schedule.tree
            self._outcome.model_size = tree.lps[0].size()
            if self._parameters.branching and not (
                self._is_done or tree.finished or schedule.needs_rescaling
            ):
                self._finish(schedule)
            self._count_nodes(tree.nodes)
            if not schedule.needs_rescaling:
                return

    def _run_branch_and_cut(self) -> Schedule:
        """A tree without rings, and one with them unless that is enough. Returns the one that went on to the end."""
        searcher, parameters = self._searcher, self._parameters
        # The LP is always HiGHS's. A user who chose another solver has it take over after the roots.
        branches = parameters.branching and backend_named(self._run.solver).incremental
        plain = self._new_schedule()
        plain.solve_root()
        if self._is_done:
            return plain
        extent = extent_around(searcher.data, searcher.best, parameters.spare_rings, parameters.most_rings)
        if branches and (not extent.any() or plain.tree.bound >= (1 - _WIDEST_PLAIN_GAP) * searcher.cost):
            plain.branch(parameters.plain_effort)

        chosen = plain
        if extent.any() and plain.is_promising() and plain.tree.root is not None:
            with_rings = self._new_schedule(extent)
            with_rings.solve_root(inner=plain.tree.root.values)
            gain = with_rings.tree.bound - plain.tree.bound
            if gain >= _LEAST_GAIN_OF_RINGS * (searcher.incumbent.cutoff - plain.tree.bound):
                chosen = with_rings
                self._count_nodes(plain.tree.nodes)
        if branches and not self._is_done:
            chosen.branch()
        self._record(chosen.tree.bound)
        return chosen

    def _new_schedule(self, extent: Ints | None = None) -> Schedule:
        tree = BranchAndCut(self._searcher, self._budget, self._parameters, extent)
        return Schedule(tree, self._searcher, self._budget, self._parameters, self._record)

    def _finish(self, schedule: Schedule) -> None:
        """Stages 4 and 5."""
        searcher, tree = self._searcher, schedule.tree
        fleet = tree.problem.fleet
        counts = (fleet.counts_of(tree.global_bounds.lower), fleet.counts_of(tree.global_bounds.upper))
        bound = finish_with_solver(
            self._instance, self._run, self._outcome, searcher, counts, tree.closed_bound
        )
        if bound is not None:
            self._record(bound)
        if self._run.closed(searcher.cost, self._bound):
            return
        schedule.branch_to_the_end()
        self._record(tree.bound)
        if tree.has_failed and not self._is_done:
            self._outcome.notes.append(
                "The LP solver failed, so the bound is the last that was proved before that."
            )
            if self._parameters.search_share > 0:
                searcher.run(self._budget)

    def _count_nodes(self, nodes: int) -> None:
        self._outcome.nodes = (self._outcome.nodes or 0) + nodes
