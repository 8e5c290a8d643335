"""The picture of a plan of any problem."""

from typing import Any

from matplotlib.axes import Axes

from fireopt.core.errors import InputError
from fireopt.core.problem_parts import Picture
from fireopt.io.documents import Source, load
from fireopt.problems.registry import problem_named
from fireopt.reports.plots.engines import PICTURE as ENGINES
from fireopt.reports.plots.helicopters import PICTURE as HELICOPTERS
from fireopt.reports.plots.location import PICTURE as LOCATION
from fireopt.reports.plots.rescue import PICTURE as RESCUE
from fireopt.reports.plots.shortage import PICTURE as SHORTAGE

_BUILT_IN = {
    "engines": ENGINES,
    "rescue": RESCUE,
    "location": LOCATION,
    "helicopters": HELICOPTERS,
    "shortage": SHORTAGE,
}


def picture_of(problem: str) -> Picture | None:
    found = problem_named(problem)
    return found.picture or _BUILT_IN.get(found.family)


def plot_plan(instance: Source, plan: Any, ax: Axes | None = None) -> Axes:
    """The picture that belongs to the instance's problem.

    Args:
        instance: Anything that `fireopt.load` takes.
        plan: A feasible plan, in any form that `fireopt.check` takes.
        ax: The axes to draw on. The default is a new pyplot figure.
    """
    loaded = load(instance)
    picture = picture_of(loaded.problem)
    if picture is None:
        raise InputError(f"the problem {loaded.problem!r} has no picture")
    return picture.draw(loaded, plan, ax)
