"""A day as dense arrays, which models and heuristics share."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.instances.helicopters.items import START
from fireopt.instances.matrix import Floats, Ints

if TYPE_CHECKING:
    from fireopt.instances.helicopters.instance import HelicoptersInstance


class TermWeights(NamedTuple):
    drops: float
    flight: float
    service: float
    change: float
    blank: float
    unused: float


class DayArrays(NamedTuple):
    """Nodes are numbered water points first, then fire points, then bases, and last `start`.

    Intervals keep their numbers, so position 0 of an axis of intervals is padding. The arrays are read-only,
    and the whole tuple can be passed to a compiled function.
    """

    intervals: int
    first_fire: int  # so also the number of water points
    first_base: int
    start: int  # so also the number of places
    trajectories: int
    trajectory: Ints  # [helicopter]
    capacity: Floats  # [helicopter]
    loaded: NDArray[np.bool_]  # [helicopter]
    flown: Ints  # [helicopter]: where its first run starts
    daily_left: Ints  # [helicopter]: max_daily - flown_today
    wait: Ints  # [helicopter]: the least `last` of its stop at the start, at least 1
    max_flight: Ints  # [helicopter]
    min_rest: Ints  # [helicopter]: at least 1
    legs: Ints  # [helicopter, from node, to node]: 0 where the leg is missing or rule 3 forbids it
    service: Ints  # [helicopter, node]: 0 at bases and the start
    litres: Floats  # [water point]
    slots: Ints  # [node]: the whole fleet at fire points and the start
    efficiency: Floats  # [node, interval]: 0 except at fire points
    evolutions: Ints  # rising, without repeats
    window: Ints  # [interval]: evolutions up to and including it; circuits change once in each window above 0
    weights: TermWeights

    @property
    def helicopters(self) -> int:
        return len(self.capacity)

    @property
    def water_nodes(self) -> range:
        return range(self.first_fire)

    @property
    def fire_nodes(self) -> range:
        return range(self.first_fire, self.first_base)

    @property
    def base_nodes(self) -> range:
        return range(self.first_base, self.start)


def day_arrays(instance: "HelicoptersInstance") -> DayArrays:
    fleet, served = instance.helicopters, (*instance.water, *instance.fires)
    first_fire, first_base, start = len(instance.water), len(served), len(instance.places)
    max_flight, max_daily, min_rest = np.array([instance.limits(h) for h in fleet], dtype=np.int64).T
    flown, flown_today, rested, held = np.array(
        [(h.flown, h.flown_today, h.rested, h.held_until or 1) for h in fleet], dtype=np.int64
    ).T
    service = np.zeros((len(fleet), start + 1), dtype=np.int64)
    service[:, :first_base] = [[place.service_for(a, h) for place in served] for a, h in enumerate(fleet)]
    slots = np.full(start + 1, len(fleet), dtype=np.int64)
    slots[:first_fire] = [water.slots for water in instance.water]
    slots[first_base:start] = [base.slots for base in instance.bases]
    efficiency = np.zeros((start + 1, instance.intervals + 1))
    efficiency[first_fire:first_base, 1:] = [fire.efficiency for fire in instance.fires]
    evolutions = np.array(sorted(set(instance.evolutions)), dtype=np.int64)
    trajectories = {name: position for position, name in enumerate(instance.trajectories)}
    day = DayArrays(
        intervals=instance.intervals,
        first_fire=first_fire,
        first_base=first_base,
        start=start,
        trajectories=len(trajectories),
        trajectory=np.array([trajectories[h.trajectory] for h in fleet], dtype=np.int64),
        capacity=np.array([h.capacity for h in fleet], dtype=np.float64),
        loaded=np.array([h.loaded for h in fleet], dtype=np.bool_),
        flown=flown.copy(),
        daily_left=max_daily - flown_today,
        wait=np.maximum(held, np.where(rested > 0, min_rest - rested, 1)),
        max_flight=max_flight.copy(),
        min_rest=np.maximum(min_rest, 1),
        legs=_legal_legs(instance),
        service=service,
        litres=np.array([water.litres for water in instance.water], dtype=np.float64),
        slots=slots,
        efficiency=efficiency,
        evolutions=evolutions,
        window=np.searchsorted(evolutions, np.arange(instance.intervals + 1), side="right").astype(np.int64),
        weights=TermWeights(**{term: float(weight) for term, weight in instance.term_weights.items()}),
    )
    for field in day:
        if isinstance(field, np.ndarray):
            field.flags.writeable = False
    return day


def _legal_legs(instance: "HelicoptersInstance") -> Ints:
    node = {place.name: position for position, place in enumerate(instance.places)}
    start = node[START] = len(node)
    first_fire, first_base = len(instance.water), start - len(instance.bases)
    water, fires, bases = slice(first_fire), slice(first_fire, first_base), slice(first_base, start)
    legal = np.zeros((start + 1, start + 1), dtype=np.bool_)
    legal[water, fires] = legal[fires, water] = legal[fires, bases] = True
    legal[bases, water] = legal[start, bases] = True
    legs = np.zeros((len(instance.helicopters), start + 1, start + 1), dtype=np.int64)
    for table, helicopter in zip(legs, instance.helicopters, strict=True):
        for origin, row in instance.legs[helicopter.name].items():
            table[node[origin], [node[name] for name in row]] = list(row.values())
        legal[start, water], legal[start, fires] = not helicopter.loaded, helicopter.loaded
        table *= legal
    return legs
