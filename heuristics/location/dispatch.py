"""The dispatch rule of the simulation, for the vehicles of one type.

A call gets the nearest free vehicles that can reach it. If they are too few, it waits for the rest, and a vehicle
that comes back to its station goes to the oldest waiting call that it can reach.

Under that rule no call is ever delayed by a later one. So the calls can be handled one by one, without a list of
events. If vehicle v is back from all its earlier calls at time b_v, it can leave for a call at time t at

    max(t, b_v).

The call takes the vehicles that can leave first, and of those the nearest. Each of them is back after its turnout,
the drive there, the time on scene and the drive back.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.instances.location.instance import LocationInstance
from fireopt.jit.decorators import compiled, inlined

# A vehicle that is back at the very time of a call is free, even if rounding has moved that time by this share.
_ROUNDING = 1e-14


class Vehicles(NamedTuple):
    """The vehicles of one type. A *base* is a station that has some, and a *rank* orders the bases nearest first."""

    stations: Ints
    """By base, its position among all stations."""
    starts: Ints
    """The vehicles of base b are numbered from `starts[b]` up to `starts[b + 1]`."""
    reach: Ints
    """By place, how many bases can reach it."""
    bases: Ints
    """By [place][rank], the base."""
    response: Floats
    """By [place][rank], the turnout plus the drive."""
    drive: Floats
    """By [place][rank], the drive alone."""
    cost: Floats
    """By [place][rank], the travel cost of one vehicle on one call."""


class Responses(NamedTuple):
    """What happened to each call. `dispatch` updates it with one type's vehicles."""

    first: Floats
    """The time from the call until its first vehicle arrived."""
    last: Floats
    """The time from the call until its last vehicle arrived."""
    wait: Floats
    """The time from the call until its last vehicle was sent."""
    is_nearest_empty: Flags
    """Whether the nearest base of some type that it needs had no free vehicle of that type."""
    travel: Floats
    """The travel cost of its vehicles."""

    @classmethod
    def blank(cls, calls: int) -> "Responses":
        first = np.full(calls, np.inf)
        return cls(first, np.zeros(calls), np.zeros(calls), np.zeros(calls, np.bool_), np.zeros(calls))


class State(NamedTuple):
    """Where one type's vehicles stand in a run. `dispatch` updates it."""

    back: Floats
    """By vehicle, when it is back from all the calls that it has been given."""
    last_idle: Floats
    """By base, the last time at which a vehicle that had been standing idle left it."""
    last_start: Floats
    """By base, the last time at which any vehicle leaves it."""
    busy: Floats
    """By [interval][base], the time that its vehicles were out."""

    @classmethod
    def idle(cls, vehicles: Vehicles, intervals: int) -> "State":
        bases = len(vehicles.stations)
        back, last_idle, last_start = (np.full(size, -np.inf) for size in (vehicles.starts[-1], bases, bases))
        return cls(back, last_idle, last_start, np.zeros((intervals, bases)))


def vehicles_of(instance: LocationInstance, fleet: Ints, kind: int) -> Vehicles:
    """One type of a fleet by [station][type]. Of equally near bases, the cheaper to send from comes first."""
    stations = np.flatnonzero(fleet[:, kind])

    def layer(values: Floats | Flags) -> Floats:
        """By [place][base], from an array by [station][place][type] in which the types may share one layer."""
        return np.asarray(values[stations, :, kind % values.shape[2]].T, np.float64)

    is_reachable = layer(instance.reachable) > 0
    response = np.where(is_reachable, layer(np.atleast_3d(instance.times)), np.inf)
    drive = np.where(is_reachable, layer(instance.drives), 0.0)
    prices = np.ones(()) if instance.travel_cost is None else instance.travel_cost
    cost = layer(np.atleast_3d(prices)) if prices.ndim else prices * drive
    order = np.ascontiguousarray(np.lexsort((cost, response)))
    by_rank = (
        np.ascontiguousarray(np.take_along_axis(by_base, order, 1)) for by_base in (response, drive, cost)
    )
    starts = np.concatenate([[0], fleet[stations, kind].cumsum()])
    return Vehicles(stations.copy(), starts, is_reachable.sum(axis=1), order, *by_rank)


@compiled
def dispatch(
    vehicles: Vehicles,
    times: Floats,
    places: Ints,
    needs: Ints,
    on_scene: Floats,
    edges: Floats,
    state: State,
    responses: Responses,
) -> None:
    """Serve calls that are in order of time. Enough vehicles must be able to reach each of them.

    The time that vehicles are out is added up in the intervals between the `edges`.
    """
    # The vehicles chosen for a call, in order of leaving: when each leaves, its number, and the rank of its base.
    leaving = np.empty(len(state.back) + 1, np.float64)
    chosen = np.empty(len(state.back) + 1, np.int64)
    ranks = np.empty(len(state.back) + 1, np.int64)
    for call in range(len(times)):
        now, place, need = times[call], places[call], needs[call]
        if need == 0:
            continue
        _choose(vehicles, state.back, now, place, need, leaving, chosen, ranks)
        if leaving[0] > now or vehicles.response[place, ranks[0]] > vehicles.response[place, 0]:
            responses.is_nearest_empty[call] = True
        for position in range(need):
            vehicle, rank, start = chosen[position], ranks[position], leaving[position]
            base = vehicles.bases[place, rank]
            wait = start - now
            response = wait + vehicles.response[place, rank]
            responses.first[call] = min(responses.first[call], response)
            responses.last[call] = max(responses.last[call], response)
            responses.wait[call] = max(responses.wait[call], wait)
            responses.travel[call] += vehicles.cost[place, rank]
            if wait == 0:
                state.last_idle[base] = now
            state.last_start[base] = max(state.last_start[base], start)
            end = now + response + on_scene[call] + vehicles.drive[place, rank]
            state.back[vehicle] = end
            for interval in range(len(edges) - 1):
                overlap = min(end, edges[interval + 1]) - max(start, edges[interval])
                state.busy[interval, base] += max(overlap, 0.0)


@inlined
def _choose(
    vehicles: Vehicles,
    back: Floats,
    now: float,
    place: int,
    need: int,
    leaving: Floats,
    chosen: Ints,
    ranks: Ints,
) -> None:
    """Fill the last three arrays with the `need` vehicles that can leave first, by insertion sort."""
    found = 0
    free_by = now + _ROUNDING * abs(now)
    for rank in range(vehicles.reach[place]):
        base = vehicles.bases[place, rank]
        for vehicle in range(vehicles.starts[base], vehicles.starts[base + 1]):
            start = now if back[vehicle] <= free_by else back[vehicle]
            position = found
            # Nearer vehicles were seen first, and they keep their place on a tie.
            while position > 0 and leaving[position - 1] > start:
                leaving[position] = leaving[position - 1]
                chosen[position] = chosen[position - 1]
                ranks[position] = ranks[position - 1]
                position -= 1
            leaving[position] = start
            chosen[position] = vehicle
            ranks[position] = rank
            found = min(found + 1, need)
            if found == need and leaving[need - 1] == now:
                return
