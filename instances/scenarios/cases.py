"""One scenario as a user states it, and as a file holds it: the fields that differ, in full or by name."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.errors import InputError, shown, unknown
from fireopt.core.records import Instance, without_mistake_warnings
from fireopt.instances.scenarios.building import with_values
from fireopt.instances.scenarios.changes import Change, differing
from fireopt.instances.scenarios.fields import (
    UncertainField,
    field_named,
    may_not_vary,
    uncertain_fields,
)
from fireopt.tabular.names import Names, as_name

# A field is written entry by entry, by name, if no more than this share of its entries differs.
_SPARSE_SHARE = 0.5
# These only say how an instance derives a field that may vary, so they may differ too.
_SOURCES = frozenset({"speed", "temperature", "wind_level", "slope", "fuel"})


def change_from(base: Instance, case: Any) -> Change:
    """The validated change for a dict of fields, as `replace` takes them or by name, or for a changed instance."""
    if isinstance(case, Instance):
        return differing(base, _values_in(base, case))
    if not isinstance(case, Mapping):
        raise InputError(f"must be a dict of the fields that differ, got {shown(case)}")
    listings = {field.listing for field in uncertain_fields(base).values()} - {""}
    replaced = {
        name: value
        for name, value in case.items()
        if name in listings or (name in _SOURCES and name in type(base).model_fields)
    }
    values = {}
    if replaced:
        with without_mistake_warnings():
            values = dict(differing(base, _values_in(base, base.replace(**replaced))))
    for name, value in case.items():
        if name in replaced:
            continue
        field = field_named(base, name)
        if field.name in values:
            raise InputError(f"{field.name}: is given twice")
        values[field.name] = _values_of(base, field, value)
    return differing(base, values)


def _values_in(base: Instance, changed: Instance) -> dict[str, Floats]:
    """The uncertain fields of a copy of the base, in which nothing else may differ."""
    if type(changed) is not type(base):
        raise InputError(f"is a {type(changed).__name__}, but the base is a {type(base).__name__}")
    fields = uncertain_fields(base)
    for name in _differences(base, changed):
        is_same_unit = name == "time_unit" and changed.unit_of_time == base.unit_of_time
        is_same_weights = name == "weights" and _has_same_weights(base, changed)
        is_source = name.rpartition(".")[2] in _SOURCES
        if not (name in fields or name == "description" or is_source or is_same_unit or is_same_weights):
            raise may_not_vary(base, name)
    return {name: field.of(changed) for name, field in fields.items()}


def _has_same_weights(base: Any, changed: Any) -> bool:
    return hasattr(base, "term_weights") and base.term_weights == changed.term_weights


def _differences(base: Instance, changed: Instance) -> Iterator[str]:
    for (name, own), (_, other) in zip(base, changed, strict=True):
        if isinstance(own, np.ndarray) and isinstance(other, np.ndarray):
            if not np.array_equal(own, other, equal_nan=True):
                yield name
        elif isinstance(own, tuple) and own and hasattr(own[0], "name") and len(own) == len(other):
            for item, twin in zip(own, other, strict=True):
                yield from (f"{name}.{key}" for key, value in item if value != getattr(twin, key))
        elif isinstance(own, np.ndarray) or isinstance(other, np.ndarray) or own != other:
            yield name


def _values_of(base: Instance, field: UncertainField, value: Any) -> Floats:
    """Plain numbers are checked here. Anything else, such as `3 min` or null, is read by the instance itself."""
    if hasattr(value, "iloc") and field.listing:
        value = value.to_dict(orient="index") if value.ndim == 2 else value.to_dict()
    shape = field.of(base).shape
    numbers = _plain_numbers(value)
    if (numbers is None or numbers.shape != shape) and (isinstance(value, Mapping) or field.listing):
        value = _cells(base, field, value).tolist()
        numbers = _plain_numbers(value)
    if numbers is None or numbers.shape != shape:
        return field.of(with_values(base, {field.name: value}))
    if mistake := field.mistake(base, numbers):
        raise InputError(mistake)
    return numbers


def _plain_numbers(value: Any) -> Floats | None:
    if type(value) is np.ndarray and value.dtype.kind in "iuf":
        return value.astype(np.float64)
    if not isinstance(value, list | tuple):
        return None
    try:
        cells = np.array(value, dtype=object)
        return cells.astype(np.float64) if set(map(type, cells.flat)) <= {int, float} else None
    except (ValueError, OverflowError):
        return None


def _cells(base: Instance, field: UncertainField, value: Any) -> Any:
    """The base's entries, with those in their place that are given by name, in order, or as one for a whole row."""
    own = field.of(base)
    ndim = next((len(form) for form in field.forms if len(form) >= max(_depth(value), own.ndim)), own.ndim)
    own = field.widened(base, own, ndim)
    cells = own.astype(object)
    cells[np.isnan(own)] = None
    axes = [
        (axis.noun, Names(names))
        for axis, names in zip(field.form(ndim), field.labels(base, ndim), strict=True)
    ]

    def put(at: tuple[int, ...], given: Any, place: str) -> None:
        given = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
        if not isinstance(given, Mapping | list | tuple):
            cells[at] = given
            return
        if len(at) == ndim:
            raise InputError(f"{place}: must be a number, got {shown(given)}")
        noun, names = axes[len(at)]
        for position, inner in _by_position(given, noun, names, place).items():
            put((*at, position), inner, f"{place}, {noun} {shown(names.all[position])}")

    put((), value, field.name)
    return cells


def _depth(value: Any) -> int:
    if isinstance(value, Mapping):
        return 1 + max(map(_depth, value.values()), default=0)
    if isinstance(value, list | tuple):
        return 1 + max(map(_depth, value[:1]), default=0)
    return int(getattr(value, "ndim", 0))


def _by_position(given: Any, noun: str, names: Names, place: str) -> dict[int, Any]:
    if not isinstance(given, Mapping):
        if len(given) != len(names.all):
            raise InputError(f"{place}: needs {len(names.all)} entries, one per {noun}, but has {len(given)}")
        return dict(enumerate(given))
    found = {}
    for label, inner in given.items():
        position = names.position(as_name(label))
        if position is None:
            raise InputError(f"{place}: {unknown(noun, label, names.all)}")
        if position in found:
            raise InputError(f"{place}: {noun} {shown(label)} appears twice")
        found[position] = inner
    return found


def differing_entries(base: Instance, field: UncertainField, values: Floats) -> list[tuple[list[str], float]]:
    """The labels and the value of each entry of one scenario's field that is not the base's."""
    own = field.widened(base, field.of(base), values.ndim)
    differs = (values != own) & ~(np.isnan(values) & np.isnan(own))
    labels = field.labels(base, values.ndim)
    return [
        ([names[position] for names, position in zip(labels, at, strict=True)], value)
        for at, value in zip(np.argwhere(differs).tolist(), values[differs].tolist(), strict=True)
    ]


def case_of(base: Instance, change: Change) -> dict[str, Any]:
    """A change as plain data for a JSON file, from which `change_from` gives it back."""
    case: dict[str, Any] = {}
    for name, values in change.items():
        field = uncertain_fields(base)[name]
        own = field.widened(base, field.of(base), values.ndim)
        if ((values != own) & ~np.isnan(own)).sum() > _SPARSE_SHARE * (~np.isnan(own)).sum():
            cells = values.astype(np.int64 if field.is_integer else np.float64).astype(object)
            cells[~np.isfinite(values)] = None
            case[name] = cells.tolist()
            continue
        case[name] = {}
        for (*outer, last), value in differing_entries(base, field, values):
            inner = case[name]
            for label in outer:
                inner = inner.setdefault(label, {})
            inner[last] = None if not np.isfinite(value) else int(value) if field.is_integer else value
    return case
