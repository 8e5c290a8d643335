"""Figures 8 to 11 of the helicopters paper."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fireopt.experiments.tables.figures import COLOURS, finish, panels, style
from fireopt.instances.helicopters import HelicoptersInstance
from fireopt.instances.helicopters.clock import clock_time

_LOOKS = {"wait": "0.88", "fly": COLOURS[5], "load": COLOURS[0], "drop": COLOURS[1], "rest": "0.6"}


def progress(table: pd.DataFrame, measure: str) -> Figure:
    """For each size, each method's column over time."""
    methods = [column for column in table.columns if column not in ("size", "seconds", "remarks")]
    sizes = list(table["size"].unique())
    figure, axes = panels([f"{size} (synthetic)" for size in sizes], columns=5, size=(3.0, 2.5))
    for ax, (_, own) in zip(axes, table.groupby("size", sort=False), strict=True):
        for position, method in enumerate(methods):
            ax.plot(own["seconds"], own[method], **style(position))
    names = [method if table[method].notna().any() else f"{method} (no plan)" for method in methods]
    return finish(figure, "seconds", measure, names)


def schedule(instance: HelicoptersInstance, stops: list[dict[str, Any]]) -> Figure:
    """A bar for each helicopter, coloured by what it does in each interval."""
    figure, (ax,) = panels(["A synthetic day"], size=(11, 3.8))
    rows = {helicopter.name: row for row, helicopter in enumerate(instance.helicopters)}
    for name in {stop["helicopter"] for stop in stops}:
        ax.barh(rows[name], instance.intervals, left=1, height=0.35, color=_LOOKS["fly"])
    for stop in stops:
        length = stop["last"] - stop["first"] + 1
        ax.barh(
            rows[stop["helicopter"]], length, left=stop["first"], height=0.7, color=_LOOKS[stop["activity"]]
        )
    hours = range(1, instance.intervals + 2, round(60 / instance.interval_minutes))
    ax.set_xticks(hours, [clock_time(instance.start_time, instance.interval_minutes, at) for at in hours])
    ax.set_yticks(list(rows.values()), [f"{h.name} ({h.trajectory})" for h in instance.helicopters])
    ax.set(xlim=(1, instance.intervals + 1), ylim=(len(rows) - 0.4, -0.6))
    handles = [Patch(color=colour, label=activity) for activity, colour in _LOOKS.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    return figure
