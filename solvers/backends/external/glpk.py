"""The GLPK back end. Its program `glpsol` reads an LP file, and a MIP's bound is read from its log."""

import math
import re
from typing import Any

from fireopt.core.arrays import Floats
from fireopt.solvers.backends.external.programs import (
    NUMBER,
    arguments,
    last_bound,
    matching_ending,
    run_program,
)
from fireopt.solvers.backends.watch import Ending, Watch
from fireopt.solvers.files.formats import ModelFile, temporary_lp_file
from fireopt.solvers.matrices.matrices import Matrices

# By patterns in the log.
_ENDINGS: dict[str, Ending] = {
    "TIME LIMIT EXCEEDED": "time_limit",
    "HAS NO (PRIMAL |INTEGER )?FEASIBLE": "infeasible",
    "HAS UNBOUNDED|HAS NO DUAL FEASIBLE": "unbounded",
    "OPTIMAL (LP )?SOLUTION FOUND|GAP TOLERANCE REACHED": "solved",
}


def run(matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
    watch.note_unused("GLPK", "threads", "seed")
    file = ModelFile(matrices)
    with temporary_lp_file(file, watch.loading_deadline) as path:
        options: dict[str, Any] = {"mipgap": watch.settings.solver_gap}
        if (seconds := watch.begin_search()) < math.inf:
            options["tmlim"] = max(1, round(seconds))  # It takes an integer.
        solution = path.with_name("solution")
        command = ["glpsol", "--lp", str(path), "--write", str(solution)]
        log = run_program(command + arguments(watch.with_user_options(options), "--"), path.parent, watch)
        text = solution.read_text() if solution.exists() else ""
    status = re.search(r"Status: +(INTEGER )?(OPTIMAL|NON-OPTIMAL|FEASIBLE)", text)
    if status is not None:
        _report_solution(matrices, file, text, watch)
    if status is not None and status[2] == "OPTIMAL" and watch.objective is not None:
        watch.proved(watch.objective)
    elif (bound := last_bound(rf"(?m)^\+.* [<>]= +{NUMBER}", log, digits=10, sign=matrices.sign)) is not None:
        watch.proved(bound)
    if nodes := re.findall(r"; (\d+)\)", log):
        watch.nodes = int(nodes[-1])
    return watch.ending_at_limit(matching_ending(_ENDINGS, log, "failed"))


def _report_solution(matrices: Matrices, file: ModelFile, text: str, watch: Watch) -> None:
    """A line "i ..." is a row's, and "j ..." a column's. It ends in the value, and then in an LP's dual."""
    lines = [line.split() for line in text.splitlines()]
    is_mip = ["s", "mip"] in (line[:2] for line in lines)
    values = [float(line[-1 if is_mip else -2]) for line in lines if line[0] == "j"][: len(matrices.costs)]
    watch.found(matrices.linear_objective(values), values)
    if not is_mip:
        watch.priced(file.row_duals([float(line[-1]) for line in lines if line[0] == "i"]))
