"""The table `scenarios`, in which each row gives a scenario's probability, or changes some entries of a field."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.durations import Duration
from fireopt.core.errors import listed, shown, warn
from fireopt.tabular.axes import Dimension
from fireopt.tabular.cells import Cell, readable, text_of
from fireopt.tabular.headings import measure_in, names_axis, near_miss, time_unit_in, without_unit
from fireopt.tabular.names import folded, is_note, keyword, one_typo_apart
from fireopt.tabular.numbers import Numbers
from fireopt.tabular.options import Options
from fireopt.tabular.shapes import Shape
from fireopt.tabular.table import Table
from fireopt.tabular.units import stated_unit, unit_in_a_column
from fireopt.tabular.values import ValueReader

SCENARIOS = "scenarios"
SCENARIO, PROBABILITY, FIELD, VALUE, FACTOR = OWN_COLUMNS = (
    "scenario",
    "probability",
    "field",
    "value",
    "factor",
)
_SYNONYMS = {"name": SCENARIO, "scenarioname": SCENARIO, "scenarioid": SCENARIO, "prob": PROBABILITY}
_SYNONYMS |= {"multiplier": FACTOR, "type": "vehicle type"}
_INFINITY = ("inf", "infinity", "∞", "unreachable")
# Each pair of names is compared for typos, up to so many names.
_MOST_NAMES_COMPARED = 100


def is_scenario_table(table: Table) -> bool:
    """Whether some row could be the header. A sheet of that name may also be the user's own."""
    rows = table.head() if len(table) else ()
    found = ({_role(text, ()) for text in row}.intersection(OWN_COLUMNS) for row in rows)
    return any(len(roles) > (1 if FIELD in roles else 2) for roles in found)


def _role(heading: str, nouns: Collection[str]) -> str | None:
    word = keyword(heading)
    if word in OWN_COLUMNS or word in _SYNONYMS:
        return _SYNONYMS.get(word, word)
    stem = keyword(without_unit(heading))
    if (stem == VALUE and time_unit_in(heading)) or (
        stem in OWN_COLUMNS and measure_in(heading) == "percent"
    ):
        return stem
    named = (noun for noun in nouns if names_axis(heading, Dimension(noun, frozenset({keyword(noun)}))))
    return next(named, None)


class ScenarioTable:
    """The table's columns by their roles, and its cells as names and numbers. `nouns` head the columns of labels."""

    def __init__(self, table: Table, options: Options, nouns: Sequence[str]) -> None:
        self._options = options
        known = [*OWN_COLUMNS, *nouns]
        table = table.with_header(
            lambda texts: len({_role(role, nouns) for role in options.roles(texts)} & {*known})
        )
        options.require_present(table)
        self.columns: dict[str, int] = {}
        unread = []
        for position, heading in enumerate(options.roles(table.headings)):
            role = _role(heading, nouns)
            if role not in known:
                unread += [position] if heading and not is_note(heading) else []
            elif self.columns.setdefault(str(role), position) != position:
                raise table.header_error(position, f"the column {role!r} appears twice")
        options.require_read(table, self.columns.values())
        self._account_for(table, known, unread)
        self.table = table.body(self.columns.values())
        if not len(self.table):
            raise table.error(None, None, "has no rows below its header")
        numeric = [self.columns[role] for role in (PROBABILITY, VALUE, FACTOR) if role in self.columns]
        self._numbers = Numbers(self.table, numeric)
        self._unit_of_column = unit_in_a_column(self.table, unread, options)

    def _account_for(self, table: Table, known: Sequence[str], unread: Sequence[int]) -> None:
        absent = [role for role in known if role not in self.columns]
        for column in unread:
            if meant := near_miss(table.headings[column], known, absent):
                message = f"unknown column {shown(table.headings[column])}; did you mean {meant!r}?"
                raise table.header_error(column, f"{message} (if not, put '#' before it)")
        for role in (SCENARIO, FIELD):
            if role in absent:
                raise table.header_error(
                    None, f"the column {role!r} is missing; add it, or {self._options.how_to_map(role)}"
                )
        for role in {VALUE, FACTOR} & self.columns.keys():
            if measure_in(table.headings[self.columns[role]]) == "percent":
                raise table.header_error(self.columns[role], "must hold plain numbers, and no percentages")
        if unread:
            self._options.unread.append(f"column {listed((table.headings[column] for column in unread), 20)}")

    def texts(self, role: str) -> tuple[list[str], Ints]:
        """A column's distinct texts, with "" for an empty cell, and each row's position among them."""
        if role not in self.columns:
            return [""], np.zeros(len(self.table), dtype=np.int64)
        return self.table.read(self.columns[role], lambda cell: text_of(readable(cell)) or "")

    def scenarios(self) -> tuple[list[str], Ints]:
        """The scenarios' names in the order in which they first appear, and each row's scenario."""
        texts, codes = self.texts(SCENARIO)
        if "" in texts:
            position = int((codes == texts.index("")).argmax())
            raise self.table.error(
                position, self.columns[SCENARIO], "is empty; name the scenario in each row"
            )
        names: dict[str, str] = {}
        for text in texts:
            names.setdefault(folded(text), text)
        spelt = list(names.values())
        for rank, name in enumerate(spelt[:_MOST_NAMES_COMPARED]):
            if near := next((other for other in spelt[:rank] if one_typo_apart(name, other)), None):
                warn(
                    f"{self.table.label}: {shown(name)} and {shown(near)} are taken to be different scenarios"
                )
        position_of = {key: position for position, key in enumerate(names)}
        return spelt, np.array([position_of[folded(text)] for text in texts])[codes]

    def probabilities(self) -> Floats:
        """By row, with NaN for an empty cell."""
        if PROBABILITY not in self.columns:
            return np.full(len(self.table), np.nan)
        column = self.columns[PROBABILITY]
        values, codes = self.table.read(column, lambda cell: self._numbers.read(cell, most=1))
        if measure_in(self.table.headings[column]) == "percent":
            cells = self.table.distinct(column)[0]
            values = [
                value if value is None or "%" in str(cell) else value / 100
                for value, cell in zip(values, cells, strict=True)
            ]
        return np.array(values, dtype=np.float64)[codes]

    def factors(self) -> Floats:
        """By row, with NaN for an empty cell."""
        if FACTOR not in self.columns:
            return np.full(len(self.table), np.nan)
        values, codes = self.table.read(self.columns[FACTOR], self._numbers.read)
        return np.array(values, dtype=np.float64)[codes]

    def unit_of(self, shape: Shape) -> str | None:
        """The unit of time that the heading, a setting or a column gives to values of that shape."""
        if VALUE not in self.columns or not shape.duration:
            return None
        column = self.columns[VALUE]
        try:
            return stated_unit(self.table.headings[column], shape, self._options) or self._unit_of_column
        except ValueError as error:
            raise self.table.header_error(column, str(error)) from None

    def values(self, rows: Ints, shape: Shape, of_text: Callable[[Any], Any]) -> Floats:
        """Those rows' values, with NaN for an empty cell. `of_text` may give a time of day its number."""
        if VALUE not in self.columns:
            return np.full(len(rows), np.nan)
        column, unit = self.columns[VALUE], self.unit_of(shape)
        if unit is None and self._plain_values is not None:
            return self._plain_values[rows]
        reader = ValueReader(self._numbers, self._options)

        def number(cell: Cell) -> float | None:
            if isinstance(cell, str) and folded(cell) in _INFINITY:
                return np.inf
            value = Duration().convert(of_text(reader.read(cell, shape, unit)))
            if isinstance(value, str):
                raise ValueError(f"must be a number, got {shown(value)}")
            return None if value is None else float(value)

        values, codes = self.table.take(np.isin(np.arange(len(self.table)), rows)).read(column, number)
        return np.array(values, dtype=np.float64)[codes]

    @cached_property
    def _plain_values(self) -> Floats | None:
        return self._numbers.plain_column(self.columns[VALUE])
