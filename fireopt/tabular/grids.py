"""Reading a table of pairs as a matrix or as nested mappings."""

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, product, takewhile
from typing import Any

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.durations import UNIT_WORDS, Duration, Span
from fireopt.core.errors import InputError, listed, shown, unknown
from fireopt.core.limits import MAX_MATRIX_CELLS
from fireopt.tabular.axes import IF_UNREACHABLE, Dimension, Form, value_keywords
from fireopt.tabular.cells import Unreadable, text_of
from fireopt.tabular.headings import SECONDS, is_no_time, time_unit_in, words_of
from fireopt.tabular.layouts import Pairs
from fireopt.tabular.names import Names, folded, keyword, one_typo_apart
from fireopt.tabular.numbers import Numbers
from fireopt.tabular.options import Options
from fireopt.tabular.paths import Steps
from fireopt.tabular.shapes import Shape
from fireopt.tabular.table import Table
from fireopt.tabular.totals import adds_up, is_total
from fireopt.tabular.values import ValueReader, stated_unit

_NO_LABEL = "is empty; each row needs all of its labels"
_INFINITE = frozenset({"inf", "+inf", "infinity", "∞", "unreachable"})
_MOST_COMPARISONS = 20_000


class GridTable:
    """What matrices and mappings share: a layout, and the unit that the table states."""

    def __init__(self, table: Table, shape: Shape, forms: Sequence[Form], options: Options) -> None:
        self.shape, self.forms, self.options = shape, forms, options
        self.leaf = replace(shape, entry=None) if shape.matrix else shape.leaf
        self.pairs = Pairs(table, forms, options, is_time=bool(self.leaf.duration))
        self.layout = self.pairs.layout()
        self.table = self.pairs.table.body([*self.layout.labels.values(), *self.layout.values])
        # A long table states its unit above its values, and a wide one in its corner.
        is_long = self.layout.across is None
        self._unit_column = self.layout.values[0] if is_long else min(self.layout.labels.values())
        self._heading = self.table.headings[self._unit_column]
        try:
            self.unit = stated_unit(self._heading, self.leaf, options) or self._unit_in_a_column()
        except ValueError as error:
            raise self.table.header_error(self._unit_column, str(error)) from None

    def _unit_in_a_column(self) -> str | None:
        for column in self.pairs.unread(self.layout) if self.leaf.duration and not self.options.unit else ():
            if keyword(self.table.headings[column]) in ("unit", "units", "timeunit", "uom"):
                units = {
                    UNIT_WORDS.get(folded(text_of(cell) or "")) for cell in self.table.distinct(column)[0]
                }
                if len(units) > 1 and any(units):
                    raise ValueError(
                        "its rows differ in their unit; write each time with its own, as in `90 s`"
                    )
                return next(iter(units), None)
        return None

    def require_times(self, counted_in: str | None) -> None:
        """Refuse numbers that a heading or a title says are not in the instance's unit, which is `counted_in`."""
        table, options = self.table, self.options
        if not self.leaf.duration or options.unit:
            return
        if is_no_time(self._heading) and (counted_in or not options.is_mapped(self._heading)):
            cure = options.how_to_state_unit("minutes, or none to take its numbers as they are")
            raise table.header_error(
                self._unit_column, f"{shown(self._heading)} seems not to hold times; {cure}"
            )
        for title in (table.label, *(text for texts in table.above.values() for text in texts)):
            words = [word for word in words_of(title) if len(word) > 2 and word != "hour"]
            unit = time_unit_in(" ".join(words)) or time_unit_in("".join(re.findall(r"[(\[]\w+[)\]]", title)))
            if not self.unit and counted_in and unit in SECONDS and unit != counted_in:
                raise table.error(
                    None, None, f"{shown(title)} speaks of {unit}; {options.how_to_state_unit(unit)}"
                )

    def note_columns(self, counted_in: str | None) -> None:
        table, layout, options = self.table, self.layout, self.options
        is_long = layout.across is None
        parts = [
            f"{shown(table.headings[column])} gives `{layout.form[axis].noun}`"
            for axis, column in sorted(layout.labels.items())
            if is_long
            and table.headings[column]
            and keyword(table.headings[column]) not in layout.form[axis].keywords
        ]
        if is_long and keyword(self._heading) not in value_keywords(options.name):
            parts.append(f"{shown(self._heading)} gives the values")
        if table.in_list_order:
            parts.append("rows and columns are in the order of the lists")
        if self.unit:
            converted = f", converted to {counted_in}" if counted_in and counted_in != self.unit else ""
            parts.append(f"the times are in {self.unit}{converted}")
        elif parts and counted_in and self.leaf.duration:
            parts.append(f"plain times are taken to be in {counted_in}")
        if parts:
            options.mapped.append(f"in {table.label}, {', '.join(parts)}")
        if unread := [table.headings[column] for column in self.pairs.unread(layout)]:
            values = f" (the values are those of {shown(self._heading)})" if is_long else ""
            options.unread.insert(0, f"column {listed(unread)}{values}")

    def labels_of(self, column: int) -> tuple[list[str | None], Ints]:
        """A column's distinct labels, and each row's position among them."""
        cells, codes = self.table.distinct(column)
        for code, cell in enumerate(cells):
            if isinstance(cell, Unreadable):
                raise self.table.error(int((codes == code).argmax()), column, cell.reason)
        return list(map(text_of, cells)), codes


class MappingTable(GridTable):
    def read(self, names: Names, missing_is_unreachable: bool) -> dict[str, Any]:
        """An empty cell is no entry. A row that stops short of its numbers makes an empty mapping."""
        table, layout = self.table, self.layout
        reader = ValueReader(Numbers(table, layout.values), self.options)
        columns = [self.labels_of(column) for _, column in sorted(layout.labels.items())]
        across = [[names.spelling(table.headings[c])] if layout.across else [] for c in layout.values]
        # `start` is in no list, and must not be taken for an item called Start.
        names = Names([*names.all, "start"])
        tree: dict[str, Any] = {}
        self._places: dict[Steps, tuple[int, int]] = {}
        for position in range(len(table)):
            labels = [texts[codes[position]] for texts, codes in columns]
            keys = [names.spelling(label) for label in takewhile(bool, labels) if label]
            node = tree
            for key in keys[: len(layout.form) - 1]:
                node = node.setdefault(key, {})
            for column, last in zip(layout.values, across, strict=True):
                try:
                    value = reader.read(table.cell(position, column), self.leaf, self.unit)
                except ValueError as error:
                    raise table.error(position, column, str(error)) from None
                if len(keys) < len(labels) and (value is not None or any(labels[len(keys) :])):
                    raise table.error(position, layout.labels[len(keys)], _NO_LABEL)
                steps = (*keys, *last)
                if len(keys) == len(labels) and steps in self._places:
                    earlier = table.rows[self._places[steps][0]]
                    raise table.error(position, column, f"{listed(steps)} is in row {earlier} too")
                self._places[steps] = position, column
                if value is not None:
                    node[steps[-1]] = value
        return tree

    def locate(self, steps: Steps) -> str:
        return self.table.place(*self._places.get(steps[: len(self.layout.form)], ()))


class MatrixTable(GridTable):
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
        self._cells = (
            np.ravel_multi_index(np.broadcast_arrays(*index), sizes)
            if len(self.table) and self.layout.values
            else np.zeros((len(self.table), len(self.layout.values)), np.int64)
        )
        self._sizes = sizes
        given = np.zeros(sizes, dtype=np.bool_)
        given.flat[self._cells] = True
        self._require_each_once(given)
        self._account_for_labels(given)
        may_be_omitted = (self._blank and given.any()) or (matrix.nullable and self.layout.across is None)
        if not given.all() and not may_be_omitted:
            raise self._omission(given)
        array = np.full(sizes, self._blank or math.nan)
        numbers = Numbers(self.table, self.layout.values)
        for at, column in enumerate(self.layout.values):
            array.flat[self._cells[:, at]] = self._numbers(numbers, column)
        self._refuse_totals(array)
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
                        _NO_LABEL if label is None else f"must be a whole number from 1, got {shown(label)}"
                    )
                    raise table.error(position, column, wrong)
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

    def _numbers(self, numbers: Numbers, column: int) -> Floats:
        matrix = self.shape.matrix
        assert matrix is not None
        values = numbers.plain_column(column) if self.unit in (None, *SECONDS) else None
        if values is None:
            values = self._cell_by_cell(ValueReader(numbers, self.options), column)
        elif self.unit:
            values = Duration().convert(Span(SECONDS[self.unit], self._heading)) * values
        is_blank = np.isnan(values)
        if self._blank:
            values[is_blank] = self._blank
        elif is_blank.any() and not matrix.nullable:
            cell = self.table.cell(position := int(is_blank.argmax()), column)
            found = "is empty" if cell is None else f"holds {shown(cell)}"
            pair = self._described(self._cells[position, self.layout.values.index(column)])
            raise self.table.error(position, column, f"{found}, but must be a number for {pair}{self._cure}")
        is_wrong = (values < 0) | ((values > matrix.most) & ~(np.isinf(values) & matrix.unreachable))
        if is_wrong.any():
            position = int(is_wrong.argmax())
            raise self.table.error(
                position, column, f"must be from 0 to {matrix.most:g}, got {values[position]:g}"
            )
        return values

    def _cell_by_cell(self, reader: ValueReader, column: int) -> Floats:
        cells, codes = self.table.distinct(column)
        values = np.empty(len(cells))
        duration = Duration()
        for code, cell in enumerate(cells):
            try:
                is_infinite = cell == math.inf or (isinstance(cell, str) and cell.casefold() in _INFINITE)
                value = math.inf if is_infinite else reader.read(cell, self.leaf, self.unit)
                if not isinstance(value, int | float | None):
                    value = duration.convert(value)
                if not isinstance(value, int | float | None):
                    raise ValueError(f"must be a number, got {shown(cell)}")
                values[code] = math.nan if value is None else value
            except (ValueError, OverflowError) as error:
                raise self.table.error(int((codes == code).argmax()), column, str(error)) from None
        return values[codes]

    def _refuse_totals(self, array: Floats) -> None:
        """In a saved instance's list an item may be called Total, unless its numbers here are the others' sum."""
        for axis, dimension in enumerate(self._form):
            for key, name in enumerate(
                dimension.labels.all if dimension.labels and self.options.is_saved else ()
            ):
                if not self.options.totals and is_total(name) and adds_up(np.moveaxis(array, axis, 0), key):
                    message = (
                        f"{dimension.noun} {shown(name)} may be a total; {self.options.how_to_settle_total()}"
                    )
                    raise self.table.error(None, None, message)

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
