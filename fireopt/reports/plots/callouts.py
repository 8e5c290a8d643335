"""Labels for points on a map, placed so that they cover neither each other nor much else."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from fireopt.core.arrays import Floats
from fireopt.reports.plots import canvas, labels

_MOST_LABELS = 150
_MOST_SPARE_LABELS = 300
# Where marks are denser, a label hides some wherever it goes, so it minds only a sample.
_MOST_MARKS = 600
# Lengths are in points.
_HEIGHT = 12.0
_MARKER = 13.0
_ANGLES = np.linspace(0.5 * np.pi, 2.5 * np.pi, 24, endpoint=False)
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_DISTANCES = (9, 16, 26, 40, 56, 74, 94, 116)
_DETOUR_PER_HIDDEN_MARK = 14
# A spare label stays this near, and hides at most this share of the marks.
_SPARE_DISTANCE = 40
_SPARE_HIDDEN_SHARE = 0.005


def add_callouts(
    ax: Axes, points: Floats, texts: Sequence[tuple[str, str]], marks: Floats, spare: int = 0
) -> None:
    """Put each (text, colour) at a free place near its point, clear of `marks` if it can. Some may find none.

    The last `spare` of them are shown only where there is room to spare.
    """
    needed = len(texts) - spare
    if needed > _MOST_LABELS:
        return
    if spare > _MOST_SPARE_LABELS:
        points = points[:needed]
        texts = texts[:needed]
    marks = marks[:: 1 + len(marks) // _MOST_MARKS]
    ax.apply_aspect()
    area = np.array(canvas.size_in_points(ax))
    anchors, others = (ax.transLimits.transform(some) * area for some in (points, marks))
    # Each taken rectangle is its centre and half its size.
    centres = list(anchors)
    halves = [np.full(2, _MARKER / 2)] * len(anchors)
    distances = np.repeat(_DISTANCES, len(_DIRECTIONS))
    for number, (point, anchor, (text, colour)) in enumerate(zip(points, anchors, texts, strict=True)):
        half = np.array([labels.text_width(text, labels.SMALL) + 4, _HEIGHT]) / 2
        beside = half * np.clip(3 * _DIRECTIONS, -1, 1)
        places = anchor + np.concatenate([beside + distance * _DIRECTIONS for distance in _DISTANCES])
        free = ~_overlaps(places, np.array(centres), half + np.array(halves)).any(axis=1)
        free &= ((places >= half) & (places <= area - half)).all(axis=1)
        hidden = _overlaps(places, others, half + 3).sum(axis=1)
        if number >= needed:
            free &= (distances <= _SPARE_DISTANCE) & (hidden <= _SPARE_HIDDEN_SHARE * len(marks))
        if not free.any():
            continue
        costs = distances + _DETOUR_PER_HIDDEN_MARK * hidden
        place = places[free][costs[free].argmin()]
        ax.annotate(
            text,
            tuple(point),
            xytext=tuple(place - anchor),
            textcoords="offset points",
            ha="center",
            va="center",
            color=colour,
            fontsize=labels.SMALL,
            bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.85},
            arrowprops={"arrowstyle": "-", "color": colour, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 5},
            # Later labels lie further out, so their lines pass beneath the earlier ones.
            zorder=5 + 1 / len(centres),
            in_layout=False,
            **labels.LITERAL,
        )
        centres.append(place)
        halves.append(half)


def _overlaps(places: Floats, centres: Floats, reach: Floats) -> NDArray[np.bool_]:
    """By [place][centre], whether the two are within `reach` both across and up."""
    return np.asarray((np.abs(places[:, None] - centres) < reach).all(axis=2))
