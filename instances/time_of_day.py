"""Times of day, for instances that have a `start_time`."""

import datetime
import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from fireopt.core.errors import InputError, shown

_MINUTES_A_DAY = 24 * 60
# Spreadsheets add the seconds.
_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::00)?")
_WITH_SECONDS = re.compile(r"((?:[01]?[0-9]|2[0-3]):[0-5][0-9])(?::(?P<seconds>[0-5][0-9](?:\.[0-9]+)?))?")


def is_time_of_day(text: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(text))


def _minute_of_day(text: str) -> int:
    if not (found := _TIME_OF_DAY.fullmatch(text)):
        raise InputError(f"must be a time of day as HH:MM, such as '14:30', got {shown(text)}")
    return 60 * int(found[1]) + int(found[2])


def _checked(text: str) -> str:
    _minute_of_day(text)
    return text


TimeOfDay = Annotated[str, Field(strict=True), AfterValidator(_checked)]


def minutes_until(start_time: str, time: str) -> int:
    """The minutes from `start_time` until the clock next shows `time`."""
    return (_minute_of_day(time) - _minute_of_day(start_time)) % _MINUTES_A_DAY


def minutes_until_meant(start_time: str, value: Any) -> Any:
    """The minutes until a time of day such as `14:45`. Any other value is returned as it is.

    A time before the start is refused, since it may have passed, be on the next day, or be a duration.
    """
    text = value.isoformat() if isinstance(value, datetime.time) else value
    if not isinstance(text, str) or not (clock := _WITH_SECONDS.fullmatch(text.strip())):
        return value
    past_midnight = _minute_of_day(clock[1]) + float(clock["seconds"] or 0) / 60
    until = past_midnight - _minute_of_day(start_time)
    if until < 0:
        raise InputError(
            f"{shown(text)} is before the start at {start_time}, so it may be a time of day or a duration; write "
            f"'{past_midnight:g} min', '{until + _MINUTES_A_DAY:g} min' for the next day, or 0 if it has passed"
        )
    return until


def time_of_day(start_time: str, minutes: float) -> str:
    """What the clock shows, to the nearest minute, so long after `start_time`."""
    hours, past = divmod(round(_minute_of_day(start_time) + minutes) % _MINUTES_A_DAY, 60)
    return f"{hours:02}:{past:02}"
