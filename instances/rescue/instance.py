"""The data of the rescue problem."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from fireopt.core.arrays import Flags, Floats
from fireopt.core.durations import Duration
from fireopt.core.errors import FieldError, shown
from fireopt.core.immutable import derived
from fireopt.core.limits import MAX_MATRIX_CELLS
from fireopt.core.records import Record
from fireopt.instances.fields import MaybeNamed, Name, Named, NonNegative, Positive
from fireopt.instances.geography import NEEDS_POSITION, Latitude, Longitude, great_circle_km
from fireopt.instances.matrix import Axis, Matrix
from fireopt.instances.mistakes import misplaced, misspellings
from fireopt.instances.rescue.feasibility import require_each_need_feasible
from fireopt.instances.rescue.windows import WINDOW_FIELDS, Windows
from fireopt.instances.time_of_day import TimeOfDay, minutes_until_meant
from fireopt.instances.travel import TravelInstance
from fireopt.tabular.names import one_typo_apart

if TYPE_CHECKING:
    from fireopt.instances.rescue.plan import RescuePlan  # noqa: F401

# Below this, in km/h, a derived time could pass the limit on numbers.
Speed = Annotated[Positive, Field(ge=1e-3)]
# The time since the instance's time 0.
Moment = Annotated[NonNegative, Duration()]

_UNIT, _INCIDENT = Axis("unit", "units"), Axis("incident", "incidents")
_FROM, _TO = Axis("from", "incidents", first="start"), Axis("to", "incidents")
_TRAVEL = Matrix((_UNIT, _FROM, _TO), (_FROM, _TO), (), unreachable=True, durations=True)


class Incident(Record):
    """A place that needs help."""

    name: Name
    """What the incident is called."""
    severity: Positive
    """What each unit of time costs until a visit there is completed."""
    needs: MaybeNamed[Name]
    """The capabilities that must come. Without any, it gets no visit."""
    latitude: Latitude | None = None
    """Where it is; north is positive. Unit: degrees."""
    longitude: Longitude | None = None
    """Where it is; east is positive. Unit: degrees."""
    release: Moment | None = None
    """Work there starts no earlier, and a unit that is early waits. It may be a time of day. Unit: time."""
    due: Moment | None = None
    """A visit costs only for the time by which it is completed after this. It may be a time of day. Unit: time."""
    deadline: Moment | None = None
    """Every visit there must be completed by then. It may be a time of day. Unit: time."""


class Unit(Record):
    """A rescue unit."""

    name: Name
    """What the unit is called."""
    capabilities: MaybeNamed[Name]
    """The needs that it can meet."""
    available_at: Moment | None = None
    """How long it is still busy, or with a `start_time`, the time of day at which it is free. Unit: time."""
    latitude: Latitude | None = None
    """Where it starts; north is positive. Unit: degrees."""
    longitude: Longitude | None = None
    """Where it starts; east is positive. Unit: degrees."""
    speed: Speed | None = None
    """Its speed as the crow flies, in place of the instance's. Unit: km/h."""


def with_minutes(items: Any, fields: Sequence[str], start_time: str | None) -> Any:
    """Records that are not yet validated, with each time of day in these fields as the minutes since `start_time`."""
    if start_time is None or not isinstance(items, list | tuple):
        return items
    converted = list(items)
    for position, item in enumerate(items):
        for field in fields:
            if isinstance(item, Mapping) and field in item:
                try:
                    minutes = minutes_until_meant(start_time, item[field])
                except ValueError as error:
                    raise FieldError(
                        f"{shown(item.get('name'))}, {field}: {error}", (position, field)
                    ) from None
                converted[position] = {**converted[position], field: minutes}
    return converted


class RescueInstance(TravelInstance["RescuePlan"]):
    """Incidents, units and their times. Travel is given by `travel_time`, or by coordinates and speeds."""

    problem: Literal["rescue"] = "rescue"
    start_time: TimeOfDay | None = None
    """The time of day at time 0, such as 14:30. All times are then minutes."""
    incidents: MaybeNamed[Incident]
    """The places that need help."""
    units: Named[Unit]
    """The rescue units."""
    processing_time: Annotated[Floats, Matrix((_UNIT, _INCIDENT), nullable=True, durations=True)]
    """How long each unit works at each incident; it may be blank where the unit has none of the needs. Unit: time."""
    travel_time: Annotated[Floats, _TRAVEL] | None = None
    """The time from a start or an incident to an incident, or one time for all legs; inf if unreachable. Unit: time."""
    speed: Speed | None = None
    """The units' speed as the crow flies, which gives the travel times from coordinates. Unit: km/h."""

    @classmethod
    def implied_time_unit(cls, fields: Mapping[str, Any]) -> str | None:
        in_minutes = fields.get("start_time") is not None or fields.get("travel_time") is None
        return "minutes" if in_minutes else None

    @field_validator("incidents", "units", mode="before")
    @classmethod
    def _times_of_day(cls, items: Any, info: ValidationInfo) -> Any:
        fields = WINDOW_FIELDS if info.field_name == "incidents" else ("available_at",)
        return with_minutes(items, fields, info.data.get("start_time"))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (is_missing := self.can_help & np.isnan(self.processing_time)).any():
            unit, incident = np.argwhere(is_missing)[0].tolist()
            raise FieldError(
                f"processing_time: unit {shown(self.units[unit].name)}, incident "
                f"{shown(self.incidents[incident].name)}: is null, but the unit has one of the incident's needs",
                ("processing_time", unit, incident),
            )
        if self.start_time and self.unit_of_time != "minutes":
            raise FieldError(
                f"time_unit: must be minutes where there is a start_time, got {self.time_unit}", ["time_unit"]
            )
        has_speed = self.speed is not None or any(unit.speed for unit in self.units)
        if has_speed == (self.travel_time is not None):
            raise ValueError(
                "give either travel_time or speed, not both"
                if has_speed
                else "travel_time: is missing; give it, or speed with latitudes and longitudes"
            )
        if has_speed:
            self._require_coordinates()
        if (len(self.units) if has_speed else 1) * len(self.incidents) ** 2 > MAX_MATRIX_CELLS:
            raise ValueError(f"the travel times would have more than the limit of {MAX_MATRIX_CELLS:,} cells")
        return self

    def _require_coordinates(self) -> None:
        for field in ("incidents", "units"):
            for position, item in enumerate(getattr(self, field)):
                place = f"{field}[{position}] {shown(item.name)}"
                if item.latitude is None or item.longitude is None:
                    raise FieldError(
                        f"{place}: {NEEDS_POSITION}, because there is no travel_time", (field, position)
                    )
                if field == "units" and not (item.speed or self.speed):
                    raise FieldError(
                        f"{place}: needs a speed, because the instance has none for all units",
                        (field, position, "speed"),
                    )

    def likely_mistakes(self) -> Iterator[str]:
        yield from misplaced({"incident": self.incidents, "unit": self.units})
        uses = [
            (word, f"incident {shown(item.name)}, needs") for item in self.incidents for word in item.needs
        ]
        needed = {word for word, _ in uses}
        uses += [(word, f"unit {shown(u.name)}, capabilities") for u in self.units for word in u.capabilities]
        count, first_use = Counter(word for word, _ in uses), dict(reversed(uses))
        # Of two near spellings, the suspect is one that is only needed or only held, or else the rarer.
        words = sorted(count, key=lambda word: (word not in needed or word not in self.holders, -count[word]))
        for rank, word in enumerate(words[:1000]):
            if any(one_typo_apart(word, other) for other in words[:rank]):
                yield from misspellings({word: first_use[word]}, words[:rank])

    @derived
    def collaborative(self) -> bool:
        """Whether this is a RUASP/C. In a RUASP every incident has one need and gets exactly one unit."""
        return any(len(incident.needs) != 1 for incident in self.incidents)

    @derived
    def severities(self) -> Floats:
        return np.array([incident.severity for incident in self.incidents], dtype=np.float64)

    @derived
    def available_at(self) -> Floats:
        return np.array([unit.available_at or 0.0 for unit in self.units])

    @derived
    def holders(self) -> dict[str, list[int]]:
        """Each capability, and the positions of the units that have it."""
        holders: dict[str, list[int]] = {}
        for position, unit in enumerate(self.units):
            for capability in unit.capabilities:
                holders.setdefault(capability, []).append(position)
        return holders

    @derived
    def can_help(self) -> Flags:
        """[unit][incident]: whether the unit has one of the incident's needs."""
        can_help = np.zeros((len(self.units), len(self.incidents)), dtype=np.bool_)
        for position, incident in enumerate(self.incidents):
            for need in incident.needs:
                can_help[self.holders.get(need, []), position] = True
        return can_help

    @derived
    def legs(self) -> Floats:
        """The travel times by [unit][from][to], or by [from][to] if the units share them, however they were given."""
        count = len(self.incidents)
        if self.travel_time is not None:
            return (
                self.travel_time if self.travel_time.ndim else np.full((count + 1, count), self.travel_time)
            )
        places = np.array([(item.latitude, item.longitude) for item in self.incidents]).reshape(count, 2)
        starts = np.array([(unit.latitude, unit.longitude) for unit in self.units])
        km = np.empty((len(self.units), count + 1, count))
        km[:, 0], km[:, 1:] = great_circle_km(*starts.T, *places.T), great_circle_km(*places.T, *places.T)
        speeds = np.array([unit.speed or self.speed for unit in self.units])
        km *= (60 / (self.minutes_per_unit(vars(self)) or 1) / speeds)[:, np.newaxis, np.newaxis]
        return km

    def travel_of(self, unit: int) -> Floats:
        """One unit's [from][to] matrix. Row 0 is its start, and row i + 1 follows the incident at position i."""
        return self.legs[unit] if self.legs.ndim == 3 else self.legs

    @derived
    def windows(self) -> Windows:
        """The incidents' `release`, `due` and `deadline`, with 0, 0 and inf where they have none."""
        return Windows(
            release=np.array([incident.release or 0.0 for incident in self.incidents]),
            due=np.array([incident.due or 0.0 for incident in self.incidents]),
            deadline=np.array(
                [np.inf if item.deadline is None else item.deadline for item in self.incidents]
            ),
        )

    @derived
    def has_windows(self) -> bool:
        """Whether some incident has a `release` or a `due` after time 0, or a `deadline`."""
        return bool(self.features_used())

    def features_used(self) -> frozenset[str]:
        windows = self.windows
        is_used = (windows.release.any(), windows.due.any(), np.isfinite(windows.deadline).any())
        return frozenset(compress(WINDOW_FIELDS, is_used))

    def require_feasible(self) -> None:
        require_each_need_feasible(self)
