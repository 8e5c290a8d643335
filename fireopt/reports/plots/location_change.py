"""A map of what differs between two plans: the stations' fleets, and the incidents' response times."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D

from fireopt.core.arrays import Floats, Ints
from fireopt.core.units import heading
from fireopt.instances.fields import names_of
from fireopt.instances.location import LocationInstance, LocationPlan
from fireopt.instances.location.views import responses
from fireopt.reports.plots import canvas, labels
from fireopt.reports.plots import location_map as maps
from fireopt.reports.plots.callouts import add_callouts

Side = tuple[LocationInstance, LocationPlan]
_SHADES = LinearSegmentedColormap.from_list("change", [canvas.BLUE, "#F2F2F2", canvas.VERMILLION])


def change_map(before: Side, after: Side) -> Callable[[Axes], None] | None:
    """There is one only if both instances have the same stations, incidents and types, with coordinates."""
    old, new = (
        [names_of(items) for items in (instance.stations, instance.incidents, instance.vehicle_types)]
        for instance, _ in (before, after)
    )
    points = maps.coordinates(after[0])
    if old != new or points is None:
        return None
    delays = np.nan_to_num(_response_times(*after) - _response_times(*before))
    fleet_before, fleet_after = (plan.fleet(own) for own, plan in (before, after))
    return partial(draw_change, after[0], fleet_before, fleet_after, delays, points)


def draw_change(
    instance: LocationInstance, old: Ints, new: Ints, delays: Floats, points: Floats, ax: Axes
) -> None:
    """Two fleets by [station][type], and by incident how much later the new one arrives."""
    canvas.prepared(ax, 0)
    stations, incidents = np.split(points, [len(instance.stations)])
    entries = _draw_delays(ax, instance, incidents, delays)
    moved = (old != new).any(axis=1)
    used = new.any(axis=1)
    entries += maps.mark_stations(ax, stations[moved], canvas.INK, 2.0, "fleet changes")
    entries += maps.mark_stations(ax, stations[used & ~moved], canvas.GREY, 0.8, "fleet stays")
    maps.frame(ax, instance, points)
    key, was = maps.fleet_texts(instance, old)
    _, now = maps.fleet_texts(instance, new)
    names = [labels.short(station.name, 20) for station in instance.stations]
    changed = np.flatnonzero(moved)
    kept = np.flatnonzero(used & ~moved)
    named = np.flatnonzero(delays) if np.count_nonzero(delays) <= maps.MOST_NAMED_INCIDENTS else changed[:0]
    texts = [(f"{names[at]}: {was[at]} → {now[at]}", canvas.INK) for at in changed]
    texts += [(f"{names[at]}: {now[at]}", maps.UNUSED_TEXT) for at in kept]
    texts += [(labels.short(instance.incidents[at].name, 20), maps.UNUSED_TEXT) for at in named]
    anchors = np.concatenate([stations[changed], stations[kept], incidents[named]])
    add_callouts(ax, anchors, texts, points, spare=len(kept) + len(named))
    labels.add_legend(ax, entries, title=f"A station's label counts {key}, before → after.")


def _response_times(instance: LocationInstance, plan: LocationPlan) -> Floats:
    times = np.full(len(instance.incidents), np.nan)
    for incident, response in responses(instance, plan).items():
        times[incident] = response.last
    return times


def _draw_delays(
    ax: Axes, instance: LocationInstance, points: Floats, delays: Floats
) -> list[tuple[Artist, str]]:
    widest = np.abs(delays).max() or 1
    sizes = maps.mark_sizes(instance.frequencies)
    colours = ScalarMappable(Normalize(-widest, widest), _SHADES)
    many = len(points) > maps.MOST_VECTOR_MARKS
    style: dict[str, Any] = {"ec": canvas.GREY, "lw": 0 if many else 0.4, "zorder": 3, "rasterized": many}
    entries: list[tuple[Artist, str]] = []
    for sign, marker, title in (
        (-1, "v", "reached sooner"),
        (0, "o", "no change"),
        (1, "^", "reached later"),
    ):
        if (chosen := np.sign(delays) == sign).any():
            x, y = points[chosen].T
            ax.scatter(x, y, s=sizes[chosen], c=colours.to_rgba(delays[chosen]), marker=marker, **style)
            mark = Line2D([], [], marker=marker, mfc=_SHADES((sign + 1) / 2), mec=canvas.GREY, linestyle="")
            entries.append((mark, title))
    canvas.add_colour_bar(ax, colours, heading("Change in response time", instance.unit_of_time))
    return entries
