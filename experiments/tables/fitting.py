"""Fits a grid to the width of a page without scaling it: its text is wrapped, and its columns go into parts.

Widths are estimates, in characters as wide as a bold digit.
"""

import math
import textwrap
from itertools import groupby
from typing import NamedTuple

from fireopt.experiments.tables.grid import Grid, Span
from fireopt.experiments.tables.latex_text import transliterated

# The least space between two columns. A footnote's mark hangs into it.
GAP = 1.5
# Cells are wrapped at this width, so that three of them fit side by side.
_WIDEST_CELL = 22
# A heading up to this width stays on one line, if the grid has room for that.
_SHORT_HEADING = 13
_UNUSUAL_WIDTHS = {" .,:()il": 0.7, "MW@": 2.0, "ABCDEFGHKLNOPQRSTUVXYZmw%&#<>=": 1.5}
_WIDTHS = {character: width for characters, width in _UNUSUAL_WIDTHS.items() for character in characters}


def width_of(text: str) -> float:
    return sum(_WIDTHS.get(character, 1.0) for character in transliterated(text))


def wrapped(text: str, width: float) -> list[str]:
    """The text in lines that keep within a width. A word is cut only if it has to be."""
    text = transliterated(text)
    for characters in range(math.ceil(width / min(_WIDTHS.values())) + 1, 0, -1):
        lines = textwrap.wrap(text, characters) or [""]
        if all(width_of(line) <= width + 1e-9 for line in lines):
            return lines
    return [text]


class Part(NamedTuple):
    """Some of a grid's columns, with the width of each."""

    grid: Grid
    widths: list[float]

    @property
    def width(self) -> float:
        return sum(self.widths) + GAP * len(self.widths)

    def room_under(self, span: Span) -> float:
        return sum(self.widths[at] for at in span.columns) + GAP * (span.length - 1)


def _measured(grid: Grid, short_heading: float = 0) -> Part:
    columns = range(len(grid.columns))
    widths = [max((width_of(row.cells[at].text) for row in grid.rows), default=0.0) for at in columns]
    part = Part(grid, [min(width, _WIDEST_CELL) for width in widths])
    for spans in reversed(grid.heading_rows()):
        for span in spans:
            # A heading keeps its words whole, and takes at most about three lines.
            words = map(width_of, span.text.split())
            needed = max(*words, width_of(span.text) / 3, min(width_of(span.text), short_heading))
            # TeX gives a span's excess to its last column.
            part.widths[span.columns[-1]] += max(0, min(needed, _WIDEST_CELL) - part.room_under(span))
    return part


def fit(grid: Grid, width: float) -> list[Part]:
    """The grid in parts that keep within `width`. The columns under one heading stay together where they can."""

    def fits(columns: list[int]) -> bool:
        return _measured(grid.part(columns)).width <= width

    parts: list[list[int]] = [[]]
    for _, columns in groupby(range(grid.stubs, len(grid.columns)), lambda at: grid.columns[at].heading[0]):
        group = list(columns)
        for block in [group] if fits(group) else [[at] for at in group]:
            if parts[-1] and not fits(parts[-1] + block):
                parts.append([])
            parts[-1] += block
    roomy = [_measured(grid.part(columns), _SHORT_HEADING) for columns in parts]
    return [part if part.width <= width else _measured(part.grid) for part in roomy]
