"""What the user says of one table's meaning, and what the reader tells the user in return."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from fireopt.core.errors import InputError, Remark, shown, unknown, warn
from fireopt.tabular.cells import Cell, text_of
from fireopt.tabular.names import is_note, keyword
from fireopt.tabular.numbers import Numbers
from fireopt.tabular.table import Table


class Setting(NamedTuple):
    """One setting's cell and its place. `role` is the heading of ours that it is about, if any."""

    role: str
    cell: Cell
    place: str
    numbers: Numbers | None = None

    @property
    def text(self) -> str:
        return text_of(self.cell) or ""


@dataclass
class Options:
    """The settings for the table of the field `name`. They are no part of the instance."""

    name: str
    file: Setting | None = None
    columns: list[Setting] = field(default_factory=list)
    defaults: list[Setting] = field(default_factory=list)
    unit: str | None = None
    totals: str = "ask"
    crs: str | None = None
    # Whether the tables began as an instance that fireopt saved.
    is_saved: bool = False
    mapped: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)

    def roles(self, headings: Iterable[str]) -> list[str]:
        """The headings as they are to be understood. One whose role has gone to another column has none."""
        roles = {keyword(setting.text): setting.role for setting in self.columns}
        taken = set(map(keyword, roles.values()))
        if not roles:
            return list(headings)
        return [
            roles.get(keyword(text), f"({text})" if keyword(text) in taken else text) for text in headings
        ]

    def is_mapped(self, heading: str) -> bool:
        return any(keyword(setting.text) == keyword(heading) for setting in self.columns)

    def require_present(self, table: Table) -> None:
        """Each `columns` setting must name one of the table's headings."""
        for setting in self.columns:
            if keyword(setting.text) not in map(keyword, table.headings):
                raise InputError(
                    f"{setting.place}: {unknown('column', setting.text, filter(None, table.headings))}"
                )

    def require_read(self, table: Table, read: Collection[int]) -> None:
        """Each `columns` setting must give its column a role that the table has."""
        for setting in self.columns:
            understood = {keyword(table.headings[column]) for column in read}
            if keyword(setting.text) not in understood and not is_note(setting.role):
                raise InputError(f"{setting.place}: {self.name} has no {shown(setting.role)}")

    def how_to_map(self, role: str, heading: str = "HEADING") -> str:
        return f"add the setting `columns.{self.name}.{role}` with the value {heading}"

    def how_to_state_unit(self, examples: str = "seconds or minutes") -> str:
        return f"add the setting `units.{self.name}` with a value such as {examples}"

    def how_to_settle_total(self) -> str:
        return f"delete it, or add the setting `totals.{self.name}` with the value skip or keep"

    def how_to_state_crs(self) -> str:
        return "add the setting `crs` with a value such as EPSG:27700"

    def remarks(self, table: Table) -> list[Remark]:
        remarks = [Remark("mapped", self.name, f"{self.name}: {text}") for text in self.mapped]
        if self.unread:
            remarks.append(Remark("unread", self.name, f"in {table.label}, {' and '.join(self.unread)}"))
        return remarks


class FrameOptions(Options):
    """A DataFrame has no settings, so its cures are changes to it."""

    def how_to_map(self, role: str, heading: str = "HEADING") -> str:
        return f"rename {'the right column' if heading == 'HEADING' else shown(heading)} to {role!r}"

    def how_to_state_unit(self, examples: str = "seconds or minutes") -> str:
        return f"end its heading in a unit in brackets, such as {examples}"

    def how_to_settle_total(self) -> str:
        return "drop it, or give the items as a list of dicts"

    def how_to_state_crs(self) -> str:
        return "give a GeoDataFrame that has a `crs`"


def warn_of_unread(remarks: Iterable[Remark]) -> None:
    if unread := [remark.text for remark in remarks if remark.kind == "unread"]:
        warn(f"not read: {'; '.join(unread)}")
