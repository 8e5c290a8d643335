"""From a day's named items to its `DayArrays`."""

from collections.abc import Mapping, Sequence

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.instances.helicopters.flight_times import Legs
from fireopt.instances.helicopters.items import START, Base, Fire, Helicopter, Limits, Place, Water
from fireopt.instances.helicopters.term_weights import TermWeights


def day_arrays(
    intervals: int,
    evolutions: Sequence[int],
    fleet: Sequence[Helicopter],
    water: Sequence[Water],
    fires: Sequence[Fire],
    bases: Sequence[Base],
    limits: Sequence[Limits],
    legs: Mapping[str, Legs],
    weights: Mapping[str, float],
) -> DayArrays:
    served = (*water, *fires)
    first_fire, first_base, start = len(water), len(served), len(served) + len(bases)
    max_flight, max_daily, min_rest = np.array(limits, dtype=np.int64).T
    flown, flown_today, rested, held = np.array(
        [(h.flown, h.flown_today, h.rested, h.held_until or 1) for h in fleet], dtype=np.int64
    ).T
    service = np.zeros((len(fleet), start + 1), dtype=np.int64)
    service[:, :first_base] = [[place.service_for(a, h) for place in served] for a, h in enumerate(fleet)]
    slots = np.full(start + 1, len(fleet), dtype=np.int64)
    slots[:first_fire] = [point.slots for point in water]
    slots[first_base:start] = [base.slots for base in bases]
    efficiency = np.zeros((start + 1, intervals + 1))
    efficiency[first_fire:first_base, 1:] = [fire.efficiency for fire in fires]
    rising = np.array(sorted(set(evolutions)), dtype=np.int64)
    trajectories = {
        name: position for position, name in enumerate(dict.fromkeys(h.trajectory for h in fleet))
    }
    return DayArrays(
        intervals=intervals,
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
        legs=_allowed_legs(fleet, (*served, *bases), first_fire, first_base, legs),
        service=service,
        litres=np.array([point.litres for point in water], dtype=np.float64),
        slots=slots,
        efficiency=efficiency,
        evolutions=rising,
        window=np.searchsorted(rising, np.arange(intervals + 1), side="right").astype(np.int64),
        weights=TermWeights(**{term: float(weight) for term, weight in weights.items()}),
    )


def _allowed_legs(
    fleet: Sequence[Helicopter],
    places: Sequence[Place],
    first_fire: int,
    first_base: int,
    named: Mapping[str, Legs],
) -> Ints:
    node = {place.name: position for position, place in enumerate(places)}
    start = node[START] = len(node)
    water, fires, bases = slice(first_fire), slice(first_fire, first_base), slice(first_base, start)
    is_allowed = np.zeros((start + 1, start + 1), dtype=np.bool_)
    is_allowed[water, fires] = is_allowed[fires, water] = is_allowed[fires, bases] = True
    is_allowed[bases, water] = is_allowed[start, bases] = True
    legs = np.zeros((len(fleet), start + 1, start + 1), dtype=np.int64)
    for table, helicopter in zip(legs, fleet, strict=True):
        for origin, row in named[helicopter.name].items():
            table[node[origin], [node[name] for name in row]] = list(row.values())
        is_allowed[start, water], is_allowed[start, fires] = not helicopter.loaded, helicopter.loaded
        table *= is_allowed
    return legs
