"""Matrix fields: read-only arrays whose axes follow the instance's lists."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic_core import core_schema

from fireopt.core.arrays import Floats
from fireopt.core.durations import DURATION_SCHEMA, Duration
from fireopt.core.errors import InputError, shown
from fireopt.core.limits import MAX_MATRIX_CELLS
from fireopt.instances.labels import in_order
from fireopt.tabular.axes import IF_UNREACHABLE, Axis, Grid

__all__ = ["Axis", "Matrix"]

_NUMBER_TYPES = (int, float, np.integer, np.floating)


class Matrix(Grid):
    """Marks a field as a matrix of non-negative numbers: `Annotated[Floats, Matrix((rows, columns))]`.

    The field takes nested lists, arrays and DataFrames, and for one axis a dict. It is a read-only array, and has
    a table of its own in workbooks and folders.

    Args:
        forms: Each is a tuple of `Axis`, of a length that no other has. The form `()` is a single number.
        nullable: Whether a cell may be missing. It is then NaN.
        unreachable: Whether a cell may be null, which is kept as inf. So is a missing one, if the instance's
            `missing_pairs` says so.
        durations: Whether the cells are times, which may be typed with their unit.
        rate: Whether the single number is a rate for each unit of time.
        most: The largest number that a cell may hold.
    """

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            self._validate, serialization=core_schema.plain_serializer_function_ser_schema(_as_lists)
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

    def _expected(self) -> str:
        return " or ".join(
            "".join(f"[{axis.noun}]" for axis in form) or "a number" for form in self.forms.values()
        )

    def _validate(self, value: Any, info: core_schema.ValidationInfo) -> Floats:
        if any(axis.field and axis.field not in info.data for form in self.forms.values() for axis in form):
            raise ValueError("cannot be read until the lists that it follows are valid")
        array = _Cells(self, self._form_of(value), info.data).array_of(value)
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


def _as_lists(array: Floats) -> Any:
    if not np.isfinite(array).all():
        return np.where(~np.isfinite(array), None, array.astype(object)).tolist()  # type: ignore[call-overload]
    return array.tolist()


class _Cells:
    """Checks nested lists and arrays against one form of a matrix, and names the cell that is wrong."""

    def __init__(self, matrix: Matrix, form: tuple[Axis, ...], fields: Mapping[str, Any]) -> None:
        self._matrix = matrix
        self._form = form
        self._labels = [axis.labels(fields) for axis in form]
        self._sizes = [None if names is None else len(names) for names in self._labels]
        self._may_be_unreachable = matrix.unreachable and bool(form)
        self._missing_is_unreachable = fields.get("missing_pairs") == "unreachable"

    def array_of(self, value: Any) -> Floats:
        if math.prod(size for size in self._sizes if size is not None) > MAX_MATRIX_CELLS:
            raise ValueError(f"would have more than the limit of {MAX_MATRIX_CELLS:,} cells")
        checked, most = self._checked(value, ()), self._matrix.most
        try:
            array = np.array(checked, dtype=np.float64).reshape([size or 0 for size in self._sizes])
        except OverflowError:
            raise ValueError(f"holds a number above the limit of {most:g}") from None
        is_wrong = (array < 0) | (array > most)
        if self._may_be_unreachable:
            is_wrong &= array != math.inf
            if self._missing_is_unreachable:
                array[np.isnan(array)] = math.inf
        if not self._matrix.nullable and np.isnan(array).any():
            cure = f"; {IF_UNREACHABLE}" if self._may_be_unreachable else ""
            raise self._error(_first(np.isnan(array)), f"must be a number, but is missing or nan{cure}")
        if is_wrong.any():
            raise self._error(_first(is_wrong), f"must be from 0 to {most:g}, got {array[_first(is_wrong)]}")
        return array

    def _checked(self, value: Any, at: tuple[int, ...]) -> Any:
        depth = len(at)
        if isinstance(value, np.ma.MaskedArray):
            # The number under a mask means nothing.
            value = np.ma.filled(value.astype(np.float64 if value.dtype.kind in "iuf" else object), math.nan)
        if depth == len(self._form):
            return self._checked_cell(value, at)
        if hasattr(value, "iloc") or (isinstance(value, Mapping) and len(self._form) == 1):
            axes = [(axis.noun, names or ()) for axis, names in zip(self._form, self._labels, strict=True)]
            try:
                value = in_order(value, *(axis for axis in axes[depth:] if axis[1]))
            except InputError as error:
                raise self._error(at, str(error)) from None
        noun = self._form[depth].noun
        if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0:
            raise self._error(at, f"must be a list by {noun}, got {shown(value)}")
        if self._sizes[depth] is None:
            self._sizes[depth] = max(len(value), 1)
        if len(value) != self._sizes[depth]:
            raise self._error(at, f"needs {self._sizes[depth]} entries, one per {noun}, but has {len(value)}")
        if depth == len(self._form) - 1 and self._is_plainly_numeric(value):
            return value
        return [self._checked(inner, (*at, position)) for position, inner in enumerate(value)]

    def _is_plainly_numeric(self, row: Any) -> bool:
        if isinstance(row, np.ndarray):
            return row.ndim == 1 and row.dtype.kind in "iuf"
        # In a list, only null may stand for a missing value; NaN there is a mistake.
        return not self._matrix.nullable and set(map(type, row)) <= {int, float}

    def _checked_cell(self, cell: Any, at: tuple[int, ...]) -> Any:
        if isinstance(cell, np.ndarray) and cell.ndim == 0:
            cell = cell.item()
        if cell is None and self._matrix.nullable:
            return math.nan
        if cell is None and self._may_be_unreachable:
            return math.inf
        if self._matrix.durations and not isinstance(cell, _NUMBER_TYPES):
            try:
                cell = Duration().convert(cell)
            except ValueError as error:
                raise self._error(at, str(error)) from None
        is_number = isinstance(cell, _NUMBER_TYPES) and not isinstance(cell, bool | np.timedelta64)
        if not is_number or (cell != cell and not self._may_be_unreachable):
            raise self._error(at, f"must be a number, got {shown(cell)}")
        return cell

    def _error(self, at: tuple[int, ...], message: str) -> ValueError:
        steps = [
            f"{axis.noun} {position + 1 if names is None else shown(names[position])}"
            for axis, names, position in zip(self._form, self._labels, at, strict=False)
        ]
        return ValueError(f"{', '.join(steps)}: {message}" if steps else message)


def _first(flags: Any) -> tuple[int, ...]:
    return tuple(map(int, np.argwhere(flags)[0]))
