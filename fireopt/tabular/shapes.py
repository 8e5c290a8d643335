"""What the reader needs to know of a field, read from its pydantic annotation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, WrapValidator
from pydantic.fields import FieldInfo

from fireopt.core.durations import Duration
from fireopt.tabular.axes import Axis, Dimension, Form, Grid, dimensions_of
from fireopt.tabular.names import keyword


@dataclass
class Shape:
    """The forms that a value may take. A union, such as a number or a number by name, fills in several."""

    kinds: set[type] = field(default_factory=set)
    choices: tuple[Any, ...] = ()
    # The largest number allowed. A field with 1 is a share.
    most: float = math.inf
    may_be_empty: bool = True
    item: "Shape | None" = None
    entry: "Shape | None" = None
    fields: "dict[str, Shape]" = field(default_factory=dict)
    matrix: Grid | None = None
    duration: Duration | None = None
    # The headings of nested mappings' keys, from `Field(json_schema_extra={"axes": [...]})`.
    axes: tuple[str, ...] = ()
    required: bool = False
    meaning: str | None = None
    default: Any = None

    @property
    def is_nested(self) -> bool:
        return bool(self.item or self.entry or self.fields or object in self.kinds)

    @property
    def unit(self) -> str:
        """The unit that the field's docstring ends in, or ""."""
        return " ".join((self.meaning or "").split()).partition("Unit: ")[2].removesuffix(".")

    @property
    def leaf(self) -> "Shape":
        """The innermost entries of nested mappings."""
        return self.entry.leaf if self.entry else self

    @property
    def depth(self) -> int:
        """How many mappings lie within each other."""
        return 1 + self.entry.depth if self.entry else 0

    @property
    def layout(self) -> Literal["records", "matrix", "mapping", "setting"]:
        """Where a field of the instance goes: on one of three kinds of sheet, or among the settings."""
        if self.matrix:
            return "matrix"
        if self.item and (self.item.fields or self.item.kinds == {str}):
            return "records"
        return "mapping" if self.depth > 1 else "setting"

    @property
    def listed_by(self) -> str | None:
        """For a matrix that may be one number for each item of a list, that list."""
        return self.matrix.forms[1][0].field if self.matrix and 1 in self.matrix.forms else None

    @property
    def may_be_a_setting(self) -> bool:
        return self.layout == "setting" or bool(self.matrix and self.matrix.forms.keys() & {0, 1})

    def pair_form(self, name: str, listing: str) -> tuple[Axis, ...]:
        """The two axes of the matrix `name`, if it has such a form and `listing` is one of them."""
        matrix = self.fields[name].matrix if name in self.fields else None
        axes = matrix.forms.get(2, ()) if matrix else ()
        return axes if [axis.field for axis in axes].count(listing) == 1 else ()

    def forms(self, lists: Mapping[str, Any]) -> list[Form]:
        """The forms that a matrix's or a mapping's sheet may have, given the instance's lists."""
        if self.matrix:
            return [dimensions_of(axes, lists) for axes in self.matrix.forms.values() if axes]
        nouns = self.axes or (*(f"key {level}" for level in range(1, self.depth - 1)), "from", "to")
        return [tuple(Dimension(noun, frozenset({keyword(noun)})) for noun in nouns)]

    @property
    def blank(self) -> Any:
        """What empty cells stand for: the default, or an empty list or mapping if one must be given."""
        if not self.required or self.kinds:
            return self.default
        return [] if self.item else {} if self.entry else None

    @property
    def row(self) -> "Shape":
        """One row of a sheet of records. A list of names has the one column `name`."""
        assert self.item is not None
        return self.item if self.item.fields else Shape(fields={"name": Shape({str}, required=True)})


@cache
def shape_of(model: type[BaseModel], within: tuple[type, ...] = ()) -> Shape:
    """`within` holds the models around this one, so that one which contains itself comes to an end."""
    shape = Shape()
    for name, info in model.model_fields.items():
        default = None if info.is_required() else info.get_default(call_default_factory=True)
        inner = Shape(
            required=info.is_required(),
            meaning=info.description,
            default=[] if isinstance(default, tuple) and not default else default,
        )
        _add_marks(inner, [info])
        _add_type(inner, info.annotation, (*within, model))
        shape.fields[info.alias or name] = inner
    return shape


def _add_marks(shape: Shape, marks: Sequence[Any]) -> None:
    for mark in marks:
        if isinstance(mark, FieldInfo):
            extra: Any = mark.json_schema_extra
            if isinstance(extra, dict):
                shape.axes = tuple(extra.get("axes", shape.axes))
            _add_marks(shape, mark.metadata)
        elif isinstance(mark, Grid):
            shape.matrix = mark
            shape.most = mark.most
            shape.kinds.add(float)
            shape.entry = Shape({float}) if 1 in mark.forms else None
            shape.duration = Duration(is_travel=mark.unreachable) if mark.durations else None
        elif isinstance(mark, WrapValidator) and get_args(mark.json_schema_input_type):
            # A field that takes more forms than it keeps.
            _add_type(shape, mark.json_schema_input_type, ())
        elif isinstance(mark, Duration):
            shape.duration = mark
        elif isinstance(getattr(mark, "le", None), int | float):
            shape.most = mark.le
        elif getattr(mark, "min_length", 0):
            shape.may_be_empty = False


def _add_type(shape: Shape, annotation: Any, within: tuple[type, ...]) -> Shape:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if shape.matrix or annotation is NoneType:
        return shape
    if origin is Annotated:
        _add_marks(shape, arguments[1:])
        _add_type(shape, arguments[0], within)
    elif origin in (Union, UnionType):
        for alternative in arguments:
            _add_type(shape, alternative, within)
    elif origin is Literal:
        shape.choices += arguments
        shape.kinds.update(map(type, arguments))
    elif origin in (tuple, list) and arguments:
        shape.item = _add_type(Shape(), arguments[0], within)
    elif origin in (dict, Mapping) and arguments:
        shape.entry = _add_type(Shape(), arguments[1], within)
    elif annotation in (str, int, float, bool):
        shape.kinds.add(annotation)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel) and annotation not in within:
        shape.fields = shape_of(annotation, within).fields
    else:
        # Whatever else a user's problem has is read as its JSON form: a number, text, or JSON in one cell.
        shape.kinds.update((float, str, object))
    return shape
