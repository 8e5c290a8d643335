"""The CBC back end. Its program reads an LP file, and a MIP's bound is read from its log."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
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

# By patterns in the first line of the solution file.
_ENDINGS: dict[str, Ending] = {
    "Optimal": "solved",
    "Infeasible|Integer infeasible": "infeasible",
    "Stopped on time": "time_limit",
    "Unbounded": "unbounded",
}
_CAREFUL = {"integerTolerance": 1e-9, "primalTolerance": 1e-9, "preprocess": "off"}
# CBC ignores solutions that gain less than this. Its default of 1e-5 is above the margin that bounds allow for.
_INCREMENT = 1e-7
_SKIPPED_OPTION = r"No match for .*|Multiple matches for .*|.*is illegal for .*|.*was provided for .*"


def run(matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
    given = matrices
    if matrices.maximise and not watch.settings.shows_objective:
        given = replace(matrices, costs=-matrices.costs, offset=-matrices.offset, maximise=False)
    if given.maximise and start is not None:
        # CBC 2.10 gives such a start the wrong sign, and may then prune better solutions.
        watch.note("With options or a log, CBC takes no start for a maximum; it served only as a fallback.")
        start = None
    file = ModelFile(given)
    with temporary_lp_file(file, watch.loading_deadline) as path:
        command = ["cbc", "-import", str(path)]
        if start is not None and matrices.integer.any():
            lines = (f"{column} {file.columns[column]} {value}\n" for column, value in enumerate(start))
            path.with_name("start").write_text("".join(lines))
            command += ["-mipstart", str(path.with_name("start"))]
        summary = path.with_name("summary")
        numbers = path.with_name("numbers")
        command += [*arguments(_options(watch), "-"), "-solve"]
        command += ["-solution", str(summary), "-saveSolution", str(numbers)]
        log = run_program(command, path.parent, watch)
        if skipped := re.search(_SKIPPED_OPTION, log):
            raise ModelError(f"CBC refused an option: {skipped[0].strip()}")
        if not numbers.exists():
            return watch.ending_at_limit("failed")
        status = summary.read_text().partition("\n")[0]
        duals, values = _read_numbers(numbers)
    ending = watch.ending_at_limit(matching_ending(_ENDINGS, status, "solver_limit"))
    if "objective value" in status and re.match("Optimal|Stopped", status) and "no integer" not in status:
        values = values[: len(matrices.costs)]
        watch.found(matrices.linear_objective(values), values)
    if matrices.integer.any():
        _report_search(log, matrices.sign, watch)
    elif ending == "solved" and watch.objective is not None:
        watch.proved(watch.objective)
        watch.priced(matrices.sign * given.sign * file.row_duals(duals))
    _report_pruning(matrices.sign, watch)
    return ending


def _options(watch: Watch) -> dict[str, Any]:
    settings = watch.settings
    # CBC's gap is relative to the larger of the objective and the bound.
    options: dict[str, Any] = {
        "ratioGap": settings.solver_gap / (1 + settings.solver_gap),
        "increment": _INCREMENT,
    }
    if (seconds := watch.begin_search()) < math.inf:
        options |= {"seconds": seconds, "timeMode": "elapsed"}
    if settings.threads > 1:
        options["threads"] = settings.threads
    if settings.seed:  # To CBC, a seed of 0 means the time of day.
        options |= {"randomCbcSeed": settings.seed, "randomSeed": settings.seed}
    return watch.with_user_options(options, _CAREFUL)


def _read_numbers(path: Path) -> tuple[Floats, Floats]:
    """The duals and values of a binary solution file. The text file has only eight digits.

    After the numbers of rows and columns come the objective, the rows' values and duals, and the columns' values.
    """
    sizes = np.fromfile(path, np.intc, count=2)
    _, duals, values = np.split(
        np.fromfile(path, np.float64, offset=sizes.nbytes)[1:], [sizes[0], 2 * sizes[0]]
    )
    return duals, values


def _report_search(log: str, sign: float, watch: Watch) -> None:
    """The bound and the count of nodes. In these lines of its log, CBC always minimises."""
    if nodes := re.search(r"Enumerated nodes: +(\d+)", log):
        watch.nodes = int(nodes[1])
    if "Result - Optimal solution found" in log and watch.objective is not None:
        gaps = [float(gap) for gap in re.findall(rf"Exiting as integer gap of {NUMBER}", log)]
        if gaps or "within gap tolerance" not in log:
            watch.proved(watch.objective - sign * max([0.0, *gaps]))
    elif re.search("Result - (Stopped|User)", log):
        bound = last_bound(rf"\(best possible {NUMBER}\)", log, digits=8)
        if bound is not None:
            watch.proved(sign * bound)


def _report_pruning(sign: float, watch: Watch) -> None:
    """CBC takes an option by any abbreviation that is unique."""
    for name, value in watch.settings.options.items():
        if re.fullmatch("cutof?f?", name, re.IGNORECASE):
            watch.pruned_at(float(value))
        if name.lower().startswith("inc") and watch.objective is not None:
            watch.pruned_at(watch.objective - sign * float(value))
