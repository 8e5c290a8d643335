"""The table of each problem's picture."""

from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from fireopt._documents import Source, load
from fireopt.reports.plots import engines, helicopters, location, rescue, shortage


class Picture(NamedTuple):
    """How to draw a problem's plan, and the height in inches that suits an instance and its plan."""

    draw: Callable[[Source, Any, Axes | None], Axes]
    height: Callable[[Any, Any], float]


PICTURES = {
    "engines": Picture(engines.plot_front, engines.height),
    "rescue": Picture(rescue.plot_gantt, rescue.height),
    "location": Picture(location.plot_stations, location.height),
    "helicopters": Picture(helicopters.plot_timeline, helicopters.height),
    "shortage": Picture(shortage.plot_stock, shortage.height),
}


def plot_plan(instance: Source, plan: Any, ax: Axes | None = None) -> Axes:
    """The picture that belongs to the instance's problem."""
    loaded = load(instance)
    return PICTURES[loaded.problem].draw(loaded, plan, ax)
