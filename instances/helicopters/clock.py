"""Clock times for intervals. Without a `start_time` the clock starts at 00:00."""

import math

from fireopt.instances.time_of_day import minutes_until, time_of_day


def clock_time(start_time: str | None, interval_minutes: float, interval: int) -> str:
    """When `interval` begins."""
    return time_of_day(start_time or "00:00", math.floor((interval - 1) * interval_minutes + 1e-9))


def interval_at(start_time: str | None, interval_minutes: float, time: str) -> int:
    """The interval in which the clock first shows `time`."""
    return math.floor(minutes_until(start_time or "00:00", time) / interval_minutes + 1e-9) + 1
