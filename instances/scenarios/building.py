"""One scenario as an instance: the base, with other values in its uncertain fields."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.immutable import frozen
from fireopt.core.records import Record, without_mistake_warnings
from fireopt.core.references import resolve
from fireopt.instances.scenarios.fields import FAMILIES, UncertainField, uncertain_fields

_WEIGHTS = "fireopt.instances.helicopters.items:Weights"


def with_values(base: Any, values: Mapping[str, Any]) -> Any:
    """The validated instance that has these arrays, or nested lists, in place of the base's."""
    if not values:
        return base
    with without_mistake_warnings():
        return base.replace(**_changes(base, values, _keywords))


def with_valid_values(base: Any, values: Mapping[str, Floats]) -> Any:
    """The same as `with_values`, for arrays that are within their fields' ranges. Validation takes most of its time.

    A variant is still validated, since its class may have rules of its own.
    """
    if not values or base.problem not in FAMILIES:
        return with_values(base, values)
    changes = _changes(base, values, _unvalidated)
    lists = {name: tuple(value) for name, value in changes.items() if isinstance(value, list)}
    return _unvalidated(base, changes | lists)


def _keywords(record: Record, changes: Mapping[str, Any]) -> dict[str, Any]:
    return record._changed(record.model_fields_set, changes)


def _unvalidated(record: Record, changes: Mapping[str, Any]) -> Any:
    return record.model_construct(record.model_fields_set | changes.keys(), **dict(record) | dict(changes))


def _changes(base: Any, values: Mapping[str, Any], changed: Callable[..., Any]) -> dict[str, Any]:
    """The instance's fields that differ. `changed(record, fields)` stands for a record with other fields."""
    fields = uncertain_fields(base)
    changes: dict[str, Any] = {}
    by_item: dict[str, list[dict[str, Any]]] = {}
    for name, entries in values.items():
        field = fields[name]
        if not field.listing:
            changes[name] = frozen(entries.copy()) if isinstance(entries, np.ndarray) else entries
            continue
        if isinstance(entries, np.ndarray):
            entries = (entries.astype(np.int64) if field.is_integer else entries).tolist()
        items = by_item.setdefault(field.listing, [{} for _ in getattr(base, field.listing)])
        for item, entry in zip(items, entries, strict=True):
            item |= _item_fields(base, field, entry)
    for listing, items in by_item.items():
        changes[listing] = list(map(changed, getattr(base, listing), items))
    return changes | _implied_changes(base, values, changed)


def _item_fields(base: Any, field: UncertainField, entry: Any) -> dict[str, Any]:
    if field.name == "incidents.needs":
        needs = zip(base.vehicle_types, entry, strict=True)
        return {"needs": frozen({name: need for name, need in needs if need != 0})}
    if field.name == "incidents.release":
        return {"release": None if entry == 0 else entry}
    if field.name == "fires.spread_speed":
        return dict.fromkeys(("temperature", "wind_level", "slope", "fuel")) | {"spread_speed": entry}
    return {field.short_name: tuple(entry) if isinstance(entry, list) else entry}


def _implied_changes(base: Any, values: Mapping[str, Any], changed: Callable[..., Any]) -> dict[str, Any]:
    if "fires.efficiency" in values:
        # The default weight of drops follows the best efficiency, and would give each scenario a scale of its own.
        weights: Any = resolve(_WEIGHTS)
        return {"weights": changed(base.weights or weights(), {"drops": base.term_weights["drops"]})}
    # Stated times take the place of the speeds from which the base derives its own.
    if "response_time" in values and base.response_time is None:
        return {"speed": None, "time_unit": base.unit_of_time}
    if "travel_time" in values and base.travel_time is None:
        units = [changed(unit, {"speed": None}) for unit in base.units]
        return {"speed": None, "units": units, "time_unit": base.unit_of_time}
    return {}
