"""Branching on circuits, where the master's routes work at points that no one schedule has."""

from bisect import bisect_right
from collections import defaultdict

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.helicopters.circuits import FORBIDDEN, Domain, Schedule, kinds_of_point, on_schedule
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day

# Among circuits that cover the same work, this picks those with the fewest changes.
_CHANGE_TIE_BREAK = 1e-10


def best_cover(day: Day, domain: Domain, work: Floats) -> Schedule:
    """The allowed circuits that cover most of `work[trajectory, point, interval]`."""
    schedule = Schedule(np.zeros((*domain.change.shape, 2), dtype=np.int64), domain.soonest.copy())
    before = np.pad(np.cumsum(work, axis=2), ((0, 0), (0, 0), (1, 0))).transpose(0, 2, 1)
    waters, fires = kinds_of_point(day)

    def covered(g: int, times: Ints) -> Floats:
        """[time, pair of water and fire]: the work there before that time."""
        return np.reshape(before[g, times, waters, None] + before[g, times, None, fires], (len(times), -1))

    for g in range(day.trajectories):
        barred = np.where(domain.allowed[g, :, waters, None] & domain.allowed[g, :, None, fires], 0, -np.inf)
        barred = barred.reshape(len(barred), -1)
        # For each pair: what is covered so far, less what it would have covered had it held all along.
        lead, decisions = barred[0], []
        for c in range(1, len(barred)):
            times = np.arange(domain.soonest[g, c], domain.latest[g, c] + 1)
            so_far = covered(g, times)
            old = (lead + so_far).argmax(axis=1)
            switching = (lead + so_far).max(axis=1, keepdims=True) - so_far - _CHANGE_TIE_BREAK
            switches = (switching.max(axis=0) > lead) & (domain.change[g, c] != FORBIDDEN)
            lead = np.where(switches, switching.max(axis=0), lead) + barred[c]
            when = switching.argmax(axis=0)
            decisions.append((c, switches, times[when], old[when]))
        pair = (lead + covered(g, day.epochs[-1:])[0]).argmax()
        pairs = [pair]
        for c, switches, time, old_pair in reversed(decisions):
            if switches[pair]:
                schedule.since[g, c], pair = time[pair], old_pair[pair]
            pairs.append(pair)
        water, fire = np.divmod(pairs[::-1], day.first_base - day.first_fire)
        schedule.point[g, :, WATER], schedule.point[g, :, FIRE] = water, day.first_fire + fire
    return schedule


def split_for_changes(
    day: Day, domain: Domain, schedule: Schedule, work: Floats, tolerance: float
) -> list[Domain]:
    """Make an unpaid change be paid for or forbidden, but first enforce the forbidden ones at the fires."""
    held = np.zeros_like(work)
    for g, c in np.argwhere(domain.change == FORBIDDEN):
        span = slice(domain.soonest[g, c - 1], domain.latest[g, c + 1])
        held[g, day.first_fire :, span] = work[g, day.first_fire :, span]
    return split_on_uncovered(day, domain, schedule, held, tolerance) or domain.split_change(
        day, *domain.unpaid_changes(schedule)[0]
    )


def split_on_uncovered(
    day: Day, domain: Domain, schedule: Schedule, work: Floats, tolerance: float
) -> list[Domain] | None:
    """Split the choice that lets most work be done off the schedule. None if none lets more than `tolerance`."""
    violation: defaultdict[tuple[int, int, int], float] = defaultdict(float)
    furthest: dict[tuple[int, int], int] = {}
    points, starts, timing = schedule.point.tolist(), schedule.since.tolist(), -1
    for g, point, t in np.argwhere((work > 0) & ~on_schedule(day, schedule)).tolist():
        c, kind = bisect_right(starts[g], t) - 1, int(point >= day.first_fire)
        if not domain.allowed[g, c, point]:
            # The point is open then only because a neighbouring circuit might reach that far.
            c, boundary = (
                (c + 1, c + 1)
                if t >= domain.soonest[g, c + 1] and domain.allowed[g, c + 1, point]
                else (c - 1, c)
            )
            if points[g][c][kind] == point:
                violation[g, boundary, timing] += work[g, point, t]
                furthest[g, boundary] = max(
                    furthest.get((g, boundary), t), t, key=lambda s: abs(s + 0.5 - starts[g][boundary])
                )
                continue
        violation[g, c, kind] += work[g, point, t] * (2 if kind == FIRE else 1)
    if max(violation.values(), default=0) <= tolerance:
        return None
    g, c, kind = max(violation, key=violation.__getitem__)
    if kind != timing:
        return domain.split_point(day, g, c, points[g][c][kind])
    return domain.split_time(g, c, (furthest[g, c] + starts[g][c]) // 2)
