"""The data of `level_bound.py`: a fleet's stops, the least times of its units, and the edges between near stops."""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.rescue.arrays import Arrays, needs_of, travel_layer

# More edges at a stop, or more levels, raise the bound by little and cost time in proportion.
_EDGES = 14
_LEVELS = 16
# A visit's way in and its way out may both be edges without multipliers.
_SPARE_SLOTS = 2


class Fleet(NamedTuple):
    """Units that are treated as identical.

    Each stop has the same number of *slots*. A slot holds its end of an edge, or stands for all its other edges.
    """

    units: int
    incidents: Ints  # by stop
    weight: Floats  # by stop: the severity, or u
    processing: Floats  # by stop
    visits: Ints  # by stop: how many every plan has
    further_visits: Ints  # by stop: how many more it may have
    half_time: Floats  # [slot][stop]: half of the edge's travel time, or of d
    other_slot: Ints  # [slot][stop]: the edge's other end. A slot without an edge is its own other end.
    other_stop: Ints
    start_time: float  # c
    levels: Floats  # the grid

    def at_other_end(self, values: Floats) -> Floats:
        """Values by [slot][stop], with the two ends of each edge exchanged."""
        return values[self.other_slot, self.other_stop]


def fleet_of(data: Arrays, units: Ints, weight: Floats, budget: Budget) -> Fleet | None:
    """The fleet of these units. None if it need not serve any weight, or the time is up."""
    helps = np.zeros(data.processing.shape, dtype=np.bool_)
    helps[data.helpers, np.repeat(np.arange(len(weight)), np.diff(data.first_helper))] = True
    helps = helps[units]
    stops = np.flatnonzero(helps.any(axis=0))
    meets = data.meets[:, units]
    visits = np.array(
        [_fewest_visits(meets[needs_of(data, stop)]) for stop in stops.tolist()], dtype=np.int64
    )
    total = float(visits @ weight[stops])
    if total == 0:
        return None

    travel = np.full((len(stops), len(stops)), np.inf)
    for layer in {travel_layer(data, unit) for unit in units}:
        if budget.out_of_time():
            return None
        np.minimum(travel, data.travel[layer][np.ix_(stops + 1, stops)], out=travel)
    half_time, other_slot, other_stop = _slots(np.minimum(travel, travel.T))
    arrival = np.min([data.available_at[unit] + data.travel_of(unit)[0, stops] for unit in units], axis=0)
    most_visits = helps[:, stops].sum(axis=0) if data.collaborative else visits
    return Fleet(
        units=len(units),
        incidents=stops,
        weight=weight[stops],
        processing=data.processing[units].min(axis=0, where=helps, initial=np.inf)[stops],
        visits=visits,
        further_visits=most_visits - visits,
        half_time=half_time,
        other_slot=other_slot,
        other_stop=other_stop,
        start_time=float((arrival - half_time[-1]).min()),
        levels=np.linspace(0, total / len(units), _LEVELS),
    )


def _fewest_visits(meets: Flags) -> int:
    """The size of a set of needs that the units meet, but of which no unit meets two. `meets` is by [need][unit]."""
    is_used = np.zeros(meets.shape[1], dtype=np.bool_)
    count = 0
    for holders in meets:
        if holders.any() and not (holders & is_used).any():
            is_used |= holders
            count += 1
    return count


def _slots(travel: Floats) -> tuple[Floats, Ints, Ints]:
    """A fleet's `half_time`, `other_slot` and `other_stop`. The symmetric matrix `travel` is used up.

    In each round every stop takes the edge to its next nearest, if both have a slot left.
    """
    count = len(travel)
    np.fill_diagonal(travel, np.inf)
    longest = travel.max(where=np.isfinite(travel), initial=0.0)
    other_slot, other_stop = np.indices((_EDGES + _SPARE_SLOTS, count))
    time = np.full(other_slot.shape, np.nan)
    used = [0] * count
    ranks = min(_EDGES, count)
    nearest = np.array([np.argpartition(row, range(ranks))[:ranks].copy() for row in travel])
    for others in nearest.T.tolist():
        for stop, other in enumerate(others):
            if travel[stop, other] < np.inf and max(used[stop], used[other]) < _EDGES:
                for near, far in ((stop, other), (other, stop)):
                    time[used[near], near] = travel[near, far]
                    other_slot[used[near], near] = used[far]
                    other_stop[used[near], near] = far
                travel[stop, other] = travel[other, stop] = np.inf
                used[stop] += 1
                used[other] += 1
    # Where no other edge is left, any d is valid.
    shortest_other = travel.min(axis=1, initial=longest)
    return np.where(np.isnan(time), shortest_other, time) / 2, other_slot, other_stop
