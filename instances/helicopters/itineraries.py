"""One helicopter's day, built stop by stop within its own rules: the order of places, the legs and the limits."""

from collections.abc import Iterator
from typing import NamedTuple

from fireopt.instances.helicopters.instance import HelicoptersInstance
from fireopt.instances.helicopters.items import START, Base, Fire, Water
from fireopt.instances.helicopters.plan import Stop


class Step(NamedTuple):
    """A stop from `first` to `last`, and the helicopter's state when it leaves."""

    node: str
    first: int
    last: int
    next_kinds: tuple[type, ...]  # of the places to which it may fly on
    run: int  # intervals flown since its last rest
    today: int  # intervals flown in all


Itinerary = tuple[Step, ...]


def first_steps(instance: HelicoptersInstance, position: int) -> Iterator[Step]:
    """Each wait at the start. A helicopter leaves once it has had the rest that it is owed."""
    helicopter = instance.helicopters[position]
    owed = instance.limits(helicopter).min_rest - helicopter.rested if helicopter.rested else 0
    kinds = (Fire if helicopter.loaded else Water, Base)
    for last in range(max(1, owed, helicopter.held_until or 1), instance.intervals):
        yield Step(START, 1, last, kinds, helicopter.flown, helicopter.flown_today)


def next_steps(instance: HelicoptersInstance, position: int, step: Step) -> Iterator[Step]:
    """Each stop that may follow a step."""
    helicopter = instance.helicopters[position]
    limits = instance.limits(helicopter)
    legs = instance.legs[helicopter.name].get(step.node, {})
    for place in instance.places:
        if place.name not in legs or not isinstance(place, step.next_kinds):
            continue
        first = step.last + legs[place.name] + 1
        service = 0 if isinstance(place, Base) else place.service_for(position, helicopter)
        run = step.run + legs[place.name] + service
        today = step.today + legs[place.name] + service
        if run > limits.max_flight or today > limits.max_daily or first + service > instance.intervals:
            continue
        if isinstance(place, Base):
            yield Step(place.name, first, instance.intervals, (), 0, today)
            for last in range(first + max(1, limits.min_rest) - 1, instance.intervals):
                yield Step(place.name, first, last, (Water,), 0, today)
        else:
            kinds = (Fire,) if isinstance(place, Water) else (Water, Base)
            yield Step(place.name, first, first + service - 1, kinds, run, today)


def is_complete(instance: HelicoptersInstance, itinerary: Itinerary) -> bool:
    """Whether the helicopter has reached the base at which it ends the day."""
    return itinerary[-1].last == instance.intervals


def as_stops(itinerary: Itinerary) -> tuple[Stop, ...]:
    return tuple(Stop(node=step.node, first=step.first, last=step.last) for step in itinerary)
