"""One type's enumerated routes, which are priced by inspection."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.graph import Graph
from fireopt.exact.rescue.rows import Counts
from fireopt.exact.rescue.subproblem import Duals, cut_bits, penalty_of
from fireopt.heuristics.compiled import compiled

_KEY_BASE = 0x2545F4914F6CDD1D


class Pool(NamedTuple):
    """The nodes below the one that enumerated share all but `alive`."""

    routes: Counts  # [route][place]: stops of the type's graph, padded with -1
    costs: Floats
    keys: Ints  # rising hashes of the routes
    alive: NDArray[np.int32]  # rising

    @classmethod
    def of(cls, routes: Counts, costs: Floats) -> Self:
        order = np.argsort(keys := _keys(routes))
        return cls(routes[order], costs[order], keys[order], np.arange(len(costs), dtype=np.int32))

    def only(self, kept: Flags) -> Self:
        """Once few routes are left, a copy of them is quicker to scan, and lets the others go."""
        alive = self.alive[kept]
        if 4 * len(alive) > len(self.costs):
            return self._replace(alive=alive)
        return type(self)(
            self.routes[alive], self.costs[alive], self.keys[alive], np.arange(len(alive), dtype=np.int32)
        )

    def holds(self, routes: Counts) -> Flags:
        """By their hashes. A collision only leaves a needless column in the master."""
        if not len(self.alive):
            return np.zeros(len(routes), np.bool_)
        at = np.searchsorted(self.keys, keys := _keys(routes)).astype(np.int32)
        held: Flags = self.keys[self.alive.take(np.searchsorted(self.alive, at), mode="clip")] == keys
        return held

    def reduced_costs(self, graph: Graph, duals: Duals, allowed: Flags, arcs: Flags, below: float) -> Floats:
        """Of the routes that are alive. Infinite for those that are not allowed, or not `below`."""
        position = np.full(len(allowed), -1)
        position[graph.incidents] = np.arange(len(graph.incidents))
        earned = np.where(allowed, duals.of_visit, -np.inf)[graph.incidents]
        values = np.empty(len(self.alive))
        _inspect(self.routes, self.costs, self.alive, earned, arcs, duals, position, below, values)
        return values


def _keys(routes: Counts) -> Ints:
    keys: Ints = (routes + 1) @ np.cumprod(np.full(routes.shape[1], _KEY_BASE))
    return keys


@compiled
def _inspect(
    routes: Counts,
    costs: Floats,
    alive: NDArray[np.int32],
    earned: Floats,
    arcs: Flags,
    duals: Duals,
    position: Ints,
    below: float,
    values: Floats,
) -> None:
    flips, penalty = cut_bits(duals, position, len(earned))
    for at in range(len(alive)):
        route, length = alive[at], 0
        value = costs[route]
        while length < routes.shape[1] and routes[route, length] >= 0:
            value -= earned[routes[route, length]]
            length += 1
        if value < below and len(arcs):
            before = len(earned)
            for place in range(length + 1):
                stop = routes[route, place] if place < length else len(earned)
                value, before = value if arcs[stop, before] else np.inf, stop
        for word in range(flips.shape[1]):
            if value < below:
                parity = twice = 0
                for place in range(length):
                    twice |= parity & flips[routes[route, place], word]
                    parity ^= flips[routes[route, place], word]
                value += penalty_of(penalty, word, twice)
        values[at] = value if value < below else np.inf
