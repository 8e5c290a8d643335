"""The picture of a plan of any problem."""

from typing import Any

from matplotlib.axes import Axes

from fireopt.core.errors import InputError
from fireopt.core.problem import Picture
from fireopt.core.references import resolve
from fireopt.io.documents import Source, load
from fireopt.registry import problem_named


def picture_of(problem: str) -> Picture | None:
    return resolve(problem_named(problem).picture)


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
