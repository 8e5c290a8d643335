"""An instance as the arrays that compiled loops take."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.instances.rescue import RescueInstance
from fireopt.instances.rescue.windows import Windows, horizon
from fireopt.jit.decorators import subroutine


class Arrays(NamedTuple):
    """An instance by position.

    The needs of all incidents are numbered in one sequence, in which incident i has those from `first_need[i]` to
    before `first_need[i + 1]`. Its *helpers*, the units that may visit it, are listed in the same way.
    """

    severity: Floats
    available_at: Floats
    processing: Floats  # [unit][incident]
    travel: Floats  # [unit][from][to], with one layer only if the units share it; inf where unreachable
    first_need: Ints
    need_owner: Ints  # by need: its incident
    meets: Flags  # [need][unit]
    first_helper: Ints
    helpers: Ints
    collaborative: bool
    windows: Windows | None  # None if the instance has no time windows

    def travel_of(self, unit: int) -> Floats:
        """[from][to]. Row 0 is the unit's start, and row i + 1 is incident i."""
        layer: Floats = self.travel[travel_layer(self, unit)]
        return layer

    def legs_along(self, unit: int, route: Sequence[int]) -> Floats:
        """The travel and processing time of each visit of a route."""
        stops = np.array(route, dtype=np.int64)
        origins = np.append(0, stops + 1)[:-1]
        legs: Floats = self.travel_of(unit)[origins, stops] + self.processing[unit, stops]
        return legs

    def completions(self, unit: int, route: Sequence[int]) -> Floats:
        """When each visit of a route is completed."""
        times: Floats = self.available_at[unit] + np.cumsum(self.legs_along(unit, route))
        if self.windows is None:
            return times
        earliest = self.windows.release[list(route)] + self.processing[unit, list(route)]
        waited: Floats = np.maximum.accumulate(np.maximum(0.0, earliest - times))
        return times + waited

    def route_cost(self, unit: int, route: Sequence[int]) -> float:
        completions = self.completions(unit, route)
        lateness = completions if self.windows is None else self.windows.lateness(list(route), completions)
        return math.fsum(self.severity[list(route)] * lateness)

    def helped_by(self, unit: int) -> Ints:
        """The incidents that the unit may visit."""
        return np.searchsorted(self.first_helper, np.flatnonzero(self.helpers == unit), side="right") - 1

    def interchangeable_units(self) -> list[list[int]]:
        """The units, in groups that differ only in where and when they start."""
        groups: dict[bytes, list[list[int]]] = {}
        for unit in range(len(self.available_at)):
            stops = self.helped_by(unit)
            work = self.meets[:, unit].tobytes() + stops.tobytes() + self.processing[unit, stops].tobytes()
            alike = groups.setdefault(work, [])
            # Only the latest group is compared, so that the time stays linear in the size of `travel`.
            if alike and (
                len(self.travel) == 1 or np.array_equal(self.travel[unit, 1:], self.travel[alike[-1][0], 1:])
            ):
                alike[-1].append(unit)
            else:
                alike.append([unit])
        return [group for alike in groups.values() for group in alike]

    @property
    def assignment_is_forced(self) -> bool:
        """Whether every unit that may visit an incident must, so that only the orders are left to choose."""
        return self.is_forced_among(range(len(self.available_at)))

    def is_forced_among(self, units: Sequence[int]) -> bool:
        """Whether the assignment would be forced if there were only these units."""
        only_one = self.meets[:, list(units)].sum(axis=1) == 1
        return int(np.count_nonzero(only_one)) == int(np.isin(self.helpers, units).sum())


@subroutine
def travel_layer(data: Arrays, unit: int) -> int:
    """The unit's first index into `data.travel`."""
    return unit if len(data.travel) > 1 else 0


@subroutine
def needs_of(data: Arrays, incident: int) -> range:
    return range(data.first_need[incident], data.first_need[incident + 1])


@subroutine
def helpers_of(data: Arrays, incident: int) -> slice:
    """The incident's part of `data.helpers`."""
    return slice(data.first_helper[incident], data.first_helper[incident + 1])


def arrays_of(instance: RescueInstance) -> Arrays:
    """The instance's arrays, without the needs that are met whenever another need of their incident is."""
    holders = {capability: frozenset(units) for capability, units in instance.holders.items()}

    @cache
    def binding(needs: tuple[str, ...]) -> list[frozenset[int]]:
        groups = dict.fromkeys(holders[need] for need in needs)
        return [group for group in groups if not any(other < group for other in groups)]

    groups = [binding(incident.needs) for incident in instance.incidents]
    first_need = np.cumsum([0, *map(len, groups)])
    meets = np.zeros((first_need[-1], len(instance.units)), dtype=np.bool_)
    for need, units in enumerate(group for own in groups for group in own):
        meets[need, list(units)] = True
    travel = instance.legs
    return Arrays(
        severity=_read_only(instance.severities),
        available_at=_read_only(instance.available_at),
        processing=_read_only(instance.processing_time),
        travel=_read_only(travel if travel.ndim == 3 else travel[np.newaxis]),
        first_need=first_need,
        need_owner=np.repeat(np.arange(len(groups)), np.diff(first_need)),
        meets=meets,
        first_helper=np.concatenate([[0], np.cumsum(instance.can_help.sum(axis=0))]),
        helpers=np.ascontiguousarray(np.nonzero(instance.can_help.T)[1]),
        collaborative=instance.collaborative,
        windows=Windows(*map(_read_only, instance.windows)) if instance.has_windows else None,
    )


def feasibility_problem(data: Arrays) -> Arrays:
    """Phase 1: a problem in which every plan that meets the needs is feasible, and costs 0 if it is feasible here.

    Without deadlines, an unreachable leg takes a time of 1 and all else none.
    """
    if data.windows is not None and np.isfinite(data.windows.deadline).any():
        return _with_deadlines_as_due_dates(data, data.windows)
    return data._replace(
        windows=None,
        severity=_read_only(np.ones_like(data.severity)),
        available_at=_read_only(np.zeros_like(data.available_at)),
        processing=_read_only(np.zeros_like(data.processing)),
        travel=_read_only(np.isinf(data.travel).astype(np.float64)),
    )


def _with_deadlines_as_due_dates(data: Arrays, windows: Windows) -> Arrays:
    """Phase 1 with deadlines. An unreachable leg takes so long that the visit after it is late."""
    end = max(
        horizon(
            windows, available_at, data.travel_of(unit), data.processing[unit], data.helped_by(unit).tolist()
        )
        for unit, available_at in enumerate(data.available_at)
    )
    return data._replace(
        severity=_read_only(np.ones_like(data.severity)),
        travel=_read_only(np.where(np.isinf(data.travel), 2 * end or 1.0, data.travel)),
        windows=Windows(
            release=windows.release,
            due=_read_only(np.minimum(windows.deadline, end)),
            deadline=_read_only(np.full_like(windows.deadline, np.inf)),
        ),
    )


def _read_only(matrix: Floats) -> Floats:
    """A contiguous, read-only view. numba compiles anew for each layout, so every instance gets this one."""
    view = np.ascontiguousarray(matrix).view()
    view.flags.writeable = False
    return view
