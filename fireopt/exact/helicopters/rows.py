"""The linking rows: the constraints that are priced out of the routes' subproblems, each as "at most `limit`"."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.helicopters.tank_shares import tank_shares
from fireopt.heuristics.helicopters.lns.day import Day

# Twice the checker's tolerance on litres: a bound must cover every plan that the checker passes.
_LITRES_MARGIN = 1 + 2e-9


class CountRow(NamedTuple):
    """A branching constraint: `sign` × (stops begun at these nodes before `until`) ≤ `limit`. Ranges are half open."""

    trajectory: int
    helicopter: int  # -1 for all of the trajectory
    first_node: int
    end_node: int
    until: int
    sign: int
    limit: int


TRAJECTORY, HELICOPTER, FIRST_NODE, END_NODE, UNTIL, SIGN = range(6)


class RowNumbers(NamedTuple):
    """Where each kind of row is. The branching constraints come after all of these."""

    busy: Ints  # [trajectory, WATER | FIRE, interval] one helicopter at a time
    crowd: Ints  # [node, interval] slots
    tank: Ints  # [measure, water] litres, and by Chvátal–Gomory rounding, whole loads of each size
    daily: Ints  # [helicopter] flight time
    drops: Ints  # [helicopter] the cut of `cuts.most_drops`
    circuits: Ints  # [trajectory, circuit] the cut of `tank_shares`
    cover: Ints  # [interval] -airborne - blank ≤ -1, so its multiplier is at most the weight of `blank`
    load_size: Floats  # [measure, helicopter] the coefficients of the tanks' rows
    tank_share: Floats  # [helicopter, circuit, water] the coefficients of the circuits' rows
    counts: Ints  # [branching constraint, field of CountRow]


@dataclass(frozen=True)
class Rows:
    """All arrays but `numbers` are by row."""

    numbers: RowNumbers
    limit: Floats
    can_bind: NDArray[np.bool_]
    most_price: Floats
    scale: Floats  # a typical multiplier over a typical violation
    charge: Floats  # a fixed cost for each unit used, by which a subproblem pays for what it shares

    def with_counts(self, counts: tuple[CountRow, ...], scale: float) -> "Rows":
        table = np.array(counts, dtype=np.int64).reshape(-1, len(CountRow._fields))
        ones = np.ones(len(table))
        return Rows(
            self.numbers._replace(counts=table),
            np.append(self.limit, table[:, -1]),
            np.append(self.can_bind, ones > 0),
            np.append(self.most_price, np.inf * ones),
            np.append(self.scale, scale * ones),
            np.append(self.charge, 0 * ones),
        )

    def with_drop_limits(self, most_drops: Floats) -> "Rows":
        """Infinite where a helicopter has no such limit."""
        limit, can_bind, has_limit = self.limit.copy(), self.can_bind.copy(), np.isfinite(most_drops)
        limit[self.numbers.drops], can_bind[self.numbers.drops] = (
            np.where(has_limit, most_drops, 0),
            has_limit,
        )
        return replace(self, limit=limit, can_bind=can_bind)


def linking_rows(day: Day) -> Rows:
    fleet, horizon, drop_value = len(day.capacity), day.intervals, day.drop_value
    units = np.unique(day.capacity)[-3:, None]
    litres = np.minimum(day.litres * _LITRES_MARGIN, day.capacity.sum() * horizon)
    load_size = np.vstack([day.capacity / units[-1], np.floor(day.capacity / units)])
    stock = np.vstack([litres / units[-1], np.floor(litres / units)])
    members = np.bincount(day.trajectory)
    own_drop = np.bincount(day.trajectory, drop_value) / members
    drop = drop_value.mean()
    is_fire = np.isin(np.arange(day.start), range(day.first_fire, day.first_base))
    most_there = np.where(np.arange(day.start) < day.first_fire, day.trajectories, fleet)
    slots = np.minimum(day.slots[:-1], fleet)
    inner = np.isin(np.arange(horizon), range(1, horizon - 1))
    most_drawn = load_size.sum(axis=1, keepdims=True) * (horizon // 4)
    load_value = drop_value.sum() / load_size.sum(axis=1, keepdims=True)
    blank = day.weights.blank
    tank_share, circuits = tank_shares(day, litres), np.arange(1, len(day.epochs))
    own_share = np.array([tank_share[day.trajectory == g].mean(axis=(0, 2)) for g in range(len(members))])
    can_run_dry = stock < most_drawn
    can_hop = can_run_dry.any() & (circuits < day.first_fire)
    # Each kind of row: its shape, limit, whether it can bind, highest multiplier and scale.
    kinds = (
        ((day.trajectories, 2, horizon), 1, (members > 1)[:, None, None], np.inf, own_drop[:, None, None]),
        ((day.start, horizon), slots[:, None], (~is_fire & (slots < most_there))[:, None], np.inf, drop / 2),
        (stock.shape, stock, can_run_dry, np.inf, load_value / (1 + stock)),
        ((fleet,), day.daily_left, day.daily_left < horizon, np.inf, drop_value / (1 + day.daily_left) / 2),
        ((fleet,), 0, False, np.inf, drop_value / 4),
        (own_share.shape, circuits, can_hop, np.inf, own_drop[:, None] / own_share / circuits),
        ((horizon,), -1.0 * inner, inner & (blank > 0), blank, blank),
    )
    numbers, count = [], 0
    for shape, *_ in kinds:
        numbers.append(count + np.arange(np.prod(shape), dtype=np.int64).reshape(shape))
        count += numbers[-1].size
    limit, can_bind, most_price, scale = (
        np.concatenate([np.broadcast_to(kind[field], kind[0]).ravel() for kind in kinds])
        for field in range(1, 5)
    )
    busy, crowd, tank, daily, drops, by_circuit, cover = numbers
    no_counts = np.zeros((0, len(CountRow._fields)), dtype=np.int64)
    row_numbers = RowNumbers(
        busy, crowd, tank, daily, drops, by_circuit, cover, load_size, tank_share, no_counts
    )
    return Rows(row_numbers, limit, can_bind, most_price, scale, np.zeros(count))
