"""The exact method: `search` for a plan, and in turn several bounds, each of which holds for the whole problem.

1. Where each incident needs one vehicle, branch and bound on the Lagrangian relaxation (`lagrangian_tree`).
2. Branch and Benders cut (`branch_and_cut`), first without rings, and then with them and their mixing cuts.
3. The `tight` model on the columns that are left (`finish`), if the cuts cannot close the gap.

No stage's share of the work depends on the time limit, so a longer limit only lets the same run go on.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.incumbent import Incumbent
from fireopt.core.run import Outcome, Run
from fireopt.core.threads import side_by_side
from fireopt.exact.location.finish import finish_with_solver
from fireopt.exact.location.lagrangian_tree import LagrangianTree, is_facility_location
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.location.proof import Proof
from fireopt.exact.location.same_rings import extent_around
from fireopt.exact.location.set_cover import cover_with_solver
from fireopt.heuristics.location.construction import grown
from fireopt.heuristics.location.covering import covering
from fireopt.heuristics.location.data import Data, data_of, move_effort
from fireopt.heuristics.location.fleet import LAST, LOSS, SUM, TRAVEL, new_fleet
from fireopt.heuristics.location.memetic import Searcher
from fireopt.heuristics.location.search import budget_for_fleets
from fireopt.instances.location import LocationInstance, LocationPlan, assign_fleet
from fireopt.solvers.backends import backend_named

# Before any bound, the search gets so many rounds for each vehicle, and at most so many steps: a second or two.
_FIRST_ROUNDS_PER_VEHICLE, _FIRST_STEPS = 0.5, 3e8
# Subgradient steps converge slowly on a large fleet, so the LP then takes over after so many nodes.
_LARGE_FLEET, _LAGRANGIAN_NODES = 30, 300
# The tree with rings takes over if its root closes this share of the gap that is left by then.
_RINGS_GAIN = 0.15
# The tree without rings rarely closes a gap wider than this, so it does not try first.
_PLAIN_GAP = 0.015


def exact(instance: LocationInstance, run: Run[LocationPlan], **options: Any) -> Outcome[LocationPlan]:
    """The LP is always HiGHS's. With another solver, `tight` takes over from the tree after its root."""
    parameters = ExactParameters(**options | ({"search_share": 0.0} if run.cold else {}))
    budget = budget_for_fleets(instance, run.budget)
    outcome: Outcome[LocationPlan] = Outcome(solver=run.settings.solver)
    if (searcher := _first_search(instance, replace(run, budget=budget), outcome, parameters)) is not None:
        _Stages(instance, replace(run, budget=budget), outcome, parameters, searcher).prove()
        outcome.plan = assign_fleet(instance, searcher.best)
    run.budget.has_expired |= budget.has_expired
    return outcome


def _first_search(
    instance: LocationInstance,
    run: Run[LocationPlan],
    outcome: Outcome[LocationPlan],
    parameters: ExactParameters,
) -> Searcher | None:
    data, budget, random = data_of(instance), run.budget, run.budget.random()
    incumbent = Incumbent[Ints](run.settings.solver_gap, report=budget.report)
    if run.start is not None:
        outcome.warm_start = "accepted"
        return Searcher(data, np.minimum(run.start.fleet(instance), data.most), incumbent, parameters)
    counts = covering(
        data, instance.smallest_fleet, random, budget, 0 if run.cold else parameters.covering_attempts
    )
    if counts is None and (counts := cover_with_solver(instance, run, outcome)) is None:
        return None
    counts = np.minimum(counts, data.most)
    if run.cold:
        return Searcher(data, counts, incumbent, parameters)
    outcome.started_from = "search"
    searcher = Searcher(data, grown(data, counts, budget), incumbent, parameters)
    # The Lagrangian relaxation finds good fleets itself.
    per_vehicle = 0 if parameters.lagrangian and is_facility_location(data) else _FIRST_ROUNDS_PER_VEHICLE
    moves = _FIRST_STEPS // move_effort(data)
    while moves and searcher.rounds <= per_vehicle * searcher.best.sum() and not budget.expired():
        moves -= searcher.next_round(random, budget, moves)
    return searcher


def trivial_bound(data: Data) -> float:
    """Service as if each station held what suits each incident, and the fewest vehicles at the lowest price."""
    ranked, needs = new_fleet(data, data.most).ranked, data.needs.sum(axis=0)
    room = np.minimum(data.capacities, data.most.sum(axis=1))[data.nearest_first].cumsum(axis=1)
    farthest = np.take_along_axis(
        data.nearest_first, (room < needs[:, None]).sum(axis=1, keepdims=True), axis=1
    )
    losses = np.where(needs, np.take_along_axis(data.losses.T, farthest, axis=1)[:, 0], 0.0)
    service = ranked[TRAVEL, :, SUM].sum() + np.maximum(losses, ranked[LOSS, :, LAST].max(axis=0)).sum()
    unit_prices = (data.install[:, :, 1:] / np.arange(1, data.install.shape[2])).min(axis=(0, 2))
    return float(service + unit_prices @ np.maximum(data.fleet_needs, data.least.sum(axis=0)))


class _Stages:
    """Runs the stages until the gap is closed, and keeps the best bound in `outcome`."""

    def __init__(
        self,
        instance: LocationInstance,
        run: Run[LocationPlan],
        outcome: Outcome[LocationPlan],
        parameters: ExactParameters,
        searcher: Searcher,
    ) -> None:
        self._instance, self._run, self._outcome = instance, run, outcome
        self._budget, self._parameters, self._searcher = run.budget, parameters, searcher
        self._bound = 0.0
        # The bound of the fleets that have been cut from the searcher's data.
        self._outside_bound = math.inf

    @property
    def _done(self) -> bool:
        return self._searcher.incumbent.prunes(self._bound) or self._budget.expired()

    def _report(self, bound: float) -> None:
        self._bound = max(self._bound, min(bound, self._outside_bound))
        self._budget.report(bound=self._bound)

    def prove(self) -> None:
        self._report(min(trivial_bound(self._searcher.data), self._searcher.cost))
        if not self._done and self._parameters.lagrangian and is_facility_location(self._searcher.data):
            self._lagrangian_tree()
        while not self._done:
            proof = self._branch_and_cut()
            self._outcome.model_size = proof.tree.master.size()
            if not proof.out_of_scale:
                self._finish(proof)
                break
        self._outcome.bound = self._bound

    def _lagrangian_tree(self) -> None:
        searcher, tree = self._searcher, LagrangianTree(self._searcher, self._budget, self._parameters)
        tree.solve_root(np.random.default_rng(self._budget.seed) if self._parameters.search_share else None)
        most_nodes = _LAGRANGIAN_NODES if searcher.best.sum() > _LARGE_FLEET else math.inf
        side_by_side(lambda _: tree.branch(most_nodes), self._budget)
        self._report(tree.bound)
        self._count(tree.nodes)
        least, most = tree.root_box()
        data = searcher.data._replace(
            least=np.minimum(least, searcher.best), most=np.maximum(most, searcher.best)
        )
        self._searcher = Searcher(data, searcher.best, searcher.incumbent, self._parameters)
        self._outside_bound = tree.outside_bound

    def _branch_and_cut(self) -> Proof:
        """A tree without rings, and one with them unless that is enough. Returns the one that went on to the end."""
        searcher, tuning = self._searcher, self._parameters
        branching = backend_named(self._run.settings.solver).incremental
        chosen = plain = Proof(searcher, self._budget, tuning, self._report)
        plain.solve_root()
        extent = extent_around(searcher.data, searcher.best, tuning.spare_rings, tuning.most_rings)
        if not extent.any() or plain.tree.bound >= (1 - _PLAIN_GAP) * searcher.cost:
            plain.branch(tuning.plain_effort * branching)
        if extent.any() and plain.can_go_on() and plain.tree.root is not None:
            ringed = Proof(searcher, self._budget, tuning, self._report, extent, plain.tree.root.values)
            ringed.solve_root()
            if ringed.tree.bound - plain.tree.bound >= _RINGS_GAIN * (plain.tree.cutoff - plain.tree.bound):
                chosen = ringed
                self._count(plain.tree.nodes)
        if branching and not self._done:
            chosen.branch()
        self._report(chosen.tree.bound)
        self._count(chosen.tree.nodes)
        return chosen

    def _finish(self, proof: Proof) -> None:
        if not (self._done or proof.tree.finished):
            least, most = map(proof.tree.master.columns.counts, proof.tree.box)
            outside = min(proof.tree.closed_bound, self._outside_bound)
            bound = finish_with_solver(
                self._instance, self._run, self._outcome, self._searcher, least, most, outside
            )
            self._report(bound)

    def _count(self, nodes: int) -> None:
        self._outcome.nodes = (self._outcome.nodes or 0) + nodes
