"""One unit's route with prefix sums, which value a rearrangement of it in constant time.

A rearrangement cuts up to three consecutive *stretches* out of the route, and puts them back in another order or
direction. Let C_p be the completion time at place p, w_p the severity there, and B_p the time that it takes to go
backwards from p to the first stop. If the first visit of a stretch is completed at time t, the stretch costs

    Σ w_p (t + C_p − C_i)   forwards from place i,        Σ w_p (t + B_j − B_p)   backwards from place j.

Both follow from the prefix sums of w, w C and w B. The stops after the last stretch are only shifted in time.
A rearrangement that uses an unreachable leg gets a change of cost that is infinite or NaN, which is never a gain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.jit.decorators import compiled, inlined, subroutine

# The places of a stretch's first and last visit. It runs backwards if the first is the greater.
Stretch = tuple[int, int]
# Stretches in their new order. Together they cover consecutive places.
Move = tuple[Stretch, Stretch, Stretch]
NO_STRETCH = (0, 0)


class Tour(NamedTuple):
    """A route over nodes. Node 0 is the start, and the last is an end without severity or legs. Neither moves."""

    leg: Floats  # [from node][to node]: travel and processing
    severity: Floats  # by node
    place: Ints  # by node
    # The others are by place.
    order: Ints  # the node
    leg_in: Floats  # the leg from the place before
    leg_back: Floats  # the leg to the place before
    completion: Floats  # C
    backwards: Floats  # B, without the unreachable legs
    blocked: Ints  # the number of unreachable legs that B leaves out
    served: Floats  # the prefix sums of w
    cost: Floats  # of w C
    backwards_cost: Floats  # of w B
    scratch: Ints


def tour_of(data: Arrays, unit: int, route: Sequence[int]) -> Tour:
    """The route as a tour, in which node k + 1 is `route[k]`."""
    stops = np.array(route, dtype=np.int64)
    size = len(route) + 2
    leg = np.zeros((size, size))
    for node, origin in enumerate([0, *(stops + 1)]):
        leg[node, 1:-1] = data.travel_of(unit)[origin, stops]
    leg[:-1, 1:-1] += data.processing[unit, stops]
    leg[0, 1:-1] += data.available_at[unit]
    tour = Tour(
        leg=leg,
        severity=np.concatenate([[0.0], data.severity[stops], [0.0]]),
        place=np.arange(size),
        order=np.arange(size),
        leg_in=np.zeros(size),
        leg_back=np.zeros(size),
        completion=np.zeros(size),
        backwards=np.zeros(size),
        blocked=np.zeros(size, dtype=np.int64),
        served=np.zeros(size),
        cost=np.zeros(size),
        backwards_cost=np.zeros(size),
        scratch=np.zeros(size, dtype=np.int64),
    )
    set_order(tour, np.arange(size))
    return tour


@inlined
def change_of_cost(tour: Tour, first: int, last: int, move: Move) -> float:
    """By how much a move of the places from `first` to `last` would change the cost."""
    node = tour.order[first - 1]
    clock = tour.completion[first - 1]
    change = tour.cost[first - 1] - tour.cost[last]
    for head, tail in move:
        if head == 0:
            break
        clock += tour.leg[node, tour.order[head]]
        if head <= tail:
            severity = tour.served[tail] - tour.served[head - 1]
            change += severity * (clock - tour.completion[head]) + (tour.cost[tail] - tour.cost[head - 1])
            clock += tour.completion[tail] - tour.completion[head]
        elif tour.blocked[head] > tour.blocked[tail]:
            return np.inf
        else:
            severity = tour.served[head] - tour.served[tail - 1]
            change += severity * (clock + tour.backwards[head])
            change -= tour.backwards_cost[head] - tour.backwards_cost[tail - 1]
            clock += tour.backwards[head] - tour.backwards[tail]
        node = tour.order[tail]
    shift = clock + tour.leg[node, tour.order[last + 1]] - tour.completion[last + 1]
    return float(change + (tour.served[-1] - tour.served[last]) * shift)


@subroutine
def rearrange(tour: Tour, first: int, move: Move) -> None:
    """Make a move whose stretches cover the places from `first` on."""
    end = first
    for head, tail in move:
        if head == 0:
            break
        step = 1 if head <= tail else -1
        for place in range(head, tail + step, step):
            tour.scratch[end] = tour.order[place]
            end += 1
    for place in range(first, end):
        tour.order[place] = tour.scratch[place]
    _update_sums(tour, first, end)


@compiled
def set_order(tour: Tour, order: Ints) -> None:
    """Give the tour another order of its nodes."""
    first = 1
    end = len(order) - 1
    if tour.served[-1] > 0:  # The sums exist, and hold as far as the orders agree.
        while first < end and order[first] == tour.order[first]:
            first += 1
        while end > first and order[end - 1] == tour.order[end - 1]:
            end -= 1
    for place in range(first, end):
        tour.order[place] = order[place]
    _update_sums(tour, first, end)


@subroutine
def _update_sums(tour: Tour, first: int, end: int) -> None:
    """Bring the tour up to date after a change of the places from `first` to before `end`."""
    order = tour.order
    for place in range(first, end + 1):
        tour.place[order[place]] = place
        tour.leg_in[place] = tour.leg[order[place - 1], order[place]]
        tour.leg_back[place] = tour.leg[order[place], order[place - 1]]
    completion = tour.completion[first - 1]
    backwards = tour.backwards[first - 1]
    blocked = tour.blocked[first - 1]
    served = tour.served[first - 1]
    cost = tour.cost[first - 1]
    backwards_cost = tour.backwards_cost[first - 1]
    # Unsigned indices spare numba the test for negative ones, in the loop that takes most of a long route's time.
    for at in range(np.uint64(first), np.uint64(len(order))):
        severity = tour.severity[np.uint64(order[at])]
        completion += tour.leg_in[at]
        if tour.leg_back[at] < np.inf:
            backwards += tour.leg_back[at]
        else:
            blocked += 1
        served += severity
        cost += severity * completion
        backwards_cost += severity * backwards
        tour.completion[at] = completion
        tour.backwards[at] = backwards
        tour.blocked[at] = blocked
        tour.served[at] = served
        tour.cost[at] = cost
        tour.backwards_cost[at] = backwards_cost
