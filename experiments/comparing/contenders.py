"""The methods of a comparison, each with its own settings and its name."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from fireopt.core.errors import InputError, NotApplicableError
from fireopt.core.method import name_of
from fireopt.core.problem import AnyProblem
from fireopt.experiments.runner.specs import MethodOrTask, Task, method_name
from fireopt.solving.choice import choose, method_of


@dataclass(frozen=True, init=False)
class Contender:
    """A method with settings of its own, such as `Contender("tight", "scip", warm_start="greedy")`.

    Args:
        method: A name, a heuristic or a formulation, as `fireopt.solve` takes them.
        solver: Its solver. The default is the comparison's.
        **settings: Keywords of `fireopt.solve`, such as `warm_start`, `options` and `constraints`. Each takes the
            place of the comparison's own.
    """

    method: MethodOrTask
    solver: str | None
    settings: Mapping[str, Any]

    def __init__(self, method: MethodOrTask, solver: str | None = None, **settings: Any) -> None:
        if "seed" in settings:
            raise InputError(
                "every contender gets the same seeds; give them to the comparison, as seeds=[0, 1, 2]"
            )
        for name, value in {"method": method, "solver": solver, "settings": settings}.items():
            object.__setattr__(self, name, value)

    def __str__(self) -> str:
        """Its name in the tables, unless it is given one."""
        settings = dict(self.settings)
        named = [*(settings.pop("options", None) or {}).items(), *settings.items()]
        details = [*filter(None, [self.solver]), *(f"{name}={_brief(value)}" for name, value in named)]
        return method_name(self.method) + (f" ({', '.join(details)})" if details else "")

    def settings_for(self, problem: AnyProblem, shared: Mapping[str, Any]) -> dict[str, Any]:
        """Its own settings over the comparison's. A mistake in them is raised now, and not by every run."""
        settings = {**shared, **self.settings}
        if isinstance(self.method, Task):
            return settings
        if method_of(problem, self.method).kind == "heuristic":
            if self.settings.get("warm_start") not in (None, "none"):
                raise InputError(f"the heuristic {method_name(self.method)!r} takes no warm start")
            settings.pop("warm_start", None)
        # A method that cannot take the constraints is reported as having refused.
        with suppress(NotApplicableError):
            choose(problem, self.method, settings.get("options"), settings.get("constraints"))
        return settings


def _brief(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "+".join(map(_brief, value))
    return str(value) if isinstance(value, str | int | float | None) else name_of(value)


Contenders = Iterable[MethodOrTask | Contender] | Mapping[str, MethodOrTask | Contender]


def named_contenders(methods: Any) -> dict[str, Contender]:
    def contender(method: Any) -> Contender:
        return method if isinstance(method, Contender) else Contender(method)

    if isinstance(methods, Mapping):
        return dict(zip(numbered([*map(str, methods)]), map(contender, methods.values()), strict=True))
    listed = methods if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    contenders = [contender(method) for method in listed]
    return dict(zip(numbered([*map(str, contenders)]), contenders, strict=True))


def numbered(names: Sequence[str]) -> list[str]:
    """Names that would be the same get their positions."""
    uses = Counter(names)
    return [name if uses[name] == 1 else f"{name} #{number}" for number, name in enumerate(names, 1)]
