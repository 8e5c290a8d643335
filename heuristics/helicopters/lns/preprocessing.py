"""From an instance to the `Day` on which routes are searched and priced."""

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Ints
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.instances.helicopters import HelicoptersInstance
from fireopt.instances.helicopters.arrays import DayArrays

# About a tenth of the flight time goes on flying to and from bases.
_ON_LAPS = 0.9


def path_day(instance: HelicoptersInstance) -> Day:
    arrays = instance.arrays
    horizon = arrays.intervals
    leg = np.where(arrays.legs > 0, np.minimum(arrays.legs, horizon), horizon)
    service = np.minimum(arrays.service, horizon)
    # No circuit changes in the first interval, so an evolution there counts from the second.
    epochs = np.unique([0, *np.maximum(arrays.evolutions - 1, 1), horizon])
    step = leg + service[:, None, :]
    home = _flight_home(step, arrays.first_base, horizon)
    efficiency = arrays.efficiency[:, 1:] * _can_drop(arrays, step, home)
    rate = arrays.weights.drops * efficiency
    best_rate = rate.max(axis=0)
    shortest_drop = service[:, arrays.fire_nodes].min(axis=1)
    earned = arrays.capacity * shortest_drop * best_rate.sum() / max(1, np.count_nonzero(best_rate))
    drop_value = earned + sum(arrays.weights[1:])
    most_flight = _most_flight(arrays)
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
        earliest=arrays.wait - 1,
        leg=leg,
        service=service,
        home=home,
        duty=_ON_LAPS * most_flight / arrays.intervals,
        lap_time=_ON_LAPS * np.minimum(most_flight, arrays.daily_left),
        slots=arrays.slots,
        litres=arrays.litres,
        rate=rate,
        worth=np.pad(np.cumsum(rate, axis=1), ((0, 0), (1, 0))),
        drop_value=np.where(drop_value > 0, drop_value, 1.0),
        epochs=epochs.astype(np.int64),
        weights=arrays.weights,
    )
    # Read-only arrays are another type to the compiler, and a trajectory's part of a day has none.
    return Day._make(np.array(field, order="C") if isinstance(field, np.ndarray) else field for field in day)


def _can_drop(arrays: DayArrays, step: Ints, home: Ints) -> NDArray[np.bool_]:
    """[node, interval]: whether some helicopter could be at work there then, and still reach a base.

    An efficiency that no plan can earn would otherwise set the scale of temperatures and of prices.
    """
    horizon = arrays.intervals
    step = np.where(arrays.slots > 0, step, horizon)
    flight = step[:, arrays.start]
    while ((shorter := (flight[:, :, None] + step).min(axis=1)) < flight).any():
        flight = np.minimum(flight, shorter)
    first = np.where(
        flight + home <= arrays.daily_left[:, None], arrays.wait[:, None] + flight - arrays.service, horizon
    )
    last = horizon - 2 - home
    times = np.arange(horizon)
    return np.asarray((first.min(axis=0)[:, None] <= times) & (times <= last.max(axis=0)[:, None]))


def _most_flight(arrays: DayArrays) -> Ints:
    """By helicopter, the flight time that its rests leave in the day."""
    first_run = np.minimum(arrays.max_flight - arrays.flown, arrays.intervals - arrays.wait)
    runs, rest = np.divmod(arrays.intervals - arrays.wait - first_run, arrays.max_flight + arrays.min_rest)
    return np.asarray(first_run + runs * arrays.max_flight + np.maximum(rest - arrays.min_rest, 0))


def _flight_home(step: Ints, first_base: int, horizon: int) -> Ints:
    home = np.full(step.shape[:2], horizon, dtype=np.int64)
    home[:, first_base:-1] = 0
    while ((shorter := (step + home[:, None, :]).min(axis=2)) < home).any():
        home = np.minimum(home, shorter)
    return home
