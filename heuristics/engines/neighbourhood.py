"""One thread's means of building and improving a dispatch from several depots."""

import math
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.engines.augmenting import Paths, send_idle
from fireopt.heuristics.engines.moves import Moves, bound_changes, try_moves
from fireopt.heuristics.engines.transportation import TOLERANCE, Network, Residual, solve_transportation
from fireopt.instances.engines import EnginesInstance


class Timed(NamedTuple):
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
    """It holds working arrays, so threads must not share one."""

    def __init__(self, instance: EnginesInstance) -> None:
        depots, fires = instance.travel_time.shape
        self._stock, self._idle = instance.stock, fires
        self._network = Network(
            np.ascontiguousarray(np.column_stack([instance.travel_time, np.zeros(depots)])),
            instance.least.copy(),
            instance.most.copy(),
            instance.least_net_speed.copy(),
            float(instance.fighting_speed),
        )
        self._residual, self._moves = Residual.empty(depots, fires), Moves.empty(depots, fires)
        self._paths = Paths.empty(depots)

    def with_counts(self, counts: Ints) -> Timed | None:
        """The best dispatch with `counts` engines by fire, or None if the depots cannot supply them."""
        travel = self._network.travel
        flows = np.zeros(travel.shape, dtype=np.int64)
        idle = flows[:, self._idle]
        idle[:] = self._stock
        nearest_first = np.argsort(travel, axis=0).T.tolist()
        for fire, wanted in enumerate(counts.tolist()):
            for depot in nearest_first[fire]:
                if not wanted or travel[depot, fire] == math.inf:
                    break
                flows[depot, fire] = sent = min(wanted, int(idle[depot]))
                idle[depot] -= sent
                wanted -= sent
            if wanted and not send_idle(travel, flows, self._paths, fire, wanted):
                return None
        return self._with_best_depots(flows)

    def with_counts_of(self, dispatch: Ints) -> Timed:
        """The best dispatch with the counts of a legal one."""
        flows = np.column_stack([dispatch, self._stock - dispatch.sum(axis=1)])
        return self._with_best_depots(np.ascontiguousarray(flows))

    def resize(self, current: Timed, step: int, candidates: int) -> Timed:
        """The best neighbour with an engine more (`step` 1) or fewer (−1). That total must be possible."""
        self._bound_moves(current)
        idle_end = self._moves.as_source if step > 0 else self._moves.as_target
        idle_end[:], idle_end[self._idle] = math.inf, 0.0
        return self._best_neighbour(current, math.inf, candidates)

    def add_greedily(self, current: Timed, engines: int) -> Timed:
        """Give one engine each to the `engines` most promising fires that can get one."""
        self._bound_moves(current)
        changes, flows = self._moves.as_target, current.flows.copy()
        for fire in np.argsort(changes, kind="stable")[: np.isfinite(changes).sum()].tolist():
            engines -= send_idle(self._network.travel, flows, self._paths, fire, 1)
            if not engines:
                break
        return self._with_best_depots(flows)

    def descend(self, current: Timed, candidates: int) -> Timed:
        """Steepest descent on transfers of one engine between two fires."""
        while True:
            self._bound_moves(current)
            better = self._best_neighbour(current, current.time * (1 - 10 * TOLERANCE), candidates)
            if better is current:
                return current
            current = better

    def engine_value(self, current: Timed) -> float:
        """An estimate of the dual of the total: midway between what an engine more saves and one fewer costs."""
        self._bound_moves(current)
        known = [v for v in (-self._moves.as_target.min(), self._moves.as_source.min()) if math.isfinite(v)]
        return float(sum(known) / max(len(known), 1))

    def _with_best_depots(self, flows: Ints) -> Timed:
        time = solve_transportation(self._network, self._residual, flows)
        return Timed(time, flows, self._residual.duals.copy())

    def _bound_moves(self, current: Timed) -> None:
        bound_changes(self._network, current.duals, current.flows, -1, self._moves.as_source)
        bound_changes(self._network, current.duals, current.flows, 1, self._moves.as_target)

    def _best_neighbour(self, current: Timed, cutoff: float, candidates: int) -> Timed:
        workspace = self._residual, self._paths, self._moves
        time = try_moves(self._network, *workspace, current.flows, current.time, cutoff, candidates)
        return self._with_best_depots(self._moves.best.copy()) if time < cutoff else current
