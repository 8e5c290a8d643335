"""Times of day, for an instance that has a `start_time` and counts in minutes."""

_DAY = 24 * 60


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
