"""The sheet `readme` of a saved instance, which gives each column's meaning and unit."""

import re
from collections.abc import Iterator

from fireopt.core.records import Instance
from fireopt.tabular.settings import SETTINGS
from fireopt.tabular.shapes import Shape, shape_of

README = "readme"
HEADER = ("sheet", "column or setting", "meaning", "unit", "needed")
_UNSET = {"time": "time (any one unit)", "money": "money (any one unit)"}


def readme_rows(instance: Instance) -> list[tuple[str | None, ...]]:
    units = {"time": instance.unit_of_time, "money": instance.unit_of_money}
    if units["time"] == "intervals":
        units["time"] = "intervals, unless written with a unit such as min"
    rows: list[tuple[str | None, ...]] = [HEADER]
    for sheet, heading, shape, is_needed in _entries(shape_of(type(instance))):
        meaning, _, unit = " ".join((shape.meaning or "").replace("`", "").split()).partition(" Unit: ")
        unit = unit.removesuffix(".")
        named = re.sub(r"\b(time|money)\b", lambda word: units[word[0]] or word[0], unit)
        meaning = meaning or _STANDARD.get(heading, "")
        rows.append(
            (
                sheet,
                heading,
                meaning or None,
                _UNSET.get(unit, named) if named == unit else named,
                "yes" if is_needed else "no",
            )
        )
    return [tuple(cell or None for cell in row) for row in rows]


_STANDARD = {
    "problem": "The kind of problem.",
    "version": "The version of the file's format.",
    "name": "Any text, unique within its sheet.",
}


def _entries(instance: Shape) -> Iterator[tuple[str, str, Shape, bool]]:
    for name, shape in instance.fields.items():
        if shape.layout == "setting":
            yield from (
                (SETTINGS, *part) for part in _parts(name, shape, shape.required or name == "problem")
            )
    for name, shape in instance.fields.items():
        if shape.layout == "records":
            yield name, "(each row)", shape, shape.required
            for column, inner in shape.row.fields.items():
                yield from ((name, *part) for part in _parts(column, inner, inner.required))
        elif shape.layout != "setting":
            labels = [", ".join(dimension.noun for dimension in form) for form in shape.forms({})]
            setting = ["one number among the settings"] if shape.matrix and 0 in shape.matrix.forms else []
            yield (
                name,
                f"({'; or '.join([*(f'by {nouns}' for nouns in labels), *setting])})",
                shape,
                shape.required,
            )


def _parts(heading: str, shape: Shape, is_needed: bool) -> Iterator[tuple[str, Shape, bool]]:
    if shape.meaning or not shape.fields:
        yield f"{heading}.NAME" if shape.entry and not shape.kinds else heading, shape, is_needed
    for name, inner in shape.fields.items():
        yield from _parts(f"{heading}.{name}", inner, is_needed and inner.required)
