"""The table of settings: the instance's single values, and what is said of the other tables."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from fireopt.core.durations import UNIT_WORDS
from fireopt.core.errors import FieldError, InputError, listed, shown, unknown
from fireopt.tabular.cells import Unreadable, text_of
from fireopt.tabular.headings import UNCLEAR, time_unit_in
from fireopt.tabular.names import Names, folded, is_note, keyword
from fireopt.tabular.numbers import Numbers, decimal_mark
from fireopt.tabular.options import Options, Setting
from fireopt.tabular.paths import Steps, best_match, known_headings, nest
from fireopt.tabular.shapes import Shape
from fireopt.tabular.table import Table
from fireopt.tabular.units import stated_unit
from fireopt.tabular.values import ValueReader, resolve_with_unit

SETTINGS = "settings"
_KEY_HEADINGS = ("setting", "settings", "field", "key", "name", "parameter")
_OF_ONE_TABLE = re.compile(r"(?i)(file|column|default|unit|total)s?\s*\.([^.]*)(?:\.(.*))?")
_OF_ALL_TABLES = ("crs", "encoding", "decimal", "totals")


class _OwnOptions(Options):
    def how_to_state_unit(self, examples: str = "") -> str:
        return "write it with its unit, as in `3 min`"


class Settings:
    """One setting to a row, under the headings `setting` and `value`."""

    def __init__(self, table: Table, decimal: str | None = None) -> None:
        table = table.with_header(lambda texts: len(_columns_in(texts)) == 2)
        if len(columns := _columns_in(table.headings)) < 2:
            raise InputError(f"{table.label}: needs a header with the columns 'setting' and 'value'")
        self._key, self._value = columns
        self.table = table.body(columns)
        self.options = _OwnOptions(SETTINGS)
        unread = [
            at for at, text in enumerate(table.headings) if text and at not in columns and not is_note(text)
        ]
        for column in unread:
            if keyword(table.headings[column]) in ("setting", "value", "unit", "units"):
                cure = "write each value once, with its unit if it has one, as in `4 min`"
                raise table.header_error(
                    column, f"the column {shown(table.headings[column])} cannot be read; {cure}"
                )
        if unread:
            self.options.unread.append(f"column {listed(table.headings[column] for column in unread)}")
        self._headings = [text_of(cell) or "" for cell in self.table.cells(self._key)]
        self._positions: dict[Steps, int] = {}
        stated = self.find("decimal")
        mark = decimal or (stated.text if stated else None)
        # The decimal mark of all the tables, if the caller or the settings give one.
        self.decimal = None if mark is None else decimal_mark(mark)
        self._numbers = Numbers(replace(self.table, decimal=self.decimal), [self._value])

    def find(self, name: str) -> Setting | None:
        for position, heading in enumerate(self._headings):
            if keyword(heading) == name and (setting := self._setting(position, "")).cell is not None:
                return setting
        return None

    def _setting(self, position: int, role: str) -> Setting:
        cell = self.table.cell(position, self._value)
        if isinstance(cell, Unreadable):
            raise self.table.error(position, self._value, cell.reason)
        return Setting(role, cell, self.table.place(position, self._value))

    def file_names(self) -> list[str]:
        """What the `files` settings name, even if other settings are wrong."""
        rows = [at for at, heading in enumerate(self._headings) if re.match(r"(?i)files?\s*\.", heading)]
        return list(filter(None, (text_of(self.table.cell(at, self._value)) for at in rows)))

    def options_for(self, names: Iterable[str]) -> dict[str, Options]:
        """What the settings `files`, `columns`, `defaults`, `units`, `totals` and `crs` say of each table."""
        crs = self.find("crs")
        is_saved = self.find("version") is not None
        # Tables that were saved without the setting `totals` have no totals, whatever their items are called.
        is_complete = is_saved and "description" in self._headings
        totals = _totals(stated) if (stated := self.find("totals")) else "keep" if is_complete else "ask"
        options = {
            keyword(name): Options(name, totals=totals, crs=crs and crs.text, is_saved=is_saved)
            for name in names
        }
        seen: dict[tuple[str, ...], str] = {}
        for position, heading in enumerate(self._headings):
            found = _OF_ONE_TABLE.fullmatch(heading)
            if not found or (setting := self._setting(position, (found[3] or "").strip())).cell is None:
                continue
            kind, own = found[1].lower(), options.get(keyword(found[2]))
            if own is None:
                raise InputError(
                    f"{setting.place}: {unknown('sheet', found[2], (o.name for o in options.values()))}"
                )
            needs_role = kind in ("column", "default")
            if needs_role != bool(setting.role):
                raise InputError(
                    f"{setting.place}: the setting must be `{kind}s.{own.name}{'.COLUMN' if needs_role else ''}`"
                )
            subjects = [] if is_note(setting.role) else [(kind, own.name, keyword(setting.role))]
            for subject in subjects + (
                [("heading", own.name, keyword(setting.text))] if kind == "column" else []
            ):
                if seen.setdefault(subject, setting.place) != setting.place:
                    raise InputError(f"{setting.place}: repeats {seen[subject]}")
            _apply(kind, setting._replace(numbers=self._numbers), own)
        return {own.name: own for own in options.values()}

    def read(self, shape: Shape, names: Names) -> dict[str, Any]:
        table, values = self.table, {}
        reader = ValueReader(self._numbers, self.options)
        for position, heading in enumerate(self._headings):
            if (found := resolve_with_unit(shape, heading, names)) is None:
                if is_note(heading) or _OF_ONE_TABLE.fullmatch(heading) or keyword(heading) in _OF_ALL_TABLES:
                    continue
                message = unknown("setting", heading, known_headings(shape))
                cause = f"{message} (a setting that starts with '#' is not read)" if heading else "is empty"
                raise table.error(position, self._key, cause)
            steps, inner = found
            if self._positions.setdefault(steps, position) != position:
                earlier = table.rows[self._positions[steps]]
                raise table.error(position, self._key, f"{shown(heading)} is in row {earlier} too")
            try:
                unit = stated_unit(heading, inner, self.options, steps)
                value = reader.read(table.cell(position, self._value), inner, unit)
            except ValueError as error:
                raise table.error(position, self._value, str(error)) from None
            if value is not None:
                values[steps] = value
        try:
            settings: dict[str, Any] = nest(shape, values)
        except FieldError as error:
            raise InputError(f"{self.locate(error.steps)}: {error}") from None
        return settings

    def locate(self, steps: Steps) -> str:
        match = best_match(steps, list(self._positions))
        # A part that has no row, such as a missing one, is not to be blamed on its sibling's row.
        if match is None or (len(match) > 1 and len(steps) > 1 and match[:2] != steps[:2]):
            return self.table.place()
        return self.table.place(self._positions[match], self._value)


def _columns_in(headings: list[str]) -> list[int]:
    """The columns of the settings' names and of their values, as far as they are there."""
    words = list(map(keyword, headings))
    keys = [words.index(word) for word in _KEY_HEADINGS if word in words]
    return keys[:1] + ([words.index("value")] if "value" in words else [])


def _totals(setting: Setting) -> str:
    if folded(setting.text) not in ("ask", "skip", "keep"):
        raise InputError(f"{setting.place}: must be ask, skip or keep, got {shown(setting.text)}")
    return folded(setting.text)


def _apply(kind: str, setting: Setting, options: Options) -> None:
    word = folded(setting.text)
    if kind == "file":
        options.file = setting
    elif kind == "column":
        options.columns.append(setting)
    elif kind == "default":
        options.defaults.append(setting)
    elif kind == "total":
        options.totals = _totals(setting)
    else:
        options.unit = "none" if word == "none" else UNIT_WORDS.get(word) or time_unit_in(word)
        if options.unit in (None, UNCLEAR):
            units = "milliseconds, seconds, minutes, hours, days, mm:ss, h:mm, h:mm:ss or none"
            raise InputError(f"{setting.place}: must be {units}, got {shown(setting.text)}")
