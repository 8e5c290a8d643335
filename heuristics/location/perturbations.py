"""Perturbations and a crossover: large changes that pay only after many more moves, so annealing rarely makes them.

Each returns a fleet that obeys the bounds, capacities and fleet limits. It may leave an incident out of reach.
"""

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.heuristics.location.data import Data

# The shares of groups that are added, drawn closer and removed. The rest are brought from elsewhere.
_ADDING = 0.2
_DRAWING_CLOSER = 0.35
_REMOVING = 0.2
# This share of groups can serve any incident, and not only the one chosen.
_FULL_GROUPS = 0.3
# Each incident's chance of a group is raised by this share of the mean, so that those served well get theirs.
_EVEN_CHANCE = 0.3
# Restocking empties at most this many stations, so that a short round can repair the fleet.
_MOST_RESTOCKED = 4
# The shares of restockings that fill the stations in the mix that incidents need, and that leave them empty. The
# rest draw a mix that is nearly all of one type, which reaches the discounts for many vehicles.
_NEEDED_MIX = 0.5
_LEFT_EMPTY = 0.3
_MIX_CONCENTRATION = 0.2
# Added to each type's share of a mix, which is a divisor.
_LEAST_SHARE = 1e-3
# The range of the share of stations that a crossover copies. Near 0 or 1, the child would be one of its parents.
_CROSSED_SHARES = (0.1, 0.7)


def resized(data: Data, counts: Ints, random: np.random.Generator) -> Ints:
    """One vehicle more, or one fewer, of one type, of some, or of all."""
    types = len(data.needs)
    fleet = counts.copy()
    step = random.choice((-1, 1))
    kinds = random.permutation(types)
    kinds_changed = random.choice([1, int(random.integers(types)) + 1, types])
    for kind in kinds[:kinds_changed]:
        allowed = _has_room(data, fleet, kind) if step > 0 else _has_spare(data, fleet, kind)
        if allowed.any():
            fleet[random.choice(np.flatnonzero(allowed)), kind] += step
    return _repaired(data, fleet, counts, random)


def restocked(data: Data, counts: Ints, random: np.random.Generator) -> Ints:
    """A few neighbouring stations emptied and then, more often than not, filled with a new mix."""
    fleet = counts.copy()
    stations = _district(data, int(random.integers(1, _MOST_RESTOCKED + 1)), random)
    fleet[stations] = data.least[stations]
    choice = random.random()
    if choice < _NEEDED_MIX:
        mix = data.fleet_needs.astype(float)
    else:
        mix = random.dirichlet(np.full(len(data.needs), _MIX_CONCENTRATION))
    if choice < 1 - _LEFT_EMPTY:
        for station in stations:
            _fill(data, fleet, station, mix + _LEAST_SHARE, random)
    return _repaired(data, fleet, counts, random)


def regrouped(data: Data, counts: Ints, service: Floats, random: np.random.Generator) -> Ints:
    """All that an incident needs, as a group: added, drawn closer to it, brought from elsewhere, or removed.

    Damage waits for the last vehicle, so a group gains nothing until all of it has moved. Incidents with an
    expensive `service` are the likeliest to be chosen.
    """
    fleet = counts.copy()
    chances = service + _EVEN_CHANCE * service.mean() if service.any() else np.ones(len(service))
    incident = random.choice(len(chances), p=chances / chances.sum())
    choice = random.random()
    group = data.fleet_needs if random.random() < _FULL_GROUPS else data.needs[:, incident]
    if choice >= _ADDING:
        origin = incident if choice < _ADDING + _DRAWING_CLOSER else int(random.integers(len(chances)))
        _remove_group(data, fleet, group, origin)
    if choice < 1 - _REMOVING:
        _add_group(data, fleet, group, incident, random)
    return _repaired(data, fleet, counts, random)


def crossed(data: Data, counts: Ints, other: Ints, random: np.random.Generator) -> Ints:
    """One district as it is in another fleet."""
    fleet = counts.copy()
    stations = _district(data, 1 + int(len(counts) * random.uniform(*_CROSSED_SHARES)), random)
    fleet[stations] = other[stations]
    return _repaired(data, fleet, counts, random)


def _fill(data: Data, fleet: Ints, station: int, mix: Floats, random: np.random.Generator) -> None:
    """Fill a station to its capacity, with the types in about the proportions of `mix`."""
    room = data.capacities[station] - fleet[station].sum()
    kinds = np.repeat(np.arange(len(mix)), data.most[station] - fleet[station])
    # A type's n-th vehicle has its turn at about n over the type's share.
    numbers = np.arange(len(kinds)) - np.searchsorted(kinds, kinds)
    turns = (numbers + random.random(len(kinds))) / mix[kinds]
    np.add.at(fleet[station], kinds[np.argsort(turns, kind="stable")[:room]], 1)


def _remove_group(data: Data, fleet: Ints, group: Ints, incident: int) -> None:
    """Remove the vehicles nearest to an incident that may leave: `group` of each type."""
    order = data.nearest_first[incident]
    spare = (fleet - data.least)[order]
    spare_nearer = spare.cumsum(axis=0) - spare
    fleet[order] -= np.clip(group - spare_nearer, 0, spare)


def _add_group(data: Data, fleet: Ints, group: Ints, incident: int, random: np.random.Generator) -> None:
    """Add `group` vehicles of each type, in random order, each at the nearest station that has room."""
    order = data.nearest_first[incident]
    for kind in random.permutation(np.repeat(np.arange(len(group)), group)).tolist():
        has_room = _has_room(data, fleet, kind)[order]
        if has_room.any():
            fleet[order[has_room.argmax()], kind] += 1


def _has_room(data: Data, fleet: Ints, kind: int) -> Flags:
    return np.asarray((fleet[:, kind] < data.most[:, kind]) & (fleet.sum(axis=1) < data.capacities))


def _has_spare(data: Data, fleet: Ints, kind: int) -> Flags:
    return np.asarray(fleet[:, kind] > data.least[:, kind])


def _district(data: Data, size: int, random: np.random.Generator) -> Ints:
    """So many stations around a random one."""
    centre = data.nearest_incident[random.integers(len(data.capacities))]
    return data.nearest_first[centre, :size].astype(np.int64)


def _repaired(data: Data, fleet: Ints, fallback: Ints, random: np.random.Generator) -> Ints:
    """`fleet` with each type's total brought within its need and its limit, or `fallback` if there is no room."""
    for kind in range(len(data.needs)):
        while fleet[:, kind].sum() > data.fleet_limits[kind]:
            fleet[random.choice(np.flatnonzero(_has_spare(data, fleet, kind))), kind] -= 1
    for kind in range(len(data.needs)):
        while fleet[:, kind].sum() < data.fleet_needs[kind]:
            has_room = _has_room(data, fleet, kind)
            if not has_room.any():
                return fallback
            fleet[random.choice(np.flatnonzero(has_room)), kind] += 1
    return fleet
