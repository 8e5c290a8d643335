"""News since a plan was made: a new forecast, and changed or added items."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from fireopt.core.errors import InputError, shown
from fireopt.core.records import Document, Record, without_mistake_warnings
from fireopt.instances.fields import ByName, PositiveCount
from fireopt.instances.helicopters.flight_times import legs_from_coordinates
from fireopt.instances.helicopters.instance import HelicoptersInstance
from fireopt.instances.helicopters.items import START, FlightTime

_LISTS = ("helicopters", "water", "fires", "bases")


def _named_fields(item: Any) -> Any:
    fields = item.model_dump(exclude_unset=True) if isinstance(item, Record) else item
    if not isinstance(fields, dict) or not isinstance(fields.get("name"), str):
        raise ValueError(f"must be an object with a name, got {shown(item)}")
    return fields


# Any of an item's fields. They are validated as part of the new instance.
Changes = tuple[Annotated[dict[str, Any], BeforeValidator(_named_fields)], ...]


class Update(Document):
    """Intervals are numbered as in the old day."""

    evolutions: tuple[PositiveCount, ...] | None = None
    helicopters: Changes = ()
    water: Changes = ()
    fires: Changes = ()
    bases: Changes = ()
    flight_time: ByName[ByName[ByName[FlightTime]]] | None = None


def with_update(rest: HelicoptersInstance, update: Update, at: int) -> HelicoptersInstance:
    """`rest`, which began in interval `at` of the old day, with the news in it."""
    data = rest.to_dict()
    for field in _LISTS:
        items = {item["name"]: item for item in data[field]}
        for changes in getattr(update, field):
            items[changes["name"]] = items.get(changes["name"], {}) | changes
        data[field] = list(items.values())
    for fire in data["fires"]:
        forecast = fire.get("efficiency")
        if hasattr(forecast, "__len__") and len(forecast) == rest.intervals + at - 1:
            fire["efficiency"] = list(forecast)[at - 1 :]
    if update.evolutions is not None:
        if (last := max(update.evolutions, default=0)) >= at + rest.intervals:
            raise InputError(f"evolutions: {last} is after the last interval, {at + rest.intervals - 1}")
        data["evolutions"] = [evolution - at + 1 for evolution in update.evolutions if evolution > at]
    _add_legs(data["flight_time"], update.flight_time or {})
    with without_mistake_warnings():
        news = HelicoptersInstance.from_dict(data)
    _add_legs(data["flight_time"], _legs_of_moved_items(news, update))
    _add_legs(data["flight_time"], update.flight_time or {})
    news = rest.replace(**data)
    _require_legs_to_new_places(rest, news)
    return news


def _add_legs(tables: dict[str, Any], more: dict[str, Any]) -> None:
    for name, table in more.items():
        for origin, row in table.items():
            tables.setdefault(name, {}).setdefault(origin, {}).update(row)


def _legs_of_moved_items(news: HelicoptersInstance, update: Update) -> dict[str, Any]:
    """From coordinates, each leg with an end to which the update gives a position."""
    moved = {
        field: {item["name"] for item in getattr(update, field) if "latitude" in item} for field in _LISTS
    }
    places = moved["water"] | moved["fires"] | moved["bases"]
    located = [place for place in news.places if place.latitude is not None]
    tables = {}
    for helicopter in news.helicopters:
        ends = places | ({START} if helicopter.name in moved["helicopters"] else set())
        if ends and helicopter.cruise_speed and helicopter.name in (news.flight_time or {}):
            legs = legs_from_coordinates(helicopter, located, news.interval_minutes)
            tables[helicopter.name] = {
                origin: {to: time for to, time in row.items() if origin in ends or to in ends}
                for origin, row in legs.items()
            }
    return tables


def _require_legs_to_new_places(old: HelicoptersInstance, new: HelicoptersInstance) -> None:
    reached = {name for table in new.legs.values() for row in table.values() for name in row}
    known = {place.name for place in old.places}
    for place in new.places:
        if place.name not in known and place.name not in reached:
            raise InputError(
                f"no leg leads to the new place {shown(place.name)}; "
                "give flight_time, or coordinates and the helicopters' cruise_speed"
            )
