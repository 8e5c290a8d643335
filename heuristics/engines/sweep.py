"""Pareto local search for several depots: each total starts from its neighbours' best dispatches.

A step adds or drops the best single engine and then descends on transfers (see `moves`). Passes go up and down
the totals, from those that have improved, until none does. With several threads, each first sweeps a stretch of
the totals of its own, which it enters by greedy additions; a last sweep joins the stretches.
"""

import math
from itertools import pairwise

from fireopt.core.budget import Budget
from fireopt.heuristics.engines.dispatches import Dispatches
from fireopt.heuristics.engines.neighbourhood import Neighbourhood
from fireopt.heuristics.engines.parameters import SearchParameters
from fireopt.runtime.threads import ThreadPool

# Fewer totals than this are not worth a thread.
_SHORTEST_STRETCH = 16
# On the way to its stretch, a thread adds engines to this share of the fires at a time: few, so that the duals that
# chose them stay nearly right.
_BATCH_SHARE = 0.01


def sweep(dispatches: Dispatches, budget: Budget, parameters: SearchParameters) -> None:
    """Fill `dispatches` with a local optimum for every total."""
    totals = dispatches.instance.totals
    threads = min(budget.threads, len(totals) // _SHORTEST_STRETCH)
    starts = {totals[0]}
    if threads > 1:
        ends = [len(totals) * part // threads for part in range(threads + 1)]
        stretches = [totals[low:high] for low, high in pairwise(ends)]
        pool = ThreadPool(budget, threads)
        pool.run(lambda thread: _Sweep(dispatches, budget, parameters).enter(stretches[thread]))
        starts = {end for stretch in stretches for end in (stretch[0], stretch[-1])} & set(dispatches.best)
    _Sweep(dispatches, budget, parameters).run(totals, starts)


class _Sweep:
    """One thread's passes over some totals."""

    def __init__(self, dispatches: Dispatches, budget: Budget, parameters: SearchParameters) -> None:
        self._dispatches = dispatches
        self._budget = budget
        self._candidates = parameters.candidates
        self._neighbourhood = Neighbourhood(dispatches.instance)

    def enter(self, stretch: range) -> None:
        """Reach the first total of a stretch by greedy additions, and sweep the stretch from there."""
        instance = self._dispatches.instance
        current = self._dispatches.best[instance.totals[0]]
        batch = math.ceil(_BATCH_SHARE * len(instance.fires))
        while missing := stretch[0] - current.engines:
            if self._dispatches.out_of_time(self._budget):
                return
            current = self._neighbourhood.add_greedily(current, min(batch, missing))
        self._dispatches.offer(self._neighbourhood.descend(current, self._candidates))
        self.run(stretch, {stretch[0]})

    def run(self, totals: range, starts: set[int]) -> None:
        """Pass up and down the totals until none improves. The `starts` must have dispatches."""
        # By direction, the totals whose present dispatch has not yet been resized that way.
        waiting = {1: set(starts), -1: set(starts)}
        while any(waiting.values()):
            for step in (1, -1):
                for total in totals[::step]:
                    if total not in waiting[step]:
                        continue
                    if self._dispatches.out_of_time(self._budget):
                        return
                    waiting[step].remove(total)
                    if total + step in totals and self._improves_neighbour(total, step):
                        for direction in waiting.values():
                            direction.add(total + step)

    def _improves_neighbour(self, total: int, step: int) -> bool:
        resized = self._neighbourhood.resize(self._dispatches.best[total], step, self._candidates)
        found = self._neighbourhood.descend(resized, self._candidates)
        if improves := self._dispatches.offer(found):
            self._budget.report(found.time)
        return improves
