"""Matrix fields: read-only arrays whose axes follow the instance's lists."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic_core import core_schema

from fireopt.core.arrays import Floats
from fireopt.core.durations import DURATION_SCHEMA, Duration
from fireopt.core.errors import InputError, listed, shown, warn
from fireopt.core.limits import MAX_MATRIX_CELLS, MAX_NUMBER
from fireopt.instances.axes import Axis, dimensions_of
from fireopt.instances.labels import as_name, label_order
from fireopt.instances.long_frames import long_frame
from fireopt.instances.pairs import IF_UNREACHABLE
from fireopt.instances.wide_frames import aligned

__all__ = ["Axis", "Matrix"]

Labels = list[str] | None
_NUMBER_TYPES = (int, float, np.integer, np.floating)


class Matrix:
    """Marks a field as a matrix of non-negative numbers: `Annotated[Floats, Matrix((rows, columns))]`.

    Several forms may be given, each with its own number of axes; the form `()` is a single number.
    Nested lists, arrays, wide and long DataFrames, and for one axis a dict, are accepted.
    Where `nullable`, null is kept as NaN. Where a pair can be
    `unreachable`, null is kept as inf, and so is NaN if the instance's `missing_pairs` says so. `durations` may
    be typed with their unit.
    """

    def __init__(
        self,
        *forms: tuple[Axis, ...],
        nullable: bool = False,
        unreachable: bool = False,
        durations: bool = False,
        most: float = MAX_NUMBER,
    ) -> None:
        self.forms = {len(form): form for form in forms}
        self.nullable = nullable
        self.unreachable = unreachable
        self.durations = durations
        self.most = most

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            self._validate, serialization=core_schema.plain_serializer_function_ser_schema(self._lists)
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        def nested(depth: int) -> dict[str, Any]:
            if depth:
                return {"type": "array", "items": nested(depth - 1)}
            kind = ["number", "null"] if self.nullable or self.unreachable else "number"
            number = {"type": kind, "minimum": 0, "maximum": self.most}
            return {"anyOf": [number, DURATION_SCHEMA]} if self.durations else number

        by_name = [{"type": "object", "additionalProperties": nested(0)}] if 1 in self.forms else []
        return {"anyOf": [*map(nested, self.forms), *by_name], "description": self._expected()}

    def _lists(self, array: Floats) -> Any:
        if not np.isfinite(array).all():
            return np.where(~np.isfinite(array), None, array.astype(object)).tolist()  # type: ignore[call-overload]
        return array.tolist()

    def _expected(self) -> str:
        return " or ".join(
            "".join(f"[{axis.noun}]" for axis in form) or "a number" for form in self.forms.values()
        )

    def _validate(self, value: Any, info: core_schema.ValidationInfo) -> Floats:
        if any(axis.field and axis.field not in info.data for form in self.forms.values() for axis in form):
            raise ValueError("cannot be read until the lists that it follows are valid")
        long = None
        if hasattr(value, "iloc"):
            forms = [dimensions_of(axes, info.data) for axes in self.forms.values() if axes]
            long = long_frame(value, forms, info.field_name or "value", durations=self.durations)
        value = value if long is None else long
        form = self._form_of(value)
        labels = [axis.labels(info.data) for axis in form]
        if math.prod(len(names) for names in labels if names is not None) > MAX_MATRIX_CELLS:
            raise ValueError(f"would have more than the limit of {MAX_MATRIX_CELLS:,} cells")
        reader = _Reader(self, form, labels, info.data.get("missing_pairs") == "unreachable")
        reader.is_labelled = long is not None
        array = reader.read(value)
        if reader.strays:
            warn(f"{info.field_name}: not read: {listed(dict.fromkeys(reader.strays))} (not in the lists)")
        array.flags.writeable = False
        return array

    def _form_of(self, value: Any) -> tuple[Axis, ...]:
        depth, inner = 0, value
        while isinstance(inner, list | tuple) and depth <= max(self.forms):
            depth += 1
            if not inner:
                return self.forms[min((d for d in self.forms if d >= depth), default=max(self.forms))]
            inner = inner[0]
        depth += 1 if isinstance(value, Mapping) and 1 in self.forms else getattr(inner, "ndim", 0)
        if depth not in self.forms:
            raise ValueError(f"must be {self._expected()}, got {shown(value)}")
        return self.forms[depth]


class _Reader:
    """Reads one value as a matrix, and names the cell that is wrong."""

    def __init__(
        self, matrix: Matrix, form: tuple[Axis, ...], labels: list[Labels], missing_is_unreachable: bool
    ) -> None:
        self.may_be_unreachable = matrix.unreachable and bool(form)
        self.missing_is_unreachable = missing_is_unreachable
        self.strays: list[Any] = []
        # pandas marks a missing cell with NaN, which in a plain list is a mistake.
        self.is_labelled = False
        self.matrix, self.form, self.labels = matrix, form, labels
        self.shape = [None if names is None else len(names) for names in labels]

    def read(self, value: Any) -> Floats:
        checked = self._checked(value, ())
        try:
            array = np.array(checked, dtype=np.float64).reshape([size or 0 for size in self.shape])
        except OverflowError:
            raise ValueError(f"holds a number above the limit of {self.matrix.most:g}") from None
        bad = (array < 0) | (array > self.matrix.most)
        if self.may_be_unreachable:
            bad &= array != math.inf
            if self.missing_is_unreachable:
                array[np.isnan(array)] = math.inf
        if not self.matrix.nullable:
            for absent in np.argwhere(np.isnan(array))[:1]:
                cure = f"; {IF_UNREACHABLE}" if self.may_be_unreachable else ""
                raise self._error(tuple(map(int, absent)), f"must be a number, but is missing or nan{cure}")
        if bad.any():
            cell = tuple(map(int, np.argwhere(bad)[0]))
            raise self._error(cell, f"must be from 0 to {self.matrix.most:g}, got {array[cell]}")
        return array

    def _checked(self, value: Any, at: tuple[int, ...]) -> Any:
        depth = len(at)
        if depth == len(self.form):
            return self._checked_cell(value, at)
        if hasattr(value, "iloc") and depth == len(self.form) - value.ndim:
            value = self._aligned(value, at)
        if isinstance(value, Mapping) and len(self.form) == 1:
            cells = list(value.values())
            value = [
                cells[key]
                for key in label_order(map(as_name, value), self.labels[0] or (), self.form[0].noun)
            ]
        if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0:
            raise self._error(at, f"must be a list by {self.form[depth].noun}, got {shown(value)}")
        if self.shape[depth] is None:
            self.shape[depth] = max(len(value), 1)
        if len(value) != self.shape[depth]:
            noun = self.form[depth].noun
            raise self._error(at, f"needs {self.shape[depth]} entries, one per {noun}, but has {len(value)}")
        if depth == len(self.form) - 1 and self._plainly_numeric(value):
            return value
        return [self._checked(inner, (*at, position)) for position, inner in enumerate(value)]

    def _plainly_numeric(self, row: Any) -> bool:
        if isinstance(row, np.ndarray):
            return row.ndim == 1 and row.dtype.kind in "iuf"
        # In a list, only null may stand for a missing value; NaN there is a mistake.
        return not self.matrix.nullable and set(map(type, row)) <= {int, float}

    def _checked_cell(self, cell: Any, at: tuple[int, ...]) -> Any:
        if isinstance(cell, np.ndarray) and cell.ndim == 0:
            cell = cell.item()
        if cell is None and self.matrix.nullable:
            return math.nan
        if cell is None and self.may_be_unreachable:
            return math.inf
        if self.matrix.durations and not isinstance(cell, _NUMBER_TYPES):
            try:
                cell = Duration().convert(cell)
            except ValueError as error:
                raise self._error(at, str(error)) from None
        is_number = isinstance(cell, _NUMBER_TYPES) and not isinstance(cell, bool | np.timedelta64)
        if not is_number or (cell != cell and not (self.may_be_unreachable or self.is_labelled)):
            raise self._error(at, f"must be a number, got {shown(cell)}")
        return cell

    def _aligned(self, labelled: Any, at: tuple[int, ...]) -> Any:
        self.is_labelled = True
        sides = [(axis.noun, names) for axis, names in zip(self.form, self.labels, strict=True)][len(at) :]
        try:
            return aligned(
                labelled, sides, self.strays, may_lack=self.may_be_unreachable and self.missing_is_unreachable
            )
        except InputError as error:
            is_omission = self.may_be_unreachable and str(error).endswith(" is missing")
            raise self._error(at, f"{error}; {IF_UNREACHABLE}" if is_omission else str(error)) from None

    def _error(self, at: tuple[int, ...], message: str) -> ValueError:
        steps = [
            f"{axis.noun} {position + 1 if names is None else shown(names[position])}"
            for axis, names, position in zip(self.form, self.labels, at, strict=False)
        ]
        return ValueError(f"{', '.join(steps)}: {message}" if steps else message)
