"""Labels for points on a map, placed so that they do not cover each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from fireopt.instances.matrix import Floats
from fireopt.reports.plots import canvas, labels

_MOST_LABELS = 150
_HEIGHT, _MARKER = 12.0, 13.0
_DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_DISTANCES = (8, 20, 34)


def add_callouts(ax: Axes, points: Floats, texts: Sequence[str]) -> None:
    """Put each text at the nearest free place around its point. One that finds none is left out."""
    if len(texts) > _MOST_LABELS:
        return
    ax.apply_aspect()
    area = np.array(canvas.size_in_points(ax))
    anchors = ax.transLimits.transform(points) * area
    # Each taken rectangle is its centre and half its size, in points.
    centres, halves = list(anchors), [np.full(2, _MARKER / 2)] * len(anchors)
    for point, anchor, text in zip(points, anchors, texts, strict=True):
        half = np.array([labels.text_width(text, labels.SMALL) + 4, _HEIGHT]) / 2
        offsets = np.concatenate([_DIRECTIONS * (half + distance) for distance in _DISTANCES])
        places = anchor + offsets
        overlaps = (np.abs(places[:, None] - np.array(centres)) < half + np.array(halves)).all(axis=2)
        inside = ((places >= half) & (places <= area - half)).all(axis=1)
        for choice in np.flatnonzero(inside & ~overlaps.any(axis=1))[:1]:
            ax.annotate(
                text,
                tuple(point),
                xytext=tuple(offsets[choice]),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=labels.SMALL,
                bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.85},
                arrowprops={"arrowstyle": "-", "color": canvas.VERMILLION, "shrinkA": 0, "shrinkB": 6},
                zorder=5,
                in_layout=False,
                **labels.LITERAL,
            )
            centres.append(places[choice])
            halves.append(half)
