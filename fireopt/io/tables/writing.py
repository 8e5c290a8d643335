"""An instance as sheets of plain values."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.durations import counting_in
from fireopt.core.limits import MAX_CELL_CHARACTERS, MAX_SHEET_COLUMNS
from fireopt.core.records import Instance
from fireopt.tabular.axes import Form, value_keywords
from fireopt.tabular.headings import mentions_total
from fireopt.tabular.names import is_note, keyword
from fireopt.tabular.paths import Steps, heading_of
from fireopt.tabular.settings import SETTINGS
from fireopt.tabular.shapes import Shape, shape_of
from fireopt.tabular.text import escape, quoted

# The header, then the other rows.
Rows = Iterable[Sequence[Any]]


def instance_sheets(instance: Instance) -> dict[str, Rows]:
    """Each sheet's rows. Optional fields get empty cells, so that any instance serves as a template."""
    whole = shape_of(type(instance))
    matrices = {name: getattr(instance, name) for name, shape in whole.fields.items() if shape.matrix}
    data = instance.model_dump(mode="json", by_alias=True, exclude_none=True, exclude=set(matrices))
    lists = vars(instance)
    if instance.unit_of_time == "intervals" and (minutes := instance.minutes_per_unit(lists)):
        with counting_in(minutes):
            data = _with_minutes(whole, data, minutes)
    settings: list[Sequence[Any]] = [("setting", "value")]
    sheets: dict[str, Rows] = {SETTINGS: settings}
    totals = [("totals", "ask")]
    for name, shape in whole.fields.items():
        value = matrices.get(name, data.get(name))
        if shape.layout == "setting":
            cells = _flatten(shape, value, (name,), spread=False)
            settings += [(heading_of(steps), cell) for steps, cell in cells]
        elif value is None:
            continue
        elif shape.layout == "records":
            sheets[name] = _record_rows(shape.row, value)
            if any(
                mentions_total(item if isinstance(item, str) else str(item.get("name"))) for item in value
            ):
                totals.append((f"totals.{name}", "keep"))
        elif shape.layout == "mapping":
            sheets[name] = _mapping_rows(name, shape.forms(lists), value)
        elif value.ndim:
            sheets[name] = _matrix_rows(name, shape.forms(lists), value)
        else:
            settings.append((name, float(value)))
    settings += totals
    return sheets


def _with_minutes(shape: Shape, value: Any, minutes: float) -> Any:
    """Each number of intervals as text in minutes, since people copy the form of what they see."""
    if isinstance(value, dict):
        inner = {key: shape.entry or shape.fields.get(key) or Shape() for key in value}
        return {key: _with_minutes(inner[key], entry, minutes) for key, entry in value.items()}
    if isinstance(value, list):
        return [_with_minutes(shape.item or Shape(), item, minutes) for item in value]
    if shape.duration and shape.duration.rounding:
        text = f"{value * minutes:.12g} min"
        if shape.duration.convert(text) == value:
            return text
    return value


def _flatten(shape: Shape, value: Any, steps: Steps = (), *, spread: bool) -> Iterator[tuple[Steps, Any]]:
    """A value as cells. With `spread`, each number of a list gets a cell of its own."""
    if shape.fields and value != {}:
        # A record that is not given leaves empty cells, which show what could be filled in.
        for name, inner in shape.fields.items():
            yield from _flatten(inner, (value or {}).get(name), (*steps, name), spread=spread)
    elif not isinstance(value, list | dict):
        yield steps, value
    elif not value:
        yield steps, None if shape.blank == value else json.dumps(value)
    elif isinstance(value, dict) and _all_plain(value.values()):
        yield from (((*steps, key), entry) for key, entry in value.items())
    elif isinstance(value, list) and _all_plain(value):
        text = "; ".join(quoted(item) if isinstance(item, str) else repr(item) for item in value)
        if shape.entry or (shape.kinds and (not spread or isinstance(value[0], str))):
            # Here a lone item would pass for a plain value, and positions for a mapping's keys.
            yield steps, text + ";" * (len(value) == 1)
        elif (spread and not isinstance(value[0], str)) or len(escape(text)) > MAX_CELL_CHARACTERS:
            yield from (((*steps, position), item) for position, item in enumerate(value, 1))
        else:
            yield steps, text
    else:
        yield steps, json.dumps(value, ensure_ascii=False)


def _all_plain(values: Any) -> bool:
    return all(isinstance(value, str | int | float) for value in values)


def _record_rows(shape: Shape, records: Sequence[Any]) -> Rows:
    rows = [
        dict(_flatten(shape, {"name": record} if isinstance(record, str) else record, spread=True))
        for record in records or [None]
    ]
    filled = dict.fromkeys(steps for row in rows for steps, cell in row.items() if cell is not None)
    columns: list[Steps] = []
    for name in shape.fields:
        if shape.fields[name].fields or not any(steps[0] == name for steps in filled):
            columns += dict.fromkeys(steps for row in rows for steps in row if steps[0] == name)
        else:
            columns += [steps for steps in filled if steps[0] == name]
    yield [heading_of(steps) for steps in columns]
    yield from ([row.get(steps) for steps in columns] for row in rows if records)


def _fits_across(labels: Sequence[Any], name: str, forms: Sequence[Form]) -> bool:
    """Whether labels can be headings: few enough, and none that the reader would take for its own word."""
    reserved = value_keywords(name).union(*(dimension.keywords for form in forms for dimension in form))
    return len(labels) <= MAX_SHEET_COLUMNS - max(map(len, forms)) and not any(
        keyword(label) in reserved or is_note(label) or label.startswith("Unnamed: ")
        for label in map(str, labels)
    )


def _matrix_rows(name: str, forms: Sequence[Form], array: Floats) -> Rows:
    [form] = [form for form in forms if len(form) == array.ndim]
    labels = [[axis.label(key) for key in range(size)] for axis, size in zip(form, array.shape, strict=True)]
    nouns = [axis.noun for axis in form]
    if array.ndim > 1 and _fits_across(labels[-1], name, forms):
        yield [*nouns[:-1], *labels[-1]]
    else:
        yield [*nouns, "value"]
        array = array[..., None]
    for at in np.ndindex(array.shape[:-1]):
        numbers = [None if n != n else "inf" if n == np.inf else n for n in array[at].tolist()]
        yield [*(labels[axis][key] for axis, key in enumerate(at)), *numbers]


def _mapping_rows(name: str, forms: Sequence[Form], tree: Mapping[str, Any]) -> Rows:
    nouns = [dimension.noun for dimension in forms[0]]
    branches = list(_branches(tree, len(nouns) - 1))
    across = list(dict.fromkeys(key for _, leaves in branches for key in leaves))
    if _fits_across(across, name, forms):
        yield [*nouns[:-1], *across]
        yield from ([*keys, *map(leaves.get, across)] for keys, leaves in branches)
    else:
        yield [*nouns, "value"]
        for keys, leaves in branches:
            yield from ([*keys, *entry] for entry in leaves.items() or [(None, None)])


def _branches(tree: Mapping[str, Any], depth: int) -> Iterator[tuple[list[Any], Mapping[str, Any]]]:
    """The keys down to each innermost mapping, and that mapping. An empty branch is padded with None."""
    for key, inner in tree.items():
        if depth == 1 or not inner:
            yield [key, *[None] * (depth - 1)], inner
        else:
            yield from (([key, *keys], leaves) for keys, leaves in _branches(inner, depth - 1))
