"""Local search on a tour: 2-opt, or-opt, swaps and exchanges of tails, with neighbour lists and don't-look bits.

Only moves that bring a stop next to one of its few *neighbours* are tried, and each is valued in constant time
(`tour.py`). A stop is *active* until none of its moves gains, and again once a move changes one of its legs. So
after a small change to a long route, a descent looks at a few stops only.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.tour import (
    NO_STRETCH,
    START,
    Move,
    Stretch,
    Tour,
    change_of_cost,
    end_of_route,
    rearrange,
    true_change,
)
from fireopt.jit.decorators import compiled, inlined, subroutine

# Good routes have a few long legs, to stops that were left for later, so the lists are longer than for a TSP.
# A short route can afford longer ones still, with so many entries in all.
_FEWEST_NEAREST = 20
_NEAREST_IN_ALL = 2500
# The neighbours in Smith's order, by their offsets in it. They matter where processing outweighs travel.
# With time windows, the order of completion takes its place.
_SMITH_OFFSETS = (-4, -3, -2, -1, 1, 2, 3, 4)
SMITH_NEIGHBOURS = len(_SMITH_OFFSETS)
_LONGEST_OR_OPT = 3
# A smaller gain than this share of the cost may be rounding error.
_LEAST_GAIN = 1e-12


class Neighbourhood(NamedTuple):
    """Each node's neighbours, and a stack of the active nodes."""

    neighbours: Ints  # [node][rank]: the `SMITH_NEIGHBOURS`, and then the nearest; -1 for none
    travel_share: float  # of the route's time
    is_active: Flags  # by node
    stack: Ints
    height: Ints  # of the stack, as one element


class _Candidate(NamedTuple):
    change: float
    first: int  # the first place that the move changes
    move: Move


def neighbourhood_of(data: Arrays, tour: Tour, unit: int) -> Neighbourhood:
    """For a new tour and one of its units. A stop's neighbours are the nearest, and the next in Smith's order."""
    size = len(tour.order)
    nodes = np.flatnonzero(tour.incident != START)
    processing = np.zeros(size)
    processing[nodes] = data.processing[unit, tour.incident[nodes]]
    width = max(_FEWEST_NEAREST, _NEAREST_IN_ALL // size)
    nearest = np.full((size, width), -1)
    distances = np.full((size, width), np.inf)
    _find_nearest(tour, processing, nearest, distances)

    with np.errstate(over="ignore"):
        ratios = (processing + distances[:, 0])[nodes] / tour.severity[nodes]
    smith_order = nodes[np.argsort(tour.completion[nodes] if tour.has_windows else ratios, kind="stable")]
    alike = np.full((size, SMITH_NEIGHBOURS), -1)
    if tour.has_windows or processing.any() or len(np.unique(tour.severity[nodes])) > 1:
        for column, offset in enumerate(_SMITH_OFFSETS):
            alike[smith_order, column] = np.roll(smith_order, offset)
    duration = tour.leg_in[nodes].sum()
    return Neighbourhood(
        neighbours=np.hstack([alike, nearest]),
        travel_share=float(1 - processing.sum() / duration) if duration > 0 else 1.0,
        is_active=np.zeros(size, dtype=np.bool_),
        stack=np.zeros(size, dtype=np.int64),
        height=np.zeros(1, dtype=np.int64),
    )


@compiled
def _find_nearest(tour: Tour, processing: Floats, nearest: Ints, distances: Floats) -> None:
    """Fill in each node's nearest nodes, by the quicker of the two directions."""
    for origin in range(len(processing) - 1):
        for to in range(len(processing)):
            if to == origin or tour.incident[to] == START:
                continue
            distance = tour.leg[origin, to] - processing[to]
            if distance < distances[origin, -1]:
                _insert_neighbour(nearest, distances, origin, to, distance)
            if distance < distances[to, -1]:
                _insert_neighbour(nearest, distances, to, origin, distance)


@subroutine
def _insert_neighbour(nearest: Ints, distances: Floats, node: int, other: int, distance: float) -> None:
    """Put `other` into a node's sorted list, in place of its own earlier entry or else of the farthest."""
    rank = 0
    while rank < nearest.shape[1] - 1 and nearest[node, rank] != other:
        rank += 1
    if distance >= distances[node, rank]:
        return
    while rank > 0 and distances[node, rank - 1] > distance:
        nearest[node, rank] = nearest[node, rank - 1]
        distances[node, rank] = distances[node, rank - 1]
        rank -= 1
    nearest[node, rank] = other
    distances[node, rank] = distance


def activate_all(neighbourhood: Neighbourhood) -> None:
    """Make every stop active, with the first on top."""
    stops = len(neighbourhood.stack) - 2
    neighbourhood.is_active[1:-1] = True
    neighbourhood.stack[:stops] = np.arange(stops, 0, -1)
    neighbourhood.height[0] = stops


@compiled
def descend(tour: Tour, neighbourhood: Neighbourhood, most_steps: int) -> None:
    """Make each active stop's best move while it gains, until none is active or `most_steps` have been looked at."""
    for _ in range(most_steps):
        if neighbourhood.height[0] == 0:
            return
        neighbourhood.height[0] -= 1
        node = neighbourhood.stack[neighbourhood.height[0]]
        neighbourhood.is_active[node] = False
        cost = tour.cost[-1]
        best = _Candidate(-_LEAST_GAIN * cost, 0, (NO_STRETCH, NO_STRETCH, NO_STRETCH))
        own = tour.place[node]
        for rank in range(-1, neighbourhood.neighbours.shape[1]):
            # The end of the route is no distance away, so it is every stop's neighbour.
            neighbour = (
                neighbourhood.neighbours[node, rank] if rank >= 0 else tour.order[end_of_route(tour, own)]
            )
            if neighbour >= 0 and neighbour != node:
                best = _best_joining(tour, own, tour.place[neighbour], best)
        if best.first > 0:
            make_move(tour, neighbourhood, best.first, best.move)
            # If the gain was rounding error, such moves could go round for ever.
            if not tour.cost[-1] < cost:
                _deactivate_all(neighbourhood)


@subroutine
def make_move(tour: Tour, neighbourhood: Neighbourhood, first: int, move: Move) -> None:
    """Rearrange the tour, and activate the stops at the ends of the legs that this cuts."""
    for head, tail in move:
        if head > 0:
            low = min(head, tail)
            high = max(head, tail)
            for place in (low - 1, low, high, high + 1):
                node = tour.order[place]
                if 0 < place < len(tour.order) - 1 and not neighbourhood.is_active[node]:
                    neighbourhood.is_active[node] = True
                    neighbourhood.stack[neighbourhood.height[0]] = node
                    neighbourhood.height[0] += 1
    rearrange(tour, first, move)


@subroutine
def _deactivate_all(neighbourhood: Neighbourhood) -> None:
    for at in range(neighbourhood.height[0]):
        neighbourhood.is_active[neighbourhood.stack[at]] = False
    neighbourhood.height[0] = 0


@inlined
def _best_joining(tour: Tour, own: int, other: int, best: _Candidate) -> _Candidate:
    """The best of `best` and the moves that bring the stop at place `own` next to the node at place `other`."""
    stops = len(tour.order) - 2
    low = min(own, other)
    high = max(own, other)

    # 2-opt: turn round what lies between the two, with either one of them.
    for first, last in ((low + 1, high), (low, high - 1)):
        if 0 < first < last <= stops:
            best = _better(tour, first, last, ((last, first), NO_STRETCH, NO_STRETCH), best)

    # Or-opt: move a stretch that has the stop at one end, and `far` at the other, to either side of the node.
    for far in range(max(1, own - _LONGEST_OR_OPT + 1), min(stops, own + _LONGEST_OR_OPT - 1) + 1):
        best = _better_insertion(tour, (own, far), other, best)
        best = _better_insertion(tour, (far, own), other - 1, best)

    # Swap the stop with the one on either side of the node.
    for beside in (other - 1, other + 1):
        first = min(own, beside)
        last = max(own, beside)
        if first > 0 and first + 1 < last <= stops:
            best = _better(tour, first, last, ((last, last), (first + 1, last - 1), (first, first)), best)

    # 2-opt*: let the two routes exchange their tails, so that either of the two follows the other.
    if tour.starts[low] < tour.starts[high]:
        for first, second in ((low + 1, high), (low, high + 1)):
            between = end_of_route(tour, low)
            last = end_of_route(tour, high) - 1
            if 0 < first < between < second <= last:
                move = ((second, last), (between, second - 1), (first, between - 1))
                best = _better(tour, first, last, move, best)
    return best


@inlined
def _better_insertion(tour: Tour, stretch: Stretch, after: int, best: _Candidate) -> _Candidate:
    """The better of `best` and putting a stretch after another place."""
    first = min(stretch[0], stretch[1])
    last = max(stretch[0], stretch[1])
    if 0 <= after < first - 1:
        return _better(tour, after + 1, last, (stretch, (after + 1, first - 1), NO_STRETCH), best)
    if last < after < len(tour.order) - 1:
        return _better(tour, first, after, ((last + 1, after), stretch, NO_STRETCH), best)
    return best


@inlined
def _better(tour: Tour, first: int, last: int, move: Move, best: _Candidate) -> _Candidate:
    change = change_of_cost(tour, first, last, move)
    if tour.has_windows and change < best.change:
        change = true_change(tour, first, last, move, best.change)
    return _Candidate(change, first, move) if change < best.change else best
