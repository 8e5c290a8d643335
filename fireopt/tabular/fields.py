"""An instance's fields from its tables, whether those are files or DataFrames."""

from collections.abc import Callable, Collection, Mapping
from itertools import chain
from typing import Any

import numpy as np
from pydantic import BaseModel

from fireopt.core.durations import SECONDS_IN, counting_in
from fireopt.core.errors import FieldError, InputError, Remark
from fireopt.tabular.mappings import MappingTable
from fireopt.tabular.matrices import MatrixTable
from fireopt.tabular.names import Names, as_name
from fireopt.tabular.options import FrameOptions, Options
from fireopt.tabular.positions import require_order
from fireopt.tabular.records import Records
from fireopt.tabular.settings import Settings
from fireopt.tabular.shapes import Shape, shape_of
from fireopt.tabular.sources.frames import frame_table, is_table
from fireopt.tabular.table import Table
from fireopt.tabular.units import unit_in_prose


class Reading:
    """Reads the lists and then the tables of pairs. `fields` is the result, which the model has yet to validate."""

    def __init__(
        self, model: type[BaseModel], options: Mapping[str, Options], settings: Settings | None = None
    ) -> None:
        self._model, self._options, self._settings = model, options, settings
        self.shape = shape_of(model)
        self.fields: dict[str, Any] = {}
        # The names in each list.
        self.lists: dict[str, list[str]] = {}
        self._records: dict[str, Records] = {}
        self._grids: dict[str, MatrixTable | MappingTable] = {}

    def add_list(self, name: str, table: Table, absent: Collection[str] = ()) -> None:
        """A number for each item, such as a price, may be a column of the list if it is among the `absent` fields."""
        guests = [field for field in absent if self.shape.fields[field].listed_by == name]
        self._records[name] = Records(table, self.shape.fields[name], self._options[name], guests)
        self.lists[name] = self._records[name].names()

    def read(self, grids: Mapping[str, Table]) -> None:
        names = Names(chain.from_iterable(self.lists.values()))
        if self._settings:
            single = {name: shape for name, shape in self.shape.fields.items() if shape.may_be_a_setting}
            self.fields |= self._settings.read(Shape(fields=single), names)
        words: dict[str, str] = {}
        for name, records in self._records.items():
            # What fireopt saved may have two words that differ only in case, and must keep both.
            items, guests = records.read(names, None if self._options[name].is_saved else words)
            for field, value in ({name: items} | guests).items():
                self._add(field, value, records.table)
        for name, table in grids.items():
            shape = self.shape.fields[name]
            kind = MatrixTable if shape.matrix else MappingTable
            self._grids[name] = kind(table, shape, shape.forms(self.lists), self._options[name])
        minutes = self._minutes_per_unit()
        counted_in = minutes and next(
            (u for u, seconds in SECONDS_IN.items() if seconds == 60 * minutes), "intervals"
        )
        for records in self._records.values():
            records.require_times(counted_in or None)
        with counting_in(minutes):
            for name, grid in self._grids.items():
                grid.require_times(counted_in or None)
                self._add(name, grid.read(names, self.fields.get("missing_pairs") is not None), grid.table)
                grid.note_columns(counted_in or None)
                if grid.table.points and grid.shape.matrix:
                    for side, axis in enumerate(grid.shape.matrix.forms[2]):
                        require_order(grid.table, side, str(axis.field), self.fields.get(str(axis.field)))

    def _add(self, name: str, value: Any, table: Table) -> None:
        if self.fields.setdefault(name, value) is not value:
            place = self._settings.locate((name,)) if self._settings else name
            raise InputError(f"{place}: {table.label} gives it too")

    def _minutes_per_unit(self) -> float | None:
        """The instance's unit of time. Without one, it takes that of its tables if they hold all of its times."""
        unit_of: Callable[..., float | None] = getattr(self._model, "minutes_per_unit", lambda fields: None)
        minutes = unit_of(self.fields | self._grids)
        timed = [grid for grid in self._grids.values() if grid.leaf.duration]
        units = {
            grid: grid.unit or (None if grid.options.unit else unit_in_prose(grid.pairs.table))
            for grid in timed
        }
        stating = next((grid for grid, unit in units.items() if unit), None)
        if minutes or stating is None:
            return minutes
        unit = units[stating]
        can_adopt = set(units.values()) == {unit} and unit in SECONDS_IN and "time_unit" in self.shape.fields
        if not can_adopt or _has_times(self.shape, self.fields):
            cure = "set `time_unit` to the unit of its plain times, such as minutes"
            raise stating.table.error(
                None, None, f"is in {unit}, but the instance's unit is not known; {cure}"
            )
        if any(grid.unit for grid in units):
            self.fields["time_unit"] = unit
        return unit_of(self.fields | self._grids)

    @property
    def remarks(self) -> list[Remark]:
        tables = {name: reader.table for name, reader in (self._records | self._grids).items()}
        remarks = self._settings.options.remarks(self._settings.table) if self._settings else []
        for name in filter(tables.__contains__, self.shape.fields):
            remarks += self._options[name].remarks(tables[name])
        return remarks

    def located(self, error: FieldError) -> InputError:
        """A validator's error, after the cell that it is about."""
        name, *steps = error.steps or ("",)
        if reader := self._records.get(str(name)) or self._grids.get(str(name)):
            # Beside a row's number, a position in the list would only confuse.
            message = str(error).removeprefix(str(name)).removeprefix(f"[{steps[0]}]" if steps else "")
            return InputError(f"{reader.locate(tuple(steps))}: {message.lstrip(':, ')}")
        if self._settings and name in self.shape.fields and self.shape.fields[str(name)].may_be_a_setting:
            return InputError(f"{self._settings.locate(error.steps)}: {error}")
        return error


def _has_times(shape: Shape, value: Any) -> bool:
    """Whether a value holds a duration, or a rate for each unit of time."""
    if value is None:
        return False
    if shape.matrix and shape.matrix.rate:
        return np.ndim(value) == 0 and value != 0
    if shape.duration or shape.leaf.duration:
        return True
    if shape.item and shape.item.fields and isinstance(value, list | tuple):
        return any(_has_times(shape.item, item) for item in value)
    fields = value if isinstance(value, Mapping) else getattr(value, "__dict__", {})
    return any(_has_times(inner, fields.get(name)) for name, inner in shape.fields.items())


def read_frames(model: type[BaseModel], data: Mapping[str, Any]) -> Reading:
    """The keywords of a model's constructor, with the DataFrames and layers among them read."""
    shapes = shape_of(model).fields
    tables = {
        name: frame_table(value, f"the table of {name}")
        for name, value in data.items()
        if name in shapes and is_table(value) and _is_read_as_table(shapes[name], getattr(value, "ndim", 2))
    }
    reading = Reading(model, {name: FrameOptions(name) for name in tables})
    reading.fields = {name: value for name, value in data.items() if name not in tables}
    for name, shape in shapes.items():
        if shape.layout == "records" and name in tables:
            reading.add_list(name, tables.pop(name), [field for field in shapes if field not in data])
        elif shape.layout == "records":
            reading.lists[name] = _names_in(data.get(name))
    # Without its lists a table of pairs cannot be read, and the model will name the list that is wrong.
    for name in list(tables):
        axes = chain.from_iterable(matrix.forms.values()) if (matrix := shapes[name].matrix) else ()
        if any(
            axis.field and not all(reading.lists.get(axis.field) or [axis.field in data]) for axis in axes
        ):
            reading.fields[name] = data[name]
            del tables[name]
    reading.read(tables)
    return reading


def _is_read_as_table(shape: Shape, axes: int) -> bool:
    """A Series of names is a plain list, and a DataFrame is a plain mapping of mappings."""
    return bool(shape.matrix) or (shape.layout == "records" and axes == 2) or shape.depth > 2


def _names_in(items: Any) -> list[str]:
    """The names in a list that has not been validated, with "" for one that is not there."""
    items = items.tolist() if hasattr(items, "tolist") else items
    if not isinstance(items, list | tuple):
        return [""]
    names = (item.get("name") if isinstance(item, Mapping) else getattr(item, "name", item) for item in items)
    return [name if isinstance(name, str) else "" for name in map(as_name, names)]
