"""Convergence curves, performance profiles and means by class, from a frame of runs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from fireopt.experiments.runner.readings import best_objective, maximises, percent_off, trace
from fireopt.experiments.tables.figures import finish, literal, panels, style

MOST_PANELS = 24
# Shorter times are mostly noise, and would give a ratio of them any value.
_LEAST_SECONDS = 1e-3


def convergence(runs: pd.DataFrame, of: str = "objective") -> Figure:
    """Each method's median objective or bound over time, in a band from its best seed to its worst.

    A panel is an instance.
    """
    methods = list(runs["method"].unique())
    instances = list(runs["instance"].unique())[:MOST_PANELS]
    figure, axes = panels(instances, size=(2.4, 2.1), columns=3 if len(instances) <= 9 else 4)
    for ax, instance in zip(axes, instances, strict=True):
        for method, own in runs[runs["instance"] == instance].groupby("method", sort=False):
            traces = [pd.Series(dict(trace(result, of)), dtype=float) for result in own["result"]]
            # A run that has no value yet is worse than any that has. What is infinite is not drawn.
            worst = -np.inf if maximises(own) == (of == "objective") else np.inf
            held = pd.concat(traces, axis=1).sort_index().ffill().fillna(worst)
            seconds = np.maximum(held.index.to_numpy(float), 1e-5)
            look = style(methods.index(method))
            if np.isfinite(median := np.median(held, axis=1)).any():
                ax.step(seconds, median, where="post", markevery=[-1], **look)
                low, high = held.min(axis=1), held.max(axis=1)
                ax.fill_between(seconds, low, high, step="post", color=look["color"], alpha=0.15, linewidth=0)
        if ax.lines:
            if of == "bound":
                ax.axhline(best_objective(runs[runs["instance"] == instance]), color="grey", linewidth=0.6)
            _logarithmic(ax, 10)
    if runs["instance"].nunique() > MOST_PANELS:
        figure.suptitle(f"The first {MOST_PANELS} instances")
    over_seeds = ": median and range" if runs["seed"].nunique() > 1 else ""
    reference = "\n(grey: the best plan)" if of == "bound" else ""
    return finish(figure, "seconds", f"best {of}{over_seeds}{reference}", methods)


def by_class(classes: pd.DataFrame, name: str, measures: Sequence[str]) -> Figure:
    """Each method's means against the class of instances, with a panel for each measure."""
    figure, axes = panels(measures, size=(2.4, 2.1), columns=3)
    classes = classes.assign(
        x=classes["class"].map(lambda own: literal(own) if isinstance(own, str) else own)
    )
    for ax, measure in zip(axes, measures, strict=True):
        for position, (_, own) in enumerate(classes.groupby("method", sort=False)):
            ax.plot(own["x"], own[measure], **style(position))
    return finish(figure, literal(name), "", list(classes["method"].unique()))


def seconds_to_target(runs: pd.DataFrame, tolerance: float) -> "pd.Series[float]":
    """When each run came within the relative `tolerance` of its instance's best plan, or infinity."""
    best = {instance: best_objective(own) for instance, own in runs.groupby("instance")}

    def reached(run: dict[Any, Any]) -> float:
        def is_near(value: float) -> bool:
            return percent_off(value, best[run["instance"]]) <= 100 * tolerance

        # A history is the method's own word. Only its final plan has been checked.
        if not is_near(run["objective"]):
            return math.inf
        return max(_LEAST_SECONDS, next((t for t, value in trace(run["result"]) if is_near(value)), math.inf))

    return pd.Series(list(map(reached, runs.to_dict("records"))), index=runs.index)


def profile(runs: pd.DataFrame, tolerance: float) -> Figure:
    """Dolan and Moré's profile of the time to the best plan, beside the same profile of final quality."""
    seconds = seconds_to_target(runs, tolerance)
    ratios = seconds / seconds.groupby([runs["instance"], runs["seed"]]).transform("min")
    figure, (speed, quality) = panels(["Time to the best plan", "Final plan"], size=(3.5, 2.7), sharey=True)
    _shares(speed, ratios, runs["method"], 1, 2)
    _logarithmic(speed, 2)
    speed.set_xlabel("within this factor of the fastest method")
    _shares(quality, runs["off best %"], runs["method"], 0, 1)
    quality.set_xlabel("within this % of the best plan")
    return finish(figure, "", "share of runs", list(runs["method"].unique()), marker=False)


def proof_profile(runs: pd.DataFrame) -> Figure:
    """The share of runs that have ended in a proof, against the time and against the fastest method's time."""
    seconds = runs["seconds to proof"].clip(lower=_LEAST_SECONDS)
    ratios = seconds / seconds.groupby([runs["instance"], runs["seed"]]).transform("min")
    figure, (absolute, relative) = panels(
        ["Time to proof", "Performance profile"], size=(3.5, 2.7), sharey=True
    )
    start = np.nan_to_num(seconds.min(), nan=1.0) / 2
    _shares(absolute, seconds, runs["method"], start, 2 * start)
    _logarithmic(absolute, 10)
    absolute.set_xlabel("seconds")
    _shares(relative, ratios, runs["method"], 1, 2)
    _logarithmic(relative, 2)
    relative.set_xlabel("within this factor of the fastest method")
    return finish(figure, "", "share of runs proven", list(runs["method"].unique()), marker=False)


def _shares(
    ax: Axes, values: "pd.Series[float]", methods: "pd.Series[str]", start: float, least_end: float
) -> None:
    """Each method's share of runs with at most a given value. Runs without a finite one never count."""
    end = max([least_end, *(1.2 * values[np.isfinite(values)])])
    for position, (_, own) in enumerate(values.groupby(methods, sort=False)):
        edges = [start, *sorted(own[np.isfinite(own)]), end]
        shares = [(own <= edge).mean() for edge in edges]
        ax.step(edges, shares, where="post", **style(position, marker=False))
    ax.set_ylim(-0.03, 1.03)


def _logarithmic(ax: Axes, base: int) -> None:
    ax.set_xscale("log", base=base)
    left, right = ax.get_xlim()
    # At least two labelled ticks.
    ax.set_xlim(left, max(right, base ** math.ceil(math.log(left, base) + 1) * 1.1))
    ax.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    ax.xaxis.set_minor_formatter(NullFormatter())
