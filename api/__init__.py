"""fireopt: exact and heuristic optimisation of fire and disaster response.

The names are imported on first use, so that `fireopt --help` starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fireopt._compare import compare
    from fireopt._documents import load, load_result, save
    from fireopt._operations import check, export, generate, replan
    from fireopt._plan_tables import tables
    from fireopt._result import Result
    from fireopt._schemas import schema
    from fireopt._solve import solve
    from fireopt.instances.errors import InfeasibleError, InputError
    from fireopt.instances.verdict import Verdict

__all__ = [
    "InfeasibleError",
    "InputError",
    "Result",
    "Verdict",
    "check",
    "compare",
    "export",
    "generate",
    "load",
    "load_result",
    "replan",
    "save",
    "schema",
    "solve",
    "tables",
]

_HOMES = {
    "_compare": ["compare"],
    "_documents": ["load", "load_result", "save"],
    "_operations": ["check", "export", "generate", "replan"],
    "_plan_tables": ["tables"],
    "_result": ["Result"],
    "_schemas": ["schema"],
    "_solve": ["solve"],
    "instances.errors": ["InfeasibleError", "InputError"],
    "instances.verdict": ["Verdict"],
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("fireopt")
    if name == "shortage":
        return import_module("fireopt.shortage")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"fireopt.{module}"), name)
    raise AttributeError(f"module 'fireopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
