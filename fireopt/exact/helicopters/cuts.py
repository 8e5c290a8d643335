"""A cut on each helicopter's number of drops.

The daily limit is priced, so the relaxation may spend it on 3.4 runs of two drops each, where whole runs give only
six drops. The most drops that fit the limit are an unbounded knapsack over runs. Each run's flight time is that of
the shortest walk through the open points with that many drops, at any time of day, so no plan has more.
"""

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats
from fireopt.heuristics.helicopters.lns.day import Day


def most_drops(day: Day, is_open: NDArray[np.bool_]) -> Floats:
    """By helicopter, given `is_open[trajectory, point, interval]`. Infinite where the day ends before its limit."""
    ever_open = np.asarray(is_open.any(axis=2))
    return np.array(
        [
            _most_drops(day, h, ever_open[g]) if day.daily_left[h] < day.intervals else np.inf
            for h, g in enumerate(day.trajectory)
        ]
    )


def _most_drops(day: Day, h: int, is_open: NDArray[np.bool_]) -> float:
    step = np.asarray(day.leg[h] + day.service[h], dtype=np.float64)
    step[:, np.flatnonzero(~is_open)] = np.inf
    daily = int(day.daily_left[h])
    first = _shortest_runs(day, step, step[day.start], min(daily, day.max_flight[h] - day.flown[h]))
    later = _shortest_runs(
        day, step, step[day.first_base : day.start].min(axis=0), min(daily, day.max_flight[h])
    )
    drops = np.full(daily + 1, -np.inf)  # by flight time
    for count, flight in first.items():
        drops[flight] = max(drops[flight], count)
    for count, flight in later.items():
        for begin in range(flight, daily + 1 if count else 0, flight):
            more = drops[begin : begin + flight]
            np.maximum(more, drops[begin - flight :][: len(more)] + count, out=more)
    return max(float(drops.max()), 0.0)


def _shortest_runs(day: Day, step: Floats, first_step: Floats, limit: int) -> dict[int, int]:
    """For each number of drops that fits `limit`, the least flight time of a run that ends at a base."""
    waters, fires = slice(day.first_fire), slice(day.first_fire, day.first_base)
    bases = slice(day.first_base, day.start)
    home = step[fires, bases].min(axis=1)
    flights = [first_step[bases].min()]
    dropped = np.minimum(first_step[fires], (first_step[waters, None] + step[waters, fires]).min(axis=0))
    while dropped.min() <= limit:
        flights.append((dropped + home).min())
        loaded = (dropped[:, None] + step[fires, waters]).min(axis=0)
        dropped = (loaded[:, None] + step[waters, fires]).min(axis=0)
    return {count: int(flight) for count, flight in enumerate(flights) if flight <= limit}
