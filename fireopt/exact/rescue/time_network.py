"""The first network of successive sublimation, for one unit with due dates or deadlines that never waits.

It applies where no leg's time depends on its origin, and all are positive multiples of one *tick*, as in the weighted
tardiness problem on one machine. Every order then takes the same time. A node is a stop and the number of ticks after
which it is completed, and has that visit's cost. Every order that meets the deadlines is a path from the start to a
node at the last tick. Two rules leave most nodes and arcs out.

1. **Adjacent interchange.** The arc from i to j is left out if swapping the two visits costs less, or costs the same
   and j comes before i in a fixed ranking. A swap moves no other visit. So of the cheapest orders, the one with the
   fewest pairs against the ranking keeps all its arcs. Costs are compared as exact integers.
2. **Fixing.** Let a visit to j earn π_j. Let B(t) and A(t) be the shortest ways to fill the ticks before and after t
   with any visits, repeats allowed. An order that uses a node or an arc costs at least Σ π + B + the visits' own terms
   + A. If that reaches U, the node or arc is left out, and the caller must keep U as the bound of the orders lost.

Σ π + A(0) is itself a lower bound, and π is chosen by raising it (`volume.py`), which takes no arcs at all.

Tanaka, Fujikuma and Araki (2009), An exact algorithm for single-machine scheduling without machine idle time, Journal
of Scheduling 12, 575-593.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.rescue.granularity import common_divisor
from fireopt.exact.rescue.network import Indices, Network, lagrangian_bound, length_limit
from fireopt.exact.rescue.timing import Timing
from fireopt.exact.rescue.volume import maximise
from fireopt.instances.rescue.windows import ON_TIME
from fireopt.jit.decorators import compiled

# The sum of two integers below this is exact in floating point.
_LARGEST_EXACT = 2.0**51
# The table of costs may have one cell for so many arcs of the limit.
_ARCS_PER_CELL = 16
# The volume algorithm is begun again with a long step so many times. Its iterations are cheap here.
_RUNS = 3
_NONE = -1


class Ticks(NamedTuple):
    """One unit's visits on a grid of ticks."""

    sizes: Ints  # by stop: the ticks that its leg takes
    cost: Floats  # [tick][stop]: of completing it then, as an integer multiple of `cost_unit`; inf if impossible
    cost_unit: float
    rank: Ints  # by stop: by due date


def ticks_of(timing: Timing, arc_limit: int) -> Ticks | None:
    """The unit's grid, or None if this network does not apply or would be too large."""
    legs = timing.nearest + timing.work
    may_wait = (timing.release > timing.available_at + timing.nearest).any()
    if timing.origin_matters or may_wait or not (np.isfinite(legs) & (legs > 0)).all():
        return None
    tick = common_divisor(legs)
    time_unit = common_divisor(np.concatenate([legs, timing.due, [timing.available_at]]))
    severity_unit = common_divisor(timing.severity)
    if 0 in (tick, time_unit, severity_unit) or legs.sum() / tick * len(legs) > arc_limit / _ARCS_PER_CELL:
        return None

    sizes = np.rint(legs / tick).astype(np.int64)
    ticks = np.arange(sizes.sum() + 1)[:, np.newaxis]
    completion = np.rint((timing.available_at + ticks * tick) / time_unit)
    due = np.rint(timing.due / time_unit)
    cost = np.rint(timing.severity / severity_unit) * np.where(
        completion > due * ON_TIME, completion - due, 0.0
    )
    if cost.max() > _LARGEST_EXACT:
        return None
    cost[(ticks < sizes) | (completion * time_unit > timing.deadline * ON_TIME)] = np.inf
    rank = np.argsort(np.argsort(timing.due, kind="stable"))
    return Ticks(sizes, cost, severity_unit * time_unit, rank)


def first_multipliers(ticks: Ticks, guess: Floats, target: float, should_stop: Callable[[], bool]) -> Floats:
    """Multipliers with a high Σ π + A(0). `target` is the cost of some order."""
    after = np.empty(len(ticks.cost))

    def evaluate(multipliers: Floats) -> tuple[float, Floats]:
        visits = _fill_after(ticks, multipliers, after)
        return lagrangian_bound(after[0], multipliers), 1.0 - visits

    for _ in range(_RUNS):
        guess = maximise(evaluate, guess, lambda: target, should_stop)
    return guess


def time_network(ticks: Ticks, multipliers: Floats, cutoff: float, arc_limit: int) -> Network | None:
    """The network for U = `cutoff`, whose `to_serve` is the ticks that are left. None if it passes the limit."""
    after = np.empty(len(ticks.cost))
    _fill_after(ticks, multipliers, after)
    below = length_limit(cutoff, multipliers)
    reached = _reached(ticks, multipliers)
    is_node = reached + after[:, np.newaxis] < below
    tick, stop = np.nonzero(is_node)
    number = np.full(is_node.shape, _NONE, np.int32)
    number[tick, stop] = 1 + np.arange(len(stop))
    last_tick = len(after) - 1
    network = Network(
        stop=np.append(len(ticks.sizes), stop).astype(np.int32),
        to_serve=last_tick - np.append(0.0, tick),
        visit_cost=np.append(0.0, ticks.cost_unit * ticks.cost[tick, stop]),
        first_arc=np.zeros(len(stop) + 2, np.int64),
        head=np.empty(min(arc_limit, (len(stop) + 2) * len(ticks.sizes)), np.int32),
    )
    if not _link(ticks, multipliers, np.append(0.0, reached[tick, stop]), after, below, number, network):
        return None
    return network._replace(head=network.head[: network.first_arc[-1]])


@compiled
def _fill_after(ticks: Ticks, dual: Floats, after: Floats) -> Floats:
    """Fill in A, and return how often its shortest way from tick 0 visits each stop."""
    last_tick = len(after) - 1
    next_stop = np.full(len(after), _NONE)
    after[last_tick] = 0.0
    for tick in range(last_tick - 1, -1, -1):
        least = np.inf
        for stop in range(len(dual)):
            done = tick + ticks.sizes[stop]
            if done <= last_tick:
                length = ticks.cost_unit * ticks.cost[done, stop] - dual[stop] + after[done]
                if length < least:
                    least = length
                    next_stop[tick] = stop
        after[tick] = least
    visits = np.full(len(dual), 0.0)
    tick = 0
    while next_stop[tick] != _NONE:
        visits[next_stop[tick]] += 1
        tick += ticks.sizes[next_stop[tick]]
    return visits


@compiled
def _reached(ticks: Ticks, dual: Floats) -> Floats:
    """By [tick][stop]: B at the tick at which that visit begins, and the visit's own term."""
    reached = np.full(ticks.cost.shape, np.inf)
    before = np.full(len(reached), np.inf)
    before[0] = 0.0
    for tick in range(len(reached)):
        for stop in range(len(dual)):
            if tick >= ticks.sizes[stop]:
                own = ticks.cost_unit * ticks.cost[tick, stop] - dual[stop]
                reached[tick, stop] = before[tick - ticks.sizes[stop]] + own
                before[tick] = min(before[tick], reached[tick, stop])
    return reached


@compiled
def _link(
    ticks: Ticks,
    dual: Floats,
    reached: Floats,
    after: Floats,
    below: float,
    number: Indices,
    network: Network,
) -> bool:
    """Fill in the arcs that the two rules leave, and say whether they had room. `reached` is by node."""
    last_tick = len(after) - 1
    cost = ticks.cost
    arcs = 0
    for node in range(len(network.stop)):
        if arcs + len(dual) > len(network.head):
            return False
        first = network.stop[node]
        tick = last_tick - int(network.to_serve[node])
        for second in range(len(dual)):
            done = tick + ticks.sizes[second]
            if second == first or done > last_tick or number[done, second] == _NONE:
                continue
            if reached[node] + ticks.cost_unit * cost[done, second] - dual[second] + after[done] >= below:
                continue
            if node > 0:
                as_it_is = cost[tick, first] + cost[done, second]
                swapped = cost[done - ticks.sizes[first], second] + cost[done, first]
                if swapped < as_it_is or (swapped == as_it_is and ticks.rank[second] < ticks.rank[first]):
                    continue
            network.head[arcs] = number[done, second]
            arcs += 1
        network.first_arc[node + 1] = arcs
    return True
