"""One type's times and time windows, by the stops of its graph."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.instances.rescue.windows import Windows, horizon

# The grid of the completion bounds has at least so many levels to a typical leg, unless all times are integers.
_LEVELS_PER_LEG = 12


class Timing(NamedTuple):
    """What a clock needs to follow a route."""

    available_at: float
    travel: Floats  # [from][to], with the start as the last origin
    nearest: Floats  # the least travel time to each stop
    origin_matters: bool  # whether the travel time to some stop depends on where it begins
    work: Floats
    severity: Floats
    release: Floats
    due: Floats
    deadline: Floats  # at most a time that no route without repeats passes, so it is finite
    step: float  # of the grid of the completion bounds: a power of two. Any is valid

    def cost_of(self, stops: Sequence[int]) -> float:
        """The cost of a feasible route."""
        completions = []
        clock = self.available_at
        for origin, stop in zip([-1, *stops], stops, strict=False):
            clock = max(clock + self.travel[origin, stop], self.release[stop]) + self.work[stop]
            completions.append(clock)
        lateness = Windows(self.release, self.due, self.deadline).lateness(list(stops), np.array(completions))
        return float(self.severity[list(stops)] @ lateness)


def timing_of(data: Arrays, windows: Windows, unit: int, incidents: Ints) -> Timing:
    """One unit's timing over some incidents, which become its stops."""
    travel = np.ascontiguousarray(data.travel_of(unit)[np.ix_(np.append(incidents + 1, 0), incidents)])
    is_arc = ~np.eye(*travel.shape, dtype=np.bool_)
    nearest = travel.min(axis=0, where=is_arc, initial=np.inf)
    work = data.processing[unit, incidents]
    available_at = float(data.available_at[unit])
    end = horizon(windows, available_at, data.travel_of(unit), data.processing[unit], incidents.tolist())

    legs = (nearest + work)[np.isfinite(nearest) & (nearest + work > 0)]
    typical = float(np.median(legs)) if legs.size else end
    step = 2.0 ** math.floor(math.log2(typical / _LEVELS_PER_LEG)) if typical > 0 else 1.0
    times = np.concatenate([travel.ravel(), work, windows.release[incidents], [available_at]])
    if (times == times.round()).all():
        step = max(step, 1.0)
    return Timing(
        available_at=available_at,
        travel=travel,
        nearest=nearest,
        origin_matters=bool((is_arc & (travel != nearest)).any()),
        work=work,
        severity=data.severity[incidents],
        release=windows.release[incidents],
        due=windows.due[incidents],
        deadline=np.minimum(windows.deadline[incidents], end),
        step=step,
    )
