"""The unit of time of a simulation, and lengths of time in it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fireopt.core.durations import SECONDS_IN, UNIT_WORDS, Duration, counting_in
from fireopt.core.errors import InputError, shown, unknown
from fireopt.instances.location import LocationInstance

# Where an instance states no unit, its times are taken as minutes only if their median is a plausible drive.
_PLAUSIBLE_MINUTES = (0.5, 90.0)
_LONGEST = 1e15


@dataclass(frozen=True)
class Clock:
    """The unit that the instance's times count, such as "minutes"."""

    unit: str
    is_assumed: bool = False
    # Why a length with a unit of its own cannot be converted, if the instance's unit is in doubt.
    doubt: str | None = None

    @property
    def seconds(self) -> int:
        """How many seconds a time of 1 is."""
        if self.doubt:
            raise InputError(self.doubt)
        return SECONDS_IN[self.unit]

    def length(self, given: Any, name: str) -> float:
        """A number in the instance's unit, text such as "40 min", or a timedelta."""
        try:
            length = float(given)
        except (TypeError, ValueError, OverflowError):
            with counting_in(self.seconds / 60):
                length = Duration().convert(given)
        if isinstance(given, bool) or not isinstance(length, float) or not 0 <= length <= _LONGEST:
            examples = "such as 40, '40 min' or '365 days'"
            raise InputError(f"{name}: must be a length of time, {examples}, got {shown(given)}")
        return length

    def text(self, length: float) -> str:
        """A length in the largest unit of which it has at least two."""
        if self.doubt:
            return f"{length:,.6g} {self.unit}"
        seconds = length * self.seconds
        unit = next((unit for unit in reversed(SECONDS_IN) if seconds >= 2 * SECONDS_IN[unit]), self.unit)
        count = seconds / SECONDS_IN[unit]
        return f"{count:,.0f} {unit}" if count >= 100 else f"{count:.3g} {unit}"


def clock_of(instance: LocationInstance, time_unit: str | None) -> Clock:
    stated = instance.unit_of_time
    if time_unit is not None:
        unit = UNIT_WORDS.get(str(time_unit).casefold())
        if unit is None:
            raise InputError(f"time_unit: {unknown('unit', time_unit, SECONDS_IN)}")
        if stated not in (None, unit):
            raise InputError(f"time_unit: the instance counts in {stated}, and not in {unit}")
        return Clock(unit)
    if stated:
        return Clock(stated)
    times = instance.times[np.isfinite(instance.times) & (instance.times > 0)]
    least, most = _PLAUSIBLE_MINUTES
    if not len(times) or least <= (median := float(np.median(times))) <= most:
        return Clock("minutes", is_assumed=True)
    return Clock(
        "units of time",
        doubt=f"the instance does not state its unit of time, and response times of about {median:.3g} do not "
        "look like minutes; set its `time_unit`, or give --time-unit or time_unit= as seconds, minutes or hours",
    )
