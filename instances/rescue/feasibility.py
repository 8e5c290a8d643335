"""The needs that no plan can meet, whatever the other incidents get."""

from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from fireopt.core.arrays import Flags, Floats
from fireopt.core.errors import InfeasibleError, shown
from fireopt.instances.rescue.windows import ON_TIME

if TYPE_CHECKING:
    from fireopt.instances.rescue.instance import RescueInstance


def require_each_need_feasible(instance: "RescueInstance") -> None:
    """Raise `InfeasibleError` for a need that no unit has, can reach, or can meet by the deadline."""
    units = range(len(instance.units))
    reached = [_within_reach(instance, unit) for unit in units]
    directly = [_direct_completions(instance, unit) for unit in units]
    earliest = cache(partial(_earliest_completions, instance))
    for position, incident in enumerate(instance.incidents):
        for need in incident.needs:
            subject = f"incident {shown(incident.name)} needs {shown(need)}"
            holders = instance.holders.get(need)
            if not holders:
                raise InfeasibleError(f"{subject}, which no unit has")
            if not any(reached[unit][position] for unit in holders):
                raise InfeasibleError(f"{subject}, but no unit that has it can get there")
            if (
                incident.deadline is not None
                and min(directly[unit][position] for unit in holders) > incident.deadline
            ):
                soonest = min(earliest(unit)[position] for unit in holders)
                if soonest > incident.deadline * ON_TIME:
                    raise InfeasibleError(
                        f"{subject} by its deadline of {incident.deadline:.12g}, "
                        f"but no unit that has it can be done there before {soonest:.12g}"
                    )


def _within_reach(instance: "RescueInstance", unit: int) -> Flags:
    """The incidents that the unit can get to, directly or by way of others that it can help."""
    travel = instance.travel_of(unit)
    helped = instance.can_help[unit]
    reached: Flags = helped & np.isfinite(travel[0])
    newest = reached
    while newest.any() and (helped & ~reached).any():
        newest = helped & ~reached & np.isfinite(travel[1:][newest]).any(axis=0)
        reached = reached | newest
    return reached


def _direct_completions(instance: "RescueInstance", unit: int) -> Floats:
    """By incident, when the unit is done there if it goes there first; inf where it cannot help."""
    start = np.maximum(instance.available_at[unit] + instance.travel_of(unit)[0], instance.windows.release)
    return np.where(instance.can_help[unit], start + instance.processing_time[unit], np.inf)


def _earliest_completions(instance: "RescueInstance", unit: int) -> Floats:
    """By incident, the earliest time at which the unit can be done there, by any way. This is Dijkstra's algorithm."""
    travel = instance.travel_of(unit)
    release = instance.windows.release
    work = np.where(instance.can_help[unit], instance.processing_time[unit], np.inf)
    earliest = _direct_completions(instance, unit)
    unsettled = np.flatnonzero(instance.can_help[unit])
    while unsettled.size:
        nearest = unsettled[earliest[unsettled].argmin()]
        unsettled = unsettled[unsettled != nearest]
        earliest = np.minimum(earliest, np.maximum(earliest[nearest] + travel[nearest + 1], release) + work)
    return earliest
