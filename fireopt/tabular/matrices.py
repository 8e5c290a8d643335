"""Reading a table of pairs as a matrix, and accounting for the pairs and labels that it lacks or adds."""

import difflib
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, product

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.durations import Duration, Span
from fireopt.core.errors import InputError, listed, shown, unknown
from fireopt.core.limits import MAX_MATRIX_CELLS
from fireopt.tabular.axes import IF_UNREACHABLE, Dimension, Form
from fireopt.tabular.cells import Cell
from fireopt.tabular.grids import NO_LABEL, GridTable
from fireopt.tabular.headings import SECONDS, is_total, time_unit_in, words_of
from fireopt.tabular.names import Names, folded, one_typo_apart
from fireopt.tabular.numbers import Numbers
from fireopt.tabular.paths import Steps
from fireopt.tabular.values import ValueReader

_INFINITE = frozenset({"inf", "+inf", "infinity", "∞", "unreachable"})
_MOST_COMPARISONS = 20_000


class MatrixTable(GridTable):
    """The table of a matrix field, whose labels are the names in the instance's lists."""

    def read(self, names: Names, missing_is_unreachable: bool) -> Floats:
        matrix = self.shape.matrix
        assert matrix is not None
        # What a missing number stands for, if it may be missing.
        self._blank = math.inf if matrix.unreachable and missing_is_unreachable else None
        self._cure = f"; {IF_UNREACHABLE}" if matrix.unreachable else ""
        self._form = self._form_with_starts() or self.layout.form
        self._unknown: list[dict[str, str]] = [{} for _ in self._form]
        index = self._index()
        pairs = zip(self._form, index, strict=True)
        sizes = [
            len(axis.labels.all) if axis.labels else 1 + int(keys.max(initial=0)) for axis, keys in pairs
        ]
        self._require_size(math.prod(sizes))
        self._sizes = sizes
        # Each value's position in the flattened matrix, by [row][column].
        self._cells = np.zeros((len(self.table), len(self.layout.values)), dtype=np.int64)
        for axis, keys in enumerate(index):
            self._cells += keys * math.prod(sizes[axis + 1 :])
        given = np.zeros(sizes, dtype=np.bool_)
        given.ravel()[self._cells] = True
        self._require_each_once(given)
        self._account_for_labels(given)
        may_be_omitted = (self._blank and given.any()) or (matrix.nullable and self.layout.across is None)
        if not given.all() and not may_be_omitted:
            raise self._omission(given)
        array = np.full(sizes, self._blank or math.nan)
        array.ravel()[self._cells] = self._numbers()
        return array if self._form is self.layout.form else self._by_unit(array)

    def _require_size(self, cells: int) -> None:
        if cells > MAX_MATRIX_CELLS:
            raise self.table.error(
                None, None, f"would have more than the limit of {MAX_MATRIX_CELLS:,} cells"
            )

    def _form_with_starts(self) -> Form | None:
        """For a matrix by (unit, from, to), a routing tool gives one by (from, to) with each unit as an origin."""
        form, layout = self.layout.form, self.layout
        units = next((other[0].labels for other in self.forms if other[1:2] and other[1].has_first), None)
        if not (units and form[0].labels and form[0].has_first):
            return None
        across = [self.table.headings[column] for column in self.pairs.unread(layout)]
        origins = list(filter(None, self.labels_of(layout.labels[0])[0] if 0 in layout.labels else across))
        labels = Names([*units.all, *form[0].labels.all[1:]])
        is_distinct = len(labels.all) == len(units.all) + len(form[0].labels.all) - 1
        has_units = any(units.position(origin) is not None for origin in origins)
        if not is_distinct or not has_units or 0 in map(form[0].key, origins):
            return None
        if layout.across == 0:
            layout.values += [
                at for at in self.pairs.unread(layout) if labels.position(self.table.headings[at]) is not None
            ]
        return replace(form[0], labels=labels, has_first=False), form[1]

    def _by_unit(self, array: Floats) -> Floats:
        units = array.shape[0] - array.shape[1]
        self._require_size(units * array.size)
        return np.stack([np.vstack([start, array[units:]]) for start in array[:units]])

    def _index(self) -> list[Ints]:
        """Each axis's keys, by [row][column of values]. Rows with an unknown label are taken out of the table."""
        self._leave_out_totals()
        table, layout = self.table, self.layout
        index: dict[int, Ints] = {}
        known = np.ones(len(table), dtype=np.bool_)
        for axis, column in layout.labels.items():
            texts, codes = self.labels_of(column)
            keys = self._keys(texts, axis, may_count=column < table.index_levels == 1)
            firsts = np.unique(codes, return_index=True)[1] if -1 in keys else codes
            for code in np.flatnonzero(keys < 0).tolist():
                label, position = texts[code], int(firsts[code])
                if label is None or self._form[axis].numbered:
                    wrong = (
                        NO_LABEL if label is None else f"must be a whole number from 1, got {shown(label)}"
                    )
                    raise table.error(position, column, wrong)
                self._refuse_units_row(position)
                self._unknown[axis][label] = table.place(position, column)
            index[axis] = keys[codes][:, None]
            known &= index[axis][:, 0] >= 0
        if not known.all():
            self.table = table.take(known)
            index = {axis: keys[known] for axis, keys in index.items()}
        if layout.across is not None:
            headings = [self.pairs.roles[column] for column in layout.values]
            index[layout.across] = self._keys(headings, layout.across, may_count=True)[None, :]
            for column in self.pairs.unread(layout):
                self._unknown[layout.across][table.headings[column]] = table.header_place(column)
        return [index[axis] for axis in range(len(self._form))]

    def _leave_out_totals(self) -> None:
        """The last row of a long table may be its total, which has only one label."""
        columns = self.layout.labels
        texts = self.table.texts(len(self.table) - 1) if len(self.table) and len(columns) > 1 else []
        labels = {axis: texts[column] for axis, column in columns.items() if texts and texts[column]}
        if len(labels) == 1 and all(
            is_total(text) and self._form[a].key(text) is None for a, text in labels.items()
        ):
            self.options.unread.append(f"the total in row {self.table.rows[-1]}")
            self.table = self.table.take(slice(-1))

    def _refuse_units_row(self, position: int) -> None:
        text = (
            self.table.texts(position)[self.layout.values[0]] if position == 0 and self.layout.values else ""
        )
        if self.leaf.duration and not self.unit and len(words_of(text)) == 1 and (unit := time_unit_in(text)):
            raise self.table.error(
                position, None, f"is a row of units; {self.options.how_to_state_unit(unit)}"
            )

    def _keys(self, texts: Sequence[str | None], axis: int, *, may_count: bool) -> Ints:
        dimension = self._form[axis]
        if not (may_count and self.pairs.counts(texts, dimension)):
            keys = [None if text is None else dimension.key(text) for text in texts]
            return np.array([-1 if key is None else key for key in keys], dtype=np.int64)
        if dimension.labels and len(texts) != len(dimension.labels.all):
            needed = f"{len(dimension.labels.all)} entries, one per {dimension.noun}"
            raise self.table.error(None, None, f"has no names, so it needs {needed}, but has {len(texts)}")
        return np.arange(len(texts))

    def _described(self, cell: int, skipped: int | None = None) -> str:
        keys = enumerate(zip(self._form, np.unravel_index(cell, self._sizes), strict=True))
        return ", ".join(f"{d.noun} {shown(d.label(int(key)))}" for axis, (d, key) in keys if axis != skipped)

    def _require_each_once(self, given: Flags) -> None:
        if np.count_nonzero(given) == self._cells.size:
            return
        flat = self._cells.ravel()
        is_repeat = np.ones(flat.size, dtype=np.bool_)
        is_repeat[np.unique(flat, return_index=True)[1]] = False
        cell = flat[is_repeat.argmax()]
        (earlier, _), (position, at) = np.argwhere(self._cells == cell)[:2].tolist()
        if earlier == position:
            column = self.layout.values[at]
            raise self.table.header_error(
                column, f"the column {shown(self.table.headings[column])} appears twice"
            )
        pair = self._described(cell, self.layout.across)
        raise self.table.error(position, None, f"{pair} is in row {self.table.rows[earlier]} too")

    def _account_for_labels(self, given: Flags) -> None:
        """An unknown label is one more place, unless it could be meant for a name that lacks pairs."""
        for axis in sorted(range(given.ndim), key=lambda axis: -len(self._unknown[axis])):
            dimension, places = self._form[axis], self._unknown[axis]
            if not places or not given.size:
                continue
            pairs = np.moveaxis(given, axis, 0).reshape(given.shape[axis], -1)
            lacking = [str(dimension.label(int(key))) for key in np.flatnonzero(~pairs.all(axis=1))]
            suspects = [label for label in places if not is_total(label)]
            for label, name in islice(product(suspects, lacking), _MOST_COMPARISONS):
                if _is_alike(label, name):
                    cure = "if it is another place, delete it"
                    raise InputError(
                        f"{places[label]}: unknown {dimension.noun} {shown(label)}; did you mean {name!r}? ({cure})"
                    )
            absent = [str(dimension.label(int(key))) for key in np.flatnonzero(~pairs.any(axis=1))]
            if suspects and absent and not (self.shape.matrix and self.shape.matrix.nullable and given.any()):
                raise InputError(
                    f"{places[suspects[0]]}: {self._unmatched(dimension, suspects[0], absent, given)}"
                )
            if axis != self.layout.across:
                self.options.unread.append(f"{dimension.noun} {listed(places)} (not in the list)")

    def _unmatched(self, dimension: Dimension, label: str, absent: list[str], given: Flags) -> str:
        if given.any():
            cure = f"correct it, or give {shown(absent[0])} its own pairs, which may be inf"
            return f"unknown {dimension.noun} {shown(label)}, while nothing is given for {listed(absent)}; {cure}"
        cure = self.options.how_to_map(dimension.noun)
        if self.table.kind == "file":
            cure += ", or `columns.LIST.name` for the list"
        return f"{unknown(dimension.noun, label, absent)}; if the names are in another column, {cure}"

    def _omission(self, given: Flags) -> InputError:
        across = self.layout.across
        cure = self._cure if given.any() else ""
        if across is not None:
            has_column = np.moveaxis(given, across, 0).reshape(given.shape[across], -1).any(axis=1)
            if has_column.any() and not has_column.all():
                label = shown(self._form[across].label(int(has_column.argmin())))
                return self.table.header_error(None, f"no column for {self._form[across].noun} {label}{cure}")
        return self.table.error(
            None, None, f"no row for {self._described(int(given.argmin()), across)}{cure}"
        )

    def _numbers(self) -> Floats:
        """The values by [row][column], in the instance's unit."""
        table, columns, matrix = self.table, self.layout.values, self.shape.matrix
        assert matrix is not None
        numbers = Numbers(table, columns)
        scale = Duration().convert(Span(SECONDS[self.unit], self.heading)) if self.unit in SECONDS else 1
        by_column = np.empty((len(columns), len(table)))
        for at, column in enumerate(columns):
            plain = numbers.plain_column(column) if self.unit is None or self.unit in SECONDS else None
            if plain is None:
                distinct, codes = table.read(
                    column, partial(self._number, ValueReader(numbers, self.options))
                )
                by_column[at] = np.array(distinct)[codes]
            else:
                by_column[at] = scale * plain
        values = by_column.T
        is_blank = np.isnan(values)
        if self._blank:
            values[is_blank] = self._blank
        elif is_blank.any() and not matrix.nullable:
            position, at = np.argwhere(is_blank)[0].tolist()
            cell = table.cell(position, columns[at])
            found = "is empty" if cell is None else f"holds {shown(cell)}"
            pair = self._described(self._cells[position, at])
            raise table.error(position, columns[at], f"{found}, but must be a number for {pair}{self._cure}")
        is_wrong = (values < 0) | ((values > matrix.most) & ~(np.isinf(values) & matrix.unreachable))
        if is_wrong.any():
            position, at = np.argwhere(is_wrong)[0].tolist()
            raise table.error(
                position, columns[at], f"must be from 0 to {matrix.most:g}, got {values[position, at]:g}"
            )
        return values

    def _number(self, reader: ValueReader, cell: Cell) -> float:
        if cell == math.inf or (isinstance(cell, str) and cell.casefold() in _INFINITE):
            return math.inf
        value = Duration().convert(reader.read(cell, self.leaf, self.unit))
        if not isinstance(value, int | float | None):
            raise ValueError(f"must be a number, got {shown(cell)}")
        return math.nan if value is None else float(value)

    def locate(self, steps: Steps) -> str:
        """The place of a cell, given its position on each axis."""
        if len(steps) == len(self._sizes) and self._form is self.layout.form:
            found = np.argwhere(self._cells == np.ravel_multi_index(tuple(map(int, steps)), self._sizes))
            if len(found):
                return self.table.place(found[0, 0], self.layout.values[found[0, 1]])
        return self.table.place()


def _is_alike(label: str, name: str) -> bool:
    """Whether a label could be a name misspelt, cut short or added to. Their numbers must be the same."""
    words, others = words_of(label), words_of(name)
    if [word for word in words if word.isdecimal()] != [word for word in others if word.isdecimal()]:
        return False
    if set(words) <= set(others) or set(others) <= set(words) or one_typo_apart(label, name):
        return True
    # Members of a series, such as `Zone A` and `Zone B`, differ in a short word.
    is_series = max(map(len, set(words) ^ set(others))) < 3
    return not is_series and difflib.SequenceMatcher(None, folded(label), folded(name)).ratio() >= 0.8
