"""The state-space network of one route that must make all its visits.

A node has a stop and the severity W still to serve after it. An arc from it to stop j costs W × the leg to j, and leads
to a node with W − w_j. The severity falls along every arc, so the network is acyclic, and its nodes are numbered in
topological order from the start, node 0. Every order of the stops is a path from there to a node with W = 0, and the
path's length is the order's cost.

With due dates the first network is that of `time_network.py`. There W is the time that is left, the legs cost nothing,
and each node has the cost of its visit. All else is the same.

*Pruning* drops an arc if the shortest way to its tail, the arc, and the shortest way on from its head add up to a
threshold, since no path below the threshold uses that arc. `refinement.py` takes paths with cycles out of a network.

*Rounding.* On an order the multipliers cancel, but their rounding errors do not, and an ascent may try multipliers that
dwarf the costs. So every bound is lowered by `rounding_error`, and every threshold is raised by it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.jit.decorators import compiled

Indices = NDArray[np.int32]

# An order's value takes four additions for each stop, and each errs by less than the machine's precision.
_ERROR_PER_STOP = 4 * float(np.finfo(np.float64).eps)


class Network(NamedTuple):
    """A network in compressed sparse rows. Its legs are kept apart, by [from stop][to stop], with the start last."""

    stop: Indices  # by node; the number of stops for the start
    to_serve: Floats  # by node: W
    visit_cost: Floats  # by node; 0 without time windows
    first_arc: Ints  # by node, and one more
    head: Indices  # by arc

    def first(self, nodes: int) -> "Network":
        """The first nodes and their arcs, for a network that was built in larger arrays."""
        arcs = self.first_arc[nodes]
        by_node = (self.stop[:nodes], self.to_serve[:nodes], self.visit_cost[:nodes])
        return Network(*by_node, self.first_arc[: nodes + 1], self.head[:arcs])


def layered_network(sizes: Ints, step: float, leg: Floats) -> Network:
    """The network without memories, for severities of `sizes` × `step`. A layer has one node for each stop."""
    count = len(sizes)
    total = int(sizes.sum())
    # After the start, node 1 + (total − 1 − level) × count + stop has `level` steps to serve after the stop.
    level = np.append(total, np.repeat(np.arange(total)[::-1], count))
    stop = np.append(count, np.tile(range(count), total))
    heads = []
    degrees = []
    for layer in np.split(np.arange(len(stop)), np.arange(1, len(stop), count)):
        level_after = level[layer[0]] - sizes
        tails, next_stops = np.nonzero(np.isfinite(leg[stop[layer]]) & (level_after >= 0))
        heads.append((1 + (total - 1 - level_after[next_stops]) * count + next_stops).astype(np.int32))
        degrees.append(np.bincount(tails, minlength=len(layer)))
    first_arc = np.cumsum(np.concatenate([[0], *degrees]))
    return Network(stop.astype(np.int32), level * step, np.zeros(len(stop)), first_arc, np.concatenate(heads))


def rounding_error(dual: Floats) -> float:
    """The most by which rounding with these duals can change Σ π + the length of an order."""
    return _ERROR_PER_STOP * len(dual) * float(np.abs(dual).sum())


def lagrangian_bound(length: float, dual: Floats) -> float:
    """A lower bound on every order's cost, given the length of the shortest path at these duals."""
    return float(length + dual.sum()) - rounding_error(dual)


def length_limit(threshold: float, dual: Floats) -> float:
    """An upper bound on the path length, at these duals, of every order that costs less than the threshold."""
    return threshold - float(dual.sum()) + rounding_error(dual)


@compiled
def shortest_path(network: Network, leg: Floats, dual: Floats, onward: Floats, route: Ints) -> int:
    """Find the shortest path if a visit to stop j earns `dual[j]`. Put its stops in `route`, and return their number.

    `onward` gets the length of the shortest way on from each node, with its own visit. It is inf if there is none.
    """
    stop, to_serve, visit_cost, first_arc, head = network
    for node in range(len(stop) - 1, -1, -1):
        legs = leg[stop[node]]
        weight = to_serve[node]
        least = np.inf if weight > 0 else 0.0
        # Unsigned indices spare numba the test for negative ones, in the loop that takes most of the time.
        for arc in range(np.uint64(first_arc[node]), np.uint64(first_arc[node + 1])):
            to = np.uint32(head[arc])
            cost = weight * legs[np.uint32(stop[to])] + onward[to]
            least = cost if cost < least else least
        onward[node] = least + visit_cost[node] - dual[stop[node]]
    if onward[0] == np.inf:
        return 0

    node = 0
    length = 0
    while to_serve[node] > 0:
        least = np.inf
        best = 0
        for arc in range(first_arc[node], first_arc[node + 1]):
            cost = to_serve[node] * leg[stop[node], stop[head[arc]]] + onward[head[arc]]
            if cost < least:
                least = cost
                best = head[arc]
        node = best
        route[length] = stop[node]
        length += 1
    return length


def pruned(network: Network, leg: Floats, dual: Floats, onward: Floats, below: float) -> Network:
    """The network less the nodes and arcs on no path under `below`. It takes over the old one's arrays.

    `onward` must come from `shortest_path` with the same duals.
    """
    reached = np.full(len(network.stop), np.inf)
    number = np.empty(len(network.stop), np.int32)
    return network.first(_prune(network, leg, dual, onward, below, reached, number))


@compiled
def _prune(
    network: Network,
    leg: Floats,
    dual: Floats,
    onward: Floats,
    below: float,
    reached: Floats,
    number: Indices,
) -> int:
    """Move what is kept to the front of the arrays, in one forward pass, and return the number of nodes.

    By old node, `reached` gets the length of the shortest way to it without its own visit, and `number` its new place.
    """
    stop, to_serve, visit_cost, first_arc, head = network
    reached[0] = 0.0
    nodes = 0
    arcs = 0
    end = 0
    for node in range(len(stop)):
        begin = end
        end = first_arc[node + 1]
        if reached[node] == np.inf:
            continue
        legs = leg[stop[node]]
        weight = to_serve[node]
        left = reached[node] + visit_cost[node] - dual[stop[node]]
        for arc in range(np.uint64(begin), np.uint64(end)):
            to = np.uint32(head[arc])
            length = left + weight * legs[np.uint32(stop[to])]
            if length + onward[to] < below:
                reached[to] = min(reached[to], length)
                head[arcs] = to
                arcs += 1
        number[node] = nodes
        stop[nodes] = stop[node]
        to_serve[nodes] = weight
        visit_cost[nodes] = visit_cost[node]
        nodes += 1
        first_arc[nodes] = arcs
    for arc in range(arcs):
        head[arc] = number[head[arc]]
    return nodes
