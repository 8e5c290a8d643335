"""What a run is: an instance, a method and their settings."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fireopt.core.errors import InputError, unknown
from fireopt.core.method import DEFAULT_METHOD, AnyMethod, name_of
from fireopt.core.records import Instance
from fireopt.io.documents import Source, load
from fireopt.solving.operations import generate
from fireopt.solving.solve import solve

# The keywords of `fireopt.solve` that decide a result, with their defaults.
_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(solve).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY and name not in ("log", "on_progress")
}


@dataclass(frozen=True, init=False)
class Generated:
    """A synthetic instance, kept as its generator's keywords: `Generated("rescue", incidents=20, seed=1)`."""

    problem: str
    keywords: tuple[tuple[str, Any], ...]

    def __init__(self, problem: str, **keywords: Any) -> None:
        object.__setattr__(self, "problem", problem)
        object.__setattr__(self, "keywords", tuple(sorted(keywords.items())))

    def __str__(self) -> str:
        return f"{self.problem}({', '.join(f'{name}={value}' for name, value in self.keywords)})"


Recipe = Generated | Source


def instance_of(recipe: Recipe) -> Instance:
    instance: Instance = (
        generate(recipe.problem, **dict(recipe.keywords)) if isinstance(recipe, Generated) else load(recipe)
    )
    return instance


def instance_name(recipe: Recipe, digest: str) -> str:
    if isinstance(recipe, Generated):
        return str(recipe)
    return Path(recipe).name if isinstance(recipe, str | os.PathLike) else f"instance {digest[:8]}"


@dataclass(frozen=True)
class Task:
    """A run that is not `fireopt.solve`: `module:function`, called as `function(instance, **settings)`.

    It returns a dict of JSON data, with any of a result's fields. Only the worker imports the module. A
    `fresh` task has a process of its own, in which fireopt has loaded no solver.
    """

    target: str
    name: str
    fresh: bool = True


MethodOrTask = AnyMethod | Task
RELAXATION = Task("fireopt.experiments.runner.model_tasks:relaxation", "LP", fresh=False)


def method_name(method: MethodOrTask) -> str:
    return method if isinstance(method, str) else name_of(method)


@dataclass(frozen=True, eq=False)
class RunSpec:
    """One run, by default of the problem's default method. `settings` are keywords of `fireopt.solve`, or of the task.

    `labels` become columns of the table of records. They are no part of a run's identity, so studies share
    runs that differ only in them. A `fresh` run has a process of its own, so that its peak memory owes
    nothing to earlier runs. `repeat` tells apart runs that are otherwise the same.
    """

    instance: Recipe
    method: MethodOrTask = DEFAULT_METHOD
    solver: str = "highs"
    settings: Mapping[str, Any] = field(default_factory=dict)
    labels: Mapping[str, Any] = field(default_factory=dict)
    fresh: bool = False
    repeat: int = 0

    def all_settings(self) -> dict[str, Any]:
        """The settings with their defaults, so that to spell one out does not make a new run."""
        if isinstance(self.method, Task):
            return dict(self.settings)
        for name in self.settings:
            if name not in _DEFAULTS:
                raise InputError(unknown("setting", name, _DEFAULTS))
        return _DEFAULTS | {name: value for name, value in self.settings.items() if not _is_empty(value)}

    @property
    def time_limit(self) -> float | None:
        seconds: float | None = self.all_settings().get("time_limit")
        return seconds


def _is_empty(value: Any) -> bool:
    return isinstance(value, dict) and not value
