"""Nested values as flat headings: `damage.onset`, `needs.pump`, `efficiency.3`."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from fireopt.core.errors import FieldError
from fireopt.core.limits import MAX_ITEMS
from fireopt.tabular.names import Names, keyword
from fireopt.tabular.shapes import Shape
from fireopt.tabular.text import quoted, unquoted

# Field names, mappings' keys, and lists' positions from 1.
Steps = tuple[str | int, ...]
_LONGEST_HEADING = 1000


def heading_of(steps: Steps) -> str:
    return ".".join(quoted(str(step), '"]') for step in steps)


def resolve(shape: Shape, heading: str, names: Names) -> tuple[Steps, Shape] | None:
    """The steps that a heading stands for, and the shape of its cells. None if it is unknown."""
    if shape.entry:
        return (names.spelling(unquoted(heading)),), shape.entry
    if shape.item:
        is_position = re.fullmatch(r"\s*\d{1,9}\s*", heading) and 1 <= int(heading) <= MAX_ITEMS
        return ((int(heading),), shape.item) if is_position else None
    fields = {keyword(name): name for name in shape.fields}
    for end, rest in _splits(heading):
        if (name := fields.get(keyword(heading[:end]))) is None:
            continue
        if not rest:
            return (name,), shape.fields[name]
        if found := resolve(shape.fields[name], rest, names):
            return (name, *found[0]), found[1]
    return None


def _splits(heading: str) -> Iterator[tuple[int, str]]:
    """Each place where a field's name could end, and what follows. The longest name comes first."""
    yield len(heading), ""
    for match in reversed(list(re.finditer(r"\s*[.:\[]|[\s_](?![\s.:\[])", heading[:_LONGEST_HEADING]))):
        if rest := heading[match.end() :]:
            yield match.start(), rest.removesuffix("]") if match[0].endswith("[") else rest


def known_headings(shape: Shape) -> list[str]:
    """The headings of a record's fields, and of those within them."""
    parts = {name: known_headings(inner) for name, inner in shape.fields.items()}
    return [heading for name in parts for heading in [f"{name}.{part}" for part in parts[name]] or [name]]


def best_match(steps: Steps, candidates: Sequence[Steps]) -> Steps | None:
    """The candidate that shares the longest start with `steps`, if any shares the first step."""
    for length in range(len(steps), 0, -1):
        for candidate in candidates:
            if candidate[:length] == steps[:length]:
                return candidate
    return None


def nest(shape: Shape, cells: dict[Steps, Any], steps: Steps = ()) -> Any:
    """The value that filled cells stand for. Their steps are relative to `steps`."""
    if () in cells:
        if len(cells) > 1:
            raise FieldError("is given both whole and in parts; empty one or the other", steps)
        return cells[()]
    groups: dict[Any, dict[Steps, Any]] = {}
    for (first, *rest), value in cells.items():
        groups.setdefault(first, {})[tuple(rest)] = value
    if shape.entry:
        return {key: group[()] for key, group in groups.items()}
    if shape.item:
        for position in range(1, len(groups) + 1):
            if position not in groups:
                missing = (*steps, position)
                raise FieldError(f"{heading_of(missing)} is missing, but later items are given", missing)
        return [groups[position][()] for position in sorted(groups)]
    blanks = {name: inner.blank for name, inner in shape.fields.items() if inner.required}
    return {name: blank for name, blank in blanks.items() if blank is not None} | {
        name: nest(shape.fields[name], group, (*steps, name)) for name, group in groups.items()
    }
