"""An instance's fields from a workbook or a folder: which file is which table."""

import difflib
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from fireopt.core.errors import InputError, Remark, shown
from fireopt.tabular.axes import dimensions_of
from fireopt.tabular.fields import Reading
from fireopt.tabular.layouts import Pairs
from fireopt.tabular.names import is_note, keyword
from fireopt.tabular.options import Options, Setting
from fireopt.tabular.settings import SETTINGS, Settings
from fireopt.tabular.shapes import shape_of
from fireopt.tabular.sources.books import LAYER_SUFFIXES, Files, files_in, only_title, open_book, read_table
from fireopt.tabular.table import Table


def table_names(model: type[BaseModel]) -> list[str]:
    """The fields that have a table of their own."""
    return [name for name, shape in shape_of(model).fields.items() if shape.layout != "setting"]


class BookReading:
    """A workbook or a folder, with its settings read. `type_of` gives the model of the problem that they name."""

    def __init__(
        self,
        path: Path,
        type_of: Callable[[str], type[BaseModel]],
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        self._book = open_book(path)
        self._folder = path if path.is_dir() else path.parent
        title = self._title_of(SETTINGS)
        if title is None:
            raise InputError(
                f"{self._book.label(SETTINGS)} is missing; `fireopt convert EXAMPLE TO` writes a template"
            )
        self.settings = Settings(self._book.read(title, encoding), decimal)
        stated = self.settings.find("encoding")
        self._encoding = encoding or (stated and stated.text) or None
        if (problem := self.settings.find("problem")) is None:
            raise self.settings.table.error(None, None, "the setting 'problem' is missing")
        try:
            self.model = type_of(problem.text)
        except InputError as error:
            raise InputError(f"{problem.place}: {error}") from None
        self._unread = [other for other in self._book.titles if other != title and not is_note(other)]

    @cached_property
    def options(self) -> dict[str, Options]:
        return self.settings.options_for(table_names(self.model))

    def _title_of(self, name: str) -> str | None:
        titles = [title for title in self._book.titles if keyword(title) == keyword(name)]
        return only_title(self._book, titles, name)

    def peek(self, name: str) -> Table | None:
        """The table with that title, if there is one. It still counts as unread."""
        title = self._title_of(name)
        return None if title is None else self._book.read(title, self._encoding)

    def take(self, name: str) -> tuple[Table, Options]:
        """A table that the model must have, and that the caller will read in place of `read`."""
        options = self.options.pop(name)
        table = self._table(options)
        if table is None:
            raise InputError(
                f"{self._book.label(name)} is missing; if it has another name, give that as `files.{name}`"
            )
        return replace(table, decimal=self.settings.decimal), options

    def read(self) -> tuple[Reading, list[Remark]]:
        reading = Reading(self.model, self.options, self.settings)
        shape = reading.shape
        # `files.stations` may name a matrix, whose labels are then the list.
        borrowed = {n: o.file for n, o in self.options.items() if o.file and shape.pair_form(o.file.text, n)}
        found = {name: self._table(options) for name, options in self.options.items() if name not in borrowed}
        tables = {
            name: replace(table, decimal=self.settings.decimal)
            for name, table in found.items()
            if table is not None
        }
        absent = [name for name in self.options if name not in tables and name not in borrowed]
        self._require_tables(absent)
        for name in [name for name in tables if shape.fields[name].layout == "records"]:
            reading.add_list(name, tables.pop(name), absent)
        for name, setting in borrowed.items():
            if setting.text not in tables:
                raise InputError(f"{setting.place}: there is no sheet {setting.text!r}")
            self.options[name].is_saved = False
            reading.add_list(name, self._labels_as_list(reading, name, setting.text, tables[setting.text]))
        reading.read(tables)
        unread = (
            [Remark("unread", "", ", ".join(map(self._book.label, self._unread)))] if self._unread else []
        )
        return reading, unread + reading.remarks

    def _table(self, options: Options) -> Table | None:
        setting = options.file
        if setting is None:
            title = self._title_of(options.name)
        else:
            named = (title for title in self._book.titles if setting.text in (title, self._book.label(title)))
            title = next(named, None)
        if title is not None:
            self._unread = [other for other in self._unread if other != title]
            return self._book.read(title, self._encoding)
        if setting is None:
            return None
        try:
            return read_table(self._path_of(setting), self._encoding, options.name)
        except InputError as error:
            raise InputError(f"{setting.place}: {error}") from None

    def named_files(self) -> list[Path]:
        """The files that the `files` settings name, as far as they exist."""
        named = [text[:200].replace("\\", "/") for text in self.settings.file_names()]
        beside = files_in(self._folder, (".csv", *LAYER_SUFFIXES))
        by_title = [file for file in beside if file.stem in named and isinstance(self._book, Files)]
        return by_title + [self._folder / name for name in named if (self._folder / name).is_file()]

    def _path_of(self, setting: Setting) -> Path:
        """The file that a `files` setting names. Someone else's settings must not read from anywhere on the disk."""
        path = Path(setting.text.replace("\\", "/"))
        if path.anchor or ".." in path.parts or "\0" in setting.text:
            raise InputError(f"{shown(setting.text)} is outside the instance's folder; copy it there")
        if not (self._folder / path).is_file():
            raise InputError(f"there is no file or sheet {shown(setting.text)}")
        return self._folder / path

    def _require_tables(self, absent: Iterable[str]) -> None:
        label = self._book.label
        names = {keyword(name): name for name in absent}
        for title in self._unread:
            if near := difflib.get_close_matches(keyword(title), names, 1, cutoff=0.75):
                raise InputError(f"unknown {label(title)}; did you mean {label(names[near[0]])}?")
        for name in names.values():
            shape, options = shape_of(self.model).fields[name], self.options[name]
            if shape.required and not shape.may_be_a_setting:
                raise InputError(
                    f"{label(name)} is missing; if it has another name, give that as `files.{name}`"
                )
            if options.unit or options.columns or options.defaults:
                raise InputError(f"{label(name)} is missing, though the settings speak of it")

    def _labels_as_list(self, reading: Reading, name: str, matrix: str, table: Table) -> Table:
        axes = reading.shape.pair_form(matrix, name)
        is_time = bool(reading.shape.fields[matrix].duration)
        pairs = Pairs(table, [dimensions_of(axes, reading.lists)], self.options[matrix], is_time=is_time)
        names = pairs.names_on([axis.field for axis in axes].index(name))
        self.options[name].mapped.append(f"the names are the labels in {table.label}")
        rows = np.arange(1, len(names) + 1)
        return Table(f"the labels in {table.label}", [np.array(names, dtype=object)], rows, "frame", ["name"])
