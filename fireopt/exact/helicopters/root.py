"""The bound of the root node, which holds every plan.

`Root.bound` is the least of a first, combinatorial bound and of the root's `NodeBound`s. The rest of this module
decides how the bundle method gets there: it begins on few points, where steps are cheap, and ends on all.

`first_bound` must hold for every plan. `NodeBound.bound` holds for every plan of its node, and is infinite until all
points have been priced, so the steps on few points cannot lower it. `NodeBound.node` changes only a node's warm start,
so `Root.node` always holds every plan. The drop limits, which `Root` adds to the relaxation's rows for all later trees,
are computed with every point open. See "The relaxation" and "The drop cut" in docs/exact/helicopters.md.
"""

from collections.abc import Callable, Iterator

import numpy as np

from fireopt.core.arrays import Flags
from fireopt.exact.helicopters.circuits import Domain, Schedule
from fireopt.exact.helicopters.drop_limits import drop_limits
from fireopt.exact.helicopters.node import WIDE_GAP, Node, NodeBound
from fireopt.exact.helicopters.relaxation import Relaxation
from fireopt.heuristics.helicopters.lns.roster import Roster
from fireopt.runtime.incumbent import Incumbent

# Every node starts from the root's multipliers, so the root gets more steps and a tighter tolerance than a node.
_MAX_STEPS = 150
_TOLERANCE = 0.2
# The trees use those multipliers long after the first plan's wide gap has gone. So while the root has taken little
# work, it is solved as if the gap were a narrow share of the bound.
_LITTLE_WORK = 0.5
_NARROW_GAP = 5e-4
# A step size that has shrunk can pass for convergence. So up to this much work, the descent is begun again while it
# gains more than this share of the gap that is left.
_MAX_RESTART_WORK = 1.0
_RESTART_GAIN = 0.05
# The second heuristic descent uses the fire points with this share of the best efficiency.
_PROMISING = 0.6


class Root:
    """The root node and its bound. `bound` is valid at any moment, and `work` is the counted work so far."""

    def __init__(
        self,
        relaxation: Relaxation,
        first_bound: float,
        incumbent: Incumbent[Roster],
        cutoff: Callable[[], float],
    ) -> None:
        day = relaxation.day
        self.node = Node(Domain.every(day), counts=(), multipliers=np.zeros(len(relaxation.rows.limit)))
        self.bound = first_bound
        self.work = 0.0
        self._relaxation = relaxation
        self._incumbent = incumbent
        self._cutoff = cutoff
        if relaxation.parameters.drop_cuts:
            limits = drop_limits(day, self.node.domain.openings(day).is_open)
            relaxation.rows = relaxation.rows.with_drop_limits(limits)
        self._steps = self._solve()

    def step(self) -> bool:
        """Take one step of the bundle method. Returns False if the root has been solved."""
        return next(self._steps, False)

    def _solve(self) -> Iterator[bool]:
        for is_open in self._promising_points():
            yield from self._descend_heuristically(is_open)
        while True:
            before = self.bound
            yield from self._descend()
            gap = self.bound - self._cutoff()
            if gap <= 0 or self.work > _MAX_RESTART_WORK or before - self.bound <= _RESTART_GAIN * gap:
                return

    def _descend(self) -> Iterator[bool]:
        bounder = NodeBound(self._relaxation, self.node)
        earlier_work = self.work
        for _ in range(_MAX_STEPS):
            wide_gap = _NARROW_GAP if self.work < _LITTLE_WORK else WIDE_GAP
            goes_on = bounder.iterate(self._cutoff(), _TOLERANCE, wide_gap)
            self.bound = min(self.bound, bounder.bound)
            self.work = earlier_work + bounder.work
            yield True
            if not goes_on:
                break
        self.node = bounder.node()

    def _descend_heuristically(self, is_open: Flags) -> Iterator[bool]:
        """One exact pricing at the end gives a bound far below the first one."""
        bounder = NodeBound(self._relaxation, self.node)
        bounder.price_only_on(is_open)
        earlier_work = self.work
        for _ in range(_MAX_STEPS):
            goes_on = bounder.iterate(self._cutoff(), _TOLERANCE)
            self.work = earlier_work + bounder.work
            yield True
            if not goes_on:
                break
        bounder.price_once()
        self.bound = min(self.bound, bounder.bound)
        self.work = earlier_work + bounder.work
        self.node = bounder.node()

    def _promising_points(self) -> list[Flags]:
        """The incumbent's circuits, and then those with all water points and the better fire points."""
        day = self._relaxation.day
        roster = self._incumbent.solution
        if roster is None:
            return []
        in_use = Schedule(roster.point, roster.since).open_points(day)
        rate = day.rate[: day.first_base]
        is_water = np.arange(day.first_base)[:, None] < day.first_fire
        return [in_use, in_use | is_water | (rate > _PROMISING * rate.max(axis=0))]
