"""Chooses a branch on the circuits, where the master's routes work at points that no one schedule has.

`usage[trajectory, point, interval]` measures the master's loads and drops. The schedule that covers most of it is
found first, and the branch is on the decision that leaves most uncovered. The bound needs only that each
function here returns the result of one `Domain.split_…` method whole, or nothing. Which one it chooses is free.
"""

from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.helicopters.circuits import FORBIDDEN, Domain, Schedule, kind_of, points_of_kind
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day

# Among schedules that cover the same usage, this picks one with the fewest changes.
_CHANGE_TIE_BREAK = 1e-10
# A circuit has three decisions: its WATER point, its FIRE point, and this.
_TIME = -1
# The fire point sets what a drop earns, so it is the more useful one to fix.
_PRIORITY = {WATER: 1, FIRE: 2, _TIME: 1}


class _Change(NamedTuple):
    """The best way into one circuit, for each pair of a water and a fire point."""

    circuit: int
    is_made: Flags
    time: Ints
    pair_before: Ints


def best_cover(day: Day, domain: Domain, usage: Floats) -> Schedule:
    """A schedule with the domain's points and times that covers the most usage."""
    schedule = Schedule(np.zeros((*domain.change.shape, 2), dtype=np.int64), domain.earliest.copy())
    used_before = np.pad(np.cumsum(usage, axis=2), ((0, 0), (0, 0), (1, 0))).transpose(0, 2, 1)
    for g in range(day.trajectories):
        _cover_trajectory(day, domain, g, used_before[g], schedule)
    return schedule


def _cover_trajectory(day: Day, domain: Domain, g: int, used_before: Floats, schedule: Schedule) -> None:
    """Fill in trajectory g, by dynamic programming over its circuits. A state is a pair of a water and a fire point."""
    waters = points_of_kind(day, WATER)
    fires = points_of_kind(day, FIRE)

    def covered_by_pair(times: Ints) -> Floats:
        """By [time, pair], the usage of the pair's points before that time."""
        return np.reshape(
            used_before[times, waters, None] + used_before[times, None, fires], (len(times), -1)
        )

    is_allowed = domain.allowed[g, :, waters, None] & domain.allowed[g, :, None, fires]
    exclusion = np.where(is_allowed, 0, -np.inf).reshape(len(is_allowed), -1)
    # By pair: what the best schedule that ends on it covers, less what the pair would cover if it had held all along.
    lead = exclusion[0]
    changes = []
    for c in range(1, len(exclusion)):
        times = np.arange(domain.earliest[g, c], domain.latest[g, c] + 1)
        by_pair = covered_by_pair(times)
        covered = lead + by_pair
        lead_by_time = covered.max(axis=1, keepdims=True) - by_pair - _CHANGE_TIE_BREAK
        when = lead_by_time.argmax(axis=0)
        lead_after_change = lead_by_time.max(axis=0)
        is_made = (lead_after_change > lead) & (domain.change[g, c] != FORBIDDEN)
        changes.append(_Change(c, is_made, times[when], covered.argmax(axis=1)[when]))
        lead = np.where(is_made, lead_after_change, lead) + exclusion[c]
    pair = (lead + covered_by_pair(day.epochs[-1:])[0]).argmax()
    pairs = [pair]
    for change in reversed(changes):
        if change.is_made[pair]:
            schedule.since[g, change.circuit] = change.time[pair]
            pair = change.pair_before[pair]
        pairs.append(pair)
    water, fire = np.divmod(pairs[::-1], day.first_base - day.first_fire)
    schedule.point[g, :, WATER] = water
    schedule.point[g, :, FIRE] = day.first_fire + fire


def split_on_uncovered(
    day: Day, domain: Domain, schedule: Schedule, usage: Floats, tolerance: float
) -> list[Domain]:
    """Split the decision that leaves most usage off the schedule. Empty if none leaves more than `tolerance`."""
    points = schedule.point.tolist()
    since = schedule.since.tolist()
    uncovered: defaultdict[tuple[int, int, int], float] = defaultdict(
        float
    )  # by (trajectory, circuit, decision)
    mistimed: defaultdict[tuple[int, int], list[int]] = defaultdict(
        list
    )  # the intervals, by (trajectory, circuit)
    for g, point, t in np.argwhere((usage > 0) & ~schedule.open_points(day)).tolist():
        c = bisect_right(since[g], t) - 1
        decision = kind_of(day, point)
        if not domain.allowed[g, c, point]:
            # The point is open then only because a neighbouring circuit might reach that far.
            is_of_next = t >= domain.earliest[g, c + 1] and domain.allowed[g, c + 1, point]
            neighbour = c + 1 if is_of_next else c - 1
            if points[g][neighbour][decision] == point:
                c = max(c, neighbour)
                decision = _TIME
                mistimed[g, c].append(t)
            else:
                c = neighbour
        uncovered[g, c, decision] += usage[g, point, t] * _PRIORITY[decision]
    if max(uncovered.values(), default=0) <= tolerance:
        return []
    g, c, decision = max(uncovered, key=uncovered.__getitem__)
    if decision != _TIME:
        return domain.split_point(day, g, c, points[g][c][decision])
    # The change falls between two intervals, at since − ½. Split halfway to the furthest usage on its wrong side.
    furthest = max(mistimed[g, c], key=lambda t: abs(t + 0.5 - since[g][c]))
    return domain.split_time(g, c, (furthest + since[g][c]) // 2)


def split_on_changes(
    day: Day, domain: Domain, schedule: Schedule, usage: Floats, tolerance: float
) -> list[Domain]:
    """Require or forbid a change that the bound does not count, but first enforce the forbidden ones at the fires."""
    around_forbidden = np.zeros_like(usage)
    for g, c in np.argwhere(domain.change == FORBIDDEN):
        cells = (g, points_of_kind(day, FIRE), slice(domain.earliest[g, c - 1], domain.latest[g, c + 1]))
        around_forbidden[cells] = usage[cells]
    if domains := split_on_uncovered(day, domain, schedule, around_forbidden, tolerance):
        return domains
    g, c = domain.uncounted_changes(schedule)[0]
    return domain.split_change(day, g, c)
