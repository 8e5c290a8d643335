"""How solves went: the incumbent and the bound over time, and several methods' fronts."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from fireopt.core.errors import InputError
from fireopt.core.units import heading
from fireopt.reports.plots import canvas, labels
from fireopt.reports.results import as_entries, front_of, front_points, is_model_only, run_name, value_name
from fireopt.results.result import Result

HEIGHT_INCHES = 3.8
# Seven colours and eight markers, so that no pair comes round soon.
_COLOURS = (
    canvas.BLUE,
    canvas.VERMILLION,
    canvas.GREEN,
    canvas.PURPLE,
    canvas.ORANGE,
    canvas.SKY,
    canvas.INK,
)
_MARKERS = "os^Dv<>P"
_LOGARITHMIC_FROM = 30


def plot_progress(results: Any, ax: Axes | None = None) -> Axes:
    """The best plan's objective and the bound over time.

    Args:
        results: A `Result`, a list of them, or a comparison. Among several, the bound of a user's model is left
            out, since it says nothing of the others' plans.
        ax: The axes to draw on. The default is a new pyplot figure.
    """
    runs = list(_results(results))
    if len(runs) > 1:
        runs = [_without_bound(run) if is_model_only(run) else run for run in runs]
    runs = [run for run in runs if run.objective is not None or run.bound is not None]
    ax = canvas.prepared(ax, HEIGHT_INCHES)
    ax.set(xlabel="Seconds", ylabel="Objective")
    if not runs:
        canvas.say_empty(ax, "No plan and no bound were found")
        return ax
    entries: list[tuple[Artist, str]] = []
    for run, colour, marker in zip(runs, cycle(_COLOURS), cycle(_MARKERS)):
        history = run.history or [(run.seconds, run.objective, run.bound)]
        seconds, objectives, bounds = np.array(history, dtype=np.float64).T
        style: dict[str, Any] = {"where": "post", "marker": marker, "markevery": [-1], "color": colour}
        (incumbent,) = ax.step(seconds, objectives, **style)
        if len(runs) == 1:
            style |= {"color": canvas.VERMILLION}
            ax.fill_between(seconds, objectives, bounds, step="post", color=canvas.PALE, linewidth=0)
        (bound,) = ax.step(seconds, bounds, linestyle="--", mfc="none", ms=10, **style)
        if len(runs) > 1:
            entries.append((incumbent, labels.short(run_name(run))))
        else:
            scope = ", for its own model only" if is_model_only(run) else ""
            shown = ((incumbent, "best plan so far", run.objective), (bound, f"bound{scope}", run.bound))
            entries += [(line, title) for line, title, value in shown if value is not None]
    labels.add_legend(
        ax, entries, 5, "Solid: the best plan so far. Dashed: the bound." if len(runs) > 1 else ""
    )
    _frame_progress(ax, runs)
    return ax


def _without_bound(run: Result) -> Result:
    history = tuple(step._replace(bound=None) for step in run.history)
    return run.model_copy(update={"bound": None, "history": history})


def _frame_progress(ax: Axes, runs: list[Result]) -> None:
    ax.grid(color=canvas.PALE)
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    if 0 < _LOGARITHMIC_FROM * min(run.seconds for run in runs) < max(run.seconds for run in runs):
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g}"))
    else:
        ax.set_xlim(0, 1.04 * max(run.seconds for run in runs) or 1)
    # A solver's first plan and bound can be orders of magnitude off, and would flatten all that follows.
    ends = [value for run in runs for value in (run.objective, run.bound) if value is not None]
    if reach := max(max(ends) - min(ends), 0.5 * max(map(abs, ends))):
        bottom = max(ax.dataLim.y0, min(ends) - reach)
        top = min(ax.dataLim.y1, max(ends) + reach)
        margin = 0.07 * max(top - bottom, 0.01 * reach)
        ax.set_ylim(bottom - margin, top + margin)


def plot_fronts(results: Any, ax: Axes | None = None, *, unit: str | None = None) -> Axes:
    """Several results' fronts. The marks shrink, so that equal points all show.

    Args:
        results: A list of results, or a comparison.
        ax: The axes to draw on. The default is a new pyplot figure.
        unit: That of the fronts' values, for the axis.
    """
    runs = [run for run in _results(results) if front_of(run)]
    if not runs or (front := front_of(runs[0])) is None:
        raise InputError("none of the results has a front")
    ax = canvas.prepared(ax, HEIGHT_INCHES)
    entries: list[tuple[Artist, str]] = []
    for run, size, colour, marker in zip(
        runs, np.linspace(13, 4, len(runs)), cycle(_COLOURS), cycle(_MARKERS)
    ):
        sizes, values = zip(*front_points(run), strict=True)
        every = 1 + len(sizes) // 30
        (line,) = ax.plot(
            sizes, values, color=colour, marker=marker, ms=size, mfc="none", lw=1, markevery=every
        )
        entries.append((line, labels.short(run_name(run))))
    canvas.style_front(ax, [value for run in runs for _, value in front_points(run)])
    ax.set_xlabel(f"{front.resource.capitalize()} in all")
    measures = dict.fromkeys(value_name(run, front) for run in runs)
    ax.set_ylabel(heading(f"Total {' or '.join(measures)}", unit), **labels.LITERAL)
    labels.add_legend(ax, entries, 5)
    return ax


def _results(results: Any) -> Iterable[Result]:
    return (entry.result for entry in as_entries(results) if entry.result)
