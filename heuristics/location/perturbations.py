"""Perturbations and a crossover: large changes that pay only after many more moves, so annealing rarely makes them."""

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.heuristics.location.data import Data

# The shares of groups that are added, drawn closer and removed. The rest are brought from elsewhere.
_ADDING, _DRAWING, _REMOVING = 0.2, 0.35, 0.2
# This share of groups can serve any incident, and not only the one chosen.
_FULL_GROUPS = 0.3
# Each incident's chance is raised by this share of the mean, so that those served well get theirs.
_EVEN_CHANCE = 0.3


def resized(data: Data, counts: Ints, random: np.random.Generator) -> Ints:
    """One vehicle more, or one fewer, of all types or of some."""
    types, step = len(data.needs), random.choice((-1, 1))
    fleet = counts.copy()
    for kind in random.permutation(types)[: random.choice([1, int(random.integers(types)) + 1, types])]:
        room = _has_room(data, fleet, kind)
        stations = np.flatnonzero(room if step > 0 else fleet[:, kind] > data.least[:, kind])
        if len(stations):
            fleet[random.choice(stations), kind] += step
    return _mended(data, fleet, counts, random)


def restocked(data: Data, counts: Ints, random: np.random.Generator) -> Ints:
    """A few neighbouring stations emptied and then, more often than not, filled with a new mix."""
    fleet = counts.copy()
    stations = _district(data, int(random.integers(1, 5)), random)
    fleet[stations] = data.least[stations]
    style = random.random()
    # An even mix serves incidents; a single type reaches the discounts for many.
    shares = (
        data.fleet_needs + 1e-3 if style < 0.5 else random.dirichlet(np.full(len(data.needs), 0.2)) + 1e-3
    )
    for station in stations if style < 0.7 else ():
        room = data.capacities[station] - fleet[station].sum()
        kinds = np.repeat(np.arange(len(shares)), data.most[station] - fleet[station])
        ranks = np.arange(len(kinds)) - np.searchsorted(kinds, kinds)
        order = np.argsort((ranks + random.random(len(kinds))) / shares[kinds])
        np.add.at(fleet[station], kinds[order[:room]], 1)
    return _mended(data, fleet, counts, random)


def regrouped(data: Data, counts: Ints, service: Floats, random: np.random.Generator) -> Ints:
    """All that an incident needs, as a group: added, drawn closer to it, brought from elsewhere, or removed.

    Damage waits for the last vehicle, so a group gains nothing until all of it has moved. Incidents with a dear
    `service` are the likeliest to be chosen.
    """
    chances = service + (_EVEN_CHANCE * service.mean() or 1.0)
    incident, fleet, style = (
        random.choice(len(chances), p=chances / chances.sum()),
        counts.copy(),
        random.random(),
    )
    group = data.fleet_needs if random.random() < _FULL_GROUPS else data.needs[:, incident]
    if style >= _ADDING:
        order = data.nearest_first[incident if style < _ADDING + _DRAWING else random.integers(len(chances))]
        spare = (fleet - data.least)[order]
        fleet[order] -= np.clip(group - (spare.cumsum(axis=0) - spare), 0, spare)
    if style < 1 - _REMOVING:
        order = data.nearest_first[incident]
        for kind in random.permutation(np.repeat(np.arange(len(group)), group)).tolist():
            if (room := _has_room(data, fleet, kind)[order]).any():
                fleet[order[room.argmax()], kind] += 1
    return _mended(data, fleet, counts, random)


def crossed(data: Data, counts: Ints, other: Ints, random: np.random.Generator) -> Ints:
    """One district as it is in another fleet."""
    fleet = counts.copy()
    stations = _district(data, 1 + int(len(counts) * random.uniform(0.1, 0.7)), random)
    fleet[stations] = other[stations]
    return _mended(data, fleet, counts, random)


def _has_room(data: Data, fleet: Ints, kind: int) -> Flags:
    return np.asarray((fleet[:, kind] < data.most[:, kind]) & (fleet.sum(axis=1) < data.capacities))


def _district(data: Data, size: int, random: np.random.Generator) -> Ints:
    centre = data.nearest_incident[random.integers(len(data.capacities))]
    return data.nearest_first[centre, :size].astype(np.int64)


def _mended(data: Data, fleet: Ints, legal: Ints, random: np.random.Generator) -> Ints:
    """`fleet` with each type's total brought within its need and its limit, or `legal` if there is no room."""
    for kind in range(len(data.needs)):
        while fleet[:, kind].sum() > data.fleet_limits[kind]:
            fleet[random.choice(np.flatnonzero(fleet[:, kind] > data.least[:, kind])), kind] -= 1
    for kind in range(len(data.needs)):
        while fleet[:, kind].sum() < data.fleet_needs[kind]:
            room = _has_room(data, fleet, kind)
            if not room.any():
                return legal
            fleet[random.choice(np.flatnonzero(room)), kind] += 1
    return fleet
