"""The fields of a location instance, and the rules that make them valid."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import TypeAdapter, ValidationInfo, field_validator, model_validator

from fireopt.core.arrays import Floats
from fireopt.core.errors import FieldError, Remark, shown, unknown
from fireopt.core.immutable import FrozenDict
from fireopt.core.limits import MAX_COUNT, MAX_MATRIX_CELLS
from fireopt.instances.fields import ByName, Count, Name, Named, Positive
from fireopt.instances.geography import NEEDS_POSITION
from fireopt.instances.labels import in_order
from fireopt.instances.location.damage import Damage
from fireopt.instances.location.places import Incident, Station
from fireopt.instances.matrix import Axis, Matrix
from fireopt.instances.mistakes import misplaced, misspellings
from fireopt.instances.travel import TravelInstance

if TYPE_CHECKING:
    from fireopt.instances.location.plan import LocationPlan  # noqa: F401

_STATION, _INCIDENT = Axis("station", "stations"), Axis("incident", "incidents")
_TYPE = Axis("vehicle type", "vehicle_types")
_PAIR = (_STATION, _INCIDENT)
_TIMES = Matrix(_PAIR, (*_PAIR, _TYPE), unreachable=True, durations=True)
# Below this, in km/h, a derived time could overflow.
_LEAST_SPEED = 1e-3
_MOST_TYPES_COMPARED = 100
# A turnout plus a drive can miss an equal standard by rounding error, as 0.1 + 0.2 misses 0.3.
_TIME_TOLERANCE = 1e-9
_ONE_SPEED: TypeAdapter[float] = TypeAdapter(Positive)
_SPEED_BY_TYPE: TypeAdapter[Mapping[str, float]] = TypeAdapter(ByName[Positive])

# The optional features, as `features_used` and a method's `supports` name them.
FEATURES = ("opening costs", "turnout", "times by type", "damage by incident", "response standard")


class LocationStatement(TravelInstance["LocationPlan"]):
    """What a user states. `LocationInstance` adds the arrays that follow from it."""

    problem: Literal["location"] = "location"
    vehicle_types: Named[Name]
    """The names of the types of vehicle."""
    stations: Named[Station]
    """The sites at which vehicles may stand."""
    incidents: Named[Incident]
    """The places where fires occur."""
    response_time: Annotated[Floats, _TIMES] | None = None
    """The drive from each station to each incident, for all types or for each; inf if there is no way. Unit: time."""
    speed: Positive | ByName[Positive] | None = None
    """In place of `response_time`: the speed along the great circle, for all types or for each. Unit: km/h."""
    install_cost: Annotated[Floats, Matrix((), (_TYPE,), (_STATION, _TYPE, Axis("count")))] | None = None
    """A vehicle's price, a price for each type, or the cost of 1, 2, … of a type at a station. Unit: money."""
    travel_cost: Annotated[Floats, Matrix((), _PAIR, (*_PAIR, _TYPE), unreachable=True, rate=True)] | None = (
        None
    )
    """For one vehicle on one call: a rate for each unit of time driven, or a cost for each pair. Unit: money."""
    damage: Damage | None = None
    """How the loss grows with the response time, at the incidents that have no `damage` of their own."""
    fleet_limit: ByName[Count] | None = None
    """The most vehicles of each type in all, existing ones included. Unit: vehicles."""
    money_unit: Name | None = None
    """What costs count, such as EUR. It only labels tables and pictures."""

    @classmethod
    def implied_time_unit(cls, fields: Mapping[str, Any]) -> str | None:
        return None if fields.get("speed") is None else "minutes"

    @property
    def priced_count(self) -> int:
        """The most vehicles of one type at one station that `install_cost` has a price for."""
        prices = self.install_cost
        return int(prices.shape[2]) if prices is not None and prices.ndim == 3 else MAX_COUNT

    @property
    def curves(self) -> list[Damage | None]:
        """By incident, its own `damage`, or else the instance's."""
        return [incident.damage or self.damage for incident in self.incidents]

    @property
    def has_damage(self) -> bool:
        return any(self.curves)

    @property
    def has_standard(self) -> bool:
        return any(curve and curve.within is not None for curve in self.curves)

    @property
    def has_opening_costs(self) -> bool:
        return any(station.opening_cost for station in self.stations)

    @property
    def has_turnout(self) -> bool:
        return any(station.turnout for station in self.stations)

    @property
    def has_times_by_type(self) -> bool:
        if self.response_time is None:
            return isinstance(self.speed, Mapping)
        return self.response_time.ndim == 3

    @property
    def time_tolerance(self) -> float:
        """The share by which a response time may differ from a curve's limit, and count as equal to it."""
        return _TIME_TOLERANCE if self.has_turnout or self.has_standard else 0.0

    def features_used(self) -> frozenset[str]:
        is_used = (
            self.has_opening_costs,
            self.has_turnout,
            self.has_times_by_type,
            any(incident.damage for incident in self.incidents),
            self.has_standard,
        )
        return frozenset(compress(FEATURES, is_used))

    @field_validator("speed", mode="wrap")
    @classmethod
    def _one_speed_or_several(cls, speed: Any, _: Any, info: ValidationInfo) -> Any:
        """The form is chosen here, so that a mistake gets one message and not one for each form."""
        if isinstance(speed, list | tuple) or getattr(speed, "ndim", 0) > 0:
            types = info.data.get("vehicle_types", ())
            speed = list(in_order(speed, ("vehicle type", types)))
            if len(speed) != len(types):
                raise ValueError(f"needs {len(types)} entries, one per vehicle type, but has {len(speed)}")
            speed = dict(zip(types, speed, strict=True))
        if isinstance(speed, Mapping):
            return _SPEED_BY_TYPE.validate_python(speed)
        return None if speed is None else _ONE_SPEED.validate_python(speed)

    @field_validator("incidents")
    @classmethod
    def _one_vehicle_each(cls, incidents: Sequence[Incident], info: ValidationInfo) -> Sequence[Incident]:
        types = info.data.get("vehicle_types", ())
        if any("needs" in incident.model_fields_set for incident in incidents):
            return incidents
        if len(types) != 1:
            raise ValueError("no incident has `needs`, which may be left out only with one vehicle type")
        needs = FrozenDict({types[0]: 1})
        return tuple(incident.model_copy(update={"needs": needs}) for incident in incidents)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.stations) * len(self.incidents) * len(self.vehicle_types) > MAX_MATRIX_CELLS:
            raise ValueError(
                f"stations × incidents × vehicle_types is above the limit of {MAX_MATRIX_CELLS:,} cells"
            )
        self._require_known_types()
        self._require_complete_columns()
        self._require_costs()
        self._require_room_for_existing()
        self._require_times()
        return self

    def _require_known_types(self) -> None:
        known = dict.fromkeys(self.vehicle_types)
        for field in ("fleet_limit", "speed"):
            by_type = getattr(self, field)
            for name in by_type if isinstance(by_type, Mapping) else ():
                if name not in known:
                    raise FieldError(f"{field}: {unknown('vehicle type', name, known)}", (field, name))
        for listing, field in (("stations", "existing"), ("incidents", "needs")):
            for position, item in enumerate(getattr(self, listing)):
                for name in getattr(item, field) or ():
                    if name not in known:
                        reason = unknown("vehicle type", name, known)
                        raise FieldError.of_item(listing, position, item.name, field, reason)

    def _require_complete_columns(self) -> None:
        """A value that only some items lack was probably forgotten. A capacity of 0 only closes a station."""
        if any(station.capacity for station in self.stations):
            for position, station in enumerate(self.stations):
                if station.capacity is None:
                    raise FieldError.of_item("stations", position, station.name, "capacity", "is missing")
        has_frequencies = any("frequency" in incident.model_fields_set for incident in self.incidents)
        for position, (incident, curve) in enumerate(zip(self.incidents, self.curves, strict=True)):
            for field, is_needed in (("frequency", has_frequencies), ("weight", curve is not None)):
                if is_needed and field not in incident.model_fields_set:
                    raise FieldError.of_item("incidents", position, incident.name, field, "is missing")

    def _require_costs(self) -> None:
        if self.install_cost is None and not self.fleet_limit:
            raise ValueError("install_cost: is missing; give it, or a fleet_limit")
        if self.travel_cost is None and self.has_damage:
            raise ValueError("travel_cost: is missing; it may be left out only together with damage")

    def _require_room_for_existing(self) -> None:
        for position, station in enumerate(self.stations):
            existing = station.existing or {}
            if station.capacity is not None and (total := sum(existing.values())) > station.capacity:
                reason = f"{total} vehicles are above the capacity of {station.capacity}"
                raise FieldError.of_item("stations", position, station.name, "existing", reason)
            for name, count in existing.items():
                if count > self.priced_count:
                    reason = f"{count} of {shown(name)}, but install_cost ends at {self.priced_count}"
                    raise FieldError.of_item("stations", position, station.name, "existing", reason)

    def _require_times(self) -> None:
        if self.response_time is not None:
            if self.speed is not None:
                raise ValueError("give either response_time or speed, not both")
            return
        if self.speed is None:
            raise ValueError("response_time: is missing; give it, or speed with latitudes and longitudes")
        if isinstance(self.speed, Mapping):
            for name in self.vehicle_types:
                if name not in self.speed:
                    raise FieldError(f"speed: is missing for vehicle type {shown(name)}", ("speed",))
        slowest = min(self.speed.values()) if isinstance(self.speed, Mapping) else self.speed
        if slowest < _LEAST_SPEED:
            raise ValueError(f"speed: must be at least {_LEAST_SPEED} km/h, got {slowest:g}")
        for field in ("stations", "incidents"):
            for position, place in enumerate(getattr(self, field)):
                if place.latitude is None or place.longitude is None:
                    raise FieldError(
                        f"{field}[{position}] {shown(place.name)}: {NEEDS_POSITION}, "
                        "because there is no response_time",
                        (field, position),
                    )

    def unused_data(self) -> Iterator[Remark]:
        if self.has_turnout and not self.has_damage:
            text = "stations: without `damage`, `turnout` changes the response times but not the objective"
            yield Remark("unused", "stations", text)
        if self.damage is None and any(item.weight and not item.damage for item in self.incidents):
            cure = "to weight the incidents' times, give `frequency`"
            yield Remark("unused", "incidents", f"incidents: `weight` has no effect without `damage`; {cure}")

    def likely_mistakes(self) -> Iterator[str]:
        yield from misplaced({"station": self.stations, "incident": self.incidents})
        # Of two types with nearly one name, the one that fewer incidents need is the likelier mistake.
        uses = Counter(name for incident in self.incidents for name in incident.needs if incident.needs[name])
        by_use = sorted(self.vehicle_types, key=lambda name: -uses[name])
        needed_by = {
            name: incident.name
            for incident in self.incidents
            for name in incident.needs
            if incident.needs[name]
        }
        for rank, name in enumerate(by_use[:_MOST_TYPES_COMPARED]):
            place = f"incident {shown(needed_by[name])}, needs" if uses[name] else "vehicle_types"
            yield from misspellings({name: place}, by_use[:rank])
