"""Reading sheets whose cells are found by their labels: matrices and nested mappings."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats
from fireopt.core.durations import Duration
from fireopt.core.errors import shown
from fireopt.core.limits import MAX_MATRIX_CELLS
from fireopt.instances.axes import Form
from fireopt.instances.headings import unit_in
from fireopt.instances.labels import Names
from fireopt.instances.pairs import (
    IF_UNREACHABLE,
    by_unit,
    form_with_starts,
    mistaken_label,
    remarks_on,
    scale_of,
)
from fireopt.io.tables.cells import TEXT, CellReader
from fireopt.io.tables.layouts import find_layout
from fireopt.io.tables.numbers import Decimals
from fireopt.io.tables.paths import Steps
from fireopt.io.tables.shapes import Shape
from fireopt.io.tables.sheet import Cell
from fireopt.io.tables.sources import Source

# A row's key on each axis: a position, a mapping's key, or None where the row has no label for the axis.
Keys = tuple[Any, ...]
_NO_LABEL = "is empty; each row needs all of its labels"
_NUMBER, _SHARE = Shape({float}), Shape({float}, is_share=True)
_INFINITE = frozenset({"inf", "+inf", "infinity", "∞", "unreachable"})


class GridSheet:
    """What matrices and mappings share: rows with labels."""

    def __init__(self, shape: Shape, forms: Sequence[Form], decimals: Decimals, source: Source) -> None:
        self.table, self.layout = find_layout(decimals.sheet, source, forms)
        self.shape, self.forms, self.form, self.source = shape, forms, self.layout.form, source
        self.reader = CellReader(self.table, decimals)
        # For each axis, the labels that are not in its list, and the first row of each.
        self.strays: list[dict[str, int]] = [{} for _ in self.form]

    def rows(self) -> Iterator[tuple[int, Keys, list[Cell]]]:
        """The rows whose labels are all known."""
        labelled = self.layout.label_columns
        for row, cells in self.table.body({*labelled.values(), *self.layout.value_columns}):
            keys: list[Any] = [None] * len(self.form)
            for axis, column in labelled.items():
                keys[axis] = self._key(axis, cells[column], row, column)
            if -1 not in keys:
                yield row, tuple(keys), cells

    def _key(self, axis: int, cell: Cell, row: int, column: int) -> int | str | None:
        text = cell if isinstance(cell, str) else self.reader.read(cell, TEXT, row, column)
        if text is None:
            if self.shape.matrix:
                raise self.table.error(row, column, _NO_LABEL)
            return None
        if (key := self.form[axis].key(text)) is not None:
            return key
        if self.form[axis].numbered:
            raise self.table.error(row, column, f"must be a whole number from 1, got {shown(text)}")
        self.strays[axis].setdefault(text, row)
        return -1

    def described(self, keys: Keys) -> str:
        pairs = zip(self.form, keys, strict=True)
        return ", ".join(f"{axis.noun} {shown(axis.label(key))}" for axis, key in pairs if key is not None)

    def repeated(self, row: int, keys: Keys) -> Exception:
        earlier = next(number for number, others, _ in self.rows() if others == keys)
        return self.table.error(row, None, f"{self.described(keys)} is in row {earlier} too")

    def locate(self, steps: Steps) -> str:
        """The place of `(field, label, label, ...)`, as far as the labels go."""
        wanted = {
            axis: self.form[axis].key(str(step)) for axis, step in enumerate(steps[1 : len(self.form) + 1])
        }
        across = self.layout.across
        columns: dict[Any, int] = {key: column for column, key in self.layout.value_columns.items()}
        column = columns.get(0 if across is None else wanted.pop(across, ""))
        for row, keys, _ in self.rows() if wanted else ():
            if all(keys[axis] == key for axis, key in wanted.items()):
                return self.table.place(row, column if len(steps) > len(self.form) else None)
        return self.table.place()


class MatrixSheet(GridSheet):
    def read(self, names: Names, missing_is_unreachable: bool) -> Floats:
        matrix, across, columns = self.shape.matrix, self.layout.across, self.layout.value_columns
        assert matrix is not None
        # What a missing number stands for, if it may be missing.
        self._blank = math.nan if matrix.nullable else None
        if matrix.unreachable and missing_is_unreachable:
            self._blank = math.inf
        self._cure = f"; {IF_UNREACHABLE}" if matrix.unreachable else ""
        ordered = sorted(columns, key=columns.__getitem__)
        self._scale = scale_of(self.table.headings[ordered[0]]) if across is None and matrix.durations else 1
        array = np.full(self._sizes(), self._blank or math.nan)
        given = np.zeros(array.shape, dtype=np.bool_)
        # The axis across is moved last, so that a row of the sheet is a row of the views.
        view, seen = (a[..., None] if across is None else np.moveaxis(a, across, -1) for a in (array, given))
        filled = [columns[column] for column in ordered]
        if (missing := set(range(view.shape[-1])) - set(filled)) and self._blank != math.inf:
            keys = tuple(min(missing) if axis == across else None for axis in range(array.ndim))
            raise self.table.error(
                self.table.header_row, None, f"no column for {self.described(keys)}{self._cure}"
            )
        for row, keys, cells in self.rows():
            at = tuple(key for key in keys if key is not None)
            if ordered and seen[(*at, 0)]:
                raise self.repeated(row, keys)
            seen[at] = True
            view[at][filled if missing else slice(None)] = [
                self._number(cells[column], row, column) for column in ordered
            ]
        if with_starts := form_with_starts(self.form, self.forms, self.strays, given):
            self.form, self.strays = with_starts, [{}, {}]
            return self.read(names, missing_is_unreachable)
        self._account_for_pairs(given)
        return array if self.form is self.layout.form else by_unit(array)

    def _account_for_pairs(self, given: NDArray[np.bool_]) -> None:
        if mistake := mistaken_label(self.form, self.strays, given):
            axis, label, message = mistake
            if not given.any():
                cure = f"{self.source.how_to_map(self.form[axis].noun)}, or `columns.LIST.name` for the list"
                message += f"; if the names are in another column, {cure}"
            raise self.table.error(self.strays[axis][label], self.layout.label_columns[axis], message)
        remarks = list(remarks_on(self.form, self.strays, given))
        self.source.ignored += remarks
        may_be_omitted = self._blank == math.inf or (self._blank is not None and self.layout.across is None)
        if not given.all() and not (may_be_omitted and (given.any() or self._blank != math.inf)):
            absent = np.unravel_index(given.argmin(), given.shape)
            keys = tuple(None if axis == self.layout.across else int(key) for axis, key in enumerate(absent))
            unread = "".join(f"; not read: {remark}" for remark in remarks)
            raise self.table.error(
                None, None, f"no row for {self.described(keys)}{self._cure * bool(given.any())}{unread}"
            )

    def _sizes(self) -> list[int]:
        sizes = []
        for axis, dimension in enumerate(self.form):
            if dimension.labels:
                sizes.append(len(dimension.labels.all))
            elif axis == self.layout.across:
                sizes.append(1 + max(map(int, self.layout.value_columns.values()), default=0))
            else:
                sizes.append(1 + max((keys[axis] for _, keys, _ in self.rows()), default=0))
        if math.prod(sizes) > MAX_MATRIX_CELLS:
            raise self.table.error(
                None, None, f"would have more than the limit of {MAX_MATRIX_CELLS:,} cells"
            )
        return sizes

    def _number(self, cell: Cell, row: int, column: int) -> float:
        matrix = self.shape.matrix
        assert matrix is not None
        if matrix.unreachable and isinstance(cell, str) and cell.casefold() in _INFINITE:
            return math.inf
        number = self.reader.read(cell, _SHARE if self.shape.is_share else _NUMBER, row, column)
        if number is None:
            if self._blank is not None:
                return self._blank
            found = "is empty" if cell is None else f"holds {shown(cell)}"
            raise self.table.error(row, column, f"{found}, but must be a number{self._cure}")
        if isinstance(number, str):
            try:
                number = Duration().convert(number) if matrix.durations else None
            except ValueError as error:
                raise self.table.error(row, column, str(error)) from None
            if number is None:
                raise self.table.error(row, column, f"must be a number, got {shown(cell)}")
        else:
            number *= self._scale
        if not 0 <= number <= matrix.most:
            raise self.table.error(row, column, f"must be from 0 to {matrix.most:g}, got {shown(number)}")
        return float(number)


class MappingSheet(GridSheet):
    def read(self, names: Names, missing_is_unreachable: bool) -> dict[str, Any]:
        """An empty cell is no entry. A row that stops short of its numbers makes an empty mapping."""
        leaf = self.shape
        while leaf.entry:
            leaf = leaf.entry
        headings = {column: names.spelling(str(key)) for column, key in self.layout.value_columns.items()}
        if len(set(headings.values())) < len(headings):
            raise self.table.error(self.table.header_row, None, "two columns differ only in case or spacing")
        unit = unit_in(self.table.headings[min(headings)]) if self.layout.across is None else None
        tree: dict[str, Any] = {}
        seen = set()
        for row, keys, cells in self.rows():
            if keys in seen:
                raise self.repeated(row, keys)
            seen.add(keys)
            values = {column: self.reader.read(cells[column], leaf, row, column) for column in headings}
            values = {column: value for column, value in values.items() if value is not None}
            values = {
                column: f"{value} {unit}" if unit and not isinstance(value, str) else value
                for column, value in values.items()
            }
            node = tree
            for axis, key in enumerate(keys):
                if key is None and axis != self.layout.across and (values or any(keys[axis:])):
                    column = self.layout.label_columns[axis]
                    raise self.table.error(row, column, _NO_LABEL)
                if key is not None and axis < len(keys) - 1:
                    node = node.setdefault(key, {})
            node.update({keys[-1] or headings[column]: value for column, value in values.items()})
        return tree
