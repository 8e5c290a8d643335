"""The linking rows A x ≤ b of the master problem, which chooses one route x for each helicopter.

A route obeys its helicopter's own rules, except the daily limit. All other rules are rows here, or are restored by
branching. With h a helicopter, g a trajectory, t an interval and w a water point, every plan satisfies:

    separation[g, kind, t]   helicopters of g that load in t ≤ 1, and likewise those that drop
    slots[node, t]           helicopters at the node in t ≤ its slots
    tank[0, w]               Σ_h capacity_h · loads_hw ≤ litres_w
    tank[1 + k, w]           Σ_h ⌊capacity_h / u_k⌋ · loads_hw ≤ ⌊litres_w / u_k⌋, for a few capacities u_k
    daily[h]                 flight time of h ≤ what is left of its daily limit
    drops[h]                 drops of h ≤ the limit from `drop_limits`
    tank_share[g, c]         the cut of `tank_shares`
    blank[t]                 −(helicopters in flight time in t) − blank_t ≤ −1, where blank_t ≥ 0 costs its weight
    counts                   a node's branching constraints, `CountRow`

Separation holds because a circuit has one point of each kind, which takes one helicopter of the trajectory. The
second tank row is the Chvátal–Gomory rounding of the first, divided by u_k: loads are integer and not negative.

The variable blank_t adds (π − weight) · blank_t to the Lagrangian, so its row's multiplier π is kept at most the
weight. A row that is not marked `can_bind` keeps the multiplier 0, which is valid for any row. So the tests
that set `can_bind`, and the rows' scales, cannot make a bound wrong.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.helicopters.parameters import ExactParameters
from fireopt.exact.helicopters.tank_shares import load_shares
from fireopt.heuristics.helicopters.lns.day import SHORTEST_LAP, Day
from fireopt.jit.decorators import subroutine

# Twice the checker's tolerance on litres: a bound must cover every plan that the checker passes.
_LITRES_MARGIN = 1 + 2e-9
# The largest capacities, this many, are the units u_k. Each adds a row for every water point.
_ROUNDING_UNITS = 3

ALL_HELICOPTERS = -1


class CountRow(NamedTuple):
    """A branching constraint: `sign` × (stops begun at the nodes before `until`) ≤ `limit`. Ranges are half open."""

    trajectory: int
    helicopter: int  # or ALL_HELICOPTERS of the trajectory
    first_node: int
    end_node: int
    until: int
    sign: int
    limit: int


# The fields of a `CountRow`, as columns of `RowNumbers.counts`.
TRAJECTORY, HELICOPTER, FIRST_NODE, END_NODE, UNTIL, SIGN, LIMIT = range(7)


class RowNumbers(NamedTuple):
    """The number of each row of the table above, and the coefficients that are not 1."""

    separation: Ints  # [trajectory, WATER | FIRE, interval]
    slots: Ints  # [node, interval]
    tank: Ints  # [measure, water]
    daily: Ints  # [helicopter]
    drops: Ints  # [helicopter]
    tank_share: Ints  # [trajectory, circuit]
    blank: Ints  # [interval]
    first_count: int  # the branching constraints follow all other rows, from this number on
    load_size: Floats  # [measure, helicopter] one load's coefficient in a `tank` row
    load_share: Floats  # [helicopter, circuit, water] one load's coefficient in a `tank_share` row
    counts: Ints  # [branching constraint, field of CountRow]


@dataclass(frozen=True)
class Rows:
    """The rows of one master problem. The arrays are by row number."""

    numbers: RowNumbers
    limit: Floats  # b
    can_bind: Flags  # whether the row may get a multiplier other than 0
    max_multiplier: Floats  # the weight of a blank interval on the `blank` rows, and infinite elsewhere
    # A typical multiplier over a typical violation, which only scales the bundle method's steps.
    scale: Floats
    # What `decomposition` makes a trajectory's routes pay for each unit of a row, whether or not it can bind.
    fixed_multiplier: Floats

    def with_counts(self, counts: tuple[CountRow, ...], scale: float) -> "Rows":
        """These rows, followed by a node's branching constraints."""
        table = _as_table(counts)
        return Rows(
            numbers=self.numbers._replace(counts=table),
            limit=np.append(self.limit, table[:, LIMIT]),
            can_bind=np.append(self.can_bind, np.full(len(table), True)),
            max_multiplier=np.append(self.max_multiplier, np.full(len(table), np.inf)),
            scale=np.append(self.scale, np.full(len(table), scale)),
            fixed_multiplier=np.append(self.fixed_multiplier, np.zeros(len(table))),
        )

    def with_drop_limits(self, drop_limits: Floats) -> "Rows":
        """These rows, with a limit on each helicopter's drops. An infinite one leaves its row out."""
        has_limit = np.isfinite(drop_limits)
        limit = self.limit.copy()
        limit[self.numbers.drops] = np.where(has_limit, drop_limits, 0)
        can_bind = self.can_bind.copy()
        can_bind[self.numbers.drops] = has_limit
        return replace(self, limit=limit, can_bind=can_bind)


@subroutine
def is_counted(counts: Ints, count: int, g: int, h: int) -> bool:
    """Whether a branching constraint counts the stops of helicopter h, of trajectory g."""
    helicopter = counts[count, HELICOPTER]
    return bool(counts[count, TRAJECTORY] == g and helicopter in (h, ALL_HELICOPTERS))


class _Family(NamedTuple):
    """One line of the table above. The other fields are as in `Rows`, and are broadcast to `shape`."""

    shape: tuple[int, ...]
    limit: ArrayLike
    can_bind: ArrayLike
    scale: ArrayLike
    max_multiplier: ArrayLike = np.inf


def linking_rows(day: Day, parameters: ExactParameters) -> Rows:
    """The rows of a day, without drop limits or branching constraints."""
    # The second term is more than any plan draws, and keeps a lake's row in scale.
    litres = np.minimum(day.litres * _LITRES_MARGIN, day.capacity.sum() * day.intervals)
    load_size, tank = _tank_rows(day, litres, parameters.load_cuts)
    load_share = load_shares(day, litres)
    has_share_cuts = parameters.tank_share_cuts and bool(np.any(tank.can_bind))
    families = {
        "separation": _separation_rows(day),
        "slots": _slot_rows(day),
        "tank": tank,
        "daily": _daily_rows(day),
        "drops": _Family(day.capacity.shape, limit=0, can_bind=False, scale=day.drop_value / 4),
        "tank_share": _tank_share_rows(day, load_share, has_share_cuts),
        "blank": _blank_rows(day),
    }
    numbers = {}
    count = 0
    for name, family in families.items():
        numbers[name] = count + np.arange(np.prod(family.shape), dtype=np.int64).reshape(family.shape)
        count += numbers[name].size

    def by_row(field: str) -> np.ndarray:
        parts = [np.broadcast_to(getattr(family, field), family.shape) for family in families.values()]
        return np.concatenate([part.ravel() for part in parts])

    return Rows(
        numbers=RowNumbers(
            **numbers, first_count=count, load_size=load_size, load_share=load_share, counts=_as_table(())
        ),
        limit=by_row("limit"),
        can_bind=by_row("can_bind"),
        max_multiplier=by_row("max_multiplier"),
        scale=by_row("scale"),
        fixed_multiplier=np.zeros(count),
    )


def _separation_rows(day: Day) -> _Family:
    has_several = np.bincount(day.trajectory) > 1
    return _Family(
        shape=(day.trajectories, 2, day.intervals),
        limit=1,
        can_bind=has_several[:, None, None],
        scale=_mean_drop_values(day)[:, None, None],
    )


def _slot_rows(day: Day) -> _Family:
    """Fire points have no slots. By separation, a water point never has more helicopters than trajectories."""
    fleet = len(day.capacity)
    nodes = np.arange(day.start)
    is_fire = (day.first_fire <= nodes) & (nodes < day.first_base)
    most_present = np.where(nodes < day.first_fire, day.trajectories, fleet)
    slots = np.minimum(day.slots[: day.start], fleet)
    return _Family(
        shape=(day.start, day.intervals),
        limit=slots[:, None],
        can_bind=(~is_fire & (slots < most_present))[:, None],
        scale=day.drop_value.mean() / 2,
    )


def _tank_rows(day: Day, litres: Floats, has_cuts: bool) -> tuple[Floats, _Family]:
    """The loads' coefficients, and the rows. Litres are measured in the largest capacity."""
    units = np.unique(day.capacity)[-_ROUNDING_UNITS:, None]
    load_size = np.vstack([day.capacity / units[-1], np.floor(day.capacity / units)])
    stock = np.vstack([litres / units[-1], np.floor(litres / units)])
    one_load_each = load_size.sum(axis=1, keepdims=True)
    can_run_dry = stock < one_load_each * (day.intervals // SHORTEST_LAP)
    can_run_dry[1:] &= has_cuts
    unit_value = day.drop_value.sum() / one_load_each
    return load_size, _Family(stock.shape, limit=stock, can_bind=can_run_dry, scale=unit_value / (1 + stock))


def _daily_rows(day: Day) -> _Family:
    return _Family(
        shape=day.capacity.shape,
        limit=day.daily_left,
        can_bind=day.daily_left < day.intervals,
        scale=day.drop_value / (1 + day.daily_left) / 2,
    )


def _tank_share_rows(day: Day, load_share: Floats, is_used: bool) -> _Family:
    """The cut says nothing once a trajectory has had as many circuits as there are water points."""
    circuits_so_far = np.arange(1, len(day.epochs))
    mean_share = np.array(
        [load_share[day.trajectory == g].mean(axis=(0, 2)) for g in range(day.trajectories)]
    )
    return _Family(
        shape=mean_share.shape,
        limit=circuits_so_far,
        can_bind=is_used & (circuits_so_far < day.first_fire),
        scale=_mean_drop_values(day)[:, None] / mean_share / circuits_so_far,
    )


def _blank_rows(day: Day) -> _Family:
    """The first and the last interval are never counted as blank."""
    weight = day.weights.blank
    is_inner = np.full(day.intervals, True)
    is_inner[[0, -1]] = False
    return _Family(
        shape=(day.intervals,),
        limit=np.where(is_inner, -1.0, 0.0),
        can_bind=is_inner & (weight > 0),
        scale=weight,
        max_multiplier=weight,
    )


def _mean_drop_values(day: Day) -> Floats:
    """By trajectory."""
    return np.asarray(np.bincount(day.trajectory, day.drop_value) / np.bincount(day.trajectory))


def _as_table(counts: tuple[CountRow, ...]) -> Ints:
    return np.array(counts, dtype=np.int64).reshape(-1, len(CountRow._fields))
