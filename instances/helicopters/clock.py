"""Clock times for intervals."""

import math
import re

from fireopt.instances.errors import InputError, shown

_MINUTES_A_DAY = 24 * 60


def _minutes(text: str) -> int:
    found = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::00)?", text)
    if not found:
        raise InputError(f"must be a time of day as HH:MM, got {shown(text)}")
    return 60 * int(found[1]) + int(found[2])


def valid_clock_time(text: str) -> str:
    _minutes(text)
    return text


def clock_time(start_time: str | None, interval_minutes: float, interval: int) -> str:
    """When `interval` begins. Without a `start_time` the clock starts at 00:00."""
    minutes = _minutes(start_time or "00:00") + math.floor((interval - 1) * interval_minutes + 1e-9)
    return "{:02}:{:02}".format(*divmod(minutes % _MINUTES_A_DAY, 60))


def interval_at(start_time: str | None, interval_minutes: float, time: str) -> int:
    """The interval in which the clock first shows `time`."""
    minutes = (_minutes(time) - _minutes(start_time or "00:00")) % _MINUTES_A_DAY
    return math.floor(minutes / interval_minutes + 1e-9) + 1
