"""The share of calls that one plan or two reach by each time."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from fireopt.core.plan_views import Call
from fireopt.core.units import heading
from fireopt.reports.plots import canvas, labels

HEIGHT_INCHES = 3.4


def draw_calls(calls: Mapping[str, Sequence[Call]], unit: str | None, ax: Axes) -> None:
    canvas.prepared(ax, HEIGHT_INCHES)
    end = 1.04 * max(call.last for own in calls.values() for call in own) or 1
    entries: list[tuple[Artist, str]] = []
    styles = [(canvas.GREY, "--"), (canvas.BLUE, "-")][-len(calls) :]
    for (name, own), (colour, dashes) in zip(calls.items(), styles, strict=True):
        times, weights = np.array(sorted((call.last, call.weight) for call in own)).T
        shares = weights.cumsum() / weights.sum()
        (line,) = ax.step([0, *times, end], [0, *shares, 1], where="post", color=colour, ls=dashes, lw=2)
        entries.append((line, name))
    ax.set(xlim=(0, end), ylim=(0, 1.03), ylabel="Share of calls")
    ax.set_xlabel(heading("Time until all that is sent has arrived", unit))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(color=canvas.PALE)
    labels.add_legend(ax, entries)
