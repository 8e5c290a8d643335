"""The Lagrangian relaxation of the linking rows A x ≤ b.

For any multipliers π ≥ 0, no plan is better than L(π) = π b + Σ_h max over h's routes r of (value(r) − π A r),
since a plan's routes are among those, and it leaves π (b − A x) ≥ 0. Changes of circuit are left out, and every
point that some allowed circuit has is open to every helicopter of the trajectory.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.exact.helicopters.pricing import Network, Tables, fill_tables, new_tables, trace_route
from fireopt.exact.helicopters.rows import (
    END_NODE,
    FIRST_NODE,
    HELICOPTER,
    SIGN,
    TRAJECTORY,
    UNTIL,
    RowNumbers,
)
from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day, Integers
from fireopt.instances.helicopters.arrays import Floats, Ints

# Each route's value is raised by this share of the sums that went into it, to allow for their rounding.
ROUNDING = 1e-15


class Pricer(NamedTuple):
    """Working space. After `price_fleet`, `stops` holds the best routes."""

    tables: Tables
    twin: Ints  # [helicopter, point] the first point with the same legs and service
    best_twin: Ints  # [point]
    stops: Integers  # [helicopter, stop, NODE | FIRST | LAST]


def new_pricer(day: Day) -> Pricer:
    points = slice(day.first_base)
    is_fire = np.arange(day.first_base) >= day.first_fire
    twin = []
    for leg, service in zip(day.leg, day.service, strict=True):
        traits = np.column_stack([leg[points], leg.T[points], service[points], is_fire])
        first: dict[bytes, int] = {}
        twin.append([first.setdefault(row.tobytes(), point) for point, row in enumerate(traits)])
    stops = np.zeros((len(twin), day.intervals // 2 + 2, 3), dtype=np.int32)
    return Pricer(new_tables(day), np.array(twin, dtype=np.int64), np.zeros(day.first_base, np.int64), stops)


@compiled
def price_fleet(
    day: Day, rows: RowNumbers, is_open: NDArray[np.bool_], prices: Floats, pricer: Pricer
) -> float:
    """The sum of the helicopters' best priced routes: -inf if one has none.

    `is_open[trajectory, point, interval]` says where they may work.
    """
    tables, horizon, total = pricer.tables, day.intervals, 0.0
    for h in range(len(day.capacity)):
        _set_rewards(day, rows, is_open, prices, h, tables)
        _close_dominated_twins(tables.reward, pricer.twin[h], pricer.best_twin)
        waters = points = nodes = 0
        magnitude = 0.0
        for node in range(day.start):
            most = -np.inf
            for t in range(horizon):
                most = max(most, tables.reward[node, t])
            if most > -np.inf:
                tables.usable[nodes] = node
                waters, points, nodes = (
                    waters + (node < day.first_fire),
                    points + (node < day.first_base),
                    nodes + 1,
                )
                magnitude = max(magnitude, tables.staying[node, horizon])
        full = min(day.max_flight[h], day.flown[h] + day.daily_left[h])
        net = Network(
            horizon,
            day.first_base,
            day.start,
            waters,
            points,
            nodes,
            day.leg[h],
            day.service[h],
            day.min_rest[h],
            full,
            day.max_flight[h] - full,
            day.weights.unused,
        )
        fill_tables(net, tables)
        value = trace_route(net, tables, day.earliest[h], full - day.flown[h], pricer.stops[h])
        if value == -np.inf:
            return value
        total += value + ROUNDING * (magnitude + abs(value) + abs(tables.flying[horizon]))
    return total


@subroutine
def _set_rewards(
    day: Day, rows: RowNumbers, is_open: NDArray[np.bool_], prices: Floats, h: int, tables: Tables
) -> None:
    reward, flying, staying = tables.reward, tables.flying, tables.staying
    busy, crowd, tank, daily, drops, circuits, cover, load_size, tank_share, counts = rows
    g, horizon, weights = day.trajectory[h], day.intervals, day.weights
    for t in range(horizon):
        flying[t + 1] = flying[t] + weights.flight + prices[daily[h]] - prices[cover[t]]
    for node in range(day.first_base, day.start):
        for t in range(horizon):
            staying[node, t + 1] = staying[node, t] + prices[crowd[node, t]]
            reward[node, t] = 0.0 if day.slots[node] > 0 else -np.inf
    for point in range(day.first_base):
        kind, service = WATER if point < day.first_fire else FIRE, day.service[h, point]
        cost = (weights.service + prices[daily[h]]) * service + (prices[drops[h]] if kind == FIRE else 0.0)
        for measure in range(len(load_size) if kind == WATER else 0):
            cost += prices[tank[measure, point]] * load_size[measure, h]
        for first in range(horizon):
            value = -cost if day.slots[point] > 0 and first + service < horizon else -np.inf
            t = first
            while t < first + service and value > -np.inf:
                paid = prices[crowd[point, t]] + prices[busy[g, kind, t]] - prices[cover[t]]
                value = (
                    value + day.capacity[h] * day.rate[point, t] - paid if is_open[g, point, t] else -np.inf
                )
                t += 1
            reward[point, first] = value
        for c in range(circuits.shape[1] if kind == WATER else 0):
            for first in range(day.epochs[c + 1]):
                reward[point, first] -= prices[circuits[g, c]] * tank_share[h, c, point]
    for count in range(len(counts)):
        if is_counted(counts, count, g, h):
            price = prices[len(prices) - len(counts) + count] * counts[count, SIGN]
            for node in range(counts[count, FIRST_NODE], counts[count, END_NODE]):
                for t in range(counts[count, UNTIL]):
                    reward[node, t] -= price


@subroutine
def is_counted(counts: Ints, count: int, g: int, h: int) -> bool:
    helicopter = counts[count, HELICOPTER]
    return bool(counts[count, TRAJECTORY] == g and (helicopter == h or helicopter < 0))


@subroutine
def _close_dominated_twins(reward: Floats, twin: Ints, best: Ints) -> None:
    """Of points with the same legs, the best in an interval dominates the others."""
    for t in range(reward.shape[1] - 1):
        for point in range(len(twin)):
            group = twin[point]
            if group == point:
                best[group] = point
            elif reward[point, t] > reward[best[group], t]:
                reward[best[group], t] = -np.inf
                best[group] = point
            else:
                reward[point, t] = -np.inf
