"""Every helicopter must end the day at a base. Says which one cannot, and why."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import InfeasibleError, shown
from fireopt.instances.helicopters.arrays import DayArrays

_NAMES_SHOWN = 8


def require_bases_in_reach(day: DayArrays, helicopters: Sequence[str], places: Sequence[str]) -> None:
    """What passes may still be infeasible, if helicopters must compete for water or slots on their way."""
    if (slots := day.slots[day.base_nodes].sum()) < day.helicopters:
        raise InfeasibleError(
            f"too few base slots: all {day.helicopters} helicopters must end the day at a base, "
            f"but {_listed(places[day.first_base :])} can hold only {slots}"
        )
    choices = [_bases_in_reach(day, a, shown(name)) for a, name in enumerate(helicopters)]
    _, crowd = match_bases(choices, day.slots)
    if crowd:
        bases = sorted({base for helicopter in crowd for base in choices[helicopter]})
        raise InfeasibleError(
            f"too few base slots: {_listed([helicopters[a] for a in sorted(crowd)])} "
            f"can reach only {_listed([places[base] for base in bases])}, "
            f"with room for {day.slots[bases].sum()}"
        )


def match_bases(choices: Sequence[Sequence[int]], slots: Ints) -> tuple[list[int], list[int]]:
    """A base for each helicopter among its `choices`, the earlier ones preferred, within `slots[base]`.

    If there is no such matching, the second list holds helicopters that outnumber the slots in their reach.
    """
    base_of = [-1] * len(choices)
    guests: dict[int, list[int]] = {base: [] for bases in choices for base in bases}
    for newcomer in range(len(choices)):
        wanted_by: dict[int, int] = {}
        crowd, waiting, free = [], deque([newcomer]), -1
        while waiting and free < 0:
            crowd.append(helicopter := waiting.popleft())
            for base in choices[helicopter]:
                if base not in wanted_by:
                    wanted_by[base] = helicopter
                    waiting.extend(guests[base])
                    if len(guests[base]) < slots[base]:
                        free = base
                        break
        if free < 0:
            return base_of, crowd
        while free >= 0:
            mover = wanted_by[free]
            guests[free].append(mover)
            free, base_of[mover] = base_of[mover], free
            if free >= 0:
                guests[free].remove(mover)
    return base_of, []


def _bases_in_reach(day: DayArrays, a: int, name: str) -> list[int]:
    """Every base at which helicopter `a` could end, and perhaps a few more."""
    flight_left = min(day.max_flight[a] - day.flown[a], day.daily_left[a])
    time_left = day.intervals - 1 - day.wait[a]
    from_start = _least_flight(day, a, [day.start])
    nearest = from_start.min()
    if nearest == np.inf:
        raise InfeasibleError(f"helicopter {name} cannot reach any base: none of its legs lead to one")
    cannot = f"helicopter {name} cannot reach any base: the nearest takes {nearest:.0f} of flight time"
    if nearest > flight_left:
        raise InfeasibleError(f"{cannot}, and its remaining flight time is {max(flight_left, 0)}")
    if nearest > time_left:
        raise InfeasibleError(
            f"{cannot}, it cannot leave before interval {day.wait[a] + 1}, "
            f"and it must be there in interval {day.intervals}"
        )
    reached = from_start <= min(flight_left, time_left)
    # Other bases may be reached after a rest and more work.
    later_run = min(day.max_flight[a], day.daily_left[a] - nearest, time_left - nearest - day.min_rest[a])
    while not reached.all():
        further = _least_flight(day, a, np.flatnonzero(reached).tolist()) <= later_run
        if not (further & ~reached).any():
            break
        reached |= further
    return [base for base in day.base_nodes if reached[base]]


def _least_flight(day: DayArrays, a: int, origins: list[int]) -> Floats:
    """The shortest run from any of `origins` to each node. It is infinite except at bases."""
    step = np.where(day.legs[a] > 0, day.legs[a] + day.service[a], np.inf)
    dry = (day.slots[: day.first_fire] == 0) | (day.litres * (1 + 1e-9) < day.capacity[a])
    step[:, np.flatnonzero(dry)] = np.inf
    flight: Floats = step[origins].min(axis=0)
    served = slice(day.first_base)
    while ((shorter := (flight[served, None] + step[served]).min(axis=0)) < flight).any():
        flight = np.minimum(flight, shorter)
    flight[served] = np.inf
    return flight


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(map(shown, names[:_NAMES_SHOWN])) + more
