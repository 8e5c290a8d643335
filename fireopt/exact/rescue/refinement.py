"""Refining a network of `network.py`: a new one with fewer paths that repeat a stop, and with all the cheap orders.

Each old node is copied once for each ng-route *memory* with which it is reached: the stops that may not come next
(`ng_routes.py`). A copy has its node's arcs, except those to a stop in its memory.

**No order is lost.** A copy's memory only holds stops that *every* way to it has visited, so it bars no order.
That stays true if a memory is made smaller, and two rules use this to save copies.

1. A memory leaves out the stops to which no way on could return while they are remembered. They would bar nothing.
2. If another copy of the node has a subset of its memory, and is reached by a way that is shorter by a *margin*, the
   arcs into a copy are led to that other one.

Rule 2 lets some cycles back in, but only on paths that are at least the margin longer than the shortest. So at the
present duals the bound is that of the ng-routes, and it stays so until the duals have moved by about the margin.

**Pruning.** An arc is left out if the shortest way to its tail, the arc, and the old network's shortest way on from its
head add up to a threshold. No order below the threshold uses it. Rule 2 does not lengthen the shortest way to a copy.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue import bitsets
from fireopt.exact.rescue.network import Indices, Network
from fireopt.jit.decorators import compiled, inlined

# Room is made for one copy for so many arcs.
_ARCS_PER_COPY = 8
_NONE = -1


class _Copies(NamedTuple):
    """The copies, in the order made."""

    memory: Ints  # bit sets of the stops that may not come next
    reached: Floats  # the length of the shortest way to it, without its own visit
    number: Indices  # in the refined network: its own, or that of the copy that replaces it
    following: Indices  # with `first`, a linked list of each old node's copies
    first: Indices  # by old node


def refined(
    network: Network,
    leg: Floats,
    dual: Floats,
    onward: Floats,
    remembers: Flags,
    *,
    below: float,
    margin: float,
    arc_limit: int,
) -> Network | None:
    """The refined network for the threshold `below`. None if it passes the limit.

    `onward` must come from `shortest_path` with the same duals.
    """
    words = bitsets.words_for(len(remembers))
    neighbourhoods = np.zeros((len(remembers), words), dtype=np.int64)
    for stop, remembered in np.argwhere(remembers).tolist():
        bitsets.add(neighbourhoods, stop, remembered)
    ahead = np.zeros((len(network.stop), words), np.int64)
    _fill_ahead(network, neighbourhoods, ahead, np.zeros_like(ahead))

    room = arc_limit // _ARCS_PER_COPY + len(network.stop)
    copies = _Copies(
        memory=np.zeros((room + 1, words), np.int64),
        reached=np.zeros(room),
        number=np.zeros(room, np.int32),
        following=np.zeros(room, np.int32),
        first=np.full(len(network.stop), _NONE, np.int32),
    )
    new = Network(
        stop=np.empty(room, np.int32),
        to_serve=np.empty(room),
        visit_cost=np.empty(room),
        first_arc=np.zeros(room + 1, np.int64),
        head=np.empty(arc_limit, np.int32),
    )
    nodes = _refine(network, leg, dual, onward, neighbourhoods, ahead, below, margin, copies, new)
    return None if nodes == _NONE else Network._make(array.copy() for array in new.first(nodes))


@compiled
def _fill_ahead(network: Network, neighbourhoods: Ints, ahead: Ints, entering: Ints) -> None:
    """For rule 1, find each node's set of the stops that a way on can reach through stops that all remember them.

    `entering` gets the same for the ways that begin with the node's own visit.
    """
    for node in range(len(network.stop) - 1, 0, -1):
        for word in range(ahead.shape[1]):
            members = 0
            for arc in range(np.uint64(network.first_arc[node]), np.uint64(network.first_arc[node + 1])):
                members |= entering[np.uint32(network.head[arc]), word]
            ahead[node, word] = members
            entering[node, word] = members & neighbourhoods[network.stop[node], word]
        bitsets.add(entering, node, network.stop[node])


@compiled
def _refine(
    old: Network,
    leg: Floats,
    dual: Floats,
    onward: Floats,
    neighbourhoods: Ints,
    ahead: Ints,
    below: float,
    margin: float,
    copies: _Copies,
    new: Network,
) -> int:
    """Fill `new` in one forward pass, and return its number of nodes, or `_NONE` if it has no room.

    In topological order, all the ways to a node's copies are known before the first of them is left.
    """
    copies.first[0] = 0
    copies.following[0] = _NONE
    made = 1
    nodes = 0
    arcs = 0
    for node in range(len(old.stop)):
        stop = old.stop[node]
        _sort_copies(copies, node)
        copy = copies.first[node]
        while copy != _NONE:
            if arcs + len(leg) > len(new.head) or made + len(leg) > len(new.stop):
                return _NONE
            replacement = _replacement(copies, node, copy, margin)
            if replacement != _NONE:
                copies.number[copy] = copies.number[replacement]
                copy = copies.following[copy]
                continue

            copies.number[copy] = nodes
            new.stop[nodes] = stop
            new.to_serve[nodes] = old.to_serve[node]
            new.visit_cost[nodes] = old.visit_cost[node]
            left = copies.reached[copy] + old.visit_cost[node] - dual[stop]
            # Unsigned indices spare numba the test for negative ones.
            for arc in range(old.first_arc[node], old.first_arc[node + 1]):
                to = int(np.uint32(old.head[arc]))
                next_stop = int(np.uint32(old.stop[to]))
                reached = left + old.to_serve[node] * leg[stop, next_stop]
                if not reached + onward[to] < below or bitsets.contains(copies.memory, copy, next_stop):
                    continue
                _remember(copies.memory, made, copy, next_stop, neighbourhoods, ahead, to)
                new.head[arcs] = _merged(copies, to, made, reached)
                if new.head[arcs] == made:
                    made += 1
                arcs += 1
            nodes += 1
            new.first_arc[nodes] = arcs
            copy = copies.following[copy]
    for arc in range(arcs):
        new.head[arc] = copies.number[new.head[arc]]
    return nodes


@inlined
def _remember(
    memory: Ints, new: int, copy: int, stop: int, neighbourhoods: Ints, ahead: Ints, node: int
) -> None:
    """Set the memory with which a copy's arc reaches a node at `stop`, by the ng-route rule and rule 1."""
    own_word, own_bit = divmod(stop, bitsets.BITS)
    for word in range(memory.shape[1]):
        own = 1 << own_bit if word == own_word else 0
        memory[new, word] = (memory[copy, word] & neighbourhoods[stop, word] | own) & ahead[node, word]


@inlined
def _merged(copies: _Copies, node: int, candidate: int, reached: float) -> int:
    """The copy of a node that has the candidate's memory. If there is none, the candidate becomes one."""
    copy = copies.first[node]
    while copy != _NONE:
        if bitsets.are_equal(copies.memory, copy, candidate):
            copies.reached[copy] = min(copies.reached[copy], reached)
            return int(copy)
        copy = copies.following[copy]
    copies.reached[candidate] = reached
    copies.following[candidate] = copies.first[node]
    copies.first[node] = candidate
    return candidate


@inlined
def _sort_copies(copies: _Copies, node: int) -> None:
    """Sort a node's list of copies by the length of the way to them, by insertion."""
    unsorted = copies.first[node]
    copies.first[node] = _NONE
    while unsorted != _NONE:
        copy = unsorted
        unsorted = copies.following[copy]
        before = _NONE
        after = copies.first[node]
        while after != _NONE and copies.reached[after] < copies.reached[copy]:
            before = after
            after = copies.following[after]
        copies.following[copy] = after
        if before == _NONE:
            copies.first[node] = copy
        else:
            copies.following[before] = copy


@inlined
def _replacement(copies: _Copies, node: int, copy: int, margin: float) -> int:
    """The last copy before this one in the sorted list that may replace it by rule 2, or `_NONE`."""
    found = _NONE
    other = copies.first[node]
    while other != copy and copies.reached[other] + margin <= copies.reached[copy]:
        if bitsets.is_subset(copies.memory, other, copy):
            found = other
        other = copies.following[other]
    return int(found)
