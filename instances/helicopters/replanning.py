"""The day that is left when a plan has been followed for a while."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

from fireopt.core.durations import counting_in
from fireopt.core.errors import InputError, shown
from fireopt.core.records import without_mistake_warnings
from fireopt.instances.helicopters.clock import clock_time, interval_at
from fireopt.instances.helicopters.instance import HelicoptersInstance
from fireopt.instances.helicopters.items import START, Fire, Helicopter, Water
from fireopt.instances.helicopters.plan import HelicoptersPlan
from fireopt.instances.helicopters.update import Update, with_update
from fireopt.instances.helicopters.whereabouts import Whereabouts, whereabouts

# From a base: three legs, a load and a drop.
_SHORTEST_RUN = 5


def replan(
    instance: HelicoptersInstance,
    plan: HelicoptersPlan,
    at: float | str,
    update: Mapping[str, Any] | None = None,
) -> HelicoptersInstance:
    """The next instance. Its interval 1 is interval `at` of the old day, given as a number or as HH:MM.

    Each helicopter starts where `plan` has it when that interval ends. One that has landed with no time for
    another circuit is left out, and keeps its slot.

    Args:
        instance: The day that was planned for.
        plan: A feasible plan for it.
        at: The interval, or the time of day, up to which the plan has been followed.
        update: New `evolutions` and `flight_time`, and any fields of `fires`, `water`, `bases` and `helicopters`:
            a known name is changed, and a new one is added.
    """
    now = _interval(instance, at)
    with without_mistake_warnings():
        rest = _rest_of_the_day(instance, plan, now)
    if update is None:
        return rest
    try:
        with counting_in(instance.interval_minutes):
            news = Update.from_dict(update)
        return with_update(rest, news, now)
    except InputError as error:
        raise InputError(f"the update: {error}") from None


def _interval(instance: HelicoptersInstance, at: object) -> int:
    last = instance.intervals - 2
    number = at
    if isinstance(at, str):
        with suppress(ValueError):
            number = interval_at(instance.start_time, instance.interval_minutes, at) if ":" in at else int(at)
    if isinstance(number, bool) or not isinstance(number, Real) or number not in range(1, last + 1):
        opens, closes = (clock_time(instance.start_time, instance.interval_minutes, t) for t in (1, last))
        raise InputError(
            f"at: must be an interval from 1 to {last}, or a time from {opens} to {closes}, got {shown(at)}"
        )
    return round(float(number))


def _rest_of_the_day(instance: HelicoptersInstance, plan: HelicoptersPlan, at: int) -> HelicoptersInstance:
    intervals = instance.intervals - at + 1
    fleet = [whereabouts(instance, h, plan.stops[h.name], at) for h in instance.helicopters]
    done = [state for state in fleet if _is_done(instance, state, intervals)]
    going = {position: state for position, state in enumerate(fleet) if state not in done}
    if not going:
        raise InputError(
            f"at: by interval {at} every helicopter has landed for the day, so nothing is left to plan"
        )
    parked = Counter(state.base for state in done)
    drawn: dict[str, float] = dict.fromkeys((water.name for water in instance.water), 0)
    for state in fleet:
        for name in state.loads:
            drawn[name] += state.helicopter.capacity
    helicopters = {position: state.helicopter for position, state in going.items()}
    description = f"Re-planned at interval {at}."
    if done:
        description += f" Landed for the day: {', '.join(state.helicopter.name for state in done)}."
    return instance.replace(
        description=description + (f" Before: {instance.description}" if instance.description else ""),
        intervals=intervals,
        start_time=clock_time(instance.start_time, instance.interval_minutes, at),
        evolutions=_evolutions_left(instance, plan, at),
        helicopters=list(helicopters.values()),
        water=[
            _served(water, helicopters) | {"litres": max(0.0, water.litres - drawn[water.name])}
            for water in instance.water
        ],
        fires=[
            _served(fire, helicopters) | {"efficiency": fire.efficiency[at - 1 :]} for fire in instance.fires
        ],
        bases=[base.to_dict() | {"slots": base.slots - parked[base.name]} for base in instance.bases],
        flight_time={
            state.helicopter.name: {**instance.legs[state.helicopter.name], START: state.legs}
            for state in going.values()
        },
        weights=instance.term_weights,
    )


def _is_done(instance: HelicoptersInstance, state: Whereabouts, intervals: int) -> bool:
    helicopter, limits = state.helicopter, instance.limits(state.helicopter)
    wait = helicopter.held_until or max(1, limits.min_rest - helicopter.rested)
    flight_left = min(limits.max_flight, limits.max_daily - helicopter.flown_today, intervals - 1 - wait)
    return state.base is not None and flight_left < _SHORTEST_RUN


def _served(place: Water | Fire, helicopters: dict[int, Helicopter]) -> dict[str, Any]:
    """The place's fields, with service times for these helicopters only."""
    each = {h.name: place.service_for(position, h) for position, h in helicopters.items()}
    return place.to_dict() | {"service": place.service if isinstance(place.service, int) else each}


def _evolutions_left(instance: HelicoptersInstance, plan: HelicoptersPlan, at: int) -> list[int]:
    """Those to come. The last one past moves to interval 1 if the plan has yet to change a circuit for it."""
    coming = sorted({evolution for evolution in instance.evolutions if evolution > at})
    before = coming[0] if coming else instance.intervals + 1
    pending = any(at < circuit.since < before for circuits in plan.circuits.values() for circuit in circuits)
    has_evolved = any(evolution <= at for evolution in instance.evolutions)
    return [1] * (pending and has_evolved) + [evolution - at + 1 for evolution in coming]
