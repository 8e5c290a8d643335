"""An instance as sheets of plain values."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.limits import MAX_SHEET_COLUMNS
from fireopt.core.records import Instance
from fireopt.instances.axes import Form, value_keywords
from fireopt.instances.labels import keyword
from fireopt.io.tables.paths import Steps, flatten, heading_of
from fireopt.io.tables.settings_sheet import SETTINGS
from fireopt.io.tables.shapes import Shape, shape_of
from fireopt.io.tables.text import is_remark

# The header, then the other rows.
Rows = Iterable[Sequence[Any]]


def instance_sheets(instance: Instance) -> dict[str, Rows]:
    """Each sheet's rows. Optional fields get empty cells, so that any instance serves as a template."""
    fields = shape_of(type(instance)).fields
    matrices = {name: getattr(instance, name) for name, shape in fields.items() if shape.matrix}
    data = instance.model_dump(mode="json", by_alias=True, exclude_none=True, exclude=set(matrices))
    lists = vars(instance)
    settings: list[Sequence[Any]] = [("setting", "value")]
    sheets: dict[str, Rows] = {SETTINGS: settings}
    for name, shape in fields.items():
        value = matrices.get(name, data.get(name))
        if shape.layout == "setting":
            cells = flatten(shape, value, (name,), spread=False)
            settings += [(heading_of(steps), cell) for steps, cell in cells]
        elif value is None:
            continue
        elif shape.layout == "records":
            sheets[name] = _record_rows(shape.row, value)
        elif shape.layout == "mapping":
            sheets[name] = _mapping_rows(name, shape.forms(lists), value)
        elif value.ndim:
            sheets[name] = _matrix_rows(name, shape.forms(lists), value)
        else:
            settings.append((name, float(value)))
    return sheets


def _record_rows(shape: Shape, records: Sequence[Any]) -> Rows:
    rows = [
        dict(flatten(shape, {"name": record} if isinstance(record, str) else record, spread=True))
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
        keyword(label) in reserved or is_remark(label) or label.startswith("Unnamed: ")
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
