"""From an instance to the `Day` on which routes are searched and priced.

The one reduction is that a fire's rate is set to 0 in the intervals when no helicopter can be dropping there. That
changes no plan's value, and keeps an efficiency that nobody can earn from setting the scale of temperatures and
multipliers.
"""

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.instances.helicopters import HelicoptersInstance
from fireopt.instances.helicopters.arrays import DayArrays

# About a tenth of the flight time goes on flying to and from bases.
_SHARE_ON_LAPS = 0.9


def path_day(instance: HelicoptersInstance) -> Day:
    arrays = instance.arrays
    horizon = arrays.intervals
    leg = np.where(arrays.legs > 0, np.minimum(arrays.legs, horizon), horizon)
    service = np.minimum(arrays.service, horizon)
    # No circuit changes in the first interval, so an evolution there counts from the second.
    epochs = np.unique([0, *np.maximum(arrays.evolutions - 1, 1), horizon])
    # A step is a leg and the service after it.
    step = leg + service[:, None, :]
    to_base = _flight_to_base(arrays, step)
    rate = arrays.weights.drops * np.where(_can_work(arrays, step, to_base), arrays.efficiency[:, 1:], 0.0)
    max_flight_time = _max_flight_time(arrays)
    day = Day(
        intervals=horizon,
        first_fire=arrays.first_fire,
        first_base=arrays.first_base,
        start=arrays.start,
        trajectories=arrays.trajectories,
        trajectory=arrays.trajectory,
        capacity=arrays.capacity,
        loaded=arrays.loaded,
        flown=arrays.flown,
        max_flight=arrays.max_flight,
        min_rest=arrays.min_rest,
        daily_left=np.clip(arrays.daily_left, 0, horizon),
        first_departure=arrays.wait - 1,
        leg=leg,
        service=service,
        to_base=to_base,
        duty=_SHARE_ON_LAPS * max_flight_time / horizon,
        lap_time=_SHARE_ON_LAPS * np.minimum(max_flight_time, arrays.daily_left),
        slots=arrays.slots,
        litres=arrays.litres,
        rate=rate,
        total_rate=np.pad(np.cumsum(rate, axis=1), ((0, 0), (1, 0))),
        drop_value=_drop_values(arrays, service, rate),
        epochs=epochs.astype(np.int64),
        weights=arrays.weights,
    )
    # Read-only arrays are another type to the compiler, and a trajectory's part of a day has none.
    return Day._make(np.array(field, order="C") if isinstance(field, np.ndarray) else field for field in day)


def _can_work(arrays: DayArrays, step: Ints, to_base: Ints) -> Flags:
    """By [node, interval], False only if no helicopter can be at work there then, and still reach a base.

    Work begins no earlier than the shortest path from the start allows, and ends in time for the shortest to a base.
    """
    horizon = arrays.intervals
    step = np.where(arrays.slots > 0, step, horizon)
    # By [helicopter, node], the least flight time until a stop there ends: Bellman–Ford.
    flight = step[:, arrays.start]
    while ((shorter := (flight[:, :, None] + step).min(axis=1)) < flight).any():
        flight = np.minimum(flight, shorter)
    is_in_reach = flight + to_base <= arrays.daily_left[:, None]
    first = np.where(is_in_reach, arrays.wait[:, None] + flight - arrays.service, horizon)
    last = horizon - 2 - to_base
    times = np.arange(horizon)
    return np.asarray((first.min(axis=0)[:, None] <= times) & (times <= last.max(axis=0)[:, None]))


def _flight_to_base(arrays: DayArrays, step: Ints) -> Ints:
    """By [helicopter, node], the shortest path to a base, or the day's length if there is none: Bellman–Ford."""
    to_base = np.full(step.shape[:2], arrays.intervals, dtype=np.int64)
    to_base[:, arrays.first_base : arrays.start] = 0
    while ((shorter := (step + to_base[:, None, :]).min(axis=2)) < to_base).any():
        to_base = np.minimum(to_base, shorter)
    return to_base


def _drop_values(arrays: DayArrays, service: Ints, rate: Floats) -> Floats:
    """By helicopter, a drop at the mean of each interval's best rate. The costs' weights give a scale if that is 0."""
    best_rate = rate.max(axis=0)
    burning_intervals = max(1, np.count_nonzero(best_rate))
    shortest_drop = service[:, arrays.fire_nodes].min(axis=1)
    value = arrays.capacity * shortest_drop * best_rate.sum() / burning_intervals + sum(arrays.weights[1:])
    return np.where(value > 0, value, 1.0)


def _max_flight_time(arrays: DayArrays) -> Ints:
    """By helicopter, the flight time that its rests leave in the day."""
    first_run = np.minimum(arrays.max_flight - arrays.flown, arrays.intervals - arrays.wait)
    runs, remainder = np.divmod(
        arrays.intervals - arrays.wait - first_run, arrays.max_flight + arrays.min_rest
    )
    return np.asarray(first_run + runs * arrays.max_flight + np.maximum(remainder - arrays.min_rest, 0))
