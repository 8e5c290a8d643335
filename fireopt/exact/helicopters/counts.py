"""Branching on a fractional number of stops, by a constraint that pricing sees only as a changed reward."""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.exact.helicopters.columns import Routes
from fireopt.exact.helicopters.rows import CountRow
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.roster import LAST

CLEARLY_FRACTIONAL = 0.15


class CountKind(NamedTuple):
    by_helicopter: bool  # or else by trajectory
    places: str  # all the "fires", all the "bases", or "each" node apart
    by_time: bool  # up to every interval, or else for the whole day


COUNT_KINDS = (
    CountKind(False, "fires", False),
    CountKind(True, "bases", False),
    CountKind(True, "fires", False),
    CountKind(False, "fires", True),
    CountKind(False, "each", False),
    CountKind(True, "each", False),
    CountKind(True, "bases", True),
    CountKind(True, "fires", True),
    CountKind(True, "each", True),
)


def expected_stops(day: Day, routes: Routes) -> tuple[Floats, Floats]:
    """The stops begun, by [helicopter, node, interval], and the work, by [trajectory, point, interval].

    A stop of the largest helicopter is about 1 of work.
    """
    routes = routes.take(routes.weight > 0)
    route, stop = np.nonzero(routes.stops[:, 1:, LAST])
    (node, first, last), h, weight = (
        routes.stops[route, stop + 1].T,
        routes.owner[route],
        routes.weight[route],
    )
    begun = np.zeros((len(day.capacity), day.start, day.intervals))
    np.add.at(begun, (h, node, first), weight)
    work = np.zeros((day.trajectories, day.first_base, day.intervals))
    lengths = np.where(node < day.first_base, last - first + 1, 0)
    each = np.repeat(np.arange(len(node)), lengths)
    times = first[each] + np.arange(len(each)) - (np.cumsum(lengths) - lengths)[each]
    worth = (day.drop_value / day.drop_value.max() + 0.01)[h] * weight
    np.add.at(work, (day.trajectory[h[each]], node[each], times), worth[each] / lengths[each])
    return begun, work


def most_fractional(day: Day, begun: Floats, kind: CountKind) -> tuple[float, list[CountRow]]:
    """How far one kind's most fractional count is from whole, and two constraints that cut it off, the nearer first."""
    if kind.places == "each":
        places, stops = [(node, node + 1) for node in range(day.start)], begun
    else:
        places = [(day.first_fire, day.first_base) if kind.places == "fires" else (day.first_base, day.start)]
        stops = begun[:, slice(*places[0])].sum(axis=1, keepdims=True)
    if kind.by_helicopter:
        who = [(g, h) for h, g in enumerate(day.trajectory.tolist())]
    else:
        who = [(g, -1) for g in range(day.trajectories)]
        stops = np.stack([stops[day.trajectory == g].sum(axis=0) for g, _ in who])
    # Time runs backwards, so that of equals the one that counts the most of the day is taken.
    counts = stops.cumsum(axis=2)[:, :, ::-1] if kind.by_time else stops.sum(axis=2, keepdims=True)
    fractionality = np.abs(counts - np.round(counts))
    one, place, from_end = map(int, np.unravel_index(fractionality.argmax(), fractionality.shape))
    row, count = (
        CountRow(*who[one], *places[place], day.intervals - from_end, 0, 0),
        counts[one, place, from_end],
    )
    sides = [row._replace(sign=1, limit=int(count)), row._replace(sign=-1, limit=-int(count) - 1)]
    return float(fractionality.max()), sides if count % 1 < 0.5 else sides[::-1]
