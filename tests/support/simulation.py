"""Small towns for the tests of the simulation."""

import numpy as np

from fireopt.instances.location import LocationInstance


def town(times, frequencies, types=("engine",), needs=None, **fields):
    """Stations S0, S1, … and places P0, P1, …, in minutes."""
    incidents = [{"name": f"P{at}", "frequency": frequency} for at, frequency in enumerate(frequencies)]
    for incident, own in zip(incidents, () if needs is None else needs, strict=False):
        incident["needs"] = dict(zip(types, map(int, own), strict=True))
    given = {
        "vehicle_types": list(types),
        "stations": [{"name": f"S{at}"} for at in range(len(times))],
        "incidents": incidents,
        "response_time": np.array(times, float),
        "install_cost": 1,
        "time_unit": "minutes",
    }
    return LocationInstance(**given | fields)


def engines(*counts):
    return {f"S{at}": {"engine": count} for at, count in enumerate(counts)}


def agrees(estimate, truth, within):
    """The truth is within two half-widths of the interval, which is about four standard errors and is narrow."""
    return abs(estimate - truth) <= estimate.high - estimate.low <= 2 * within * truth
