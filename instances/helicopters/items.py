"""The items of a day: helicopters, the places that they fly between, and the objective's weights."""

from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from fireopt.core.durations import Duration
from fireopt.core.errors import shown
from fireopt.core.immutable import FrozenDict
from fireopt.core.limits import MAX_COUNT
from fireopt.core.records import Record
from fireopt.instances.fields import Count, Flag, Name, NonNegative, Positive, PositiveCount
from fireopt.instances.geography import Latitude, Longitude
from fireopt.tabular.names import as_name

# What `flight_time` and plans call a helicopter's own position in interval 1.
START = "start"

_AT_LEAST, _AT_MOST = Duration("up"), Duration("down")
FlightTime = Annotated[PositiveCount, Duration("up", is_travel=True)]


class _RestSoFar(Duration):
    def convert(self, value: Any) -> Any:
        """A rest that has just begun must not be rounded to 0, which would mean that none is owed."""
        intervals = super().convert(value)
        return 1 if intervals is not value and intervals == 0 and _AT_LEAST.convert(value) else intervals


def _service(value: Any) -> Any:
    """One message for all three forms, in place of one for each form that does not fit."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list | tuple):
        return [_service_time(time) for time in value]
    if not hasattr(value, "items"):
        return _service_time(value)
    by_name = {as_name(label): _service_time(time) for label, time in value.items()}
    if len(by_name) < len(value):
        raise ValueError("names a helicopter twice")
    return by_name


def _service_time(typed: Any) -> int:
    time = _AT_LEAST.convert(typed)
    is_number = isinstance(time, int | float | np.integer) and not isinstance(time, bool)
    if not (is_number and 1 <= time <= MAX_COUNT and time == int(time)):
        raise ValueError(f"must be a whole number of at least 1, or one per helicopter, got {shown(typed)}")
    return int(time)


_ServiceTime = Annotated[PositiveCount, _AT_LEAST]
Service = Annotated[
    _ServiceTime | dict[Name, _ServiceTime] | tuple[_ServiceTime, ...],
    BeforeValidator(_service),
    AfterValidator(lambda value: FrozenDict(value) if isinstance(value, dict) else value),
]


class AllDay(tuple[float, ...]):
    """One efficiency, which the instance repeats for each interval."""


def _efficiencies(value: Any, validated: ValidatorFunctionWrapHandler) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return AllDay(validated([value])) if isinstance(value, int | float) else validated(value)


Efficiencies = Annotated[
    tuple[NonNegative, ...],
    WrapValidator(_efficiencies, json_schema_input_type=tuple[NonNegative, ...] | NonNegative),
]


class Place(Record):
    """Anything with a name, and perhaps a position in degrees."""

    name: Name
    """Its name. No two places may share one."""
    latitude: Latitude | None = None
    """North is positive. Unit: degrees."""
    longitude: Longitude | None = None
    """East is positive. Unit: degrees."""

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither")
        return self


class Helicopter(Place):
    """A helicopter, where it is in interval 1, and its pilot's limits."""

    trajectory: Name
    """The name of its group, which shares one water point and one fire point at a time."""
    capacity: Positive
    """One load. Unit: litres."""
    loaded: Flag = False
    """Whether it starts with a load."""
    flown: Annotated[Count, _AT_LEAST] = 0
    """Its flight time since its last rest. Unit: time."""
    flown_today: Annotated[Count, _AT_LEAST] = 0
    """Its flight time so far today. Unit: time."""
    rested: Annotated[Count, _RestSoFar("down")] = 0
    """How long it has been resting; 0 if it is not resting. Unit: time."""
    max_flight: Annotated[Count, _AT_MOST] | None = None
    """The most flight time between rests; two hours if left out. Unit: time."""
    max_daily: Annotated[Count, _AT_MOST] | None = None
    """The most flight time in the day; eight hours if left out. Unit: time."""
    min_rest: Annotated[Count, _AT_LEAST] | None = None
    """The shortest rest; 40 minutes if left out. Unit: time."""
    held_until: PositiveCount | None = None
    """The number of the last interval in which it must stay where it starts."""
    cruise_speed: Positive | None = None
    """Its speed, for flight times from coordinates. Unit: km/h."""


class ServedPlace(Place):
    """Where a helicopter loads or drops."""

    service: Service = 1
    """How long a load or a drop takes: one number, or one for each helicopter. Unit: time."""

    def service_for(self, position: int, helicopter: Helicopter) -> int:
        if isinstance(self.service, int):
            return self.service
        return self.service[helicopter.name] if isinstance(self.service, dict) else self.service[position]


class Water(ServedPlace):
    """A water point."""

    litres: NonNegative
    """The water that it holds. Unit: litres."""
    slots: Count
    """How many can load there at once. Unit: helicopters."""


class Fire(ServedPlace):
    """A fire point."""

    efficiency: Efficiencies
    """The worth of a litre dropped there, in each interval or all day. The paper uses 0 to 10."""


class Base(Place):
    """Where helicopters rest, and end the day."""

    slots: Count
    """How many can stand there at once. Unit: helicopters."""


class Weights(Record):
    """The objective's weights. The defaults fall in the paper's order of priority."""

    drops: NonNegative | None = None
    """What capacity times efficiency earns. By default the smallest helicopter earns 1 at the best point."""
    flight: NonNegative = 0.01
    """The cost of an interval spent flying between places."""
    service: NonNegative = 0.005
    """The cost of an interval spent loading or dropping."""
    change: NonNegative = 0.002
    """The cost of a change of circuit."""
    blank: NonNegative = 0.001
    """The cost of an interval with no helicopter at work."""
    unused: NonNegative = 0.0005
    """The cost of an interval of flight time left unused before a rest."""


class Limits(NamedTuple):
    """A helicopter's limits, in intervals."""

    max_flight: int
    max_daily: int
    min_rest: int
