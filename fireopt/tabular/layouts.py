"""How a table of pairs is laid out: where its header is, whether it is long or wide, and which way round."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.errors import InputError, listed, shown
from fireopt.tabular.axes import Dimension, Form, value_keywords
from fireopt.tabular.cells import text_of
from fireopt.tabular.headings import mentions_quantity, names_axis, names_quantity
from fireopt.tabular.names import is_note, is_numeral, keyword
from fireopt.tabular.options import Options
from fireopt.tabular.table import Table

# How many rows show what a column holds.
_SAMPLE_ROWS = 5000
_LIKE_A_NUMBER = re.compile(r"(?i)[-+]?[.,]?\d|(inf|na|nan|null)$")


@dataclass
class Layout:
    """A long table has a column of labels for each axis, and one of values. A wide one has an axis `across`."""

    form: Form
    labels: dict[int, int]
    values: list[int]
    across: int | None = None


class _Row(NamedTuple):
    """What a row has that a header would have."""

    axes: int
    known: int
    filled: int
    is_data: bool


class Pairs:
    """A table whose cells are found by their labels, below its header. `forms` are those that its field allows."""

    def __init__(self, table: Table, forms: Sequence[Form], options: Options, *, is_time: bool) -> None:
        self._forms = sorted(forms, key=len, reverse=True)
        self._dimensions = list(chain.from_iterable(forms))
        self._options = options
        self._is_time = is_time
        self.table = table.below(self._header_of(table)) if table.kind == "file" else table
        options.require_present(self.table)
        self.roles = options.roles(self.table.headings)
        self._set_aside_generated_ids()
        self._free = [
            at for at, role in enumerate(self.roles) if role and (not is_note(role) or self._is_label(role))
        ]

    def _is_label(self, text: str) -> bool:
        return any(dimension.labels and dimension.key(text) is not None for dimension in self._dimensions)

    def _is_value_heading(self, text: str) -> bool:
        name = self._options.name
        return keyword(text) in value_keywords(name) or names_quantity(text, name, is_time=self._is_time)

    def _header_of(self, table: Table) -> int:
        """The first row with a known heading or label, unless it is a title above the header or data below it."""
        rows: list[_Row] = []
        for row, below in pairwise(chain(map(self._summary, table.head()), [_Row(0, 0, 0, False)])):
            is_title = not row.axes and (row.filled < 2 or (below.axes > 0 and below.known >= row.known))
            if row.known and not is_title:
                is_below_header = row.is_data and rows and rows[-1].filled >= row.filled
                return len(rows) - 1 if is_below_header else len(rows)
            rows.append(row)
        return next((position for position, row in enumerate(rows) if row.filled > 1), 0)

    def _summary(self, texts: list[str]) -> _Row:
        roles = self._options.roles(texts)
        others = [role for role in roles if role and not self._is_label(role)]
        words = [role for role in others if not _LIKE_A_NUMBER.match(role)]
        axes = sum(any(names_axis(_corner(word), d) for d in self._dimensions) for word in words)
        filled = sum(map(bool, roles))
        known = axes + sum(map(self._is_value_heading, words)) + filled - len(others)
        # An empty corner counts as a cell of the header.
        return _Row(
            axes, known, filled + (not roles[0]), known == filled - len(others) and len(words) < len(others)
        )

    def _set_aside_generated_ids(self) -> None:
        """ArcGIS numbers the origins and destinations as it loads them. Their own IDs are in `Name`, as "A - B"."""
        words = list(map(keyword, self.roles))
        ids = [at for at, word in enumerate(words) if word in ("originid", "destinationid")]
        ids = [at for at in ids if not self._is_label(self.roles[at])]
        names = self.table.cells(words.index("name")) if ids and "name" in words else []
        has_pairs = bool(names) and all(isinstance(name, str) and " - " in name for name in names)
        has_totals = any(word.startswith("total") and word != "totalcost" for word in words)
        if not ids or not (has_pairs or has_totals or "OriginID" in self.roles):
            return
        for column in ids:
            self.roles[column] = f"({self.roles[column]})"
        if has_pairs and "originname" not in words:
            self.roles[words.index("name")] = "notes"
            for role, ends in zip(
                ("origin", "destination"), zip(*map(self._ends, names), strict=True), strict=True
            ):
                self.table = self.table.with_column(f"Name ({role})", ends)
                self.roles.append(f"{role} name")

    def _ends(self, name: str) -> tuple[str, str]:
        """A name may hold " - " itself."""
        splits = [(name[: dash.start()], name[dash.end() :]) for dash in re.finditer(" - ", name)]
        return splits[0] if len(splits) == 1 else max(splits, key=lambda ends: sum(map(self._is_label, ends)))

    def layout(self) -> Layout:
        """What headings say comes first, and then which names a column holds."""
        layout = next(chain(self._by_headings(), self._grids(), self._by_content()), None)
        if layout is None:
            raise self._no_layout()
        self._options.require_read(self.table, [*layout.labels.values(), *layout.values])
        return layout

    def unread(self, layout: Layout) -> list[int]:
        read = {*layout.labels.values(), *layout.values}
        return [column for column in self._free if column not in read]

    def _by_headings(self) -> Iterator[Layout]:
        for form in self._forms:
            labels = self._headed_columns(form)
            missing = [axis for axis in range(len(form)) if axis not in labels]
            if not missing:
                yield self._long(form, labels)
            elif len(missing) == 1 and labels:
                across = form[missing[0]]
                values = self._columns_across(across, labels)
                if (
                    values
                    or (across.labels and not across.labels.all)
                    or not (across.labels or across.numbered)
                ):
                    yield Layout(form, labels, values, missing[0])

    def _headed_columns(self, form: Form) -> dict[int, int]:
        """Each axis's column of labels, where a heading names it. An index's unnamed levels are the axes in order."""
        levels = self.table.index_levels
        if not any(self.roles[:levels]) and (
            1 < levels <= len(form) or levels == len(form) == len(self.roles) - 1
        ):
            return {axis: axis for axis in range(levels)}
        has_values = any(self._is_value_heading(self.roles[column]) for column in self._words)
        labels: dict[int, int] = {}
        for axis, dimension in enumerate(form):
            free = [column for column in self._words if column not in labels.values()]
            # A name that fireopt wrote across the top is never one of our words, but it may look like a synonym.
            ours = [column for column in free if keyword(self.roles[column]) == keyword(dimension.noun)]
            found = ours or [column for column in free if self._heads(column, dimension, has_values)]
            if found:
                labels[axis] = self._one_of(found, dimension)
        return labels

    @cached_property
    def _words(self) -> list[int]:
        """The columns that are headed by words, which leaves out most of a wide table's."""
        ours = value_keywords(self._options.name).union(
            *(dimension.keywords for dimension in self._dimensions)
        )
        return [
            at for at in self._free if keyword(self.roles[at]) in ours or not self._is_label(self.roles[at])
        ]

    def _heads(self, column: int, dimension: Dimension, has_values: bool) -> bool:
        role = _corner(self.roles[column])
        if dimension.labels is None and not has_values:
            return keyword(role) in dimension.keywords
        return names_axis(role, dimension)

    def _one_of(self, columns: list[int], dimension: Dimension) -> int:
        """Of `from_id` and `from_name`, the one that holds the list's names. Both may, if they agree."""
        if len(columns) == 1:
            return columns[0]
        keys = {column: self._keys(column, dimension) for column in columns}
        holding = [column for column in columns if (keys[column] >= 0).any()]
        if holding and all(np.array_equal(keys[column], keys[holding[0]]) for column in holding):
            return holding[0]
        raise self._unclear(dimension.noun, columns)

    def _keys(self, column: int, dimension: Dimension) -> Ints:
        """The positions in the list of a column's first labels, or -1."""
        cells, codes = self.table.take(slice(_SAMPLE_ROWS)).distinct(column)
        keys = [dimension.key(text_of(cell) or "") if dimension.labels else None for cell in cells]
        return np.array([-1 if key is None else key for key in keys], dtype=np.int64)[codes]

    def _columns_across(self, dimension: Dimension, labels: dict[int, int]) -> list[int]:
        columns = [column for column in self._free if column not in labels.values()]
        if self._counts_across(dimension, columns):
            return columns
        return [column for column in columns if dimension.key(self.roles[column]) is not None]

    def _counts_across(self, dimension: Dimension, columns: list[int]) -> bool:
        return self.counts([self.roles[column] for column in columns], dimension)

    def counts(self, texts: Sequence[str | None], dimension: Dimension) -> bool:
        """Whether a DataFrame's labels are positions: 0, 1, 2, ..., and not all of them names."""
        if self.table.kind != "frame" or not texts or any(text != str(at) for at, text in enumerate(texts)):
            return False
        return self.table.in_list_order or any(dimension.key(str(text)) is None for text in texts)

    def _long(self, form: Form, labels: dict[int, int]) -> Layout:
        name = self._options.name
        others = [column for column in self._free if column not in labels.values()]
        by_word = [
            [at for at in others if keyword(self.roles[at]) == word] for word in ("value", keyword(name))
        ]
        # Beside `duration`, a plain `time` may be the time of day.
        alike = [
            at
            for at in others
            if self._is_value_heading(self.roles[at])
            or mentions_quantity(self.roles[at], name, is_time=self._is_time)
        ]
        rivals = by_word[0] or by_word[1] or alike
        if len(rivals) != 1 or not self._is_value_heading(self.roles[rivals[0]]):
            raise self._unclear("value", rivals or others)
        return Layout(form, labels, rivals)

    def _grids(self) -> Iterator[Layout]:
        """A plain grid, whose corner does not say what its rows are: the names on its two sides must."""
        for form in (form for form in self._forms if len(form) == 2 and form[0].labels):
            grids = list(filter(None, (self._grid(form, across) for across in (1, 0))))
            fits = [self._fit(grid) for grid in grids]
            # A DataFrame's rows are the first axis, as an array's are.
            if len(set(fits)) < len(fits) and fits[0] > 2 and self.table.kind != "frame":
                nouns = " or ".join(repr(dimension.noun) for dimension in form)
                message = (
                    f"rows and columns have the same names, so write {nouns} here to say what the rows are"
                )
                raise self.table.header_error(grids[0].labels[0], message)
            if grids:
                yield grids[fits.index(max(fits))]

    def _grid(self, form: Form, across: int) -> Layout | None:
        table, rows = self.table, form[1 - across]
        values = self._columns_across(form[across], {0: 0} if table.index_levels else {})
        is_counted = self._counts_across(form[across], values)
        if not values or (table.in_list_order and not across):
            return None
        sides = [at for at in range(values[0]) if not is_numeral(self.roles[at]) and table.filled(at).any()]
        if table.index_levels and self._index_only_counts:
            # Beside rows that are taken by position, an unknown column may be the very one that says what they are.
            sides = sorted(set(self._free) - {0, *values})[:1] or [0]
        if not sides or (is_counted and not across and not (self._keys(sides[0], rows) >= 0).all()):
            return None
        column = max(reversed(sides), key=lambda at: len(set(self._keys(at, rows).tolist()) - {-1}))
        return Layout(form, {1 - across: column}, values, across)

    @cached_property
    def _index_only_counts(self) -> bool:
        return not self.roles[0] and np.array_equal(self.table.columns[0], np.arange(len(self.table)))

    def _fit(self, grid: Layout) -> int:
        [(axis, column)] = grid.labels.items()
        texts = list(map(text_of, self.table.take(slice(_SAMPLE_ROWS)).cells(column)))
        if self.counts(texts, grid.form[axis]):
            labels = grid.form[axis].labels
            return len(grid.values) + (len(texts) if labels and len(labels.all) == len(texts) else 0)
        return len(grid.values) + len(set(self._keys(column, grid.form[axis]).tolist()) - {-1})

    def _by_content(self) -> Iterator[Layout]:
        """A column of names shows whose they are. A column of numbers does not, since any list may have 1, 2, 3."""
        for form in self._forms:
            labels = self._headed_columns(form)
            free = [column for column in self._free if column not in labels.values()]
            holders = {
                axis: [column for column in free if self._holds_names(column, dimension)]
                for axis, dimension in enumerate(form)
                if axis not in labels
            }
            found = {axis: columns[0] for axis, columns in holders.items() if len(columns) == 1}
            if len(set(found.values())) == len(holders):
                yield self._long(form, labels | found)

    def _holds_names(self, column: int, dimension: Dimension) -> bool:
        texts = {text_of(cell) or "" for cell in self.table.take(slice(_SAMPLE_ROWS)).distinct(column)[0]}
        names = [text for text in texts if dimension.labels and dimension.key(text) is not None]
        if not dimension.labels or all(map(is_numeral, names)):
            return False
        return 2 * len(names) > min(len(texts), len(dimension.labels.all))

    def _unclear(self, role: str, columns: Sequence[int]) -> InputError:
        headings = [self.table.headings[column] for column in columns]
        cure = self._options.how_to_map(role, *headings[:1] if len(headings) == 1 else ())
        if len(headings) == 1:
            return self.table.header_error(
                None, f"{shown(headings[0])} is not known to be the {role}; if it is, {cure}"
            )
        cause = f"could be any of {listed(headings, 10)}" if headings else "is missing"
        return self.table.header_error(None, f"the column for {role!r} {cause}; {cure}")

    def _no_layout(self) -> InputError:
        form = next((form for form in self._forms if len(form) == 2), self._forms[-1])
        nouns = [dimension.noun for dimension in form]
        labels = self._headed_columns(form)
        lacking = next(noun for axis, noun in enumerate(nouns) if axis not in labels)
        wide = (
            f"({', '.join(nouns[:-1])}, then one column for each {nouns[-1]!r}) or " if len(form) > 1 else ""
        )
        lists = "; for a list's names, set `columns.LIST.name`" if self.table.kind == "file" else ""
        return self.table.header_error(
            None,
            f"no column is known to hold the {lacking!r}, among {listed(filter(None, self.table.headings))}; "
            f"the header must be {wide}({', '.join(nouns)}, value). For another heading, "
            f"{self._options.how_to_map(lacking)}{lists}",
        )

    def names_on(self, axis: int) -> list[str]:
        """The labels on one of two axes, for items that are listed nowhere else."""
        [form] = self._forms
        labels = self._headed_columns(form)
        if axis not in labels and self._columns_across(form[1 - axis], {}):
            labels[axis] = 0
        if axis in labels:
            return list(dict.fromkeys(filter(None, map(text_of, self.table.distinct(labels[axis])[0]))))
        side = labels.get(1 - axis, 0)
        across = [self.roles[column] for column in self._free if column != side]
        if (not labels and not (self._keys(0, form[1 - axis]) >= 0).any()) or any(
            map(self._is_value_heading, across)
        ):
            raise self._no_layout()
        return across


def _corner(heading: str) -> str:
    """A corner such as `depot \\ fire` or `depot (min)` names the rows first."""
    return re.split(r"[\\/(]", heading)[0] or heading
