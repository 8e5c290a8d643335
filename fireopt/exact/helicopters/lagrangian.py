"""The Lagrangian relaxation of the linking rows A x ≤ b.

For any multipliers π ≥ 0, no plan is better than L(π) = π b + Σ_h max over h's routes r of (value(r) − π A r),
since a plan's routes are among those, and it leaves π (b − A x) ≥ 0. Changes of circuit are left out, and every
point that some allowed circuit has is open to every helicopter of the trajectory.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.helicopters.openings import CLOSED, Openings
from fireopt.exact.helicopters.pricing import (
    Network,
    Tables,
    fill_tables,
    longest_run,
    new_tables,
    trace_route,
)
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

# Each route's value is raised by this share of the sums that went into it, to allow for their rounding.
ROUNDING = 1e-15


class Pricer(NamedTuple):
    """Working space. After `price_fleet`, `stops` holds the best routes."""

    tables: Tables
    order: Ints  # the helicopters, those of one kind together
    kind: Ints  # [helicopter] the first one of its trajectory that differs from it only at the start
    twin: Ints  # [helicopter, point] the first point with the same legs and service
    best_twin: Ints  # [point]
    stops: Integers  # [helicopter, stop, NODE | FIRST | LAST]


def new_pricer(day: Day) -> Pricer:
    points = slice(day.first_base)
    is_fire = np.arange(day.first_base) >= day.first_fire
    limits = day.max_flight, np.minimum(day.max_flight, day.flown + day.daily_left), day.min_rest
    legs = day.leg[:, : day.start].reshape(len(day.capacity), -1)
    kind = _first_equal(np.column_stack([day.trajectory, day.capacity, *limits, day.service, legs]))
    twin = []
    for h, leg in enumerate(day.leg):
        from_starts = day.leg[kind == kind[h], day.start, points].T
        traits = [leg[points], leg.T[points], from_starts, day.service[h, points], is_fire]
        twin.append(_first_equal(np.column_stack(traits)))
    return Pricer(
        new_tables(day),
        np.argsort(kind, kind="stable"),
        kind,
        np.array(twin),
        np.zeros(day.first_base, dtype=np.int64),
        np.zeros((len(twin), day.intervals // 2 + 2, 3), dtype=np.int32),
    )


def _first_equal(traits: NDArray[Any]) -> Ints:
    first: dict[bytes, int] = {}
    return np.array([first.setdefault(row.tobytes(), at) for at, row in enumerate(traits)], dtype=np.int64)


def pricing_work(day: Day, pricer: Pricer, openings: Openings) -> float:
    """About the seconds that a step takes which prices on these openings."""
    is_open = openings.is_open
    waters, fires = is_open[:, : day.first_fire].sum(axis=1), is_open[:, day.first_fire :].sum(axis=1)
    arcs = ((2 * waters + day.start - day.first_base) * fires + 2 * day.start).sum(axis=1)
    tables = day.trajectory[np.unique(pricer.kind)]
    filling = 1e-10 * float(arcs[tables].sum()) * (60 + 3 * longest_run(day))
    return 1e-4 + filling + 2.5e-7 * len(day.capacity) * day.intervals


@compiled
def price_fleet(day: Day, rows: RowNumbers, openings: Openings, prices: Floats, pricer: Pricer) -> float:
    """The sum of the helicopters' best priced routes: -inf if one has none."""
    tables, horizon, total = pricer.tables, day.intervals, 0.0
    waters = points = nodes = 0
    magnitude = 0.0
    for turn in range(len(pricer.order)):
        h = pricer.order[turn]
        earliest, latest = openings.earliest[day.trajectory[h]], openings.latest[day.trajectory[h]]
        is_filled = turn > 0 and _are_priced_alike(rows, prices, pricer.kind, pricer.order[turn - 1], h)
        if not is_filled:
            _set_rewards(day, rows, openings, prices, h, tables)
            _close_dominated_twins(
                tables.reward, day.service[h], earliest, latest, pricer.twin[h], pricer.best_twin
            )
            waters, points, nodes, magnitude = _list_usable(day, tables)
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
            earliest,
            latest,
            day.min_rest[h],
            full,
            day.max_flight[h] - full,
            day.weights.unused,
        )
        if not is_filled:
            fill_tables(net, tables)
        value = trace_route(net, tables, day.earliest[h], full - day.flown[h], pricer.stops[h])
        if value == -np.inf:
            return value
        total += value + ROUNDING * (magnitude + abs(value) + abs(tables.flying[horizon]))
    return total


@subroutine
def _are_priced_alike(rows: RowNumbers, prices: Floats, kind: Ints, h: int, other: int) -> bool:
    """Whether two helicopters can share one table."""
    counts = rows.counts
    for count in range(len(counts)):
        is_own = counts[count, HELICOPTER] == h or counts[count, HELICOPTER] == other
        if is_own and prices[len(prices) - len(counts) + count]:
            return False
    return bool(
        kind[h] == kind[other]
        and prices[rows.daily[h]] == prices[rows.daily[other]]
        and prices[rows.drops[h]] == prices[rows.drops[other]]
    )


@subroutine
def _list_usable(day: Day, tables: Tables) -> tuple[int, int, int, float]:
    """Fill `tables.usable`. Returns where each kind of node ends in it, and the most that staying at one costs."""
    waters = points = nodes = 0
    magnitude = 0.0
    for node in range(day.start):
        for t in range(day.intervals):
            if tables.reward[node, t] > -np.inf:
                tables.usable[nodes] = node
                waters += node < day.first_fire
                points += node < day.first_base
                nodes += 1
                magnitude = max(magnitude, tables.staying[node, day.intervals])
                break
    return waters, points, nodes, magnitude


@subroutine
def _set_rewards(
    day: Day, rows: RowNumbers, openings: Openings, prices: Floats, h: int, tables: Tables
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
                    value + day.capacity[h] * day.rate[point, t] - paid
                    if openings.latest[g, point, t] != CLOSED
                    else -np.inf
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
def _close_dominated_twins(
    reward: Floats,
    service: Ints,
    earliest: NDArray[np.int16],
    latest: NDArray[np.int16],
    twin: Ints,
    best: Ints,
) -> None:
    """Of points with the same legs, the best in an interval dominates those that allow no more orders than it does."""
    horizon = latest.shape[1]
    for t in range(horizon):
        for point in range(len(twin)):
            group, last = twin[point], min(t + service[point], horizon) - 1
            if group == point:
                best[group] = point
                continue
            worse = point
            if reward[point, t] > reward[best[group], t]:
                worse, best[group] = best[group], point
            if (
                earliest[best[group], last] <= earliest[worse, last]
                and latest[best[group], t] >= latest[worse, t]
            ):
                reward[worse, t] = -np.inf
