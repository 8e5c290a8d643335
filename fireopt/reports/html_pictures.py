"""Pictures as SVG to put inside a page. Their text stays text, so the browser's fonts show any script."""

import io
import re
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from markupsafe import Markup
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fireopt.core.records import Instance
from fireopt.reports.plots.any_plan import picture_of
from fireopt.reports.plots.canvas import WIDTH_INCHES, pictured
from fireopt.reports.plots.location import plot_stations

# Matplotlib's settings and Python's warning filters belong to the whole process.
_DRAWING = threading.Lock()


def plan_svg(instance: Instance, plan: Any, name: str, within: float | None = None) -> Markup | None:
    """The plan's picture, if its problem has one. The stations' map marks the places not reached `within` that time."""
    picture = picture_of(instance.problem)
    if picture is None:
        return None
    draw = partial(picture.draw, instance, plan)
    if picture.draw is plot_stations:
        draw = partial(plot_stations, instance, plan, within=within)
    return inline_svg(draw, picture.height(pictured(instance), plan), name)


def inline_svg(draw: Callable[[Axes], object], height: float, name: str) -> Markup:
    """Call `draw` on a new figure, whatever the user's Matplotlib style. `name` must be unique in the page."""
    settings = {"svg.fonttype": "none", "svg.hashsalt": name}
    text = io.StringIO()
    with _DRAWING, style.context(["default", settings]), warnings.catch_warnings():
        # Matplotlib only measures the text, so a letter that its own font lacks is not missing from the page.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        figure = Figure(figsize=(WIDTH_INCHES, height), layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(
            text, format="svg", dpi=150, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    svg = text.getvalue()
    # Matplotlib has escaped all text. Its groups' ids would repeat from one picture to the next.
    return Markup(re.sub(r'<g id="[\w.]+"', "<g", svg[svg.index("<svg") :]))
