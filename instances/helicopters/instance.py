"""The data of the helicopters problem."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from fireopt.core.durations import Duration, counting_in
from fireopt.core.errors import FieldError, InputError, Remark, shown, unknown
from fireopt.core.immutable import derived
from fireopt.core.records import Instance
from fireopt.instances.fields import ByName, Flag, Named, Positive, PositiveCount, names_of
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.instances.helicopters.feasibility import require_bases_in_reach
from fireopt.instances.helicopters.flight_times import Legs, legs_from_coordinates
from fireopt.instances.helicopters.items import (
    START,
    AllDay,
    Base,
    Fire,
    FlightTime,
    Helicopter,
    Limits,
    Water,
    Weights,
)
from fireopt.instances.helicopters.mistakes import minutes_for_intervals
from fireopt.instances.helicopters.numbering import day_arrays
from fireopt.instances.mistakes import misplaced, misspellings
from fireopt.instances.time_of_day import TimeOfDay

if TYPE_CHECKING:
    from fireopt.instances.helicopters.plan import HelicoptersPlan  # noqa: F401

MAX_INTERVALS = 20_000
MAX_CELLS = 20_000_000
# Spain's limits, in minutes.
MAX_FLIGHT_MINUTES, MAX_DAILY_MINUTES, MIN_REST_MINUTES = 120, 480, 40


def spanish_limits(interval_minutes: float) -> Limits:
    """Rounded to whole intervals on the safe side."""
    flight, daily, rest = (
        round(minutes / interval_minutes, 9)
        for minutes in (MAX_FLIGHT_MINUTES, MAX_DAILY_MINUTES, MIN_REST_MINUTES)
    )
    return Limits(math.floor(flight), math.floor(daily), math.ceil(rest))


def require_size(helicopters: int, places: int, intervals: int) -> None:
    if intervals > MAX_INTERVALS:
        raise InputError(f"intervals: {intervals:,} are above the limit of {MAX_INTERVALS:,}")
    if helicopters * places * max(places, intervals) > MAX_CELLS:
        raise InputError(
            f"{helicopters:,} helicopters, {places:,} places and {intervals:,} intervals "
            f"are above the limit of {MAX_CELLS:,} cells"
        )


def _service_mistake(service: Any, helicopters: Collection[str]) -> str | None:
    if isinstance(service, tuple) and len(service) != len(helicopters):
        return f"needs {len(helicopters)} entries, one per helicopter, but has {len(service)}"
    if isinstance(service, dict):
        if others := [name for name in service if name not in helicopters]:
            return unknown("helicopter", others[0], helicopters)
        if missing := [name for name in helicopters if name not in service]:
            return f"helicopter {shown(missing[0])} is missing"
    return None


class _InMinutes(Duration):
    def convert(self, value: Any) -> Any:
        with counting_in(1):
            return super().convert(value)


class HelicoptersInstance(Instance["HelicoptersPlan"]):
    """A day of whole intervals, numbered from 1, with its helicopters, water points, fire points and bases."""

    problem: Literal["helicopters"] = "helicopters"
    intervals: Annotated[PositiveCount, Duration("down")]
    """The length of the day. Unit: time."""
    interval_minutes: Annotated[Positive, Field(ge=0.001, le=1440), _InMinutes()]
    """The length of one interval. Unit: minutes."""
    start_time: TimeOfDay | None = None
    """When interval 1 begins, as HH:MM."""
    evolutions: tuple[PositiveCount, ...] = ()
    """The numbers of the intervals in which the fire evolves, so that circuits may change."""
    helicopters: Named[Helicopter]
    """The helicopters."""
    water: Named[Water]
    """The water points."""
    fires: Named[Fire]
    """The fire points."""
    bases: Named[Base]
    """The bases."""
    flight_time: Annotated[
        ByName[ByName[ByName[FlightTime]]] | None,
        Field(json_schema_extra={"axes": ["helicopter", "from", "to"]}),
    ] = None
    """Each helicopter's legs, where `start` is its own position. A missing leg cannot be flown. Unit: time."""
    weights: Weights | None = None
    """The weights of the objective's six terms."""
    lexicographic: Flag | None = None
    """Whether the six terms count strictly in their order, whatever their weights."""

    @field_validator("fires")
    @classmethod
    def _efficiency_all_day(cls, fires: tuple[Fire, ...], info: ValidationInfo) -> tuple[Fire, ...]:
        intervals = info.data.get("intervals", 1)
        if any(isinstance(fire.efficiency, AllDay) for fire in fires):
            require_size(1, len(fires), intervals)
        return tuple(
            fire.model_copy(update={"efficiency": fire.efficiency * intervals})
            if isinstance(fire.efficiency, AllDay)
            else fire
            for fire in fires
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_size(len(self.helicopters), len(self.places), self.intervals)
        self._require_distinct_places()
        self._require_times_within_the_day()
        self._require_service_for_all()
        self._require_flight_times()
        if self.lexicographic and self.weights and self.weights.drops == 0:
            raise ValueError("weights, drops: must be above 0 in a lexicographic objective")
        return self

    @classmethod
    def minutes_per_unit(cls, fields: Mapping[str, Any]) -> float | None:
        minutes = _InMinutes().convert(fields.get("interval_minutes"))
        # Where it is wrong, any unit will do, so that the error is its own.
        return float(minutes) if isinstance(minutes, Real) and 0.001 <= float(minutes) <= 1440 else 1.0

    @property
    def unit_of_time(self) -> str:
        return "intervals"

    def unused_data(self) -> Iterator[Remark]:
        if self.lexicographic and self.weights and self.weights != Weights(drops=self.weights.drops):
            yield Remark(
                "unused", "weights", "weights: only `drops` has an effect in a lexicographic objective"
            )

    def likely_mistakes(self) -> Iterator[str]:
        limits = [self.limits(helicopter) for helicopter in self.helicopters]
        yield from minutes_for_intervals(
            self.interval_minutes, self.helicopters, limits, self.water, self.fires, self.flight_time or {}
        )
        teams = Counter(helicopter.trajectory for helicopter in self.helicopters)
        alone = {
            h.trajectory: f"helicopter {shown(h.name)}, trajectory"
            for h in self.helicopters
            if teams[h.trajectory] == 1
        }
        yield from misspellings(alone, known=[name for name, _ in teams.most_common()])
        yield from misplaced(
            {
                "helicopter": self.helicopters,
                "water point": self.water,
                "fire point": self.fires,
                "base": self.bases,
            }
        )

    def _require_distinct_places(self) -> None:
        taken = {START: "a helicopter's own position"}
        for field, places in (("water", self.water), ("fires", self.fires), ("bases", self.bases)):
            for place in places:
                if place.name in taken:
                    raise FieldError(
                        f"{field}: the name {shown(place.name)} already stands for {taken[place.name]}",
                        [field],
                    )
                taken[place.name] = f"an item of {field}"

    def _require_times_within_the_day(self) -> None:
        for evolution in self.evolutions:
            if evolution > self.intervals:
                raise FieldError(
                    f"evolutions: {evolution} is after the last interval, {self.intervals}", ["evolutions"]
                )
        for position, fire in enumerate(self.fires):
            if len(fire.efficiency) != self.intervals:
                reason = f"needs {self.intervals} entries, one per interval, but has {len(fire.efficiency)}"
                raise FieldError.of_item("fires", position, fire.name, "efficiency", reason)

    def _require_service_for_all(self) -> None:
        names = dict.fromkeys(helicopter.name for helicopter in self.helicopters)
        for field, places in (("water", self.water), ("fires", self.fires)):
            for position, place in enumerate(places):
                if reason := _service_mistake(place.service, names):
                    raise FieldError.of_item(field, position, place.name, "service", reason)

    def _require_flight_times(self) -> None:
        tables = self.flight_time or {}
        names = dict.fromkeys(helicopter.name for helicopter in self.helicopters)
        nodes = dict.fromkeys([START, *(place.name for place in self.places)])
        for name, table in tables.items():
            if name not in names:
                raise FieldError(f"flight_time: {unknown('helicopter', name, names)}", ["flight_time"])
            for origin, row in table.items():
                if others := [node for node in (origin, *row) if node not in nodes]:
                    steps = ("flight_time", name, origin, others[0])
                    raise FieldError(f"flight_time, {name}: {unknown('place', others[0], nodes)}", steps)
        for helicopter in self.helicopters:
            if helicopter.name in tables:
                continue
            missing = f"flight_time: helicopter {shown(helicopter.name)} is missing"
            if helicopter.cruise_speed is None:
                raise ValueError(
                    f"{missing}; give its legs, or its cruise_speed and everything's coordinates"
                )
            for place in (helicopter, *self.places):
                if place.latitude is None:
                    raise ValueError(f"{missing}, so {shown(place.name)} needs a latitude and a longitude")

    @property
    def places(self) -> tuple[Water | Fire | Base, ...]:
        """Water points, fire points and bases, in the order in which `arrays` numbers them."""
        return (*self.water, *self.fires, *self.bases)

    @property
    def trajectories(self) -> tuple[str, ...]:
        """The trajectories' names, in the order in which the helicopters first give them."""
        return tuple(dict.fromkeys(helicopter.trajectory for helicopter in self.helicopters))

    def limits(self, helicopter: Helicopter) -> Limits:
        """The helicopter's own limits, and Spain's where it has none."""
        own = (helicopter.max_flight, helicopter.max_daily, helicopter.min_rest)
        spanish = spanish_limits(self.interval_minutes)
        return Limits(*(law if limit is None else limit for limit, law in zip(own, spanish, strict=True)))

    @derived
    def legs(self) -> Mapping[str, Legs]:
        """`legs[helicopter][from][to]`: from `flight_time` if the helicopter is in it, else from coordinates."""
        tables = self.flight_time or {}
        return {
            helicopter.name: tables[helicopter.name]
            if helicopter.name in tables
            else legs_from_coordinates(helicopter, self.places, self.interval_minutes)
            for helicopter in self.helicopters
        }

    @derived
    def term_weights(self) -> Mapping[str, float]:
        """All six weights. By default the smallest helicopter earns 1 for an interval at the best point.

        The value of a lexicographic objective is its first term, so the other weights are then 0.
        """
        weights = (self.weights or Weights()).model_dump()
        if self.lexicographic:
            weights = dict.fromkeys(weights, 0.0) | {"drops": weights["drops"]}
        if weights["drops"] is None:
            peak = max(max(fire.efficiency) for fire in self.fires)
            best_drop = peak * min(helicopter.capacity for helicopter in self.helicopters)
            weights["drops"] = 1 / best_drop if best_drop > 1e-12 else 1.0
        return weights

    @derived
    def arrays(self) -> DayArrays:
        """The same data by position, for models and heuristics."""
        return day_arrays(
            self.intervals,
            self.evolutions,
            self.helicopters,
            self.water,
            self.fires,
            self.bases,
            [self.limits(helicopter) for helicopter in self.helicopters],
            self.legs,
            self.term_weights,
        )

    def features_used(self) -> frozenset[str]:
        return frozenset({"lexicographic"} if self.lexicographic else ())

    def require_feasible(self) -> None:
        require_bases_in_reach(self.arrays, names_of(self.helicopters), names_of(self.places))
