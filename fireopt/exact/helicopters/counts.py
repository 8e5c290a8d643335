"""Branching on a fractional number of stops.

In any plan, the number n of stops that some helicopters begin at some nodes before some time is an integer. So if the
master's solution has a fractional n̄, the constraints n ≤ ⌊n̄⌋ and n ≥ ⌊n̄⌋ + 1 cut it off and lose no plan. Pricing
sees such a constraint only as a changed reward.
"""

from typing import Literal, NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.exact.helicopters.rows import ALL_HELICOPTERS, CountRow
from fireopt.heuristics.helicopters.lns.day import Day


class CountKind(NamedTuple):
    """A family of counts."""

    of: Literal["trajectory", "helicopter"]
    at: Literal["all fires", "all bases", "each node"]
    until: Literal["the end", "each interval"]


# From coarse to fine, which is usually from the strongest branch to the weakest.
COUNT_KINDS = (
    CountKind("trajectory", "all fires", "the end"),
    CountKind("helicopter", "all bases", "the end"),
    CountKind("helicopter", "all fires", "the end"),
    CountKind("trajectory", "all fires", "each interval"),
    CountKind("trajectory", "each node", "the end"),
    CountKind("helicopter", "each node", "the end"),
    CountKind("helicopter", "all bases", "each interval"),
    CountKind("helicopter", "all fires", "each interval"),
    CountKind("helicopter", "each node", "each interval"),
)


def most_fractional(day: Day, begun: Floats, kind: CountKind) -> tuple[float, list[CountRow]]:
    """How far this kind's most fractional count is from an integer, and its two constraints, the nearer first.

    `begun[helicopter, node, interval]` is the weight of the stops that begin there and then.
    """
    if kind.at == "each node":
        node_ranges = [(node, node + 1) for node in range(day.start)]
        stops = begun
    else:
        nodes = (day.first_fire, day.first_base) if kind.at == "all fires" else (day.first_base, day.start)
        node_ranges = [nodes]
        stops = begun[:, slice(*nodes)].sum(axis=1, keepdims=True)
    if kind.of == "helicopter":
        owners = [(g, h) for h, g in enumerate(day.trajectory.tolist())]
    else:
        owners = [(g, ALL_HELICOPTERS) for g in range(day.trajectories)]
        stops = np.stack([stops[day.trajectory == g].sum(axis=0) for g in range(day.trajectories)])
    # Time runs backwards, so that of equally fractional counts the one over most of the day is taken.
    counts = stops.sum(axis=2, keepdims=True) if kind.until == "the end" else stops.cumsum(axis=2)[:, :, ::-1]
    fractionality = np.abs(counts - np.round(counts))
    owner, place, from_end = map(int, np.unravel_index(fractionality.argmax(), fractionality.shape))
    count = counts[owner, place, from_end]
    counted = (*owners[owner], *node_ranges[place], day.intervals - from_end)
    at_most = CountRow(*counted, sign=1, limit=int(count))
    at_least = CountRow(*counted, sign=-1, limit=-(int(count) + 1))
    sides = [at_most, at_least] if count % 1 < 0.5 else [at_least, at_most]
    return float(fractionality.max()), sides
