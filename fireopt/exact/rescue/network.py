"""The state-space network of one route that must make all its visits.

A node is a stop, the severity still to serve after it, and an ng-route memory. The severity falls along every arc,
so the network is acyclic, and its nodes are numbered in topological order from the start, node 0. Every order of
the stops is a path from there to a node with no severity left.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.subproblem import BITS
from fireopt.heuristics.compiled import compiled, subroutine

Indices = NDArray[np.int32]


class Network(NamedTuple):
    stop: Indices  # the number of stops for the start
    to_serve: Floats
    first_arc: Ints  # by node, and one more
    head: Indices  # by arc


def layered_network(sizes: Ints, step: float, leg: Floats) -> Network:
    """Without memories. The severities are `sizes` × `step`, and `leg` is by [from][to], the start last."""
    count, total = len(sizes), int(sizes.sum())
    # After the start, node 1 + (total - 1 - level) × count + stop has `level` steps to serve after the stop.
    level, stop = (
        np.append(total, np.repeat(np.arange(total)[::-1], count)),
        np.append(count, np.tile(range(count), total)),
    )
    heads, degrees = [], []
    for layer in np.split(np.arange(len(stop)), np.arange(1, len(stop), count)):
        left = level[layer[0]] - sizes
        tails, onward = np.nonzero(np.isfinite(leg[stop[layer]]) & (left >= 0))
        heads.append((1 + (total - 1 - left[onward]) * count + onward).astype(np.int32))
        degrees.append(np.bincount(tails, minlength=len(layer)))
    return Network(
        stop.astype(np.int32), level * step, np.cumsum(np.concatenate([[0], *degrees])), np.concatenate(heads)
    )


@compiled
def shortest_path(network: Network, leg: Floats, dual: Floats, onward: Floats, route: Ints) -> int:
    """Fill `onward` with the least reduced cost from each node on, its own visit included, and `route` with the
    stops of the shortest path. Return their number. The start's dual is 0."""
    stop, to_serve, first_arc, head = network
    for node in range(len(stop) - 1, -1, -1):
        legs, weight = leg[stop[node]], to_serve[node]
        least = np.inf if weight else 0.0
        for arc in range(np.uint64(first_arc[node]), np.uint64(first_arc[node + 1])):
            to = np.uint32(head[arc])
            cost = weight * legs[np.uint32(stop[to])] + onward[to]
            least = cost if cost < least else least
        onward[node] = least - dual[stop[node]]
    node = length = 0
    while to_serve[node] and onward[0] < np.inf:
        least, best = np.inf, 0
        for arc in range(first_arc[node], first_arc[node + 1]):
            cost = to_serve[node] * leg[stop[node], stop[head[arc]]] + onward[head[arc]]
            if cost < least:
                least, best = cost, head[arc]
        node, route[length], length = best, stop[best], length + 1
    return length


class _Copies(NamedTuple):
    """The nodes of a refined network, in the order made. Each is a copy of an old node, with a memory."""

    memory: Ints  # [copy][word]
    reached: Floats  # the least reduced cost of a path to it, its own visit excluded
    previous: Indices  # the copy of the same node that was made before
    number: Indices  # in the refined network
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
    """The paths that are ng-routes, less the arcs on no path under `below`. None if that passes the limit."""
    bits = np.zeros((len(remembers) + 1, len(remembers) // BITS + 1), dtype=np.int64)
    stops, remembered = np.nonzero(remembers)
    np.bitwise_or.at(bits, (stops, remembered // BITS), 1 << remembered % BITS)
    room = arc_limit // 8 + len(network.stop)
    copies = _Copies(
        np.zeros((room + 1, bits.shape[1]), np.int64),
        np.zeros(room),
        np.zeros(room, np.int32),
        np.zeros(room, np.int32),
        np.full(len(network.stop), -1, np.int32),
    )
    new = Network(
        np.empty(room, np.int32), np.empty(room), np.zeros(room + 1, np.int64), np.empty(arc_limit, np.int32)
    )
    if (nodes := _refine(network, leg, dual, onward, bits, below, copies, new)) < 0:
        return None
    return Network(
        new.stop[:nodes], new.to_serve[:nodes], new.first_arc[: nodes + 1], new.head[: new.first_arc[nodes]]
    )


@compiled
def _refine(
    old: Network,
    leg: Floats,
    dual: Floats,
    onward: Floats,
    remembers: Ints,
    below: float,
    copies: _Copies,
    new: Network,
) -> int:
    """Fill `new` in one forward pass, and return its number of nodes, or -1 if it has no room."""
    copies.last[0], copies.previous[0] = 0, -1
    made, nodes, arcs = 1, 0, 0
    for node in range(len(old.stop)):
        copy, stop, weight = copies.last[node], old.stop[node], old.to_serve[node]
        while copy >= 0:
            if arcs + len(leg) > len(new.head) or made + len(leg) > len(new.stop):
                return -1
            copies.number[copy], new.stop[nodes], new.to_serve[nodes] = nodes, stop, weight
            for arc in range(old.first_arc[node], old.first_arc[node + 1]):
                to = old.head[arc]
                there = old.stop[to]
                reached = copies.reached[copy] - dual[stop] + weight * leg[stop, there]
                if (
                    reached + onward[to] < below
                    and not copies.memory[copy, there // BITS] >> there % BITS & 1
                ):
                    for word in range(remembers.shape[1]):
                        copies.memory[made, word] = copies.memory[copy, word] & remembers[there, word]
                    copies.memory[made, there // BITS] |= 1 << there % BITS
                    new.head[arcs] = _merged(copies, to, made, reached)
                    made, arcs = made + (new.head[arcs] == made), arcs + 1
            copy, nodes = copies.previous[copy], nodes + 1
            new.first_arc[nodes] = arcs
    for arc in range(arcs):
        new.head[arc] = copies.number[new.head[arc]]
    return nodes


@subroutine
def _merged(copies: _Copies, node: int, candidate: int, reached: float) -> int:
    """The copy of a node that has the candidate's memory, which is the candidate if there is no other."""
    copy = copies.last[node]
    while copy >= 0:
        differs = 0
        for word in range(copies.memory.shape[1]):
            differs |= copies.memory[copy, word] ^ copies.memory[candidate, word]
        if not differs:
            copies.reached[copy] = min(copies.reached[copy], reached)
            return int(copy)
        copy = copies.previous[copy]
    copies.reached[candidate], copies.previous[candidate], copies.last[node] = (
        reached,
        copies.last[node],
        candidate,
    )
    return candidate
