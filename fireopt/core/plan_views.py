"""What a problem may tell of a plan beyond its tables: its front, its calls, its decisions and its map."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from fireopt.core.verdict import Row

Quantity = Literal["time", "money"]
# Longitude and latitude, in degrees.
Position = tuple[float, float]


class Front(NamedTuple):
    """For a plan that is a Pareto front: `points(plan)` gives its (resource, value) pairs, by rising resource.

    `resource` and `value` are nouns, such as "engines" and "time", and `point` is what one point decides.
    `measure(instance)` names the value in full, such as "rescue time", where that depends on the instance.
    """

    points: Callable[[Any], Sequence[tuple[int, float]]]
    resource: str
    value: str
    point: str = "plan"
    measure: Callable[[Any], str] | None = None
    split: Callable[[Any], Iterable[Any]] | None = None
    """Gives each point of a plan as a plan of its own. Variants and enumeration need this and the next two."""
    join: Callable[[Sequence[tuple[float, Any]]], Any] | None = None
    """Makes the front of (objective, plan of one point) pairs."""
    stated_value: Callable[[Any], float | None] | None = None
    """The objective that a plan of one point states, if it is a variant's."""


class Call(NamedTuple):
    """When the first and the last of those sent to a place arrive, and how many calls that stands for."""

    first: float
    last: float
    weight: float = 1.0


class KeyedTable(NamedTuple):
    """Rows that two plans are matched on by the `key` columns. A row that one plan lacks holds `absent`."""

    key: tuple[str, ...]
    rows: Sequence[Row]
    absent: Mapping[str, int] | None = None


class Feature(NamedTuple):
    """A point, or a line through several. A position that the instance does not give is None."""

    positions: Sequence[Position | None]
    properties: Row


class Closure(NamedTuple):
    """`instance(instance, names)` takes some of `items(instance)`, each of which is a `noun`, out of service.

    `plan(closed_instance, plan, names)` is what is then left of a plan. Without it, the plan is kept as it is.
    """

    noun: str
    items: Callable[[Any], Sequence[Any]]
    instance: Callable[[Any, Collection[str]], Any]
    plan: Callable[[Any, Any, Collection[str]], Any] | None = None


def changed(items: Sequence[Any], names: Collection[str], **fields: Any) -> list[Any]:
    """The records, with these fields changed in those that are named."""
    return [item.model_copy(update=fields) if item.name in names else item for item in items]


def position_of(place: object) -> Position | None:
    longitude = getattr(place, "longitude", None)
    latitude = getattr(place, "latitude", None)
    return None if longitude is None or latitude is None else (longitude, latitude)
