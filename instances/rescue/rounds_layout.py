"""Synthetic rounds: identical units from one base, whose visits take no time. This layout is ours, not the paper's."""

from typing import Any

import numpy as np

from fireopt.core.arrays import Floats

_SIDE_MINUTES = 60.0
# A window reaches up to this share of the longest round to either side of a visit.
_WINDOW_SHARE = 0.2


def rounds(random: np.random.Generator, incidents: int, units: int, windows: bool) -> dict[str, Any]:
    """The fields of an instance. Its windows are drawn around a plan, so that it is feasible."""
    points = random.uniform(0, _SIDE_MINUTES, (incidents + 1, 2))
    travel = np.hypot(*(axis[:, np.newaxis] - axis[1:] for axis in points.T)).round(2)
    records = [
        {"name": f"I{at}", "severity": severity, "needs": ["inspection"]}
        for at, severity in enumerate(random.integers(1, 6, incidents).tolist(), 1)
    ]
    if windows:
        done = _nearest_first(travel, units)
        before, after = random.uniform(0, _WINDOW_SHARE * done.max(), (2, incidents))
        releases = np.floor(np.maximum(0, done - before)).tolist()
        for record, release, deadline in zip(records, releases, np.ceil(done + after).tolist(), strict=True):
            record.update(release=release, deadline=deadline)
    return {
        "incidents": records,
        "units": [{"name": f"U{at + 1}", "capabilities": ["inspection"]} for at in range(units)],
        "processing_time": np.zeros((units, incidents)),
        "travel_time": travel,
    }


def _nearest_first(travel: Floats, units: int) -> Floats:
    """When each incident is reached if the unit that is free first always goes to the nearest one left."""
    done = np.full(travel.shape[1], np.inf)
    free_at = np.zeros(units)
    origins = [0] * units
    for _ in range(len(done)):
        unit = int(free_at.argmin())
        incident = int(np.where(np.isinf(done), travel[origins[unit]], np.inf).argmin())
        free_at[unit] += travel[origins[unit], incident]
        done[incident] = free_at[unit]
        origins[unit] = incident + 1
    return done
