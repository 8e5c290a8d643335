"""Figures 4 and 6 of the location paper."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fireopt.experiments.runner.specs import Generated
from fireopt.experiments.tables.figures import COLOURS, panels
from fireopt.solving.operations import generate


def gap_maps(runs: pd.DataFrame, table: pd.DataFrame) -> Figure:
    """For each method, a heat map of its gap by grid and time."""
    limits = runs.groupby("method", sort=False)["time_limit"].first()
    columns = [column for column in table.columns if column.endswith("gap %")]
    figure, axes = panels(
        [f"{method} ({seconds:g} s)" for method, seconds in limits.items()], size=(3.8, 2.8)
    )
    for ax, column in zip(axes, columns, strict=True):
        gaps = table.pivot(index="grid", columns="share of limit", values=column).reindex(
            table["grid"].unique()
        )
        image = ax.imshow(gaps, cmap="cividis_r", vmin=0, vmax=100, aspect="auto")
        ax.set_xticks(range(gaps.shape[1]), list(gaps.columns))
        ax.set_yticks(range(gaps.shape[0]), list(gaps.index))
        ax.set_xlabel("share of the time limit")
        for (row, step), gap in np.ndenumerate(gaps.to_numpy(float)):
            text, colour = "–" if np.isnan(gap) else f"{gap:.1f}", "white" if gap > 45 else "black"
            ax.text(step, row, text, ha="center", va="center", color=colour, fontsize="small")
    figure.colorbar(image, ax=axes, label="gap (%)")
    return figure


def fleet_maps(recipe: Generated, runs: pd.DataFrame) -> Figure:
    """For each run, a map of the incidents and of the stations, with the number of vehicles at each."""
    city = generate("location", **dict(recipe.keywords))
    figure, axes = panels([f"T0 = {onset:g} minutes" for onset in runs["onset"]], columns=2, size=(5, 4.6))
    xs, ys = np.array([(station.x, station.y) for station in city.stations]).T
    incident_xs, incident_ys = np.array([(incident.x, incident.y) for incident in city.incidents]).T
    for ax, result in zip(axes, runs["result"], strict=True):
        vehicles = (result.get("solution") or {}).get("vehicles", {})
        counts = np.array([sum(vehicles.get(station.name, {}).values()) for station in city.stations])
        used = counts > 0
        ax.scatter(incident_xs, incident_ys, s=4, color="0.7", label="incident")
        ax.scatter(xs[~used], ys[~used], s=16, marker="x", color=COLOURS[1], label="empty station")
        ax.scatter(
            xs[used], ys[used], s=75, color=COLOURS[0], ec="white", lw=0.5, label="station and its vehicles"
        )
        for x, y, count in zip(xs[used], ys[used], counts[used], strict=True):
            ax.text(x, y, str(count), ha="center", va="center_baseline", color="white", fontsize="x-small")
        ax.set(aspect="equal", xlabel="km", ylabel="km")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle("A synthetic city")
    return figure
