"""How a study's table is laid out like the paper's, with our figures and the published ones under one heading."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from fireopt.experiments.tables.grid import Cell, Column, Entry, Grid, text_of, usual_decimals

NOT_RUN = "not run"
TableRow = Mapping[Any, Any]


class Measure(NamedTuple):
    """One quantity, in one unit: our column of it, and the column of the published file. Either may be lacking.

    `heading` gives its groups first, as in `"SI | Gap (%)"`. Where a table has a further column that ends in
    ` CV`, that follows in brackets. The remarks on `method`, by default the first word of `ours`, are marked here.
    An `optional` measure is left out if no row has it.
    """

    heading: str
    ours: str | None
    published: str | None = None
    decimals: int | None = None
    method: str | None = None
    optional: bool = False


def quoted(heading: str, column: str, decimals: int | None = None, method: str | None = None) -> Measure:
    """A measure that has one name in our table and in the published file."""
    return Measure(heading, column, column, decimals, method)


@dataclass(frozen=True)
class Layout:
    """`keys` gives the heading of each column that names a row. `section` is a title with `{column}` in it.

    A published row stands under ours or, with `beside`, a published column beside ours. With `across`, the one
    key runs across the page and the measures run down it, with their groups as sections.
    `remarked` keeps the footnotes to those on some methods.
    """

    keys: Mapping[str, str]
    measures: Sequence[Measure]
    section: str = ""
    beside: bool = False
    across: bool = False
    remarked: Sequence[str] | None = None

    def grid(self, table: pd.DataFrame) -> Grid:
        """From our table with the published figures beside it."""
        entries = [entry for row in table.to_dict("records") for entry in self._entries(row, table)]
        source = [""] * (self.quotes and not self.beside)
        by_row = [entry for _, entry in entries]
        by_measure = [entry for _, entry in sorted(entries, key=lambda numbered: numbered[0])]
        if not self.across:
            return Grid.of([*self.keys.values(), *source], by_row, (entry.column for entry in by_measure))
        sections = [entry.section for entry in by_row]
        by_measure.sort(key=lambda entry: sections.index(entry.section))
        return Grid.of(["", *source], by_measure, (entry.column for entry in by_row))

    @property
    def quotes(self) -> bool:
        return any(measure.published for measure in self.measures)

    def _entries(self, row: TableRow, table: pd.DataFrame) -> Iterator[tuple[tuple[int, bool], Entry]]:
        """Each cell of one row of the table, with its measure's position and whether it is quoted."""
        keys = tuple(_key_text(row, key) for key in self.keys)
        section, remarks = self.section.format_map(row), self._remarks(row)
        cells = [
            (at, _ours(measure, row, table, remarks.get(at, ""))) for at, measure in enumerate(self.measures)
        ]
        cells += [(at, _published(measure, row)) for at, measure in enumerate(self.measures)]
        for at, cell in cells:
            if cell is None:
                continue
            heading = tuple(self.measures[at].heading.split(" | "))
            source = ("publ." if cell.quoted else "ours",) * self.quotes
            title = section
            if self.across:
                title = ", ".join(filter(None, (section, *heading[:-1])))
                stub, heading = (heading[-1], *source), (*self.keys.values(), *keys)
            else:
                stub, heading = (keys, heading + source) if self.beside else (keys + source, heading)
            yield (at, cell.quoted), Entry(stub, Column(heading), cell, title)

    def _remarks(self, row: TableRow) -> dict[int, str]:
        """By measure: a method's remarks go on its time or else its first, and those of others on the row's first."""
        ours = {
            at: m.method or m.ours.split()[0]
            for at, m in enumerate(self.measures)
            if m.ours and m.ours in row
        }
        found: dict[int, list[str]] = {}
        for remark in filter(None, str(row.get("remarks", "")).split("; ")) if ours else ():
            method, _, what = remark.partition(": ")
            if self.remarked is not None and method not in self.remarked:
                continue
            mine = [at for at, name in ours.items() if name == method]
            own = min(mine, key=lambda at: "Time (" not in self.measures[at].heading, default=None)
            found.setdefault(min(ours) if own is None else own, []).append(remark if own is None else what)
        return {at: "; ".join(own) for at, own in found.items()}


def _key_text(row: TableRow, key: str) -> str:
    value = row[key] if pd.notna(row.get(key)) else row.get(f"published {key}")
    return f"{value:g}" if isinstance(value, float) and pd.notna(value) else text_of(value, 0)


def _ours(measure: Measure, row: TableRow, table: pd.DataFrame, remark: str) -> Cell | None:
    name = measure.ours
    if measure.optional and name in table and table[name].isna().all():
        return None
    if name is None or name not in row or row.get("remarks") == NOT_RUN:
        return None
    text = text_of(
        row[name], usual_decimals(name, table[name]) if measure.decimals is None else measure.decimals
    )
    return Cell(_with_variation(text, row.get(f"{name} CV")), remark=remark)


def _published(measure: Measure, row: TableRow) -> Cell | None:
    name = f"published {measure.published}"
    if measure.published is None or pd.isna(row.get(name)):
        return None
    return Cell(_with_variation(row[name], row.get(f"{name} CV")), quoted=True)


def _with_variation(text: str, variation: Any) -> str:
    return text if pd.isna(variation) else f"{text} ({text_of(variation, 2)})"
