"""Tables with one item in each row."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fireopt.core.errors import FieldError, InputError, listed, shown, unknown
from fireopt.core.limits import MAX_ITEMS
from fireopt.tabular.cells import text_of
from fireopt.tabular.headings import is_total, measure_in, mentions_total, near_miss, without_unit, words_of
from fireopt.tabular.names import Names, folded, is_note, keyword
from fireopt.tabular.numbers import Numbers
from fireopt.tabular.options import Options
from fireopt.tabular.paths import Steps, best_match, heading_of, known_headings, nest
from fireopt.tabular.positions import find_positions
from fireopt.tabular.shapes import Shape
from fireopt.tabular.sources.layers import GEOMETRY
from fireopt.tabular.table import Table
from fireopt.tabular.units import require_unit_of_prose, stated_unit, unit_in_a_column
from fireopt.tabular.values import ValueReader, resolve_with_unit

_NO_NAMES = Names(())
# A GIS numbers its features under these headings.
_GENERATED = ("objectid", "fid")
# Best first. `{}` is what an item of the list is called.
_SYNONYMS = {
    "name": ("{}name", "{}id", "{}", "id", *_GENERATED),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
}
_IDENTIFYING = {"name", "id", "no", "nr", "nu", "num", "number", "code", "label"}


class _Column(NamedTuple):
    position: int
    shape: Shape
    unit: str | None


class Records:
    """The table of a list. `guests` are fields of the instance that may stand here as columns of numbers."""

    def __init__(self, table: Table, shape: Shape, options: Options, guests: Collection[str] = ()) -> None:
        self._is_names_only = shape.row is not shape.item
        self._shape = Shape(fields=dict.fromkeys(guests, Shape({float})) | shape.row.fields)
        self._guests = [guest for guest in guests if guest not in shape.row.fields]
        self._options = options
        self.table = table.with_header(self._likeness)
        if len(self.table) > MAX_ITEMS:
            raise table.error(None, None, f"has more than the limit of {MAX_ITEMS:,} rows")
        options.require_present(self.table)
        self._roles = self._roles_of(self.table.headings)
        self._take_names_from_index()
        read = self._add_positions()
        self._columns = self._matched_columns(_NO_NAMES)
        read += [column.position for column in self._columns.values()]
        self._account_for_columns(set(read))
        self._refuse_items_above_the_header()
        # The numbers of all rows, including those that have nothing in the columns that are read.
        self.all_rows = self.table.rows
        self.table = self.table.body(read)
        if not len(self.table) and not shape.may_be_empty:
            raise table.error(None, None, "has no rows below its header")
        self._numeric = [c.position for c in self._columns.values() if c.shape.kinds & {int, float}]
        self._settle_totals()

    def _roles_of(self, headings: list[str]) -> list[str]:
        """The headings, with the settings' and the documented synonyms in place of ours."""
        roles = self._options.roles(headings)
        words = [keyword(without_unit(role) if measure_in(role) == "degrees" else role) for role in roles]
        noun = keyword(self._options.name).removesuffix("s")
        for field, synonyms in _SYNONYMS.items():
            found = [word for word in (synonym.format(noun) for synonym in synonyms) if word in words]
            if found and field in self._shape.fields and field not in words:
                roles[words.index(found[0])] = field
        return roles

    def _likeness(self, texts: list[str]) -> tuple[int, bool]:
        """How much a row looks like the header."""
        roles = list(filter(None, self._roles_of(texts)))
        found = filter(None, (resolve_with_unit(self._shape, role, _NO_NAMES) for role in roles))
        return len({steps[0] for steps, _ in found}), len(roles) > 1

    def _take_names_from_index(self) -> None:
        """An index gives the names if no column is headed `name`, unless it only counts rows that have IDs."""
        table = self.table
        if (
            table.index_levels != 1
            or "name" not in self._shape.fields
            or "name" in map(keyword, table.headings)
        ):
            return
        only_counts = not table.headings[0] and table.columns[0].dtype != object
        if "name" in self._roles and not only_counts:
            self._roles[self._roles.index("name")] = table.headings[self._roles.index("name")]
        if "name" not in self._roles:
            self._roles[0] = "name"

    def _add_positions(self) -> list[int]:
        """Give the table `latitude` and `longitude` if it has its positions otherwise, and say from which columns."""
        found = "latitude" in self._shape.fields and find_positions(self.table, self._roles, self._options)
        if not found:
            return [
                at for at, role in enumerate(self._roles) if role == GEOMETRY and self.table.kind != "file"
            ]
        sources, degrees = found
        stale = [at for at, role in enumerate(self._roles) if keyword(role) in ("latitude", "longitude")]
        self._roles = ["notes" if at in stale else role for at, role in enumerate(self._roles)]
        for field, values in zip(("latitude", "longitude"), degrees.T.tolist(), strict=True):
            self.table = self.table.with_column(field, values)
            self._roles.append(field)
        return sources

    def _matched_columns(self, names: Names) -> dict[Steps, _Column]:
        columns: dict[Steps, _Column] = {}
        for position, role in enumerate(self._roles):
            if not (found := resolve_with_unit(self._shape, role, names)):
                continue
            steps, shape = found
            if steps in columns:
                raise self.table.header_error(position, f"the column {shown(role)} appears twice")
            try:
                unit = stated_unit(self.table.headings[position], shape, self._options, steps)
            except ValueError as error:
                raise self.table.header_error(position, str(error)) from None
            if shape.duration and not unit:
                others = [at for at, own in enumerate(self._roles) if own not in self._shape.fields]
                unit = unit_in_a_column(self.table, others, self._options)
            columns[steps] = _Column(position, shape, unit)
        return columns

    def require_times(self, counted_in: str | None) -> None:
        plain = [
            column.position for column in self._columns.values() if column.shape.duration and not column.unit
        ]
        if any(self.table.filled(column).any() for column in plain):
            require_unit_of_prose(self.table, counted_in, self._options)

    def _account_for_columns(self, read: set[int]) -> None:
        """Refuse a column that is missing or misspelt, and note those that are mapped or go unread."""
        table, options, fields = self.table, self._options, self._shape.fields
        given = {steps[0] for steps in (*self._columns, *self._defaults(_NO_NAMES))}
        if "latitude" in fields and "latitude" not in given and not options.crs:
            mapped_to = {keyword(setting.role) for setting in options.columns}
            if {"x", "y"} <= mapped_to - set(fields):
                raise table.error(
                    None, None, f"x and y need a coordinate system; {options.how_to_state_crs()}"
                )
        options.require_read(table, read)
        absent = [name for name in fields if name not in given]
        unread = [at for at, role in enumerate(self._roles) if role and at not in read and not is_note(role)]
        for column in unread:
            heading = table.headings[column]
            if meant := near_miss(heading, fields, absent):
                cure = f"if not, put '#' before it, or {options.how_to_map('notes', heading)}"
                raise table.header_error(
                    column, f"unknown column {shown(heading)}; did you mean {meant!r}? ({cure})"
                )
        for name in absent:
            if fields[name].required:
                cure = options.how_to_map(name)
                if name == "latitude" and options.crs:
                    name, cure = "x", f"{options.how_to_map('x')}, and likewise for 'y'"
                elif name == "latitude":
                    cure += f"; for projected coordinates, {options.how_to_state_crs()}"
                if unread:
                    cure += f". Not in use: {listed((table.headings[column] for column in unread), 10)}"
                raise table.header_error(None, f"the column {name!r} is missing; add it, or {cure}")
        self._refuse_generated_names(unread)
        if unread:
            options.unread.append(f"column {listed((table.headings[column] for column in unread), 20)}")
        if mapped := [
            text for steps, column in self._columns.items() if (text := self._mapping(steps, column))
        ]:
            options.mapped.append(f"in {table.label}, {', '.join(mapped)}")

    def _mapping(self, steps: Steps, column: _Column) -> str | None:
        heading = self.table.headings[column.position]
        is_plain = heading == self._roles[column.position] or keyword(heading) in (
            "lat",
            "lon",
            "long",
            "lng",
        )
        if is_plain and not column.unit:
            return None
        source = shown(heading) if heading else "the index"
        return f"{source} gives `{heading_of(steps)}`" + (f" in {column.unit}" if column.unit else "")

    def _refuse_generated_names(self, unread: list[int]) -> None:
        """Other tables may refer to the items by a GIS's row numbers or by their own IDs, and both are 1, 2, 3."""
        heading = self.table.headings[self._columns["name",].position] if ("name",) in self._columns else ""
        if keyword(heading) not in _GENERATED or self._options.is_mapped(heading):
            return
        for column in unread:
            other = self.table.headings[column]
            is_unique = len(self.table.distinct(column)[0]) == len(self.table)
            if is_unique and _IDENTIFYING.intersection(words_of(other)):
                cure = self._options.how_to_map("name")
                raise self.table.header_error(None, f"the names could be {listed([heading, other])}; {cure}")

    def _refuse_items_above_the_header(self) -> None:
        """Sorting a sheet with its header leaves items above it, which must not pass for titles."""
        numeric = [column.position for column in self._columns.values() if column.shape.kinds & {int, float}]
        for row, texts in self.table.above.items():
            cells = [texts[column] for column in numeric if column < len(texts) and texts[column]]
            is_full = sum(map(bool, texts)) > max(len(cells), sum(map(bool, self.table.headings)) / 2)
            if cells and is_full and all(re.fullmatch(r"-?[\d.,]+", cell) for cell in cells):
                raise InputError(
                    f"{self.table.label}, row {row}: looks like data, but the header is in row {self.table.header_row}"
                )

    def _settle_totals(self) -> None:
        """Leave out the totals if the settings say so. If they say nothing, ask."""
        options = self._options
        # A list without names, such as one of calls, has the word in its first column.
        column = self._columns["name",].position if ("name",) in self._columns else self.table.index_levels
        if len(self.table) < 2 or column >= len(self._roles):
            return
        names = [text_of(cell) or "" for cell in self.table.cells(column)]
        totals = [at for at, name in enumerate(names) if mentions_total(name) and self._is_total(name, at)]
        if totals and options.totals == "ask":
            message = (
                f"{shown(names[totals[0]])} may be a total, and no item; {options.how_to_settle_total()}"
            )
            raise self.table.error(totals[0], column, message)
        if totals and options.totals == "keep":
            options.mapped.append(f"{listed(names[at] for at in totals)} is an item, and no total")
        elif totals:
            options.unread.append(f"the total {listed(names[at] for at in totals)}")
            self.table = self.table.take(~np.isin(np.arange(len(names)), totals))

    def _is_total(self, name: str, position: int) -> bool:
        """A name such as `All Saints` is in doubt only if it comes last, and its numbers are the others' sum."""
        return is_total(name) or (
            position == len(self.table) - 1 and any(map(self._ends_in_sum, self._numeric))
        )

    def _ends_in_sum(self, column: int) -> bool:
        with suppress(ValueError):
            *parts, last = map(Numbers(self.table, self._numeric).read, self.table.cells(column))
            numbers = list(filter(None, parts))
            return len(numbers) > 1 and math.isclose(sum(numbers), last or 0, rel_tol=1e-3)
        return False

    def _defaults(self, names: Names) -> dict[Steps, Any]:
        defaults = {}
        for setting in self._options.defaults:
            assert setting.numbers is not None
            try:
                if not (found := resolve_with_unit(self._shape, setting.role, names)):
                    raise ValueError(unknown("column", setting.role, known_headings(self._shape)))
                steps, shape = found
                unit = stated_unit(setting.role, shape, self._options, steps)
                defaults[steps] = ValueReader(setting.numbers, self._options).read(setting.cell, shape, unit)
            except ValueError as error:
                raise InputError(f"{setting.place}: {error}") from None
        return defaults

    def names(self) -> list[str]:
        if ("name",) not in self._columns:
            return []
        column = self._columns["name",].position
        positions: dict[str, int] = {}
        for position, name in enumerate(self._values(_Column(column, Shape({str}), None))):
            if not isinstance(name, str):
                raise self.table.error(
                    position, column, f"must be a name, got {shown(name)}" if name else "is empty"
                )
            if positions.setdefault(name, position) != position:
                earlier = self.table.rows[positions[name]]
                raise self.table.error(position, column, f"the name {shown(name)} is in row {earlier} too")
        return list(positions)

    @cached_property
    def _reader(self) -> ValueReader:
        return ValueReader(Numbers(self.table, self._numeric), self._options)

    def _values(self, column: _Column) -> list[Any]:
        values, codes = self.table.read(
            column.position, lambda cell: self._reader.read(cell, column.shape, column.unit)
        )
        return [values[code] for code in codes.tolist()]

    def _in_one_spelling(self, value: Any, names: Names, words: dict[str, str]) -> Any:
        """A skill or a group is one, whatever its case and spacing. `words` has the first spelling of each."""
        if isinstance(value, list):
            return [self._in_one_spelling(item, names, words) for item in value]
        if not isinstance(value, str) or names.is_exactly(value):
            return value
        spelt = words.setdefault(folded(value), value)
        remark = f"{shown(value)} is taken for {shown(spelt)}"
        if spelt != value and remark not in self._options.mapped:
            self._options.mapped.append(remark)
        return spelt

    def read(
        self, names: Names = _NO_NAMES, words: dict[str, str] | None = None
    ) -> tuple[list[Any], dict[str, list[Any]]]:
        """The items, and the guests' numbers. The `pump` of `needs.pump` is spelt as in `names`."""
        self._columns = self._matched_columns(names)
        columns = {steps: self._values(column) for steps, column in self._columns.items()}
        for steps, column in self._columns.items():
            if (
                words is not None
                and steps != ("name",)
                and (column.shape.item or column.shape).kinds == {str}
            ):
                columns[steps] = [self._in_one_spelling(value, names, words) for value in columns[steps]]
        defaults = self._defaults(names)
        # Empty cells under `needs.pump` say "none", which differs from having no such column.
        empty: dict[str, Any] = {
            str(steps[0]): {} for steps in columns if self._shape.fields[str(steps[0])].default == {}
        }
        items = []
        for position in range(len(self.table)):
            cells = {
                steps: values[position] for steps, values in columns.items() if values[position] is not None
            }
            cells |= {steps: value for steps, value in defaults.items() if not _overlaps(steps, cells)}
            try:
                items.append(empty | nest(self._shape, cells))
            except FieldError as error:
                raise self.table.error(position, self._column_of(error.steps), str(error)) from None
        given = {steps[0] for steps in (*columns, *defaults)}
        guests = {
            guest: [item.pop(guest, None) for item in items] for guest in self._guests if guest in given
        }
        return [item.get("name") for item in items] if self._is_names_only else items, guests

    def _column_of(self, steps: Steps) -> int | None:
        match = best_match(steps, list(self._columns))
        return None if match is None else self._columns[match].position

    def locate(self, steps: Steps) -> str:
        """The place of an item's position and the steps within it. Positions count from 0, as pydantic's do."""
        if not steps or not isinstance(steps[0], int) or steps[0] >= len(self.table):
            return self.table.place()
        within = tuple(step + 1 if isinstance(step, int) else step for step in steps[1:])
        return self.table.place(steps[0], self._column_of(within))


def _overlaps(steps: Steps, filled: Collection[Steps]) -> bool:
    """Whether a cell is filled itself, as a part of a whole, or in its own parts."""
    return any(other[: len(steps)] == steps[: len(other)] for other in filled)
