"""The rescue units' Gantt chart."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fireopt.core.arrays import Floats, Ints
from fireopt.core.problem_parts import Picture
from fireopt.core.units import heading
from fireopt.instances.rescue import RescueInstance, RescuePlan, Visit, timetable
from fireopt.instances.rescue.timetable import work_starts
from fireopt.instances.time_of_day import time_of_day
from fireopt.io.documents import Source
from fireopt.reports.plots import canvas, labels

_MOST_CLASSES = 5
# Just beyond the thickest bar, in rows.
_EDGE = 0.47
_LATE = "crimson"


def height(instance: RescueInstance, plan: RescuePlan) -> float:
    return canvas.rows_height(len(instance.units), margin=2.0)


def plot_gantt(instance: Source, plan: Any, ax: Axes | None = None) -> Axes:
    """A row for each unit, and a bar for each visit: the more severe the incident, the darker and thicker.

    Args:
        instance: Anything that `fireopt.load` takes.
        plan: A feasible plan, in any form that `fireopt.check` takes.
        ax: The axes to draw on. The default is a new pyplot figure.
    """
    loaded, routes = canvas.subject("rescue", instance, plan)
    ax = canvas.prepared(ax, height(loaded, routes))
    visits = timetable(loaded, routes)
    labels.name_rows(ax, [labels.short(unit.name) for unit in loaded.units])
    ax.set_xlim(0, 1.02 * max((visit.completion for visit in visits), default=0) or 1)
    ax.set_xlabel(heading("Time", None if loaded.start_time else loaded.unit_of_time))
    if loaded.start_time:
        labels.clock_axis(ax, partial(time_of_day, loaded.start_time))
    if not visits:
        canvas.say_empty(ax, "No incident needs a unit")
        return ax
    ax.grid(axis="x", color=canvas.PALE)
    entries = _draw_work(ax, loaded, visits) + _draw_journeys(ax, visits) + _draw_windows(ax, loaded, visits)
    labels.add_legend(ax, entries, title="Severity (also in brackets)")
    return ax


def _draw_work(ax: Axes, instance: RescueInstance, visits: list[Visit]) -> list[tuple[Artist, str]]:
    classes, titles = _severity_classes(instance.severities)
    darkness = np.linspace(0, 1, len(titles)) if len(titles) > 1 else [0.5]
    entries: list[tuple[Artist, str]] = []
    for number, (title, dark) in enumerate(zip(titles, darkness, strict=True)):
        colour = colormaps["YlOrBr"](0.15 + 0.8 * dark)
        half = 0.25 + 0.19 * dark
        own = [visit for visit in visits if classes[visit.incident] == number]
        boxes = [
            (_start(instance, visit), visit.completion, visit.unit - half, visit.unit + half) for visit in own
        ]
        canvas.add_boxes(ax, boxes, facecolor=colour, edgecolor=canvas.INK, linewidth=0.6, zorder=3)
        for visit, box in zip(own, boxes, strict=True):
            incident = instance.incidents[visit.incident]
            names = [labels.short(incident.name, most) for most in (40, 16, 9)]
            choices = [text for name in names for text in (f"{name} ({incident.severity:g})", name)]
            labels.write_inside(ax, box, choices, canvas.ink_on(colour))
        entries.append((Patch(facecolor=colour, edgecolor=canvas.INK, linewidth=0.6), title))
    return entries[::-1]


def _draw_journeys(ax: Axes, visits: list[Visit]) -> list[tuple[Artist, str]]:
    rows, _, departures, arrivals, _ = zip(*visits, strict=True)
    ax.hlines(rows, departures, arrivals, color=canvas.BLUE, linewidth=2)
    entries: list[tuple[Artist, str]] = [(Line2D([], [], color=canvas.BLUE, linewidth=2), "travelling")]
    first_departures = {visit.unit: visit.departure for visit in reversed(visits)}
    if busy := {unit: until for unit, until in first_departures.items() if until}:
        ax.hlines(list(busy), 0, list(busy.values()), color=canvas.GREY, linestyle=":")
        entries.append((Line2D([], [], color=canvas.GREY, linestyle=":"), "still busy"))
    return entries


def _start(instance: RescueInstance, visit: Visit) -> float:
    return work_starts(instance, visit.incident, visit.arrival)


def _draw_windows(ax: Axes, instance: RescueInstance, visits: list[Visit]) -> list[tuple[Artist, str]]:
    """The waits for a release, a line under the work that is done after its due date, and the deadlines met."""
    features = instance.features_used()
    waits = [(visit.unit, visit.arrival, _start(instance, visit)) for visit in visits]
    overdue = [
        (
            visit.unit + _EDGE,
            max(_start(instance, visit), instance.windows.due[visit.incident]),
            visit.completion,
        )
        for visit in visits
        if "due" in features
    ]
    entries: list[tuple[Artist, str]] = []
    for spans, colour, style, title in (
        (waits, canvas.BLUE, ":", "waiting for the release"),
        (overdue, _LATE, "-", "after the due date"),
    ):
        if drawn := [(row, begin, end) for row, begin, end in spans if begin < end]:
            rows, begins, ends = zip(*drawn, strict=True)
            lines = ax.hlines(rows, begins, ends, color=colour, linestyle=style, linewidth=2, zorder=4)
            entries.append((lines, title))
    # A line runs from the end of a visit to its deadline, unless that lies beyond the chart.
    deadline = instance.windows.deadline
    if bound := [visit for visit in visits if deadline[visit.incident] <= ax.get_xlim()[1]]:
        heights = [visit.unit - _EDGE for visit in bound]
        deadlines = deadline[[visit.incident for visit in bound]]
        ax.hlines(heights, [visit.completion for visit in bound], deadlines, color=canvas.INK, linewidth=0.6)
        (marks,) = ax.plot(deadlines, heights, "d", color=canvas.INK, markersize=4, zorder=5)
        entries.append((marks, "deadline"))
    return entries


def _severity_classes(severities: Floats) -> tuple[Ints, list[str]]:
    """Each incident's class, and the classes' titles. Many different severities are put in ranges."""
    distinct = np.unique(severities)
    groups = np.array_split(distinct, min(len(distinct), _MOST_CLASSES))
    titles = [
        f"{group[0]:g}" if len(group) == 1 else f"{group[0]:.3g} to {group[-1]:.3g}" for group in groups
    ]
    return np.searchsorted([group[-1] for group in groups], severities), titles


PICTURE = Picture(plot_gantt, height)
