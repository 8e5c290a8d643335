"""One type's enumerated routes (`enumeration.py`), which are priced by inspection.

A route's reduced cost is computed directly, by the formula of `subproblem.py`. The least over the pool is the type's
z_t for the plans that fixing has left.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue import bitsets
from fireopt.exact.rescue.graph import Graph
from fireopt.exact.rescue.rows import Counts
from fireopt.exact.rescue.subproblem import Duals, cut_sets
from fireopt.jit.decorators import compiled, subroutine

# A large odd number, whose multiples modulo 2⁶⁴ are well mixed.
HASH_FACTOR = 0x2545F4914F6CDD1D
# A pool is copied once only one in so many of its routes is left.
_COPY_RATIO = 4


class Pool(NamedTuple):
    """A list of routes. The nodes below the one that enumerated it share all its arrays but `alive`."""

    routes: Counts  # [route][place]: stops of the type's graph, padded with -1
    costs: Floats
    keys: Ints  # rising hashes of the routes
    alive: NDArray[np.int32]  # the rising positions of the routes that are left

    @classmethod
    def of(cls, routes: Counts, costs: Floats) -> Self:
        keys = _keys(routes)
        order = np.argsort(keys)
        return cls(routes[order], costs[order], keys[order], np.arange(len(costs), dtype=np.int32))

    def only(self, kept: Flags) -> Self:
        """The pool with only some of its live routes. A copy of a few is quicker to scan, and frees the others."""
        alive = self.alive[kept]
        if _COPY_RATIO * len(alive) > len(self.costs):
            return self._replace(alive=alive)
        return type(self)(
            self.routes[alive], self.costs[alive], self.keys[alive], np.arange(len(alive), dtype=np.int32)
        )

    def holds(self, routes: Counts) -> Flags:
        """Which of these routes are alive, by their hashes. A collision only leaves a needless column in the master."""
        if not len(self.alive):
            return np.zeros(len(routes), np.bool_)
        keys = _keys(routes)
        positions = np.searchsorted(self.keys, keys).astype(np.int32)
        next_alive = self.alive.take(np.searchsorted(self.alive, positions), mode="clip")
        held: Flags = self.keys[next_alive] == keys
        return held

    def reduced_costs(self, graph: Graph, duals: Duals, allowed: Flags, arcs: Flags, below: float) -> Floats:
        """The reduced cost of each live route. It is infinite for one that is not allowed, or not `below`."""
        position = np.full(len(allowed), -1)
        position[graph.incidents] = np.arange(len(graph.incidents))
        earned = np.where(allowed, duals.of_visit, -np.inf)[graph.incidents]
        values = np.empty(len(self.alive))
        _inspect(self.routes, self.costs, self.alive, earned, arcs, duals, position, below, values)
        return values


def _keys(routes: Counts) -> Ints:
    """A polynomial hash of each route, to which the padding adds nothing."""
    keys: Ints = (routes + 1) @ np.cumprod(np.full(routes.shape[1], HASH_FACTOR))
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
    """Fill `values` with the live routes' reduced costs. `earned` is by stop, and `position` by incident."""
    cuts, cut_duals = cut_sets(duals, position, len(earned))
    for at in range(len(alive)):
        route = alive[at]
        value = costs[route]
        length = 0
        while length < routes.shape[1] and routes[route, length] >= 0:
            value -= earned[routes[route, length]]
            length += 1
        if value < below and len(arcs) > 0 and not _keeps_to(arcs, routes, route, length):
            value = np.inf
        # A route without repeats visits a cut at most three times, so it pays the dual once if it visits twice.
        for word in range(cuts.shape[1]):
            if value < below:  # Penalties only raise it.
                once = 0
                twice = 0
                for place in range(length):
                    twice |= once & cuts[routes[route, place], word]
                    once |= cuts[routes[route, place], word]
                value += bitsets.weight_of_word(cut_duals, word, twice)
        values[at] = value if value < below else np.inf


@subroutine
def _keeps_to(arcs: Flags, routes: Counts, route: int, length: int) -> bool:
    """Whether a route uses only these arcs, from the start to the end."""
    start_or_end = len(arcs) - 1
    before = start_or_end
    for place in range(length):
        if not arcs[routes[route, place], before]:
            return False
        before = routes[route, place]
    return bool(arcs[start_or_end, before])
