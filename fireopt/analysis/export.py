"""Writes a formulation to a file that any solver reads."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fireopt.core.errors import InputError
from fireopt.core.method import AnyConstraints, AnyMethod
from fireopt.core.settings import ModelError
from fireopt.exact.formulation.driver import build_model, has_lazy_rows, is_nonlinear
from fireopt.io.documents import Source, load
from fireopt.io.outputs import require_output
from fireopt.problems.registry import problem_named
from fireopt.solvers.files.export import export as export_model
from fireopt.solving.choice import choose, method_of, require_formulation, require_support
from fireopt.storage.files import PathLike, replacing
from fireopt.storage.inputs import protecting_inputs


@protecting_inputs()
def export(
    instance: Source,
    path: PathLike,
    method: AnyMethod = "tight",
    *,
    options: Mapping[str, Any] | None = None,
    constraints: AnyConstraints = None,
) -> None:
    """Write a formulation for another solver. A nonlinear one of ours is written as its exact linearisation.

    Args:
        instance: An instance, or anything that `load` takes.
        path: The file, whose name ends in .lp or .mps. An MPS file holds the negative of a maximised objective.
        method: A formulation's name, or your own formulation.
        options: The formulation's own.
        constraints: A `function(model, instance)` that adds rows, or a list of them.
    """
    loaded = load(instance)
    problem = problem_named(loaded.problem)
    require_formulation(problem, method_of(problem, method), "export")
    if Path(path).suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: the file's name must end in .lp or .mps")
    require_output(path)
    choice = choose(problem, method, options, constraints)
    require_support(problem, loaded, choice)
    formulation = choice.formulation
    if has_lazy_rows(formulation):
        raise InputError(
            f"{choice.method.name!r} has lazy rows, which no file can hold, so the file would be only a "
            "relaxation; export another formulation"
        )
    linear = {"linear": True} if is_nonlinear(formulation) else {}
    loaded.require_feasible()
    model = build_model(formulation, loaded, **linear | choice.options)
    with replacing(path) as scratch:
        try:
            export_model(model, scratch)
        except ModelError as error:
            raise InputError(str(error)) from None
