"""A proven front for several depots: `search`, and then one branch-and-bound tree for each total R of engines.

Let z(R) be the least time with exactly R engines. The front needs the least time with at most ε, min_{R ≤ ε} z(R).
Each total has a bound b(R) ≤ z(R), so min_{R ≤ ε} b(R) bounds that point. A total matters only if it beats every
smaller one, so its tree starts from the best dispatch with R engines or fewer, and b(R) need not rise above that.

The bounds come from `Relaxation.bounds_up_to` and `Tree.bound`, and each holds whenever the run stops. The rest of
this file decides the order of the work: the trees are independent, and threads take turns at them.
"""

import math
import threading
from collections import deque

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.core.run import Outcome, Run
from fireopt.exact.engines.branching import Tree
from fireopt.exact.engines.gaps import record_gaps
from fireopt.exact.engines.parameters import ExactParameters
from fireopt.exact.engines.relaxation import Multipliers, Relaxation
from fireopt.heuristics.engines.dispatches import Dispatches
from fireopt.heuristics.engines.neighbourhood import Neighbourhood, TimedDispatch
from fireopt.heuristics.engines.sweep import sweep
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.runtime.incumbent import Incumbent
from fireopt.runtime.threads import ThreadPool
from fireopt.solvers.backends.by_name import HIGHS

# Far below the gap that `optimal` needs, so that a point which gains little still makes the front.
_PROOF_GAP = 1e-9
# The first bounds come from about this many totals. They only matter if time runs out, so they must cost little.
_SAMPLED_TOTALS = 8


def prove_front(
    instance: EnginesInstance, run: Run[EnginesPlan], parameters: ExactParameters
) -> Outcome[EnginesPlan]:
    """The best front found, with the bound of its last point and the widest gap of any."""
    outcome = Outcome[EnginesPlan](solver=HIGHS.name)
    pool = ThreadPool(run.budget, min(run.budget.threads, len(instance.totals)))
    dispatches = Dispatches(instance)
    relaxation = Relaxation(instance, pool.size)
    if run.start is not None:
        neighbourhood = Neighbourhood(instance)
        for dispatch in run.start.dispatches():
            dispatches.offer(neighbourhood.with_counts_of(dispatch))
    elif not run.cold:
        sweep(dispatches, run.budget.part(parameters.search_share), parameters)
        outcome.started_from = "search"

    gap = _PROOF_GAP if run.gap <= OPTIMALITY_GAP else run.solver_gap
    forest = _Forest(relaxation, dispatches, gap, parameters, run.budget)
    pool.run(lambda _: forest.take_turns())

    best = dispatches.best
    times = [best[total].time if total in best else math.inf for total in instance.totals]
    times_within = np.minimum.accumulate(times)
    bounds_within = np.minimum.accumulate(forest.bounds).clip(0)  # No time is negative.
    record_gaps(outcome, times_within.tolist(), bounds_within.tolist(), run)
    outcome.plan = dispatches.plan()
    outcome.nodes = forest.nodes
    return outcome


def _first_bounds(relaxation: Relaxation, dispatches: Dispatches, budget: Budget) -> Floats:
    """A bound b(R) for every total, from the multipliers of a few dispatches. No time is below 0."""
    instance = relaxation.instance
    neighbourhood = Neighbourhood(instance)
    bounds = np.zeros(len(instance.totals))
    largest = instance.totals[-1]
    known = sorted(dispatches.best.keys() | {largest}, reverse=True)
    for total in known[:: 1 + len(known) // _SAMPLED_TOTALS]:
        best = dispatches.best.get(total)
        multipliers = Multipliers.zero(instance) if best is None else _multipliers_at(best, neighbourhood)
        line = relaxation.bounds_up_to(multipliers, total)
        bounds[: len(line)] = np.maximum(bounds[: len(line)], line)
        if dispatches.out_of_time(budget):
            break
    return bounds


def _multipliers_at(best: TimedDispatch, neighbourhood: Neighbourhood) -> Multipliers:
    """A guess of the multipliers, from a dispatch's transportation duals and the value of an engine more."""
    return Multipliers(best.duals, neighbourhood.engine_value(best))


class _Forest:
    """The trees of all totals, and the bound b(R) of each. Threads may share it."""

    def __init__(
        self,
        relaxation: Relaxation,
        dispatches: Dispatches,
        gap: float,
        parameters: ExactParameters,
        budget: Budget,
    ) -> None:
        self.bounds = _first_bounds(relaxation, dispatches, budget)
        self.nodes = 0
        self._instance = relaxation.instance
        self._relaxation = relaxation
        self._dispatches = dispatches
        self._gap = gap
        self._parameters = parameters
        self._budget = budget
        # The totals that have no tree yet, in rising order, and behind them the unfinished trees.
        self._waiting: deque[int | Tree] = deque(self._instance.totals)
        # The best incumbent of any tree so far. It has no more engines than any total that has no tree yet.
        self._fastest = dispatches.best[self._instance.totals[0]]
        self._lock = threading.Lock()

    def take_turns(self) -> None:
        """Give each total a first turn, and then the unfinished trees further ones, in rotation."""
        neighbourhood = Neighbourhood(self._instance)
        last_multipliers = Multipliers.zero(self._instance)
        while not self._dispatches.out_of_time(self._budget):
            with self._lock:
                if not self._waiting:
                    return
                tree = self._waiting.popleft()
                fastest = self._fastest
            if not isinstance(tree, Tree):
                tree = self._new_tree(tree, fastest, last_multipliers, neighbourhood)
            nodes_before = tree.nodes
            tree.grow(self._parameters.nodes_per_turn, self._budget)
            last_multipliers = tree.root_multipliers
            with self._lock:
                self.nodes += tree.nodes - nodes_before
                self._end_turn(tree)

    def _new_tree(
        self, total: int, fastest: TimedDispatch, last_multipliers: Multipliers, neighbourhood: Neighbourhood
    ) -> Tree:
        incumbent = Incumbent[TimedDispatch](self._gap)
        incumbent.offer(fastest, fastest.time)
        guesses = [last_multipliers]
        if own := self._dispatches.best.get(total):
            incumbent.offer(own, own.time)
            guesses.insert(0, _multipliers_at(own, neighbourhood))
        return Tree(self._relaxation, self._dispatches, total, incumbent, guesses, self._parameters)

    def _end_turn(self, tree: Tree) -> None:
        position = self._instance.totals.index(tree.total)
        self.bounds[position] = max(self.bounds[position], tree.bound)
        best = tree.incumbent.solution
        if best is not None and best.time < self._fastest.time:
            self._fastest = best
            self._budget.report(best.time)
        if not tree.finished:
            self._waiting.append(tree)
