"""What the problems with travel times share: their unit, and what a pair without a time means."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from fireopt.core.durations import SECONDS_IN, UNIT_WORDS
from fireopt.core.records import Instance, PlanOfInstance


def _unit_named(word: Any) -> Any:
    return UNIT_WORDS.get(word.strip().casefold(), word) if isinstance(word, str) else word


TimeUnit = Annotated[Literal["seconds", "minutes", "hours", "days"], BeforeValidator(_unit_named)]


class TravelInstance(Instance[PlanOfInstance]):
    """An instance with a matrix of travel times, in which a pair can be unreachable."""

    time_unit: TimeUnit | None = None
    """What plain times count: seconds, minutes, hours or days. It lets a time be typed as 2:00 or 120 min."""
    missing_pairs: Literal["unreachable"] | None = None
    """With `unreachable`, a pair whose time is blank, NA or left out cannot be travelled."""

    @classmethod
    def implied_time_unit(cls, fields: Mapping[str, Any]) -> str | None:
        """The unit of time where `time_unit` is not given. `fields` may not have been validated yet."""
        return None

    @classmethod
    def minutes_per_unit(cls, fields: Mapping[str, Any]) -> float | None:
        unit = _unit_named(fields.get("time_unit")) or cls.implied_time_unit(fields)
        return SECONDS_IN[unit] / 60 if isinstance(unit, str) and unit in SECONDS_IN else None

    @property
    def unit_of_time(self) -> str | None:
        return self.time_unit or self.implied_time_unit(vars(self))
