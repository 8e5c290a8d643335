"""From the arguments of `simulate` to its calls, with sentences that say what was chosen."""

from typing import Any, NamedTuple

import numpy as np

from fireopt.core.errors import InputError, warn
from fireopt.instances.location import LocationInstance
from fireopt.io.call_log import CallLog
from fireopt.simulation.busy import busy_of
from fireopt.simulation.clock import Clock
from fireopt.simulation.demand import Demand, LoggedCalls, RandomCalls

_USUAL_PERIOD = "365 days"


class SetUp(NamedTuple):
    demand: Demand
    period: float
    """The time that costs are given for."""
    costs_for: str
    notes: list[str]
    is_for_a_period: bool = True


def random_calls(
    instance: LocationInstance, clock: Clock, period: Any, length: Any, busy: Any, repeats: int
) -> SetUp:
    counted = _positive(clock, _USUAL_PERIOD if period is None else period, "period")
    measured = counted if length is None else _positive(clock, length, "length")
    frequencies = np.where(instance.needs.any(axis=1), instance.frequencies, 0.0)
    if not frequencies.any():
        raise InputError("there are no calls to simulate: no incident has both a frequency and needs")
    on_scene = busy_of(busy, clock)
    assumed = ", which is assumed (set it with --period or period=)" * (period is None)
    notes = [
        f"Calls come at random, {frequencies.sum():,.6g} on average in a period of {clock.text(counted)}{assumed}.",
        f"There {'is one run' if repeats == 1 else f'are {repeats:,} runs'} of {clock.text(measured)}.",
        f"The time on scene is {on_scene.words}.",
    ]
    demand = RandomCalls(instance, frequencies / counted, on_scene, measured, repeats)
    return SetUp(demand, counted, f"in {clock.text(counted)}", notes)


def logged_calls(log: CallLog, clock: Clock, period: Any, busy: Any, repeats: int) -> SetUp:
    missing = int(np.isnan(log.on_scene).sum())
    if busy is None and log.needs_busy:
        raise InputError(log.needs_busy)
    if busy is not None and not missing:
        warn(f"busy: has no effect, because {log.label} gives every call's time on scene")
    on_scene = busy_of(busy, clock) if missing else None
    demand = LoggedCalls(log, on_scene, repeats if on_scene and on_scene.distribution is not None else 1)
    notes = [f"The calls are those of {log.label}, which spans {clock.text(demand.length)}.", *log.notes]
    if on_scene:
        others = "" if missing == len(log.times) else f" of the {missing:,} calls that have none"
        notes.append(f"The time on scene{others} is {on_scene.words}.")
    if demand.replays > 1:
        notes.append(f"The log is replayed {demand.replays:,} times, each with new draws.")
    if demand.batches > 1:
        notes.append(
            f"The intervals come from cutting the log into {demand.batches} equal stretches of time."
        )
    else:
        notes.append("The log has too few calls for confidence intervals.")
    if period is None:
        return SetUp(demand, demand.length, "in the whole log", notes, is_for_a_period=False)
    counted = _positive(clock, period, "period")
    return SetUp(demand, counted, f"in {clock.text(counted)}", notes)


def _positive(clock: Clock, given: Any, name: str) -> float:
    length = clock.length(given, name)
    if length < 1e-9:
        raise InputError(f"{name}: must be longer than 0")
    return length
