"""Users' names on a picture. They stay text, and are shortened or thinned out where space is short."""

import math
import textwrap
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from fireopt.reports.plots.canvas import Box, size_in_points
from fireopt.reports.text import LEFT_TO_RIGHT_MARK, printable, runs_right_to_left

# Without these, Matplotlib reads what stands between dollar signs as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
SMALL = 8.0
_SMALLEST = 5.5
_LARGEST = 9.0
_LONGEST_NAME = 28
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360)
_CLOCK_LABEL_INCHES = 0.6
# Of a legend's text, at 9 points.
_LETTERS_PER_INCH = 14
# The layout widens the axes after they are drawn, so a legend may be this much wider than they are at first.
_LEGEND_OVERHANG = 1.1


def short(name: str, most: int = _LONGEST_NAME) -> str:
    """At most as wide as so many Latin letters. The middle goes, since names often differ only at their end."""
    text = printable(name)
    if any(map(_is_wide, text[:most])):
        most = most * 3 // 5
    if len(text) > most:
        text = f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"
    # After a Persian name, "1+0+2" would otherwise be shown as "2+0+1".
    return text + LEFT_TO_RIGHT_MARK * runs_right_to_left(text)


def text_width(text: str, size: float) -> float:
    """An estimate in points, since the font is the browser's choice."""
    return size * sum(1.0 if _is_wide(letter) else 0.6 for letter in text)


def _is_wide(letter: str) -> bool:
    return unicodedata.east_asian_width(letter) in ("W", "F")


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Row 0 is at the top."""
    step, size = _spacing(size_in_points(ax)[1], len(names))
    ax.set_yticks(range(0, len(names), step), names[::step], fontsize=size, **LITERAL)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def name_columns(ax: Axes, names: Sequence[str]) -> None:
    width = size_in_points(ax)[0]
    step, size = _spacing(width, len(names))
    ax.set_xticks(range(0, len(names), step), names[::step], fontsize=size, **LITERAL)
    if max(text_width(name, size) for name in names) > 0.9 * width / len(names):
        for label in ax.get_xticklabels():
            label.set(rotation=90, rotation_mode="anchor", ha="right", va="center")
    ax.set_xlim(-0.6, len(names) - 0.4)


def _spacing(points: float, count: int) -> tuple[int, float]:
    """Every how manieth of `count` names fits in so many points, and at what font size."""
    step = math.ceil(count * _SMALLEST / points)
    return step, max(_SMALLEST, min(_LARGEST, 0.9 * points * step / count))


def write_inside(ax: Axes, box: Box, choices: Sequence[str], colour: str) -> None:
    """Write the first of `choices` that fits in the box, if any does. The limits of `ax` must be set."""
    left, right, bottom, top = box
    x_from, x_to = ax.get_xlim()
    y_from, y_to = ax.get_ylim()
    width, height = size_in_points(ax)
    size = min(SMALL, height * abs((top - bottom) / (y_to - y_from)))
    room = width * (right - left) / (x_to - x_from)
    fitting = [text for text in choices if text_width(text, size) <= room]
    if fitting and size >= _SMALLEST:
        ax.text(
            (left + right) / 2,
            (bottom + top) / 2,
            fitting[0],
            fontsize=size,
            color=colour,
            ha="center",
            va="center_baseline",
            in_layout=False,
            **LITERAL,
        )


def add_legend(ax: Axes, entries: Sequence[tuple[Artist, str]], columns: int = 7, title: str = "") -> None:
    """A legend above `ax`, in as many of `columns` as the width of `ax` has room for."""
    room = ax.get_window_extent().width
    title = textwrap.fill(title, max(20, round(room / ax.figure.dpi * _LETTERS_PER_INCH)))
    for fitting in range(min(columns, max(1, len(entries))), 0, -1):
        if _legend(ax, entries, fitting, title).get_window_extent().width <= room * _LEGEND_OVERHANG:
            break


def _legend(ax: Axes, entries: Sequence[tuple[Artist, str]], columns: int, title: str) -> Legend:
    """The labels are set afterwards, or those that begin with "_" would be dropped."""
    legend = ax.legend(
        [handle for handle, _ in entries],
        ["entry"] * len(entries),
        title=title,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=9,
        title_fontsize=9,
        alignment="left",
        borderaxespad=0.2,
        columnspacing=1.4,
    )
    legend.get_title().set(**LITERAL)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **LITERAL)
    return legend


def clock_axis(ax: Axes, clock: Callable[[float], str]) -> None:
    """Label an x axis in minutes with what `clock` shows then, at round times of day."""
    hours, minutes = map(int, clock(0).split(":"))
    first, last = ax.get_xlim()
    most_labels = min(12, ax.get_window_extent().width / ax.figure.dpi / _CLOCK_LABEL_INCHES)
    steps = [step for step in _CLOCK_STEPS if last - first <= most_labels * step]
    if steps:
        ax.xaxis.set_major_locator(MultipleLocator(steps[0], offset=-(60 * hours + minutes) % steps[0]))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda minute, _: clock(minute)))
    else:
        ax.xaxis.set_major_locator(MaxNLocator())
        ax.set_xlabel(f"Minutes after {clock(0)}")
