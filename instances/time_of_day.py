"""Times of day, for instances that have a `start_time`."""

import datetime
import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from fireopt.core.errors import InputError, shown

_MINUTES_A_DAY = 24 * 60
_LONGEST_WAIT = 12 * 60
_LONGEST_TYPED_DURATION = 5 * 60
# Spreadsheets add the seconds.
_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::00)?")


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

    `0:30` could as well be a duration, and a time just before the start would mean nearly a day, so both are refused.
    """
    text = value.isoformat() if isinstance(value, datetime.time) else value
    if not isinstance(text, str) or not is_time_of_day(text.strip()):
        return value
    until = minutes_until(start_time, text.strip())
    as_duration = _minute_of_day(text.strip())
    if until != as_duration and (until > _LONGEST_WAIT or as_duration < _LONGEST_TYPED_DURATION):
        raise InputError(
            f"{shown(text)} may be a time of day or a duration; write '{until} min' or '{as_duration} min', "
            "or 0 if that time has passed"
        )
    return until


def time_of_day(start_time: str, minutes: float) -> str:
    """What the clock shows, to the nearest minute, so long after `start_time`."""
    hours, past = divmod(round(_minute_of_day(start_time) + minutes) % _MINUTES_A_DAY, 60)
    return f"{hours:02}:{past:02}"
