"""Each station's stock, above the penalty that it is left with."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from fireopt.core.arrays import Floats
from fireopt.core.problem_parts import Picture
from fireopt.instances.shortage import ShortageInstance, ShortagePlan, penalties_by_station
from fireopt.io.documents import Source
from fireopt.reports.plots import canvas, labels

_HALF_BAR = 0.4
# Each layer's title, colour and hatching, from the bottom up.
_STOCK = (("own units", canvas.BLUE, ""), ("neighbours' units, up to that need", "#BFE0F5", "////"))
_PENALTIES = (
    ("events not covered", canvas.INK, ""),
    ("units short, on its own", canvas.ORANGE, ""),
    ("units short, even with neighbours", canvas.VERMILLION, "xxxx"),
)


def height(instance: ShortageInstance, plan: ShortagePlan) -> float:
    return 6.5


def plot_stock(instance: Source, plan: Any, ax: Axes | None = None) -> Axes:
    """Units against the largest need on `ax`. The lower half of its place shows the three penalties.

    Args:
        instance: Anything that `fireopt.load` takes.
        plan: A feasible plan, in any form that `fireopt.check` takes.
        ax: The axes to draw on. The default is a new pyplot figure.
    """
    loaded, shares = canvas.subject("shortage", instance, plan)
    ax = canvas.prepared(ax, height(loaded, shares))
    below = canvas.split_below(ax, 0.5)
    own = shares.counts(loaded)
    needs = loaded.largest_needs
    lent = np.maximum(np.minimum(loaded.pooling @ own, needs) - own, 0)
    stock = _stack(ax, np.column_stack([own, lent]), _STOCK)
    columns = np.arange(len(own))
    need = ax.hlines(needs, columns - _HALF_BAR, columns + _HALF_BAR, color=canvas.INK, linewidth=2)
    labels.add_legend(ax, [(need, "largest need"), *stock])
    ax.set(ylabel="Units", ylim=(0, 1.06 * max(own.max(), needs.max(), 1)))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.tick_params(axis="x", length=0)

    penalties = np.array(list(penalties_by_station(loaded, shares).values()))
    labels.add_legend(below, _stack(below, penalties, _PENALTIES))
    below.set(ylabel="Penalty", ylim=(0, 1.06 * penalties.sum(axis=1).max() or 1))
    labels.name_columns(below, [labels.short(station.name, 20) for station in loaded.stations])
    if not penalties.any():
        canvas.say_empty(below, "No station has a penalty")
    return ax


def _stack(ax: Axes, heights: Floats, layers: tuple[tuple[str, str, str], ...]) -> list[tuple[Artist, str]]:
    """Stacked bars of `heights[station][layer]`, and their entries for the legend."""
    entries: list[tuple[Artist, str]] = []
    for (title, colour, hatch), sizes, tops in zip(layers, heights.T, heights.cumsum(axis=1).T, strict=True):
        style: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0}
        boxes = [
            (x - _HALF_BAR, x + _HALF_BAR, tops[x] - sizes[x], tops[x]) for x in range(len(sizes)) if sizes[x]
        ]
        canvas.add_boxes(ax, boxes, **style)
        entries.append((Patch(**style), title))
    ax.grid(axis="y", color=canvas.PALE)
    return entries


PICTURE = Picture(plot_stock, height)
