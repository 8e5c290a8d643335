"""What the experiments' figures share. None of them touches pyplot's global state."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fireopt.core.text import printable

# Okabe and Ito's colours, without the yellow that is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvP"
_DASHES = ("-", "--", "-.", ":")
_LONGEST_LABEL = 44


def style(position: int, *, marker: bool = True) -> dict[str, Any]:
    """A series' look. Dashes and markers differ too, so that colour is never the only cue."""
    line = {"color": COLOURS[position % len(COLOURS)], "linestyle": _DASHES[position % len(_DASHES)]}
    return line | ({"marker": _MARKERS[position % len(_MARKERS)], "markersize": 4} if marker else {})


def literal(text: str) -> str:
    """Users' text as a label: short enough to fit, and never read as mathematics."""
    text = printable(text)
    if len(text) > _LONGEST_LABEL:
        text = f"{text[: _LONGEST_LABEL // 2]}…{text[1 - _LONGEST_LABEL // 2 :]}"
    return text.replace("$", r"\$")


def panels(
    titles: Sequence[str], *, columns: int = 4, size: tuple[float, float] = (3.4, 2.8), **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure with one titled panel, of `size` in inches, for each title."""
    columns = max(1, min(columns, len(titles)))
    rows = max(1, math.ceil(len(titles) / columns))
    figure = Figure(figsize=(max(5.5, size[0] * columns), size[1] * rows + 0.6), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for ax, title in zip(axes, titles, strict=False):
        ax.set_title(literal(title), fontsize="medium")
        ax.spines[["top", "right"]].set_visible(False)
    for ax in axes[len(titles) :]:
        ax.remove()
    return figure, axes[: len(titles)]


def finish(figure: Figure, x: str, y: str, series: Sequence[str], *, marker: bool = True) -> Figure:
    """Label the shared axes, and name each series, which was drawn in the `style` of its position."""
    for ax in figure.axes:
        ax.set_xlabel(x or ax.get_xlabel())
    figure.supylabel(y, fontsize="medium")
    handles = [Line2D([], [], **style(position, marker=marker)) for position in range(len(series))]
    # The space keeps matplotlib from hiding a name that starts with an underscore.
    labels = [f" {literal(name)}" for name in series]
    figure.legend(handles, labels, loc="outside lower center", ncols=min(5, len(series)) or 1, frameon=False)
    return figure
