"""The stations with their fleets, and each incident's response time."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from fireopt.analysis.thresholds import thresholds
from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.calls import TIE
from fireopt.core.problem_parts import Picture
from fireopt.core.units import amount, heading
from fireopt.instances.location import LocationInstance, LocationPlan
from fireopt.instances.location.views import responses as responses_of
from fireopt.io.documents import Source
from fireopt.reports.plots import canvas, labels
from fireopt.reports.plots import location_map as maps
from fireopt.reports.plots.callouts import add_callouts
from fireopt.reports.plots.location_change import change_map
from fireopt.reports.text import cell

_MAP_INCHES = 10.0
_SMALL_MAP_INCHES = 6.5
_TIME_LABEL = "Response time of the last vehicle"
_DAMAGE_MARKERS = {"no damage": "o", "some damage": "^", "total loss": "X"}
_JOURNEY = "#CCCCCC"
# A missed place gets a halo this many times as large as its mark, in a colour that the times' scale does not have.
_MISSED = "#D1006F"
_HALO_AREA = 4


class Responses(NamedTuple):
    """Arrays with an entry for each incident that gets vehicles."""

    incidents: Ints  # its position
    stations: Ints  # where its last vehicle comes from
    times: Floats  # when that one arrives
    first_times: Floats
    standards: Floats  # the time within which it should be reached, or inf


def height(instance: LocationInstance, plan: LocationPlan) -> float:
    if maps.coordinates(instance) is not None:
        return _MAP_INCHES if len(instance.incidents) > maps.MOST_NAMED_INCIDENTS else _SMALL_MAP_INCHES
    return canvas.rows_height(int(plan.fleet(instance).any(axis=1).sum()), margin=2.0)


def plot_stations(
    instance: Source, plan: Any, ax: Axes | None = None, *, within: float | str | None = None
) -> Axes:
    """A map. Without coordinates, a row for each station in use, with the incidents that wait for it last.

    Args:
        instance: Anything that `fireopt.load` takes.
        plan: A feasible plan, in any form that `fireopt.check` takes.
        ax: The axes to draw on. The default is a new pyplot figure.
        within: The places not reached within this time are marked. The default is each one's response standard.
    """
    loaded, placed = canvas.subject("location", instance, plan)
    ax = canvas.prepared(ax, height(loaded, placed))
    fleet = placed.fleet(loaded)
    threshold = None if within is None else thresholds(loaded, within)[0]
    served = _responses(loaded, placed, threshold)
    key, counts = maps.fleet_texts(loaded, fleet)
    used = np.flatnonzero(fleet.any(axis=1)).tolist()
    names = {at: f"{labels.short(loaded.stations[at].name, 20)}: {counts[at]}" for at in used}
    if (points := maps.coordinates(loaded)) is not None:
        entries = _draw_map(ax, loaded, points, names, served)
    elif names:
        entries = _draw_rows(ax, loaded, names, served)
    else:
        canvas.say_empty(ax, "No station has a vehicle")
        return ax
    title = f"A station's label counts {key}. Larger marks are more frequent incidents."
    # The entries for missed places are long, and one row of them all would be wider than the picture.
    columns = 4 if np.isfinite(served.standards).any() else 7
    labels.add_legend(ax, entries, columns, title)
    return ax


def _responses(instance: LocationInstance, plan: LocationPlan, threshold: float | None) -> Responses:
    """A `threshold` takes the place of every response standard."""
    served = responses_of(instance, plan)
    incidents = np.array(list(served), np.int64)
    standards = [curve.within if curve and curve.within is not None else np.inf for curve in instance.curves]
    return Responses(
        incidents,
        stations=np.array([response.stations[-1] for response in served.values()], np.int64),
        times=np.array([response.last for response in served.values()]),
        first_times=np.array([response.first for response in served.values()]),
        standards=np.array(standards)[incidents] if threshold is None else np.full(len(served), threshold),
    )


def _draw_map(
    ax: Axes, instance: LocationInstance, points: Floats, names: dict[int, str], responses: Responses
) -> list[tuple[Artist, str]]:
    stations, incidents = np.split(points, [len(instance.stations)])
    entries = _draw_incidents(ax, instance, incidents[responses.incidents], responses)
    if len(responses.incidents) <= maps.MOST_VECTOR_MARKS:
        journeys = np.stack([stations[responses.stations], incidents[responses.incidents]], axis=1)
        ax.add_collection(LineCollection(list(journeys), color=_JOURNEY, linewidth=0.5, zorder=1))
        entries.append((Line2D([], [], color=_JOURNEY), "last vehicle's trip"))
    unused = [position for position in range(len(stations)) if position not in names]
    entries += maps.mark_stations(ax, stations[list(names)], canvas.VERMILLION, 2.0, "station in use")
    entries += maps.mark_stations(ax, stations[unused], canvas.GREY, 0.5, "unused station")
    maps.frame(ax, instance, points)
    named = responses.incidents.tolist() if len(incidents) <= maps.MOST_NAMED_INCIDENTS else []
    texts = [(name, maps.STATION_TEXT) for name in names.values()]
    texts += [(labels.short(instance.incidents[at].name, 20), maps.INCIDENT_TEXT) for at in named]
    texts += [(labels.short(instance.stations[at].name, 20), maps.UNUSED_TEXT) for at in unused]
    anchors = np.concatenate([stations[list(names)], incidents[named], stations[unused]])
    add_callouts(ax, anchors, texts, points, spare=len(unused))
    return entries


def _draw_rows(
    ax: Axes, instance: LocationInstance, names: dict[int, str], responses: Responses
) -> list[tuple[Artist, str]]:
    rows = np.searchsorted(list(names), responses.stations)
    # Spread within the row, so that equal times do not hide each other.
    offsets = np.zeros(len(rows))
    for row in np.unique(rows):
        offsets[rows == row] = np.linspace(-0.35, 0.35, np.sum(rows == row) + 2)[1:-1]
    entries = _draw_incidents(ax, instance, np.column_stack([responses.times, rows + offsets]), responses)
    labels.name_rows(ax, list(names.values()))
    ax.grid(axis="y", color=canvas.PALE)
    longest = responses.times.max(initial=0) or 1
    ax.set(xlim=(-0.03 * longest, 1.05 * longest), xlabel=heading(_TIME_LABEL, instance.unit_of_time))
    onsets = {curve.limits[0] if curve else np.inf for curve in instance.curves}
    if len(onsets) == 1 and (onset := onsets.pop()) <= longest:
        entries.append((ax.axvline(onset, color=canvas.GREY, ls="--"), "damage begins"))
    return entries


def _draw_incidents(
    ax: Axes, instance: LocationInstance, points: Floats, responses: Responses
) -> list[tuple[Artist, str]]:
    if not len(points):
        return []
    times = responses.times
    sizes = maps.mark_sizes(instance.frequencies[responses.incidents])
    colours = ScalarMappable(Normalize(0, times.max() or 1), "cividis_r")
    markers = {"incident": "o"}
    levels = np.zeros(len(times))
    if instance.has_damage:
        markers = _DAMAGE_MARKERS
        limits = np.array([curve.limits if curve else (np.inf, np.inf) for curve in instance.curves])
        onsets, totals = limits[responses.incidents].T
        tolerance = instance.time_tolerance
        levels = np.select([times <= onsets * (1 + tolerance), times < totals * (1 - tolerance)], [0, 1], 2)
    many = len(points) > maps.MOST_VECTOR_MARKS
    style: dict[str, Any] = {"ec": canvas.INK, "lw": 0 if many else 0.4, "zorder": 3, "rasterized": many}
    entries: list[tuple[Artist, str]] = []
    for level, (title, marker) in enumerate(markers.items()):
        if (chosen := levels == level).any():
            x, y = points[chosen].T
            ax.scatter(x, y, s=sizes[chosen], c=colours.to_rgba(times[chosen]), marker=marker, **style)
            entries.append((Line2D([], [], marker=marker, color=canvas.GREY, linestyle=""), title))
    canvas.add_colour_bar(ax, colours, heading(_TIME_LABEL, instance.unit_of_time))
    return entries + _mark_missed(ax, instance, points, sizes, responses)


def _mark_missed(
    ax: Axes, instance: LocationInstance, points: Floats, sizes: Floats, responses: Responses
) -> list[tuple[Artist, str]]:
    """A ring around each place whose last vehicle is late. It is filled if even the first one is."""
    limits = responses.standards * (1 + TIE)
    all_are_late: Flags = responses.first_times > limits
    last_is_late: Flags = (responses.times > limits) & ~all_are_late
    standards = np.unique(responses.standards[np.isfinite(responses.standards)]).tolist()
    limit = amount(cell(standards[0]), instance.unit_of_time) if len(standards) == 1 else "its standard"
    many = len(points) > maps.MOST_VECTOR_MARKS
    entries: list[tuple[Artist, str]] = []
    for chosen, fill, title in (
        (last_is_late, "none", f"missed: not all vehicles within {limit}"),
        (all_are_late, _MISSED, f"missed: no vehicle within {limit}"),
    ):
        if chosen.any():
            x, y = points[chosen].T
            areas = _HALO_AREA * sizes[chosen]
            ax.scatter(x, y, s=areas, fc=fill, ec=_MISSED, lw=1.2, zorder=2, rasterized=many)
            entries.append((Line2D([], [], marker="o", ms=10, mfc=fill, mec=_MISSED, linestyle=""), title))
    return entries


PICTURE = Picture(plot_stations, height, change_map)
