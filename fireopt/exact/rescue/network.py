"""The state-space network of one route that must make all its visits.

A node is a stop, the severity W still to serve after it, and an ng-route memory. An arc from it to stop j costs
W × the leg to j, and leads to a node with W − w_j. The severity falls along every arc, so the network is acyclic, and
its nodes are numbered in topological order from the start, node 0. Every order of the stops is a path from there to a
node with W = 0, and the path's length is the order's cost.

With due dates the first network is that of `time_network.py`. There W is the time that is left, the legs cost nothing,
and each node has the cost of its visit. All else is the same.

*Refining* makes a new network of the old one's paths that are ng-routes for larger neighbourhoods. It copies each node
once for each memory with which it is reached. It also drops an arc if the shortest way to its tail, the arc, and the
old network's shortest way on from its head add up to a threshold, since no path below the threshold uses that arc.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue import bitsets
from fireopt.jit.decorators import compiled, subroutine

Indices = NDArray[np.int32]

# Room is made for one node for so many arcs.
_ARCS_PER_NODE = 8
_NONE = -1


class Network(NamedTuple):
    """A network in compressed sparse rows. Its legs are kept apart, by [from stop][to stop], with the start last."""

    stop: Indices  # by node; the number of stops for the start
    to_serve: Floats  # by node: W
    visit_cost: Floats  # by node; 0 without time windows
    first_arc: Ints  # by node, and one more
    head: Indices  # by arc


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


class _Copies(NamedTuple):
    """The nodes of a refined network, in the order made. Each is a copy of an old node, with a memory."""

    memory: Ints  # bit sets of the stops that may not come next
    reached: Floats  # the length of the shortest way to it, without its own visit
    number: Indices  # in the refined network
    previous: Indices  # with `last`, a linked list of each old node's copies
    last: Indices  # by old node


def refined(
    network: Network,
    leg: Floats,
    dual: Floats,
    onward: Floats,
    remembers: Flags,
    below: float,
    arc_limit: int,
) -> Network | None:
    """The paths that are ng-routes, less the arcs on no path under `below`. None if that passes the limit.

    `onward` must come from `shortest_path` with the same duals.
    """
    words = bitsets.words_for(len(remembers))
    neighbourhoods = np.zeros((len(remembers), words), dtype=np.int64)
    for stop, remembered in np.argwhere(remembers).tolist():
        bitsets.add(neighbourhoods, stop, remembered)
    room = arc_limit // _ARCS_PER_NODE + len(network.stop)
    copies = _Copies(
        memory=np.zeros((room + 1, words), np.int64),
        reached=np.zeros(room),
        number=np.zeros(room, np.int32),
        previous=np.zeros(room, np.int32),
        last=np.full(len(network.stop), _NONE, np.int32),
    )
    new = Network(
        stop=np.empty(room, np.int32),
        to_serve=np.empty(room),
        visit_cost=np.empty(room),
        first_arc=np.zeros(room + 1, np.int64),
        head=np.empty(arc_limit, np.int32),
    )
    nodes = _refine(network, leg, dual, onward, neighbourhoods, below, copies, new)
    if nodes == _NONE:
        return None
    arcs = new.first_arc[nodes]
    return Network(
        new.stop[:nodes],
        new.to_serve[:nodes],
        new.visit_cost[:nodes],
        new.first_arc[: nodes + 1],
        new.head[:arcs],
    )


@compiled
def _refine(
    old: Network,
    leg: Floats,
    dual: Floats,
    onward: Floats,
    neighbourhoods: Ints,
    below: float,
    copies: _Copies,
    new: Network,
) -> int:
    """Fill `new` in one forward pass, and return its number of nodes, or `_NONE` if it has no room.

    In topological order, all the ways to a copy are known before it is left.
    """
    copies.last[0] = 0
    copies.previous[0] = _NONE
    made = 1
    nodes = 0
    arcs = 0
    for node in range(len(old.stop)):
        stop = old.stop[node]
        copy = copies.last[node]
        while copy != _NONE:
            if arcs + len(leg) > len(new.head) or made + len(leg) > len(new.stop):
                return _NONE
            copies.number[copy] = nodes
            new.stop[nodes] = stop
            new.to_serve[nodes] = old.to_serve[node]
            new.visit_cost[nodes] = old.visit_cost[node]
            left = copies.reached[copy] + old.visit_cost[node] - dual[stop]
            for arc in range(old.first_arc[node], old.first_arc[node + 1]):
                to = old.head[arc]
                next_stop = old.stop[to]
                reached = left + old.to_serve[node] * leg[stop, next_stop]
                if not reached + onward[to] < below or bitsets.contains(copies.memory, copy, next_stop):
                    continue
                bitsets.set_to_intersection(copies.memory, made, copy, neighbourhoods, next_stop)
                bitsets.add(copies.memory, made, next_stop)
                new.head[arcs] = _merged(copies, to, made, reached)
                if new.head[arcs] == made:
                    made += 1
                arcs += 1
            nodes += 1
            new.first_arc[nodes] = arcs
            copy = copies.previous[copy]
    for arc in range(arcs):
        new.head[arc] = copies.number[new.head[arc]]
    return nodes


@subroutine
def _merged(copies: _Copies, node: int, candidate: int, reached: float) -> int:
    """The copy of a node that has the candidate's memory. If there is none, the candidate becomes one."""
    copy = copies.last[node]
    while copy != _NONE:
        if bitsets.are_equal(copies.memory, copy, candidate):
            copies.reached[copy] = min(copies.reached[copy], reached)
            return int(copy)
        copy = copies.previous[copy]
    copies.reached[candidate] = reached
    copies.previous[candidate] = copies.last[node]
    copies.last[node] = candidate
    return candidate
