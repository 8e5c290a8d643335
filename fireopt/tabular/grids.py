"""What every table of pairs has: a layout, and perhaps a unit of time."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from fireopt.core.arrays import Ints
from fireopt.core.errors import listed, shown
from fireopt.tabular.axes import Form, value_keywords
from fireopt.tabular.cells import readable, text_of
from fireopt.tabular.headings import is_no_time, mentions_quantity, time_unit_in
from fireopt.tabular.layouts import Pairs
from fireopt.tabular.names import keyword
from fireopt.tabular.options import Options
from fireopt.tabular.shapes import Shape
from fireopt.tabular.table import Table
from fireopt.tabular.units import require_unit_of_prose, stated_unit, unit_in_a_column

NO_LABEL = "is empty; each row needs all of its labels"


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
        self._unit_column = (
            self.layout.values[0]
            if is_long
            else max(
                sorted(self.layout.labels.values()),
                key=lambda column: bool(time_unit_in(self.table.headings[column])),
            )
        )
        self.heading = self.table.headings[self._unit_column]
        try:
            self.unit = stated_unit(self.heading, self.leaf, options)
        except ValueError as error:
            raise self.table.header_error(self._unit_column, str(error)) from None
        if self.leaf.duration and not self.unit:
            self.unit = unit_in_a_column(self.table, self.pairs.unread(self.layout), options)

    def require_times(self, counted_in: str | None) -> None:
        """Refuse numbers that a heading or a title says are not in the instance's unit, which is `counted_in`."""
        table, options = self.table, self.options
        if not self.leaf.duration or options.unit:
            return
        # A title counts too, unless it or the heading speaks of time as well.
        titles = [text for text in chain.from_iterable(table.above.values()) if counted_in and not self.unit]
        says_time = mentions_quantity(self.heading, options.name, is_time=True)
        for text in (
            self.heading,
            *(title for title in titles if not says_time and "time" not in title.lower()),
        ):
            if is_no_time(text) and (counted_in or not options.is_mapped(text)):
                cure = options.how_to_state_unit("minutes, or none to take its numbers as they are")
                raise table.header_error(self._unit_column, f"{shown(text)} seems not to hold times; {cure}")
        if self.unit is None:
            require_unit_of_prose(self.pairs.table, counted_in, options)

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
        if is_long and keyword(self.heading) not in value_keywords(options.name):
            parts.append(f"{shown(self.heading)} gives the values")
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
            values = f" (the values are those of {shown(self.heading)})" if is_long else ""
            options.unread.insert(0, f"column {listed(unread)}{values}")

    def labels_of(self, column: int) -> tuple[list[str | None], Ints]:
        """A column's distinct labels, and each row's position among them."""
        return self.table.read(column, lambda cell: text_of(readable(cell)))
