"""Scenarios from their table. Each row gives a value or a factor to the entries of a field that its labels pick."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.durations import SECONDS_IN, Duration, counting_in
from fireopt.core.errors import InputError, shown, unknown
from fireopt.core.records import Instance
from fireopt.instances.scenarios.fields import UncertainField, field_named, uncertain_fields
from fireopt.instances.time_of_day import minutes_until_meant
from fireopt.tabular.names import Names, folded
from fireopt.tabular.options import Options
from fireopt.tabular.scenario_table import FACTOR, FIELD, PROBABILITY, SCENARIO, VALUE, ScenarioTable
from fireopt.tabular.shapes import Shape
from fireopt.tabular.table import Table
from fireopt.tabular.units import require_unit_of_prose

# The field of a scenario that is the base itself, and the label that stands for each entry of an axis.
NO_FIELD, EVERY_LABEL = "none", "*"
# In place of a label's position.
_EVERY, _BLANK = -1, -2


def label_nouns(base: Instance) -> list[str]:
    """The headings of the columns of labels that the base's fields can have."""
    fields = uncertain_fields(base).values()
    return list(dict.fromkeys(axis.noun for field in fields for axis in field.forms[-1]))


def read_scenarios(base: Instance, table: Table, options: Options) -> dict[str, Any]:
    """The keywords `changes`, `probabilities` and `names` of `Scenarios`."""
    return _Reading(base, ScenarioTable(table, options, label_nouns(base)), options).keywords()


class _Reading:
    def __init__(self, base: Instance, source: ScenarioTable, options: Options) -> None:
        self._base = base
        self._source = source
        self._options = options
        self._names, self._scenario_of = source.scenarios()
        self._is_numbered = self._names == [str(number) for number in range(1, len(self._names) + 1)]
        self._factors = source.factors()
        self._labels = {noun: source.texts(noun) for noun in label_nouns(base)}

    def keywords(self) -> dict[str, Any]:
        changes: list[dict[str, Floats]] = [{} for _ in self._names]
        for field, rows in self._rows_by_field().items():
            for scenario, values in self._changed(field, rows):
                changes[scenario][field.name] = values
        names = None if self._is_numbered else self._names
        return {"changes": changes, "probabilities": self._probabilities(), "names": names}

    def _error(self, row: Any, role: str | None, message: str) -> InputError:
        scenario = int(self._scenario_of[row])
        name = "" if self._is_numbered else f" ({shown(self._names[scenario])})"
        column = self._source.columns.get(role or "")
        return self._source.table.error(int(row), column, f"scenario {scenario + 1}{name}: {message}")

    def _refuse(self, rows: Ints, role: str | None, message: str) -> None:
        if len(rows):
            raise self._error(rows[0], role, message)

    def _probabilities(self) -> list[float] | None:
        """One row of a scenario states it. Others may repeat it."""
        by_row = self._source.probabilities()
        rows = np.flatnonzero(~np.isnan(by_row))
        if not len(rows):
            return None
        stated = np.full(len(self._names), np.nan)
        stated[self._scenario_of[rows[::-1]]] = by_row[rows[::-1]]
        is_other = by_row[rows] != stated[self._scenario_of[rows]]
        self._refuse(rows[is_other], PROBABILITY, "an earlier row gives it another probability")
        lacking = np.flatnonzero(np.isnan(stated[self._scenario_of]))
        self._refuse(lacking, PROBABILITY, "has no probability, though others have")
        probabilities: list[float] = stated.tolist()
        return probabilities

    def _rows_by_field(self) -> dict[UncertainField, Ints]:
        texts, codes = self._source.texts(FIELD)
        found: dict[UncertainField, list[int]] = {}
        for code, text in enumerate(texts):
            if folded(text) in ("", NO_FIELD):
                self._require_no_change(np.flatnonzero(codes == code), is_blank=not text)
                continue
            try:
                found.setdefault(field_named(self._base, text), []).append(code)
            except InputError as error:
                raise self._error((codes == code).argmax(), FIELD, str(error)) from None
        return {field: np.flatnonzero(np.isin(codes, own)) for field, own in found.items()}

    def _require_no_change(self, rows: Ints, is_blank: bool) -> None:
        """A row without a field only names a scenario. A lone remark in the first column must not pass for one."""
        table, columns = self._source.table, self._source.columns
        for role in columns.keys() - {SCENARIO, PROBABILITY, FIELD}:
            filled = rows[table.filled(columns[role])[rows]]
            self._refuse(filled, FIELD, f"has a {role} but no field; name the field in each row")
        if is_blank:
            cure = f"write {NO_FIELD} as the field of a scenario that is the base itself"
            self._refuse(rows[np.isnan(self._source.probabilities()[rows])], FIELD, f"is empty; {cure}")

    def _changed(self, field: UncertainField, rows: Ints) -> Iterator[tuple[int, Floats]]:
        """Each scenario that changes the field, and its values."""
        values = self._values(field, rows)
        positions = self._positions(field, rows)
        own = field.of(self._base)
        in_order = np.argsort(self._scenario_of[rows], kind="stable")
        scenarios, starts = np.unique(self._scenario_of[rows][in_order], return_index=True)
        for scenario, part in zip(scenarios.tolist(), np.split(in_order, starts[1:]), strict=True):
            picked = positions[part]
            # A scenario keeps the base's form, unless it names a unit or a type that the base does not tell apart.
            if picked.shape[1] > own.ndim and (picked[:, field.further_axis] == _EVERY).all():
                picked = np.delete(picked, field.further_axis, axis=1)
            widened = field.widened(self._base, own, picked.shape[1])
            yield scenario, self._applied(widened, rows[part], picked, values[part])

    def _values(self, field: UncertainField, rows: Ints) -> Floats:
        base: Any = self._base
        shape = Shape({float}, most=field.most)
        minutes = base.minutes_per_unit(vars(base))
        if field.is_time:
            shape.duration = Duration(is_travel=field.may_be_unreachable)
        is_time_of_day = field.name == "incidents.release" and base.start_time
        with counting_in(minutes):
            of_text = partial(minutes_until_meant, base.start_time) if is_time_of_day else lambda value: value
            values = self._source.values(rows, shape, of_text)
        has_value, factors = ~np.isnan(values), self._factors[rows]
        if field.is_time and has_value.any() and not self._source.unit_of(shape):
            counted_in = base.unit_of_time if base.unit_of_time in SECONDS_IN else None
            require_unit_of_prose(self._source.table, counted_in, self._options)
        self._refuse(
            rows[has_value & ~np.isnan(factors)], FACTOR, "give either a value or a factor, not both"
        )
        self._refuse(rows[~has_value & np.isnan(factors)], VALUE, f"{field.name} needs a value or a factor")
        self._refuse(rows[factors < 0], FACTOR, "a factor must be at least 0")
        is_invalid = has_value & field.invalid(values, np.zeros(()))
        if is_invalid.any():
            message = f"{field.name}: must be {field.range_text}, got {values[is_invalid][0]:.9g}"
            self._refuse(rows[is_invalid], VALUE, message)
        return values

    def _positions(self, field: UncertainField, rows: Ints) -> Ints:
        """By [row][axis of the field's longest form], the position of the row's label, or `_EVERY`."""
        form = field.forms[-1]
        for noun in self._labels.keys() - {axis.noun for axis in form}:
            texts, codes = self._labels[noun]
            filled = rows[np.array(list(map(bool, texts)))[codes[rows]]]
            nouns = ", ".join(axis.noun for axis in form)
            self._refuse(filled, noun, f"{field.name} has no {noun}; its labels are {nouns}")
        labels = field.labels(self._base, len(form))
        positions = np.column_stack(
            [
                self._positions_on(axis.noun, Names(names), rows)
                for axis, names in zip(form, labels, strict=True)
            ]
        )
        # An empty label may mean `as above`. It stands for all only in a factor without any label, or on an axis
        # that the base lacks.
        is_whole_field = (positions == _BLANK).all(axis=1) & ~np.isnan(self._factors[rows])
        for side, axis in enumerate(form):
            if axis in field.form(field.of(self._base).ndim):
                missing = rows[(positions[:, side] == _BLANK) & ~is_whole_field]
                self._refuse(
                    missing,
                    axis.noun,
                    f"{field.name} needs a name under {axis.noun!r}, or {EVERY_LABEL} for all",
                )
        return np.maximum(positions, _EVERY)

    def _positions_on(self, noun: str, names: Names, rows: Ints) -> Ints:
        texts, codes = self._labels[noun]
        positions = np.zeros(len(texts), dtype=np.int64)
        for code in np.unique(codes[rows]).tolist():
            position = names.position(texts[code])
            position = {"": _BLANK, EVERY_LABEL: _EVERY}.get(texts[code]) if position is None else position
            if position is None:
                raise self._error(rows[codes[rows] == code][0], noun, unknown(noun, texts[code], names.all))
            positions[code] = position
        return positions[codes[rows]]

    def _applied(self, own: Floats, rows: Ints, positions: Ints, values: Floats) -> Floats:
        """The base's entries after one scenario's rows. Where two rows meet, the one with more labels counts."""
        stated, factors = np.full(own.shape, np.nan), np.ones(own.shape)
        labelled = (positions != _EVERY).sum(axis=1)
        is_single = labelled == own.ndim
        # By entry, how many labels the row has that set it.
        claimed = np.full(own.shape, -1)
        for row in sorted(np.flatnonzero(~is_single).tolist(), key=labelled.__getitem__):
            at = tuple(
                slice(None) if position == _EVERY else position for position in positions[row].tolist()
            )
            if (claimed[at] == labelled[row]).any():
                raise self._error(rows[row], None, "changes entries that an earlier row changes too")
            claimed[at], stated[at], factors[at] = labelled[row], values[row], self._factors[rows[row]]
        single = np.ravel_multi_index(tuple(positions[is_single].T), own.shape)
        repeats = np.delete(rows[is_single], np.unique(single, return_index=True)[1])
        self._refuse(repeats, None, "changes an entry that an earlier row changes too")
        stated.put(single, values[is_single])
        factors.put(single, self._factors[rows[is_single]])
        return np.where(np.isnan(stated), own * np.where(np.isinf(own), 1.0, factors), stated)
