"""Where a helicopter is part of the way through a plan, and what it has done by then."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from fireopt.instances.helicopters.flight_times import times_from
from fireopt.instances.helicopters.instance import HelicoptersInstance
from fireopt.instances.helicopters.items import START, Base, Helicopter, Place, Water
from fireopt.instances.helicopters.plan import Stop


@dataclass(frozen=True)
class Whereabouts:
    """`helicopter` as the next day's instance lists it, with the `legs` from its new start."""

    helicopter: Helicopter
    legs: dict[str, int]
    loads: list[str]
    base: str | None


def whereabouts(
    instance: HelicoptersInstance, helicopter: Helicopter, stops: Sequence[Stop], at: int
) -> Whereabouts:
    """The state when interval `at` ends. A stop that has begun, or begins next, counts as made."""
    place: dict[str, Place] = {START: helicopter} | {place.name: place for place in instance.places}
    made = [stop for stop in stops if stop.first <= at + 1]
    here = made[-1]
    loaded, flown, today = helicopter.loaded, helicopter.flown, helicopter.flown_today
    for before, stop in pairwise(made):
        landed = isinstance(place[stop.node], Base)
        flight = (stop.first - 1 if landed else stop.last) - before.last
        loaded, flown, today = (
            isinstance(place[stop.node], Water),
            0 if landed else flown + flight,
            today + flight,
        )

    legs = dict(instance.legs[helicopter.name].get(here.node, {}))
    position, airborne = place[here.node], max(0, at - here.last)
    rested, held_until, base = 0, 0, None
    if airborne:
        ahead = stops[len(made)]
        position = _between(position, place[ahead.node], airborne / legs[ahead.node])
        turning_back = {name: airborne + time for name, time in legs.items()}
        direct = _by_coordinates(instance, helicopter, position, instance.places)
        legs = turning_back | direct | {ahead.node: legs[ahead.node] - airborne}
    elif here.node == START:
        rested, held_until = helicopter.rested and helicopter.rested + at - 1, helicopter.held_until or 0
    elif isinstance(position, Base):
        rested, base = max(0, at - here.first), here.node
        held_until = 0 if rested else here.first + max(1, instance.limits(helicopter).min_rest) - 1
        # The day must end with a stop at a base, and the shortest leg is one interval.
        legs = _by_coordinates(instance, helicopter, position, instance.bases) | legs | {base: 1}
    else:
        held_until = here.last
        if loaded:
            legs = _by_coordinates(instance, helicopter, position, instance.bases) | legs
    state = {
        "latitude": position.latitude,
        "longitude": position.longitude,
        "loaded": loaded,
        "flown": flown + airborne,
        "flown_today": today + airborne,
        "rested": rested,
        "held_until": held_until - at + 1 if held_until > at else None,
    }
    loads = [stop.node for stop in made if isinstance(place[stop.node], Water)]
    return Whereabouts(helicopter.model_copy(update=state), legs, loads, base)


def _between(origin: Place, destination: Place, share: float) -> Place:
    if origin.latitude is None or destination.latitude is None:
        return Place(name=START)
    assert origin.longitude is not None and destination.longitude is not None
    eastward = (destination.longitude - origin.longitude + 180) % 360 - 180
    return Place(
        name=START,
        latitude=round(origin.latitude + share * (destination.latitude - origin.latitude), 6),
        longitude=round((origin.longitude + share * eastward + 180) % 360 - 180, 6),
    )


def _by_coordinates(
    instance: HelicoptersInstance, helicopter: Helicopter, origin: Place, places: Sequence[Place]
) -> dict[str, int]:
    """Flights to those `places` that have coordinates. A place to which it had no leg at all stays closed."""
    if helicopter.cruise_speed is None or origin.latitude is None:
        return {}
    open_to_it = {name for row in instance.legs[helicopter.name].values() for name in row}
    located = [place for place in places if place.latitude is not None and place.name in open_to_it]
    return times_from(origin, located, helicopter.cruise_speed, instance.interval_minutes)
