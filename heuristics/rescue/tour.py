"""The routes of interchangeable units, end to end, with prefix sums that value a rearrangement in constant time.

A rearrangement cuts up to three consecutive *stretches* out of the tour, and puts them back in another order or
direction. Let C_p be the completion time at place p, w_p the severity there, and B_p the time that it takes to go
backwards from p to the first stop. If the first visit of a stretch is completed at time t, the stretch costs

    Σ w_p (t + C_p − C_i)   forwards from place i,        Σ w_p (t + B_j − B_p)   backwards from place j.

Both follow from the prefix sums of w, w C and w B. The stops after the last stretch are only shifted in time.
A rearrangement that uses an unreachable leg gets a change of cost that is infinite or NaN, which is never a gain.

A shift ends at a *reset*, a place whose time does not depend on those before it. Each unit's start is one, and so is a
stop at which a unit waits for the release.

With time windows, w_p is 0 where the visit is now completed before it is due. A visit's cost is convex in the legs'
times and the sums give its tangent, so they bound the change from below. `true_change` follows the clock, for the few
rearrangements that this bound does not rule out. A missed deadline costs a `penalty` for each unit of time, which may
be infinite.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.timed_routes import visit_cost
from fireopt.instances.rescue.windows import ON_TIME
from fireopt.jit.decorators import compiled, inlined, subroutine

# The places of a stretch's first and last visit. It runs backwards if the first is the greater.
Stretch = tuple[int, int]
# Stretches in their new order. Together they cover consecutive places.
Move = tuple[Stretch, Stretch, Stretch]
NO_STRETCH = (0, 0)
START = -1  # in place of an incident


class Tour(NamedTuple):
    """An order of nodes, which are stops and units' starts.

    Node 0 is a start, and the last is an end without severity or legs. Neither moves. The legs into the other starts
    take a time of −inf, so that the clock falls back to their `earliest`, which is 0.
    """

    has_windows: bool
    has_resets: bool  # whether it can have any
    penalty: Floats  # as one element
    leg: Floats  # [from node][to node]: travel and processing
    # By node.
    incident: Ints  # or `START`
    severity: Floats
    earliest: Floats  # the release + the processing
    due: Floats
    deadline: Floats
    place: Ints
    # By place.
    order: Ints  # the node
    leg_in: Floats  # the leg from the place before
    leg_back: Floats  # the leg to the place before
    completion: Floats  # C
    backwards: Floats  # B, without the legs that are not finite
    blocked: Ints  # the number of legs that B leaves out
    served: Floats  # the prefix sums of w
    linear_cost: Floats  # of w C
    backwards_cost: Floats  # of w B
    cost: Floats  # of the visits' costs. Without time windows it is the same array as `linear_cost`.
    resets: Ints  # the number of resets up to here
    starts: Ints  # the number of starts from place 1 to here
    # The places of the resets, and of the starts after place 0. Each list ends with the length of the tour or its end.
    reset_places: Ints
    start_places: Ints
    scratch: Ints


def tour_of(data: Arrays, routes: Mapping[int, Sequence[int]]) -> Tour:
    """The tour of some feasible routes, by unit. Each unit's start is followed by its stops, and node k is at place k.

    The units may differ only in where and when they start.
    """
    incident = np.array([*(stop for route in routes.values() for stop in (START, *route)), START])
    size = len(incident)
    nodes = np.flatnonzero(incident != START)
    starts = np.flatnonzero(incident == START)[:-1]
    stops = incident[nodes]
    unit = next(iter(routes))
    processing = data.processing[unit, stops]
    leg = np.zeros((size, size))
    for node in nodes:
        leg[node, nodes] = data.travel_of(unit)[incident[node] + 1, stops] + processing
    for node, unit in zip(starts, routes, strict=True):
        leg[node, nodes] = data.available_at[unit] + data.travel_of(unit)[0, stops] + processing
    leg[:, starts[1:]] = -np.inf

    severity, earliest, due = np.zeros((3, size))
    deadline = np.full(size, np.inf)
    severity[nodes] = data.severity[stops]
    if data.windows is not None:
        earliest[nodes] = data.windows.release[stops] + processing
        due[nodes] = data.windows.due[stops]
        deadline[nodes] = data.windows.deadline[stops]
    linear_cost = np.zeros(size)
    tour = Tour(
        has_windows=data.windows is not None,
        has_resets=data.windows is not None or len(routes) > 1,
        penalty=np.full(1, np.inf),
        leg=leg,
        incident=incident,
        severity=severity,
        earliest=earliest,
        due=due,
        deadline=deadline,
        place=np.arange(size),
        order=np.zeros(size, dtype=np.int64),
        leg_in=np.zeros(size),
        leg_back=np.zeros(size),
        completion=np.zeros(size),
        backwards=np.zeros(size),
        blocked=np.zeros(size, dtype=np.int64),
        served=np.zeros(size),
        linear_cost=linear_cost,
        backwards_cost=np.zeros(size),
        cost=linear_cost if data.windows is None else np.zeros(size),
        resets=np.zeros(size, dtype=np.int64),
        starts=np.zeros(size, dtype=np.int64),
        reset_places=np.full(size, size),
        start_places=np.full(len(routes), size - 1),
        scratch=np.zeros(size, dtype=np.int64),
    )
    tour.order[-1] = size - 1
    set_order(tour, np.arange(size))
    return tour


def set_penalty(tour: Tour, penalty: float, order: Ints) -> None:
    """Give the tour another penalty, and an order."""
    order = order.copy()
    tour.penalty[0] = penalty
    tour.order[1:-1] = 0  # No sum holds any longer.
    set_order(tour, order)


@compiled
def meets_deadlines(tour: Tour) -> bool:
    missed = False
    for place in range(len(tour.order) if tour.has_windows else 0):
        missed |= tour.completion[place] > tour.deadline[tour.order[place]] * ON_TIME
    return not missed


@inlined
def end_of_route(tour: Tour, place: int) -> int:
    """The place after the last visit of the route that a place belongs to."""
    return int(tour.start_places[tour.starts[place]])


@inlined
def change_of_cost(tour: Tour, first: int, last: int, move: Move) -> float:
    """By how much a move of the places from `first` to `last` would change the cost. With time windows, at least."""
    node = tour.order[first - 1]
    clock = tour.completion[first - 1]
    change = 0.0
    for head, tail in move:
        if head == 0:
            break
        clock = _completion(tour, clock, node, tour.order[head])
        change += _above_tangent(tour, head, clock)
        if head <= tail:
            shift = clock - tour.completion[head]
            shifted = _last_shifted(tour, head, tail)
            change += (tour.served[shifted] - tour.served[head - 1]) * shift
            clock = tour.completion[tail] + (shift if shifted == tail else 0.0)
        elif tour.blocked[head] > tour.blocked[tail]:
            return np.inf
        else:
            change += (tour.served[head] - tour.served[tail - 1]) * (clock + tour.backwards[head])
            change -= tour.backwards_cost[head] - tour.backwards_cost[tail - 1]
            change -= tour.linear_cost[head] - tour.linear_cost[tail - 1]
            clock += tour.backwards[head] - tour.backwards[tail]
        if tail != head:
            change += _above_tangent(tour, tail, clock)
        node = tour.order[tail]
    clock = _completion(tour, clock, node, tour.order[last + 1])
    shifted = _last_shifted(tour, last + 1, len(tour.order) - 1)
    change += _above_tangent(tour, last + 1, clock)
    return float(change + (tour.served[shifted] - tour.served[last]) * (clock - tour.completion[last + 1]))


@inlined
def _completion(tour: Tour, clock: float, origin: int, node: int) -> float:
    """When a node is completed, if the one before it is at `clock`."""
    clock += tour.leg[origin, node]
    return float(tour.earliest[node]) if tour.has_resets and clock < tour.earliest[node] else clock


@inlined
def _last_shifted(tour: Tour, head: int, tail: int) -> int:
    """The last place up to `tail` that a shift of `head` reaches."""
    return min(tail, int(tour.reset_places[tour.resets[head]]) - 1) if tour.has_resets else tail


@inlined
def _above_tangent(tour: Tour, place: int, clock: float) -> float:
    """What the sums miss of a visit's change of cost, if it is completed at `clock`. It rules most far moves out."""
    if not tour.has_windows:
        return 0.0
    tangent = (tour.served[place] - tour.served[place - 1]) * (clock - tour.completion[place])
    return float(
        _visit_cost(tour, tour.order[place], clock) - (tour.cost[place] - tour.cost[place - 1]) - tangent
    )


@inlined
def _visit_cost(tour: Tour, node: int, clock: float) -> float:
    cost = visit_cost(tour.severity[node], tour.due[node], np.inf, clock)
    if clock > tour.deadline[node] * ON_TIME:
        cost += tour.penalty[0] * (clock - tour.deadline[node])
    return cost


@subroutine
def true_change(tour: Tour, first: int, last: int, move: Move, limit: float) -> float:
    """By how much a move would change the cost. It is inf if that is infeasible, and may be if it reaches `limit`."""
    node = tour.order[first - 1]
    clock = tour.completion[first - 1]
    change = tour.cost[first - 1] - tour.cost[last]
    for head, tail in move:
        if head == 0:
            break
        step = 1 if head <= tail else -1
        for place in range(head, tail + step, step):
            clock = _completion(tour, clock, node, tour.order[place])
            node = tour.order[place]
            change += _visit_cost(tour, node, clock)
            if not change < np.inf:
                return np.inf
            if step == 1 and clock == tour.completion[place]:  # The rest of the stretch is as before.
                change += tour.cost[tail] - tour.cost[place]
                clock = tour.completion[tail]
                node = tour.order[tail]
                break
    for place in range(last + 1, len(tour.order) - 1):
        clock = _completion(tour, clock, node, tour.order[place])
        node = tour.order[place]
        change += _visit_cost(tour, node, clock) - (tour.cost[place] - tour.cost[place - 1])
        if clock == tour.completion[place]:
            break
        if clock > tour.completion[place] and not change < limit:  # No later visit gets cheaper.
            return np.inf
    return float(change)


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
    """Give the tour another order of its nodes. The sums hold as far as the two orders agree."""
    first = 1
    end = len(order) - 1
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
    starts = tour.starts[first - 1]
    for place in range(first, end + 1):
        tour.place[order[place]] = place
        tour.leg_in[place] = tour.leg[order[place - 1], order[place]]
        tour.leg_back[place] = tour.leg[order[place], order[place - 1]]
        if tour.leg_in[place] == -np.inf:
            tour.start_places[starts] = place
            starts += 1
        tour.starts[place] = starts
    completion = tour.completion[first - 1]
    backwards = tour.backwards[first - 1]
    blocked = tour.blocked[first - 1]
    served = tour.served[first - 1]
    linear_cost = tour.linear_cost[first - 1]
    backwards_cost = tour.backwards_cost[first - 1]
    cost = tour.cost[first - 1]
    resets = tour.resets[first - 1]
    # Unsigned indices spare numba the test for negative ones, in the loop that takes most of a long route's time.
    for at in range(np.uint64(first), np.uint64(len(order))):
        node = np.uint64(order[at])
        severity = tour.severity[node]
        completion += tour.leg_in[at]
        if tour.has_resets:
            if completion < tour.earliest[node]:
                completion = tour.earliest[node]
                tour.reset_places[resets] = at
                resets += 1
            tour.resets[at] = resets
            if tour.has_windows:
                cost += _visit_cost(tour, order[at], completion)
                tour.cost[at] = cost
                if completion < tour.due[node]:
                    severity = 0.0
                if completion > tour.deadline[node] * ON_TIME:
                    severity += tour.penalty[0]
        if abs(tour.leg_back[at]) < np.inf:
            backwards += tour.leg_back[at]
        else:
            blocked += 1
        served += severity
        linear_cost += severity * completion
        backwards_cost += severity * backwards
        tour.completion[at] = completion
        tour.backwards[at] = backwards
        tour.blocked[at] = blocked
        tour.served[at] = served
        tour.linear_cost[at] = linear_cost
        tour.backwards_cost[at] = backwards_cost
    tour.reset_places[resets] = len(order)
