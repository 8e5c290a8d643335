"""Whether a fleet is overloaded: whether work arrives faster than some of its vehicles can do it.

A vehicle that comes back goes to any waiting call that it can reach. So where a queue only grows, the vehicles that
serve it never stand idle again, and that is what is looked for. Each type has its own queue.

For random calls there are two tests. The first needs no simulation. A district is a group of stations and places
that no route joins to the rest. If λ_j calls a unit of time need r_j vehicles, each for at least s_j, then on average
Σ λ_j r_j s_j of the district's vehicles are out. It must have more than that. This is not enough, since a busy
fleet sends vehicles from afar, and a part of a district may be reached by few. The second test therefore
carries the most congested repeat on for a long time.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fireopt.core.arrays import Flags
from fireopt.core.calls import TIE
from fireopt.core.errors import listed, shown
from fireopt.heuristics.location.dispatch import Responses, State, Vehicles
from fireopt.simulation.demand import Demand, LoggedCalls, RandomCalls
from fireopt.simulation.running import FleetRecord, serve

# So many further calls tell a load of 99% from one of 101%, at a station that has most of them.
_FURTHER_CALLS = 400_000
# The long run is spared if in every batch each station's vehicles were out for less than this share of the time.
_SUSPICIOUS_UTILISATION = 0.8
# A log ends, so its queue counts as growing only if it takes as long to clear as so many calls last.
_BACKLOG_CALLS = 10


def overloads(record: FleetRecord, demand: Demand, random: np.random.Generator) -> Iterator[str]:
    """A sentence for each type of vehicle that is overloaded."""
    instance = record.instance
    for kind, vehicles in enumerate(record.types):
        if not len(vehicles.stations):
            continue
        if isinstance(demand, LoggedCalls):
            is_overloaded = _behind_the_log(vehicles, record.most_behind[kind], demand)
        else:
            is_overloaded = _in_overloaded_district(vehicles, kind, demand)
            if not is_overloaded.all():
                is_overloaded |= _never_idle_again(record, kind, demand, random)
        if is_overloaded.any():
            names = [instance.stations[station].name for station in vehicles.stations[is_overloaded]]
            where = "" if is_overloaded.all() else f" at station{'s' * (len(names) > 1)} {listed(names)}"
            yield (
                f"Calls come faster than the vehicles of type {shown(instance.vehicle_types[kind])}{where} "
                "can serve them, so their queue only grows."
            )


def _in_overloaded_district(vehicles: Vehicles, kind: int, demand: RandomCalls) -> Flags:
    """By base, whether its district has no more vehicles than are needed on average."""
    wanted = demand.rates * demand.instance.needs[:, kind]
    places, ranks = np.nonzero(np.isfinite(vehicles.response) & (wanted > 0)[:, None])
    bases = len(vehicles.stations)
    nodes = bases + len(wanted)
    routes = sparse.coo_array(
        (np.ones(len(places)), (vehicles.bases[places, ranks], bases + places)), (nodes, nodes)
    )
    districts, district_of = connected_components(routes, directed=False)
    round_trip = np.where(wanted > 0, (vehicles.response + vehicles.drive).min(axis=1), 0.0)
    load = np.bincount(district_of[bases:], wanted * (demand.busy.mean + round_trip), districts)
    supply = np.bincount(district_of[:bases], np.diff(vehicles.starts), districts)
    is_overloaded: Flags = (load >= supply * (1 - TIE))[district_of[:bases]]
    return is_overloaded


def _never_idle_again(
    record: FleetRecord, kind: int, demand: RandomCalls, random: np.random.Generator
) -> Flags:
    """By base, whether none of its vehicles stands idle in the second half of a long further run."""
    vehicles = record.types[kind]
    batch_length = demand.length * demand.repeats / demand.batches
    utilisation = record.busy[kind] / (batch_length * np.diff(vehicles.starts))
    if utilisation.max() < _SUSPICIOUS_UTILISATION:
        return np.zeros(len(vehicles.stations), np.bool_)
    own = demand.only_for(kind)
    further = _FURTHER_CALLS / own.rates.sum()
    calls = own.draw(random, demand.length, np.array([demand.length, demand.length + further]))
    state = State.idle(vehicles, 1)._replace(back=record.most_behind[kind].back.copy())
    serve(vehicles, kind, calls, state, Responses.blank(len(calls.times)))
    return _serves_a_queue(state, demand.length + further / 2, demand.length + further)


def _behind_the_log(vehicles: Vehicles, state: State, demand: LoggedCalls) -> Flags:
    """By base, whether none of its vehicles stands idle in the log's second half, and much is left at its end."""
    last_call = demand.log.times[-1]
    round_trip = (vehicles.response + vehicles.drive)[demand.log.places, 0]
    usual_call = demand.on_scene.mean() + np.nan_to_num(round_trip, posinf=0.0).mean()
    return _serves_a_queue(state, last_call / 2, last_call + _BACKLOG_CALLS * usual_call)


def _serves_a_queue(state: State, start: float, end: float) -> Flags:
    """By base, whether none of its vehicles has stood idle since `start`, and calls still wait for them at `end`."""
    return (state.last_idle < start) & (state.last_start > end)
