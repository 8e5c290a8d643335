"""The Pareto front of time against engines, above the dispatch at each of its points."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from fireopt.core.arrays import Ints
from fireopt.core.problem_parts import Picture
from fireopt.core.units import heading, objective_name
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.instances.engines.describe import time_measured
from fireopt.io.documents import Source, load
from fireopt.problems.registry import problem_named
from fireopt.reports.plots import canvas, labels
from fireopt.reports.text import rounded

_FRONT_INCHES = 3.2
_MOST_DISPATCH_INCHES = 5.0
_MOST_NAMED_ROWS = 30
_MOST_MARKED_POINTS = 60
_MOST_ROWS = 1000
_MOST_COLUMNS = 200


def height(instance: EnginesInstance, plan: EnginesPlan) -> float:
    rows = len(instance.fires) * min(len(instance.depots), 2)
    return _FRONT_INCHES + min(canvas.rows_height(rows, margin=0.5), _MOST_DISPATCH_INCHES)


def plot_front(instance: Source, plan: Any, ax: Axes | None = None, *, dispatch: bool = True) -> Axes:
    """The front of time against engines.

    Args:
        instance: Anything that `fireopt.load` takes.
        plan: A feasible plan, in any form that `fireopt.check` takes.
        ax: The axes to draw on. The default is a new pyplot figure.
        dispatch: Whether the lower part of the place of `ax` shows where each point sends its engines.
    """
    given = load(instance)
    loaded, front = canvas.subject("engines", given, plan)
    inches = height(loaded, front)
    ax = canvas.prepared(ax, inches if dispatch else _FRONT_INCHES)
    engines = [point.engines for point in front]
    times, label = _values(given, front)
    marker = "o" if len(front) <= _MOST_MARKED_POINTS else None
    ax.plot(
        engines, times, color=canvas.VERMILLION, marker=marker, linewidth=2, markeredgecolor="white", ms=8
    )
    for position in range(len(front)) if len(front) <= 16 else (0, -1):
        ax.annotate(
            rounded(times[position]),
            (engines[position], times[position]),
            xytext=(2, 7),
            textcoords="offset points",
            ha="right" if position < 0 else "left",
            fontsize=9,
        )
    canvas.style_front(ax, times)
    ax.set_ylabel(label)
    if dispatch:
        below = canvas.split_below(ax, 1 - _FRONT_INCHES / inches)
        _draw_dispatch(below, loaded, front)
    (below if dispatch else ax).set_xlabel("Engines sent in all")
    return ax


def _values(instance: Any, plan: EnginesPlan) -> tuple[list[float], str]:
    """Each point's objective, and its name. That is the time, unless a variant or a risk gives another."""
    problem = problem_named(instance.problem)
    if problem.has_scenarios:
        name = objective_name(problem, instance) or "objective"
        return [point.objective for point in plan], name[0].upper() + name[1:]
    if problem.front is not None and problem.front.measure is None:
        return [problem.check(instance, point).objective or 0.0 for point in plan.split()], "Objective"
    return [point.time for point in plan], heading(f"Total {time_measured(instance)}", instance.unit_of_time)


def _draw_dispatch(ax: Axes, instance: EnginesInstance, plan: EnginesPlan) -> None:
    engines, dispatches = _sampled(plan)
    names, counts = _rows(instance, dispatches)
    edges = np.concatenate([[engines[0] - 0.5], (engines[1:] + engines[:-1]) / 2, [engines[-1] + 0.5]])
    numbered = len(names) <= _MOST_NAMED_ROWS and len(plan) <= _MOST_MARKED_POINTS
    shades = ListedColormap(colormaps["Blues"](np.linspace(0.03, 0.55 if numbered else 0.95, 256)))
    cells = ax.pcolormesh(
        edges,
        np.arange(len(names) + 1) - 0.5,
        counts,
        cmap=shades,
        vmin=0,
        edgecolors="white" if numbered else "none",
        linewidth=0.8,
        rasterized=not numbered,
    )
    margin = 0.01 * (edges[-1] - edges[0])
    ax.set_xlim(edges[0] - margin, edges[-1] + margin)
    ax.spines[:].set_visible(False)
    if len(names) <= _MOST_NAMED_ROWS:
        labels.name_rows(ax, names)
        ax.set_ylabel("Engines at each fire")
    else:
        ax.set(
            ylim=(len(names) - 0.5, -0.5),
            yticks=[],
            ylabel=f"{len(instance.fires):,} fires, the best served first",
        )
    if not numbered:
        canvas.add_colour_bar(ax, cells, "Engines").locator = MaxNLocator(integer=True)
        return
    for (row, column), count in np.ndenumerate(counts):
        box = (edges[column], edges[column + 1], row - 0.5, row + 0.5)
        labels.write_inside(ax, box, [str(count or "")], canvas.INK)
    rises = [(edges[c + 1], edges[c + 2], r - 0.5, r + 0.5) for r, c in np.argwhere(np.diff(counts) > 0)]
    if rises:
        style: dict[str, Any] = {"facecolor": "none", "edgecolor": canvas.VERMILLION, "linewidth": 1.5}
        canvas.add_boxes(ax, rises, clip_on=False, **style)
        labels.add_legend(ax, [(Patch(**style), "more than at the point before")])


def _spread(count: int, most: int) -> Ints:
    """At most `most` evenly spread positions among `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def _sampled(plan: EnginesPlan) -> tuple[Ints, Ints]:
    """The engines and `[point][depot][fire]` of evenly spread points: a long front in full would fill memory."""
    chosen = set(_spread(len(plan), _MOST_COLUMNS).tolist())
    kept = np.array([dispatch for position, dispatch in enumerate(plan.dispatches()) if position in chosen])
    return kept.sum(axis=(1, 2)), kept


def _rows(instance: EnginesInstance, dispatches: Ints) -> tuple[list[str], Ints]:
    """A row for each fire and depot that serves it if they are few, and otherwise for each fire."""
    fires = [labels.short(fire.name, 20) for fire in instance.fires]
    used = np.argwhere(dispatches.any(axis=0).T)
    if len(instance.depots) > 1 and len(used) <= _MOST_NAMED_ROWS:
        names = [
            f"{fires[fire]} from {labels.short(instance.depots[depot].name, 14)}" for fire, depot in used
        ]
        return names, dispatches[:, used[:, 1], used[:, 0]].T
    counts = dispatches.sum(axis=1).T
    if len(fires) <= _MOST_NAMED_ROWS:
        return fires, counts
    order = np.lexsort((-counts.sum(axis=1), -counts[:, -1]))[_spread(len(fires), _MOST_ROWS)]
    return [fires[fire] for fire in order], counts[order]


PICTURE = Picture(plot_front, height)
