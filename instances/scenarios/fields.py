"""The fields of each problem that may differ between scenarios, each as one array of numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fireopt.core.arrays import Flags, Floats
from fireopt.core.errors import InputError, listed, shown, unknown
from fireopt.core.limits import MAX_COUNT, MAX_NUMBER
from fireopt.core.records import Instance
from fireopt.tabular.axes import Axis
from fireopt.tabular.names import keyword

Form = tuple[Axis, ...]


@dataclass(frozen=True)
class UncertainField:
    """A field that may vary. One of the items of a list is named as `incidents.severity`.

    Attributes:
        forms: Its axes. Times have two forms, of which the second has a further axis, for the unit or the type.
        read: Gives an instance's values, whether it states them or derives them.
    """

    name: str
    forms: tuple[Form, ...]
    read: Callable[[Any], Any]
    most: float = MAX_NUMBER
    is_positive: bool = False
    is_integer: bool = False
    is_time: bool = False
    may_be_unreachable: bool = False

    @property
    def listing(self) -> str:
        """The list whose items have the field, or "" for a matrix."""
        return self.name.rpartition(".")[0]

    @property
    def short_name(self) -> str:
        return self.name.rpartition(".")[2]

    def of(self, instance: Instance) -> Floats:
        return np.asarray(self.read(instance), dtype=np.float64)

    def form(self, ndim: int) -> Form:
        return next(form for form in self.forms if len(form) == ndim)

    def labels(self, base: Instance, ndim: int) -> list[list[str]]:
        """The names along each axis. An axis that follows no list is numbered from 1."""
        fields = dict(base)
        return [
            axis.labels(fields) or ([] if axis.field else _numerals(self.of(base).shape[position]))
            for position, axis in enumerate(self.form(ndim))
        ]

    @property
    def further_axis(self) -> int:
        """The position of the axis that only the second form has."""
        return next(position for position, axis in enumerate(self.forms[-1]) if axis not in self.forms[0])

    def widened(self, base: Instance, values: Floats, ndim: int) -> Floats:
        """One scenario's values in the form with so many axes, which may be more than they have."""
        if values.ndim == ndim:
            return values
        shape = [len(names) for names in self.labels(base, ndim)]
        return np.broadcast_to(np.expand_dims(values, self.further_axis), shape)

    def invalid(self, values: Floats, base_values: Floats) -> Flags:
        """Which entries no instance may hold. One may be missing only where the base's is."""
        is_valid = ((values > 0) if self.is_positive else (values >= 0)) & (values <= self.most)
        if self.is_integer:
            is_valid &= values == np.floor(values)
        if self.may_be_unreachable:
            is_valid |= values == np.inf
        if np.isnan(base_values).any():
            is_valid |= np.isnan(values) & np.isnan(base_values)
        return ~is_valid

    def mistake(self, base: Instance, values: Floats) -> str | None:
        """What is wrong with the first invalid entry of one scenario's values, if there is one."""
        is_invalid = self.invalid(values, self.of(base))
        if not is_invalid.any():
            return None
        at = tuple(np.argwhere(is_invalid)[0].tolist())
        steps = zip(self.form(values.ndim), self.labels(base, values.ndim), at, strict=True)
        place = ", ".join(f"{axis.noun} {shown(names[position])}" for axis, names, position in steps)
        return f"{self.name}: {place}: must be {self.range_text}, got {values[at]:.9g}"

    @property
    def range_text(self) -> str:
        kind = "a whole number " if self.is_integer else ""
        return f"{kind}{'above 0 and at most' if self.is_positive else 'from 0 to'} {self.most:g}"


def _numerals(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def _of_items(listing: str, noun: str, name: str, **limits: Any) -> UncertainField:
    """A number that each item of a list has. One that is left out is 0."""

    def read(instance: Instance) -> list[float]:
        return [getattr(item, name) or 0.0 for item in getattr(instance, listing)]

    return UncertainField(f"{listing}.{name}", ((Axis(noun, listing),),), read, **limits)


_STATION, _INCIDENT = Axis("station", "stations"), Axis("incident", "incidents")
_TYPE, _UNIT = Axis("vehicle type", "vehicle_types"), Axis("unit", "units")
_FROM, _TO = Axis("from", "incidents", first="start"), Axis("to", "incidents")
_EVENT, _DEPOT, _FIRE = Axis("event", "events"), Axis("depot", "depots"), Axis("fire", "fires")
_TRAVEL: dict[str, Any] = {"is_time": True, "may_be_unreachable": True}
_COUNT: dict[str, Any] = {"most": MAX_COUNT, "is_integer": True}

_FIELDS = {
    "location": (
        UncertainField(
            "response_time",
            ((_STATION, _INCIDENT), (_STATION, _INCIDENT, _TYPE)),
            lambda town: town.drives if town.has_times_by_type else town.drives[:, :, 0],
            **_TRAVEL,
        ),
        _of_items("incidents", "incident", "frequency"),
        _of_items("incidents", "incident", "weight"),
        UncertainField("incidents.needs", ((_INCIDENT, _TYPE),), lambda town: town.needs, **_COUNT),
    ),
    "rescue": (
        UncertainField(
            "processing_time", ((_UNIT, _INCIDENT),), lambda day: day.processing_time, is_time=True
        ),
        UncertainField("travel_time", ((_FROM, _TO), (_UNIT, _FROM, _TO)), lambda day: day.legs, **_TRAVEL),
        _of_items("incidents", "incident", "severity", is_positive=True),
        _of_items("incidents", "incident", "release", is_time=True),
    ),
    "shortage": (
        UncertainField("frequency", ((_EVENT, _STATION),), lambda region: region.frequency),
        UncertainField("possibility", ((_EVENT, _STATION),), lambda region: region.possibility, most=1),
        _of_items("events", "event", "need", **_COUNT),
        _of_items("events", "event", "weight", most=1),
        _of_items("stations", "station", "weight", most=1),
    ),
    "engines": (
        UncertainField("travel_time", ((_DEPOT, _FIRE),), lambda forest: forest.travel_time, **_TRAVEL),
        UncertainField("fires.spread_speed", ((_FIRE,),), lambda forest: forest.speeds),
    ),
    "helicopters": (
        UncertainField(
            "fires.efficiency",
            ((_FIRE, Axis("interval")),),
            lambda day: [fire.efficiency for fire in day.fires],
        ),
    ),
}
FAMILIES = tuple(_FIELDS)


def declaring_class(kind: type[Instance], problem: str) -> type[Instance] | None:
    """The first ancestor of an instance class whose field `problem` has that name as its default."""
    ancestors = (parent for parent in reversed(kind.__mro__) if issubclass(parent, Instance))
    return next((parent for parent in ancestors if parent.model_fields["problem"].default == problem), None)


def family_of(base: Instance) -> str:
    """The built-in problem that the instance is of, or of which its problem is a variant."""
    if base.problem in _FIELDS:
        return base.problem
    for name in _FIELDS:
        if declaring_class(type(base), name):
            return name
    raise InputError(
        f"the problem {base.problem!r} can have no scenarios, since it is not known what in it may vary and what "
        f"adapts; only {', '.join(FAMILIES)} and their variants can"
    )


def uncertain_fields(base: Instance) -> dict[str, UncertainField]:
    return {field.name: field for field in _FIELDS[family_of(base)]}


def field_named(base: Instance, name: object) -> UncertainField:
    """The field in any spelling: `incidents.severity`, `incidents[].severity`, or `severity` where that is unique."""
    fields = uncertain_fields(base)
    if isinstance(name, str) and name in fields:
        return fields[name]
    typed = keyword(str(name).replace("[]", ""))
    found = [field for field in fields.values() if typed in (keyword(field.name), keyword(field.short_name))]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{shown(name)} may be {' or '.join(repr(field.name) for field in found)}; say which"
        )
    if _is_field(base, str(name)):
        raise may_not_vary(base, str(name))
    raise InputError(unknown("field", name, fields))


def may_not_vary(base: Instance, name: str) -> InputError:
    return InputError(
        f"{shown(name)} may not vary; in {base.problem} only {listed(uncertain_fields(base))} may"
    )


def _is_field(base: Instance, name: str) -> bool:
    lists = [value for _, value in base if isinstance(value, tuple) and value]
    records = [base, *(items[0] for items in lists)]
    return any(name.rpartition(".")[2] in getattr(type(record), "model_fields", ()) for record in records)
