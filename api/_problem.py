"""How the table of methods describes a problem, and where its code is found."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from fireopt.instances.errors import InputError, unknown


def resolve(target: str) -> Any:
    """Import `module` or `module:name`, relative to `fireopt`."""
    module, _, name = target.partition(":")
    found = import_module(f"fireopt.{module}")
    return getattr(found, name) if name else found


@dataclass(frozen=True)
class Method:
    """`target` names a formulation's module or a function, imported only when the method is used.

    A heuristic is `function(instance, budget, **options) -> plan or None`. An algorithm is
    `function(instance, run, **options) -> Outcome`. Options are keyword-only and have defaults.
    """

    name: str
    target: str
    summary: str

    @property
    def kind(self) -> Literal["formulation", "heuristic", "algorithm"]:
        folder = self.target.partition(".")[0]
        return "formulation" if folder == "models" else "heuristic" if folder == "heuristics" else "algorithm"


@dataclass(frozen=True)
class Problem:
    """`fireopt.instances.NAME` has `NameInstance`, `NamePlan`, `check`, `generate`, `summarise`,
    `plan_tables`, a folder of `examples`, and `replan` where the problem can be re-planned.
    """

    name: str
    summary: str
    methods: tuple[Method, ...]
    maximise: bool = False
    plan_field: Literal["solution", "front"] = "solution"
    formulation_driver: str = "exact.formulation:solve_formulation"

    @property
    def data(self) -> ModuleType:
        return import_module(f"fireopt.instances.{self.name}")

    @property
    def instance_type(self) -> Any:
        return getattr(self.data, f"{self.name.title()}Instance")

    @property
    def plan_type(self) -> Any:
        return getattr(self.data, f"{self.name.title()}Plan")

    @property
    def examples(self) -> dict[str, Path]:
        folder = Path(resolve("instances").__file__).parent / self.name / "examples"
        return dict(sorted((path.stem, path) for path in folder.glob("*.json")))

    def method(self, name: str) -> Method:
        for method in self.methods:
            if method.name == name:
                return method
        raise InputError(unknown(f"{self.name} method", name, (method.name for method in self.methods)))
