"""Local search on one route: 2-opt, or-opt and swaps, with neighbour lists and don't-look bits.

Only moves that bring a stop next to one of its few *neighbours* are tried, and each is valued in constant time
(`tour.py`). A stop is *active* until none of its moves gains, and again once a move changes one of its legs. So
after a small change to a long route, a descent looks at a few stops only.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.tour import NO_STRETCH, Move, Stretch, Tour, change_of_cost, rearrange
from fireopt.jit.decorators import compiled, inlined, subroutine

# Good routes have a few long legs, to stops that were left for later, so the lists are longer than for a TSP.
# A short route can afford longer ones still, with so many entries in all.
_FEWEST_NEAREST = 20
_NEAREST_IN_ALL = 2500
# The neighbours in Smith's order, by their offsets in it. They matter where processing outweighs travel.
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


def neighbourhood_of(data: Arrays, unit: int, route: Sequence[int]) -> Neighbourhood:
    """For the tour of a route. A stop's neighbours are the nearest, and those next to it in Smith's order."""
    stops = np.array(route, dtype=np.int64)
    size = len(route) + 2
    width = max(_FEWEST_NEAREST, _NEAREST_IN_ALL // size)
    nearest = np.full((size, width), -1)
    distances = np.full((size, width), np.inf)
    _find_nearest(data.travel_of(unit), stops, nearest, distances)

    with np.errstate(over="ignore"):
        ratios = (data.processing[unit, stops] + distances[1:-1, 0]) / data.severity[stops]
    smith_order = 1 + np.argsort(ratios, kind="stable")
    alike = np.full((size, SMITH_NEIGHBOURS), -1)
    if data.processing[unit, stops].any() or len(np.unique(data.severity[stops])) > 1:
        for column, offset in enumerate(_SMITH_OFFSETS):
            alike[smith_order, column] = np.roll(smith_order, offset)
    duration = data.legs_along(unit, route).sum()
    return Neighbourhood(
        neighbours=np.hstack([alike, nearest]),
        travel_share=1 - data.processing[unit, stops].sum() / duration if duration > 0 else 1.0,
        is_active=np.zeros(size, dtype=np.bool_),
        stack=np.zeros(size, dtype=np.int64),
        height=np.zeros(1, dtype=np.int64),
    )


@compiled
def _find_nearest(travel: Floats, stops: Ints, nearest: Ints, distances: Floats) -> None:
    """Fill in each node's nearest nodes, by the quicker of the two directions."""
    for origin in range(len(stops) + 1):
        row = stops[origin - 1] + 1 if origin > 0 else 0
        for to in range(1, len(stops) + 1):
            distance = travel[row, stops[to - 1]]
            if to != origin and distance < distances[origin, -1]:
                _insert_neighbour(nearest, distances, origin, to, distance)
            if to != origin and distance < distances[to, -1]:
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
        # The end of the route is no distance away, so it is every stop's neighbour.
        best = _best_joining(tour, tour.place[node], len(tour.order) - 1, best)
        for neighbour in neighbourhood.neighbours[node]:
            if neighbour >= 0 and neighbour != node:
                best = _best_joining(tour, tour.place[node], tour.place[neighbour], best)
        if best.first > 0:
            make_move(tour, neighbourhood, best.first, best.move)
            if (
                not tour.cost[-1] < cost
            ):  # The gain was rounding error, and such moves could go round for ever.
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


@subroutine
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
    return _Candidate(change, first, move) if change < best.change else best
