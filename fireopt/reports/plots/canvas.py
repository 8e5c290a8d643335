"""What the pictures share: their input, axes, colours and bars."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import to_rgb
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.typing import ColorType

from fireopt.core.errors import InputError
from fireopt.io.documents import Source, load
from fireopt.problems.registry import problem_named
from fireopt.solving.operations import feasible_plan

# Okabe and Ito's colours, which stay distinct in the common kinds of colour blindness.
BLUE = "#0072B2"
VERMILLION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
INK = "#222222"
GREY = "#808080"
PALE = "#E6E6E6"

WIDTH_INCHES = 10.0
_ROW_INCHES = 0.3
_MOST_INCHES = 18.0
_POINTS_AN_INCH = 72
# A front's first value can dwarf the rest.
_LOGARITHMIC_FROM = 15

# Left, right, bottom and top, in the units of the data.
Box = tuple[float, float, float, float]


def subject(problem: str, instance: Source, plan: Any) -> tuple[Any, Any]:
    """The instance and its plan, loaded and checked: an infeasible plan's picture would mislead.

    A set of scenarios is pictured as its mean scenario.
    """
    loaded = load(instance)
    if problem_named(loaded.problem).family != problem:
        raise InputError(
            f"this picture is for {problem}, not {loaded.problem}; plot_plan picks the right one"
        )
    return pictured(loaded), feasible_plan(loaded, plan, "the plan")


def pictured(instance: Any) -> Any:
    return instance.mean_instance() if problem_named(instance.problem).has_scenarios else instance


def rows_height(rows: int, margin: float = 1.5) -> float:
    """The inches that a chart of so many rows needs."""
    return min(margin + _ROW_INCHES * max(rows, 3), _MOST_INCHES)


def prepared(ax: Axes | None, height: float) -> Axes:
    """`ax` in the common style. Only when there is none is pyplot asked for a figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(WIDTH_INCHES, height), layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)
    ax.set_axisbelow(True)
    return ax


def split_below(ax: Axes, share: float) -> Axes:
    """Give the lower `share` of the place of `ax` to new axes with the same x, as a colour bar takes its place."""
    if (place := ax.get_subplotspec()) is not None:
        halves = place.subgridspec(2, 1, height_ratios=[1 - share, share], hspace=0.05)
        ax.set_subplotspec(halves[0])
        below = ax.figure.add_subplot(halves[1], sharex=ax)
    else:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + share * height, width, (1 - share) * height))
        below = ax.figure.add_axes((left, bottom, width, 0.95 * share * height), sharex=ax)
    ax.tick_params(labelbottom=False)
    return prepared(below, 0)


def size_in_points(ax: Axes) -> tuple[float, float]:
    """The width and height of `ax`. A layout engine may still change them a little."""
    scale = _POINTS_AN_INCH / ax.figure.dpi
    return ax.bbox.width * scale, ax.bbox.height * scale


def style_front(ax: Axes, values: list[float]) -> None:
    ax.margins(y=0.12)
    ax.grid(axis="y", color=PALE)
    ax.xaxis.set_major_locator(MaxNLocator(16, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if 0 < _LOGARITHMIC_FROM * min(values) < max(values):
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if max(values) < 1000 * min(values) else (1,)))
        ax.yaxis.set_major_formatter("{x:,g}")
    else:
        ax.set_ylim(bottom=0)


def add_boxes(ax: Axes, boxes: Iterable[Box], **style: Any) -> PolyCollection:
    """Many rectangles as one artist, which draws far faster than a bar for each."""
    sides = np.array(list(boxes), dtype=np.float64).reshape(-1, 4)
    collection = PolyCollection(list(sides[:, [[0, 2], [1, 2], [1, 3], [0, 3]]]), **style)
    ax.add_collection(collection)
    return collection


def add_colour_bar(ax: Axes, colours: ScalarMappable, label: str) -> Colorbar:
    bar = ax.figure.colorbar(colours, cax=ax.inset_axes((1.015, 0.1, 0.018, 0.8)))
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)
    return bar


def ink_on(colour: ColorType) -> str:
    """The colour of text that can be read on `colour`."""
    luminance = np.dot(to_rgb(colour), (0.299, 0.587, 0.114))
    return INK if luminance > 0.52 else "white"


def say_empty(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
