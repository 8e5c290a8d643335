"""The optional features that an instance uses. A method runs only if it supports them all."""

from collections.abc import Iterator
from functools import cache
from typing import Any, get_args

from fireopt.core.records import Instance, Record


def features_of(instance: Instance, declared: type[Instance]) -> frozenset[str]:
    """Those that the instance names, and each field that a subclass adds to the problem's `declared` class."""
    return instance.features_used() | further_fields(instance, declared)


def further_fields(instance: Instance, declared: type[Instance]) -> frozenset[str]:
    """The fields that subclasses add, at any depth, as in `budget` and `incidents.due`."""
    return frozenset(_further(instance, _record_classes(declared), ""))


def _further(record: Record, known: frozenset[type], prefix: str) -> Iterator[str]:
    base: Any = next((parent for parent in type(record).__mro__ if parent in known), Record)
    for name in type(record).model_fields:
        if name not in base.model_fields:
            yield prefix + name
            continue
        value = getattr(record, name)
        # One item of each class will do, in a list that may have 200,000.
        items = {type(item): item for item in value}.values() if isinstance(value, tuple) else [value]
        for item in items:
            # The base of a set of scenarios is an instance of a problem of its own.
            if isinstance(item, Record) and not isinstance(item, Instance):
                yield from _further(item, known, f"{prefix}{name}.")


@cache
def _record_classes(declared: type[Record]) -> frozenset[type]:
    """The class, and each record class that its annotations name at any depth."""
    found: set[type] = set()
    waiting: list[Any] = [declared]
    while waiting:
        annotation = waiting.pop()
        waiting += get_args(annotation)
        if isinstance(annotation, type) and issubclass(annotation, Record) and annotation not in found:
            found.add(annotation)
            waiting += [field.annotation for field in annotation.model_fields.values()]
    return frozenset(found)
