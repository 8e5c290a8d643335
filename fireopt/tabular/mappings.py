"""Reading a table of pairs as nested mappings."""

from itertools import takewhile
from typing import Any

from fireopt.core.errors import listed
from fireopt.tabular.grids import NO_LABEL, GridTable
from fireopt.tabular.names import Names
from fireopt.tabular.numbers import Numbers
from fireopt.tabular.paths import Steps
from fireopt.tabular.values import ValueReader


class MappingTable(GridTable):
    """The table of a field such as `flight_time`, whose keys the model checks."""

    def read(self, names: Names, missing_is_unreachable: bool) -> dict[str, Any]:
        """An empty cell is no entry. A row that stops short of its numbers makes an empty mapping."""
        table, layout = self.table, self.layout
        reader = ValueReader(Numbers(table, layout.values), self.options)
        columns = [self.labels_of(column) for _, column in sorted(layout.labels.items())]
        across = [[names.spelling(table.headings[c])] if layout.across else [] for c in layout.values]
        # `start` is in no list, and must not be taken for an item called Start.
        names = Names([*names.all, "start"])
        tree: dict[str, Any] = {}
        self._places: dict[Steps, tuple[int, int]] = {}
        for position in range(len(table)):
            labels = [texts[codes[position]] for texts, codes in columns]
            keys = [names.spelling(label) for label in takewhile(bool, labels) if label]
            node = tree
            for key in keys[: len(layout.form) - 1]:
                node = node.setdefault(key, {})
            for column, last in zip(layout.values, across, strict=True):
                try:
                    value = reader.read(table.cell(position, column), self.leaf, self.unit)
                except ValueError as error:
                    raise table.error(position, column, str(error)) from None
                if len(keys) < len(labels) and (value is not None or any(labels[len(keys) :])):
                    raise table.error(position, layout.labels[len(keys)], NO_LABEL)
                steps = (*keys, *last)
                if len(keys) == len(labels) and steps in self._places:
                    earlier = table.rows[self._places[steps][0]]
                    raise table.error(position, column, f"{listed(steps)} is in row {earlier} too")
                self._places[steps] = position, column
                if value is not None:
                    node[steps[-1]] = value
        return tree

    def locate(self, steps: Steps) -> str:
        return self.table.place(*self._places.get(steps[: len(self.layout.form)], ()))
