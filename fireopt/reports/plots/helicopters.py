"""The helicopters' day in clock time, with each trajectory's circuits."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fireopt.core.problem_parts import Picture
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan
from fireopt.instances.helicopters.clock import clock_time
from fireopt.io.documents import Source
from fireopt.reports.plots import canvas, labels


class Look(NamedTuple):
    """An activity's bar: its ends above and below the middle of the row, and its style."""

    above: float
    below: float
    style: dict[str, Any]


_LOOKS = {
    "flying": Look(0.06, 0.06, {"facecolor": canvas.INK, "linewidth": 0}),
    "loading (down)": Look(0.06, 0.4, {"facecolor": canvas.BLUE, "linewidth": 0}),
    "dropping (up)": Look(0.4, 0.06, {"facecolor": canvas.VERMILLION, "linewidth": 0}),
    "resting": Look(0.27, 0.27, {"facecolor": canvas.PALE, "edgecolor": canvas.GREY, "linewidth": 0.5}),
    "waiting": Look(
        0.15, 0.15, {"facecolor": "white", "edgecolor": "#AAAAAA", "linewidth": 0, "hatch": "////"}
    ),
}


def height(instance: HelicoptersInstance, plan: HelicoptersPlan) -> float:
    return canvas.rows_height(len(instance.helicopters) + len(instance.trajectories), margin=1.8)


def plot_timeline(instance: Source, plan: Any, ax: Axes | None = None) -> Axes:
    """A row for each trajectory's circuits (water → fire), and below it one for each of its helicopters.

    Args:
        instance: Anything that `fireopt.load` takes.
        plan: A feasible plan, in any form that `fireopt.check` takes.
        ax: The axes to draw on. The default is a new pyplot figure.
    """
    loaded, day = canvas.subject("helicopters", instance, plan)
    ax = canvas.prepared(ax, height(loaded, day))
    rows = [
        row
        for trajectory in loaded.trajectories
        for row in [
            (trajectory, True),
            *((h.name, False) for h in loaded.helicopters if h.trajectory == trajectory),
        ]
    ]
    labels.name_rows(
        ax, [labels.short(name) + (" circuit" if is_trajectory else "") for name, is_trajectory in rows]
    )
    ax.set(xlim=(0, _minute(loaded, loaded.intervals + 1)), xlabel="Time of day")
    labels.clock_axis(ax, lambda minute: clock_time(loaded.start_time, 1, round(minute) + 1))
    ax.grid(axis="x", color=canvas.PALE)
    bars = defaultdict(list)
    for row, (name, is_trajectory) in enumerate(rows):
        if is_trajectory:
            _draw_circuits(ax, loaded, day, name, row)
            continue
        for activity, first, last, node in _activities(loaded, day, name):
            look = _LOOKS[activity]
            box = (_minute(loaded, first), _minute(loaded, last + 1), row - look.above, row + look.below)
            bars[activity].append(box)
            if activity == "resting":
                labels.write_inside(ax, box, [labels.short(node), labels.short(node, 9)], canvas.INK)
    entries: list[tuple[Artist, str]] = []
    for activity, look in _LOOKS.items():
        canvas.add_boxes(ax, bars[activity], zorder=2, **look.style)
        entries.append((Patch(**look.style), activity))
    for evolution in loaded.evolutions:
        ax.axvline(_minute(loaded, evolution), color=canvas.GREY, linestyle="--", linewidth=1, zorder=1)
    if loaded.evolutions:
        entries.append((Line2D([], [], color=canvas.GREY, linestyle="--", linewidth=1), "the fire evolves"))
    labels.add_legend(ax, entries)
    return ax


def _minute(instance: HelicoptersInstance, interval: int) -> float:
    """When `interval` begins."""
    return (interval - 1) * instance.interval_minutes


def _activities(
    instance: HelicoptersInstance, plan: HelicoptersPlan, helicopter: str
) -> Iterator[tuple[str, int, int, str]]:
    """What the helicopter does, from which interval to which, and at or on its way to which place."""
    served = {"loading (down)": instance.water, "dropping (up)": instance.fires, "resting": instance.bases}
    activity_at = {place.name: activity for activity, places in served.items() for place in places}
    stops = plan.stops[helicopter]
    for stop in stops:
        yield activity_at.get(stop.node, "waiting"), stop.first, stop.last, stop.node
    for left, reached in pairwise(stops):
        yield "flying", left.last + 1, reached.first - 1, reached.node


def _draw_circuits(
    ax: Axes, instance: HelicoptersInstance, plan: HelicoptersPlan, trajectory: str, row: int
) -> None:
    circuits = plan.circuits.get(trajectory, ())
    changes = [_minute(instance, circuit.since) for circuit in circuits] + [ax.get_xlim()[1]]
    boxes = [(since, until, row - 0.3, row + 0.42) for since, until in pairwise(changes)]
    canvas.add_boxes(ax, boxes, facecolor="#FCEFCF", edgecolor=canvas.ORANGE, linewidth=0.8, zorder=2)
    for circuit, box in zip(circuits, boxes, strict=True):
        choices = [f"{labels.short(circuit.water, n)} → {labels.short(circuit.fire, n)}" for n in (28, 9)]
        labels.write_inside(ax, box, [*choices, labels.short(circuit.fire, 9)], canvas.INK)


PICTURE = Picture(plot_timeline, height)
