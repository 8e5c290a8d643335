"""The sets of circuit schedules that nodes allow, and the ways to split them.

The evolutions divide the day into periods, which begin at `day.epochs`. A trajectory has one circuit for each period.
Circuit c comes into force at a time `since[c]` within period c, and may have the same points as circuit c − 1, in which
case there is no change. A schedule lies in a `Domain` if, for every trajectory and circuit,

- both of the circuit's points are `allowed`,
- `earliest` ≤ since ≤ `latest`, and
- it differs from the circuit before if its `change` is REQUIRED, and equals it if that is FORBIDDEN.

Each `split_…` method returns domains that together hold every schedule of the one that is split, because its two sides
are a condition and its negation. Propagation then removes only what no schedule of a side can have.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Ints
from fireopt.exact.helicopters.openings import CLOSED, Openings
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day

UNDECIDED, REQUIRED, FORBIDDEN = range(3)


class Schedule(NamedTuple):
    """The circuits of all trajectories."""

    point: Ints | NDArray[np.int32]  # [trajectory, circuit, WATER | FIRE]
    since: Ints | NDArray[np.int32]  # [trajectory, circuit] its first interval; one more entry ends the day

    def open_points(self, day: Day) -> Flags:
        """By [trajectory, point, interval], whether the point is in the circuit that is in force."""
        is_open = np.zeros((day.trajectories, day.first_base, day.intervals), dtype=np.bool_)
        for g, c in np.ndindex(self.point.shape[:2]):
            is_open[g, self.point[g, c], self.since[g, c] : self.since[g, c + 1]] = True
        return is_open


@dataclass(frozen=True)
class Domain:
    """The values that each circuit's points, time and change may still take."""

    allowed: Flags  # [trajectory, circuit, point]
    earliest: Ints  # [trajectory, circuit] the least `since`; one more entry ends the day
    latest: Ints  # the greatest
    change: Ints  # [trajectory, circuit] UNDECIDED, REQUIRED or FORBIDDEN

    @classmethod
    def every(cls, day: Day) -> "Domain":
        """All schedules. The first circuit is in force from the beginning of the day."""
        shape = (day.trajectories, len(day.epochs) - 1)
        earliest = np.tile(day.epochs, (day.trajectories, 1))
        latest = earliest.copy()
        latest[:, 1:-1] = earliest[:, 2:] - 1
        allowed = np.ones((*shape, day.first_base), dtype=np.bool_)
        return cls(allowed, earliest, latest, np.full(shape, UNDECIDED))

    @property
    def required_changes(self) -> int:
        """Every schedule here makes at least this many changes."""
        return int(np.count_nonzero(self.change == REQUIRED))

    def has_same_points(self, other: "Domain") -> bool:
        return np.array_equal(self.allowed, other.allowed)

    def openings(self, day: Day) -> Openings:
        """Circuit c may be in force from its earliest time until just before the next circuit's latest."""
        nowhere = np.zeros((day.trajectories, day.first_base, day.intervals), dtype=np.bool_)
        first, last = Openings.in_any_order(nowhere)
        for g, c in np.ndindex(self.change.shape):
            cells = (g, self.allowed[g, c], slice(self.earliest[g, c], self.latest[g, c + 1]))
            first[cells] = np.where(last[cells] == CLOSED, c, first[cells])
            last[cells] = c
        return Openings(first, last)

    def uncounted_changes(self, schedule: Schedule) -> list[tuple[int, int]]:
        """The (trajectory, circuit) of each change that the schedule makes but the domain does not require.

        Changes of fire come first, because those of water alone are often mere ties.
        """
        differs = schedule.point[:, 1:] != schedule.point[:, :-1]
        differs &= self.change[:, 1:, None] != REQUIRED
        of_fire = differs[:, :, FIRE]
        of_water_alone = differs[:, :, WATER] & ~of_fire
        return [(g, c + 1) for changes in (of_fire, of_water_alone) for g, c in np.argwhere(changes).tolist()]

    def split_change(self, day: Day, g: int, c: int) -> list["Domain"]:
        """Circuit c differs from the one before, or it does not."""
        required = self.change.copy()
        required[g, c] = REQUIRED
        forbidden = self.change.copy()
        forbidden[g, c] = FORBIDDEN
        sides = [replace(self, change=required), replace(self, change=forbidden)._propagated(day, g)]
        return [side for side in sides if side is not None]

    def split_point(self, day: Day, g: int, c: int, point: int) -> list["Domain"]:
        """Circuit c has this point, or another of its kind."""
        is_point = np.arange(day.first_base) == point
        is_rival = np.zeros_like(is_point)
        is_rival[points_of_kind(day, kind_of(day, point))] = True
        is_rival[point] = False
        sides = [self.without(day, g, c, is_rival), self.without(day, g, c, is_point)]
        return [side for side in sides if side is not None]

    def split_time(self, g: int, c: int, time: int) -> list["Domain"]:
        """Circuit c comes into force by this time, or after it."""
        latest = self.latest.copy()
        latest[g, c] = time
        earliest = self.earliest.copy()
        earliest[g, c] = time + 1
        return [replace(self, latest=latest), replace(self, earliest=earliest)]

    def without(self, day: Day, g: int, c: int, points: Flags) -> "Domain | None":
        """The schedules in which circuit c has none of these points. None if there are none."""
        allowed = self.allowed.copy()
        allowed[g, c, points] = False
        return replace(self, allowed=allowed)._propagated(day, g)

    def _propagated(self, day: Day, g: int) -> "Domain | None":
        """The same schedules, with what follows for trajectory g made explicit. None if there are none."""
        allowed = self.allowed.copy()
        change = self.change.copy()
        # Circuits with no change between them have the same points. A pass each way covers chains of them.
        unchanged = np.flatnonzero(change[g] == FORBIDDEN)
        for c in (*unchanged, *unchanged[::-1]):
            allowed[g, c - 1] = allowed[g, c] = allowed[g, c - 1] & allowed[g, c]
        for kind in (WATER, FIRE):
            candidates = allowed[g, :, points_of_kind(day, kind)]
            if not candidates.any(axis=1).all():
                return None
            # Circuits that cannot share their point of this kind must differ.
            can_share = (candidates[1:] & candidates[:-1]).any(axis=1)
            change[g, 1:][~can_share] = REQUIRED
        return replace(self, allowed=allowed, change=change)


def kind_of(day: Day, point: int) -> int:
    """WATER or FIRE."""
    return WATER if point < day.first_fire else FIRE


def points_of_kind(day: Day, kind: int) -> slice:
    return slice(day.first_fire) if kind == WATER else slice(day.first_fire, day.first_base)
