"""A helicopter's time-expanded network: every leg, at every interval, that some feasible day could use."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import floyd_warshall

from fireopt.core.arrays import Floats, Ints
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.models.timing import timed


class Arc(NamedTuple):
    """Leave `origin` after interval `leave`, fly to `node`, and begin a stop there in interval `first`."""

    helicopter: int
    origin: int
    leave: int
    node: int
    first: int


def stop_lengths(day: DayArrays, a: int) -> Ints:
    """By node: the service, or at a base the least rest. The end of the day may cut a rest short."""
    lengths: Ints = day.service[a].copy()
    lengths[day.first_base : day.start] = day.min_rest[a]
    return lengths


def laps(day: DayArrays, a: int) -> Ints:
    """By node: the least number of intervals from the beginning of a stop there to that of the next."""
    step = np.where(day.legs[a] > 0, day.legs[a] + stop_lengths(day, a), np.inf)
    round_trip = (step + floyd_warshall(step).T).min(axis=1)
    return np.asarray(np.minimum(round_trip, day.intervals), dtype=np.int64)


def arcs(day: DayArrays) -> list[Arc]:
    return [arc for a in range(day.helicopters) for arc in _arcs_of(day, a)]


def arcs_flown(stops: Sequence[Sequence[tuple[int, int, int]]]) -> list[Arc]:
    """The arcs of a plan, from each helicopter's (node, first, last)."""
    return [
        Arc(a, origin, leave, node, first)
        for a, own in enumerate(stops)
        for (origin, _, leave), (node, first, _) in pairwise(own)
    ]


def most_arcs(day: DayArrays) -> int:
    return int(np.count_nonzero(day.legs)) * day.intervals


def _arcs_of(day: DayArrays, a: int) -> Iterator[Arc]:
    """Forward in time, keeping the legs that fit a run between the shortest way there and the shortest way home."""
    horizon, lengths = day.intervals, stop_lengths(day, a)
    origins, nodes = np.nonzero(day.legs[a])
    legs, flights = day.legs[a, origins, nodes], day.legs[a, origins, nodes] + day.service[a, nodes]
    to_base = nodes >= day.first_base
    usable = day.slots[nodes] > 0
    home = _flight_home(day, a)
    run = np.full((horizon + 1, day.start + 1), np.inf)  # the least run flown at the end of a stop
    run[day.wait[a] :, day.start] = day.flown[a]
    for leave in timed(range(1, horizon)):
        first = leave + legs + 1
        last = np.where(to_base, np.minimum(first + lengths[nodes] - 1, horizon), first + lengths[nodes] - 1)
        flown = run[leave, origins] + flights
        fits = (flown + home[nodes] <= day.max_flight[a]) & (leave + flights + home[nodes] < horizon)
        for k in np.flatnonzero(fits & usable).tolist():
            node = int(nodes[k])
            if to_base[k]:
                run[last[k] :, node] = 0
            else:
                run[last[k], node] = min(run[last[k], node], flown[k])
            yield Arc(a, int(origins[k]), leave, node, int(first[k]))


def _flight_home(day: DayArrays, a: int) -> Floats:
    step = np.where(day.legs[a] > 0, day.legs[a] + day.service[a], np.inf)
    home: Floats = floyd_warshall(step)[:, day.first_base : day.start].min(axis=1)
    return home
