"""Writes a Pyomo model as an LP or MPS file, or refuses it if solvers would not all find the same optimum in it."""

import os
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

from fireopt.core.settings import ModelError
from fireopt.solvers.files.formats import ModelFile
from fireopt.solvers.matrices import ordered_sets
from fireopt.solvers.matrices.equilibration import WIDE_ROW, significant_entries
from fireopt.solvers.matrices.matrices import SMALLEST_COEFFICIENT, Matrices, first
from fireopt.solvers.matrices.reduction import empty_domain
from fireopt.solvers.translation.components import active_objective
from fireopt.solvers.translation.to_matrices import compile_model


def export(model: pyo.ConcreteModel, path: str | os.PathLike[str]) -> None:
    """Write a linear or quadratic model for another solver to read.

    An MPS file always minimises, so that of a maximisation holds the negative of the objective.

    Args:
        model: A model that `solve` takes. It is only read.
        path: The file. Its suffix, `.lp` or `.mps`, chooses the format.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise ModelError(
            f"a model is exported to a .lp or .mps file, not to {suffix or 'one without a suffix'}"
        )
    matrices = compile_model(model)
    matrices.require_sane_numbers()
    # HiGHS and GLPK read no special ordered sets, so binaries stand in for them.
    matrices, _ = ordered_sets.with_binaries(matrices, None, native=0, largest_big_m=WIDE_ROW)
    _require_readable(matrices)
    objective = active_objective(model)
    file = ModelFile(matrices, "objective" if objective is None else objective.name)
    lines = file.lp_lines() if suffix == ".lp" else file.mps_lines()
    with Path(path).open("w", encoding="ascii") as output:
        output.writelines(f"{line}\n" for line in lines)


def _require_readable(matrices: Matrices) -> None:
    if matrices.ordered_sets:
        name = matrices.ordered_sets[0].name
        raise ModelError(f"{name} can be exported only if its members have bounds of at most {WIDE_ROW:g}")
    if (reason := empty_domain(matrices)) is not None:
        raise ModelError(f"{reason}, and solvers refuse such a file")
    is_dropped = np.abs(matrices.rows.data) <= SMALLEST_COEFFICIENT
    if (entry := first(is_dropped & significant_entries(matrices))) is not None:
        raise ModelError(f"{matrices.describe_entry(entry)}, which solvers drop from a file; rescale it")
