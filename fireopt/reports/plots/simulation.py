"""A simulation's pictures: how soon calls are reached, and maps of the response times."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from fireopt.core.arrays import Floats
from fireopt.core.plan_views import Call
from fireopt.core.units import heading
from fireopt.reports.plots import canvas, labels
from fireopt.reports.plots import location_map as maps
from fireopt.reports.plots.callouts import add_callouts
from fireopt.reports.plots.calls import draw_calls
from fireopt.reports.plots.location_change import draw_change
from fireopt.simulation.results import Simulation

MAP_INCHES = 7.0
# The few longest waits would squeeze all other calls against the axis.
_SHARE_SHOWN = 0.99
# A change of a mean by less than this share of it is drawn as none.
_LEAST_CHANGE = 1e-3


def mean_responses(side: Simulation) -> Floats:
    """By incident, the mean response time of its calls, or -1 if it had none."""
    means = {row["incident"]: row["mean_response_time"] for row in side.places}
    return np.array([means.get(incident.name, -1.0) for incident in side.instance.incidents], np.float64)


def draw_curves(sides: Mapping[str, Simulation], ax: Axes) -> None:
    curves = {label or side.name: side.response_curve[1:] for label, side in sides.items()}
    calls = {label: [Call(time, time, 1.0) for time in curve.tolist()] for label, curve in curves.items()}
    draw_calls(calls, next(iter(sides.values())).time_unit, ax)
    ax.set_xlim(0, 1.1 * max(float(np.quantile(curve, _SHARE_SHOWN)) for curve in curves.values()) or 1)


def draw_change_map(before: Simulation, after: Simulation, points: Floats, ax: Axes) -> None:
    old, new = mean_responses(before), mean_responses(after)
    delays = np.where(np.isclose(old, new, rtol=_LEAST_CHANGE), 0.0, new - old)
    draw_change(after.instance, before.fleet, after.fleet, delays, points, ax)


def draw_map(side: Simulation, points: Floats, longest: float, ax: Axes) -> None:
    """The incidents by mean response time, on a scale up to `longest`, and each station's fleet and utilisation."""
    instance = side.instance
    canvas.prepared(ax, MAP_INCHES)
    stations, incidents = np.split(points, [len(instance.stations)])
    entries = _draw_incidents(ax, side, incidents, longest)
    is_used = side.fleet.any(axis=1)
    entries += maps.mark_stations(ax, stations[is_used], canvas.VERMILLION, 2.0, "station with vehicles")
    entries += maps.mark_stations(ax, stations[~is_used], canvas.GREY, 0.8, "empty station")
    maps.frame(ax, instance, points)
    key, counts = maps.fleet_texts(instance, side.fleet)
    texts = [
        (f"{labels.short(name, 20)}: {counts[at]}, {utilisation:.0%}", maps.STATION_TEXT)
        for at, (name, utilisation) in zip(np.flatnonzero(is_used), side.utilisation.items(), strict=True)
    ]
    named = len(incidents) if len(incidents) <= maps.MOST_NAMED_INCIDENTS else 0
    texts += [
        (labels.short(incident.name, 20), maps.INCIDENT_TEXT) for incident in instance.incidents[:named]
    ]
    add_callouts(ax, np.concatenate([stations[is_used], incidents[:named]]), texts, points, spare=named)
    labels.add_legend(
        ax,
        entries,
        title=f"A station's label gives its {key}, and the share of their time that they are out.",
    )


def _draw_incidents(ax: Axes, side: Simulation, points: Floats, longest: float) -> list[tuple[Artist, str]]:
    times = mean_responses(side)
    had_calls = times >= 0
    sizes = maps.mark_sizes(side.instance.frequencies)
    colours = ScalarMappable(Normalize(0, longest or 1), "cividis_r")
    many = len(points) > maps.MOST_VECTOR_MARKS
    faces = np.where(had_calls[:, None], colours.to_rgba(times), 1.0)
    x, y = points.T
    ax.scatter(x, y, s=sizes, c=faces, ec=canvas.GREY, lw=0 if many else 0.4, zorder=3, rasterized=many)
    canvas.add_colour_bar(ax, colours, heading("Mean response time", side.time_unit))
    kinds = {"incident, sized by frequency": canvas.GREY} | (
        {} if had_calls.all() else {"had no call": "white"}
    )
    return [
        (Line2D([], [], marker="o", mfc=face, mec=canvas.GREY, ls=""), title) for title, face in kinds.items()
    ]
