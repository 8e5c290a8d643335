"""The circuits that a node of the tree still allows."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Ints
from fireopt.exact.helicopters.openings import CLOSED, Openings
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day, Integers

UNDECIDED, PAID, FORBIDDEN = 0, 1, 2


class Schedule(NamedTuple):
    """As in a roster, each trajectory has one circuit before the first evolution and one for each."""

    point: Ints | Integers  # [trajectory, circuit, WATER | FIRE]
    since: Ints | Integers  # [trajectory, circuit]; one more entry ends the day


@dataclass(frozen=True)
class Domain:
    """The values that each circuit's points, time and change may still take."""

    allowed: NDArray[np.bool_]  # [trajectory, circuit, point]
    soonest: Ints  # [trajectory, circuit] bounds on `since`
    latest: Ints
    change: Ints  # [trajectory, circuit] whether the change to it is UNDECIDED, PAID or FORBIDDEN

    @classmethod
    def every(cls, day: Day) -> "Domain":
        shape = (day.trajectories, len(day.epochs) - 1)
        soonest = np.tile(day.epochs, (day.trajectories, 1))
        latest = soonest.copy()
        latest[:, 1:-1] = soonest[:, 2:] - 1
        return cls(
            np.ones((*shape, day.first_base), dtype=np.bool_), soonest, latest, np.full(shape, UNDECIDED)
        )

    @property
    def changes_paid(self) -> int:
        return int((self.change == PAID).sum())

    def has_same_points(self, other: "Domain") -> bool:
        return np.array_equal(self.allowed, other.allowed)

    def openings(self, day: Day) -> Openings:
        openings = Openings.in_any_order(
            np.zeros((day.trajectories, day.first_base, day.intervals), np.bool_)
        )
        for g, c in np.ndindex(self.change.shape):
            cells = g, self.allowed[g, c], slice(self.soonest[g, c], self.latest[g, c + 1])
            openings.earliest[cells] = np.where(openings.latest[cells] == CLOSED, c, openings.earliest[cells])
            openings.latest[cells] = c
        return openings

    def unpaid_changes(self, schedule: Schedule) -> list[tuple[int, int]]:
        """Changes of fire come first. Those of water alone are often mere ties."""
        differs = (schedule.point[:, 1:] != schedule.point[:, :-1]) & (self.change[:, 1:, None] != PAID)
        kinds = (differs[:, :, FIRE], differs[:, :, WATER] & ~differs[:, :, FIRE])
        return [(g, c + 1) for kind in kinds for g, c in np.argwhere(kind).tolist()]

    def split_change(self, day: Day, g: int, c: int) -> list["Domain"]:
        paid, forbidden = self.change.copy(), self.change.copy()
        paid[g, c], forbidden[g, c] = PAID, FORBIDDEN
        return [replace(self, change=paid), *self._propagated(day, g, self.allowed.copy(), forbidden)]

    def split_point(self, day: Day, g: int, c: int, point: int) -> list["Domain"]:
        only, others = self.allowed.copy(), self.allowed.copy()
        only[g, c, kinds_of_point(day)[point >= day.first_fire]] = False
        only[g, c, point], others[g, c, point] = True, False
        return [
            child for side in (only, others) for child in self._propagated(day, g, side, self.change.copy())
        ]

    def restricted(self, day: Day, g: int, c: int, closed: NDArray[np.bool_]) -> list["Domain"]:
        """Without the `closed` points in one circuit. The list is empty if that leaves no schedule."""
        allowed = self.allowed.copy()
        allowed[g, c, closed] = False
        return self._propagated(day, g, allowed, self.change.copy())

    def split_time(self, g: int, c: int, last_early: int) -> list["Domain"]:
        soonest, latest = self.soonest.copy(), self.latest.copy()
        latest[g, c], soonest[g, c] = last_early, last_early + 1
        return [replace(self, latest=latest), replace(self, soonest=soonest)]

    def _propagated(self, day: Day, g: int, allowed: NDArray[np.bool_], change: Ints) -> list["Domain"]:
        """Circuits with no change between them share their points; those that share none must pay for one."""
        own, joined = allowed[g], np.flatnonzero(change[g] == FORBIDDEN)
        for c in (*joined, *joined[::-1]):
            own[c - 1] = own[c] = own[c - 1] & own[c]
        for kind in kinds_of_point(day):
            if not own[:, kind].any(axis=1).all():
                return []
            change[g, 1:][~(own[1:, kind] & own[:-1, kind]).any(axis=1)] = PAID
        return [replace(self, allowed=allowed, change=change)]


def kinds_of_point(day: Day) -> tuple[slice, slice]:
    return slice(day.first_fire), slice(day.first_fire, day.first_base)


def on_schedule(day: Day, schedule: Schedule) -> NDArray[np.bool_]:
    """[trajectory, point, interval]: whether the point is in the circuit then."""
    is_on = np.zeros((day.trajectories, day.first_base, day.intervals), dtype=np.bool_)
    for g, c in np.ndindex(schedule.point.shape[:2]):
        is_on[g, schedule.point[g, c], schedule.since[g, c] : schedule.since[g, c + 1]] = True
    return is_on
