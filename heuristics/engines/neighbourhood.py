"""Builds and improves dispatches from several depots, through the kernels of `transportation` and `moves`.

The search decides only how many engines each fire gets. Every dispatch made here has the best depots for its counts.
"""

import math
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.engines.augmenting import Paths, send_idle
from fireopt.heuristics.engines.moves import Moves, bound_changes, try_moves
from fireopt.heuristics.engines.transportation import TOLERANCE, Network, Residual, solve_transportation
from fireopt.instances.engines import EnginesInstance

# A descent takes only moves that gain this share of the time, well above the error of a transportation problem.
_LEAST_GAIN = 10 * TOLERANCE


class TimedDispatch(NamedTuple):
    """A dispatch with its idle column, its total time, and the depots' duals that prove its depots the best."""

    time: float
    flows: Ints
    duals: Floats

    @property
    def dispatch(self) -> Ints:
        return self.flows[:, :-1]

    @property
    def engines(self) -> int:
        return int(self.dispatch.sum())


class Neighbourhood:
    """The moves on one instance's dispatches. It holds working arrays, so threads must not share one."""

    def __init__(self, instance: EnginesInstance) -> None:
        depots, fires = instance.travel_time.shape
        self._stock = instance.stock
        self._idle = fires  # the idle column
        self._network = Network(
            np.ascontiguousarray(np.column_stack([instance.travel_time, np.zeros(depots)])),
            instance.least.copy(),
            instance.most.copy(),
            instance.least_net_speed.copy(),
            float(instance.common_speed),
        )
        self._residual = Residual.empty(depots, fires)
        self._moves = Moves.empty(depots, fires)
        self._paths = Paths.empty(depots)

    def with_counts(self, counts: Ints) -> TimedDispatch | None:
        """The best dispatch with `counts` engines by fire, or None if the depots cannot supply them."""
        travel = self._network.travel
        flows = np.zeros(travel.shape, dtype=np.int64)
        idle = flows[:, self._idle]
        idle[:] = self._stock
        # The order of ties must not depend on the CPU, as that of the default sort does.
        nearest_first = np.argsort(travel, axis=0, kind="stable").T.tolist()
        for fire, wanted in enumerate(counts.tolist()):
            for depot in nearest_first[fire]:
                if not wanted or travel[depot, fire] == math.inf:
                    break
                sent = min(wanted, int(idle[depot]))
                flows[depot, fire] = sent
                idle[depot] -= sent
                wanted -= sent
            if wanted and not send_idle(travel, flows, self._paths, fire, wanted):
                return None
        return self._with_best_depots(flows)

    def with_counts_of(self, dispatch: Ints) -> TimedDispatch:
        """The best dispatch with the counts of a feasible one."""
        flows = np.column_stack([dispatch, self._stock - dispatch.sum(axis=1)])
        return self._with_best_depots(np.ascontiguousarray(flows))

    def resize(self, current: TimedDispatch, step: int, candidates: int) -> TimedDispatch:
        """The best neighbour with an engine more (`step` 1) or fewer (−1). That total must be possible."""
        self._bound_moves(current)
        # An addition's only source is the idle column, and so is a drop's only target.
        idle_end = self._moves.as_source if step > 0 else self._moves.as_target
        idle_end[:] = math.inf
        idle_end[self._idle] = 0.0
        return self._best_neighbour(current, math.inf, candidates)

    def add_greedily(self, current: TimedDispatch, engines: int) -> TimedDispatch:
        """Give one engine each to the `engines` most promising fires that can get one."""
        self._bound_moves(current)
        changes = self._moves.as_target
        flows = current.flows.copy()
        for fire in np.argsort(changes, kind="stable").tolist():
            if engines == 0 or changes[fire] == math.inf:
                break
            if send_idle(self._network.travel, flows, self._paths, fire, 1):
                engines -= 1
        return self._with_best_depots(flows)

    def descend(self, current: TimedDispatch, candidates: int) -> TimedDispatch:
        """Steepest descent on transfers of one engine between two fires."""
        while True:
            self._bound_moves(current)
            better = self._best_neighbour(current, current.time * (1 - _LEAST_GAIN), candidates)
            if better is current:
                return current
            current = better

    def engine_value(self, current: TimedDispatch) -> float:
        """An estimate of the dual of the total: midway between what an engine more saves and one fewer costs."""
        self._bound_moves(current)
        saving = -self._moves.as_target.min()
        loss = self._moves.as_source.min()
        known = [value for value in (saving, loss) if math.isfinite(value)]
        return float(sum(known) / len(known)) if known else 0.0

    def _with_best_depots(self, flows: Ints) -> TimedDispatch:
        time = solve_transportation(self._network, self._residual, flows)
        return TimedDispatch(time, flows, self._residual.duals.copy())

    def _bound_moves(self, current: TimedDispatch) -> None:
        bound_changes(self._network, current.duals, current.flows, -1, self._moves.as_source)
        bound_changes(self._network, current.duals, current.flows, 1, self._moves.as_target)

    def _best_neighbour(self, current: TimedDispatch, cutoff: float, candidates: int) -> TimedDispatch:
        """The best neighbour that is faster than `cutoff`, or else `current` itself."""
        time = try_moves(
            self._network,
            self._residual,
            self._paths,
            self._moves,
            current.flows,
            current.time,
            cutoff,
            candidates,
        )
        return self._with_best_depots(self._moves.best.copy()) if time < cutoff else current
