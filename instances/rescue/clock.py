"""Times of day, for an instance that has a `start_time` and counts in minutes."""

import re

from fireopt.instances.errors import shown

_DAY = 24 * 60


def is_time_of_day(text: str) -> bool:
    return bool(re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", text))


def checked_time_of_day(text: str) -> str:
    if not is_time_of_day(text):
        raise ValueError(f"must be a time of day such as '14:30', got {shown(text)}")
    return text


def _minute_of_day(text: str) -> int:
    hours, minutes = text.split(":")
    return 60 * int(hours) + int(minutes)


def minutes_until(start_time: str, time_of_day: str) -> int:
    """The minutes from `start_time` until the clock next shows `time_of_day`."""
    return (_minute_of_day(time_of_day) - _minute_of_day(start_time)) % _DAY


def time_of_day(start_time: str, minutes: float) -> str:
    """What the clock shows, to the nearest minute, so long after `start_time`."""
    hours, past = divmod(round(_minute_of_day(start_time) + minutes) % _DAY, 60)
    return f"{hours:02}:{past:02}"
