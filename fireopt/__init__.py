"""fireopt: exact and heuristic optimisation of fire and disaster response.

The names are imported on first use, so that `fireopt --help` starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fireopt import experiments as experiments
    from fireopt import shortage as shortage
    from fireopt import solvers as solvers
    from fireopt.comparing import compare
    from fireopt.contrasting import Contrast, contrast
    from fireopt.core.budget import Budget
    from fireopt.core.errors import InfeasibleError, InputError, InputWarning
    from fireopt.core.method import Method
    from fireopt.core.parameters import Parameters
    from fireopt.core.problem import Problem
    from fireopt.core.problem_parts import Picture, Term
    from fireopt.core.records import Instance, Plan, Record
    from fireopt.core.run import Outcome
    from fireopt.core.verdict import Verdict, Violation
    from fireopt.exporting import export
    from fireopt.instances.fields import Name, Named
    from fireopt.instances.matrix import Axis, Matrix
    from fireopt.io.documents import load
    from fireopt.io.merging import Cells, merge_calls
    from fireopt.io.plan_tables import tables
    from fireopt.io.plans import load_result
    from fireopt.io.saving import save
    from fireopt.io.schemas import schema
    from fireopt.operations import check, evaluator, generate, replan
    from fireopt.registry import register
    from fireopt.result import Result
    from fireopt.showing import show
    from fireopt.solving import solve
    from fireopt.variants.definition import variant
    from fireopt.verification import Verification, verify

    __version__: str

__all__ = [
    "Axis",
    "Budget",
    "Cells",
    "Contrast",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Instance",
    "Matrix",
    "Method",
    "Name",
    "Named",
    "Outcome",
    "Parameters",
    "Picture",
    "Plan",
    "Problem",
    "Record",
    "Result",
    "Term",
    "Verdict",
    "Verification",
    "Violation",
    "check",
    "compare",
    "contrast",
    "evaluator",
    "export",
    "generate",
    "load",
    "load_result",
    "merge_calls",
    "register",
    "replan",
    "save",
    "schema",
    "show",
    "solve",
    "tables",
    "variant",
    "verify",
]

_HOMES = {
    "comparing": ["compare"],
    "contrasting": ["Contrast", "contrast"],
    "core.errors": ["InfeasibleError", "InputError", "InputWarning"],
    "core.verdict": ["Verdict", "Violation"],
    "core.budget": ["Budget"],
    "core.method": ["Method"],
    "core.parameters": ["Parameters"],
    "core.problem": ["Picture", "Problem", "Term"],
    "core.records": ["Instance", "Plan", "Record"],
    "core.run": ["Outcome"],
    "variants.definition": ["variant"],
    "exporting": ["export"],
    "instances.fields": ["Name", "Named"],
    "instances.matrix": ["Axis", "Matrix"],
    "io.documents": ["load"],
    "io.merging": ["Cells", "merge_calls"],
    "io.plans": ["load_result"],
    "io.saving": ["save"],
    "io.plan_tables": ["tables"],
    "io.schemas": ["schema"],
    "operations": ["check", "evaluator", "generate", "replan"],
    "registry": ["register"],
    "result": ["Result"],
    "showing": ["show"],
    "solving": ["solve"],
    "verification": ["Verification", "verify"],
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("fireopt")
        if name in ("experiments", "shortage", "solvers"):
            return import_module(f"fireopt.{name}")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"fireopt.{module}"), name)
        raise AttributeError(f"module 'fireopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
