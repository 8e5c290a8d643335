"""Solves matrices with either back end, and states only what was proved."""

import time
from typing import Any

import numpy as np

from fireopt.solvers import highs, scip
from fireopt.solvers.matrices import Matrices
from fireopt.solvers.settings import (
    OPTIMALITY_GAP,
    Floats,
    Settings,
    SolverResult,
    Status,
    Stop,
    relative_gap,
)
from fireopt.solvers.watch import Ending, Watch
from fireopt.solvers.workers import Worker

_BACKENDS = {"highs": highs, "scip": scip}
# How long a solver may overrun its limit, or ignore Ctrl-C, before we return without it.
_GRACE_SECONDS = 1.0
# An objective this near to 0, in the solver's scale, is rounding noise.
_NOISE = 1e-9


def solve_matrices(matrices: Matrices, settings: Settings, start: Floats | None = None) -> SolverResult:
    """`start` gives a value for every column."""
    matrices.require_sane_numbers()
    backend = _BACKENDS[settings.solver]
    watch = Watch(settings, matrices.objective_scale(), matrices.maximise)
    ending: Ending
    if not len(matrices.costs):
        ending = _solve_constant(matrices, watch)
    else:
        worker = Worker(lambda: backend.run(matrices, start, watch))
        try:
            finished = worker.wait(watch.deadline, settings.stop, _GRACE_SECONDS)
        finally:
            watch.abandoned = True
        ending = worker.result() if finished else "time_limit"
    ended = time.perf_counter()
    loaded = watch.loaded or ended
    return SolverResult(
        **_conclusion(matrices, watch, ending),
        warm_start=None if start is None else "accepted" if watch.start_accepted else "rejected",
        history=tuple(watch.history),
        nodes=watch.nodes,
        variables=len(matrices.costs),
        constraints=matrices.rows.shape[0] + len(matrices.nonlinear_rows),
        nonzeros=matrices.rows.nnz,
        build_seconds=loaded - watch.started,
        solve_seconds=ended - loaded,
    )


def _solve_constant(matrices: Matrices, watch: Watch) -> Ending:
    if matrices.first_violation(np.zeros(0)):
        return "infeasible"
    watch.start_accepted = True
    watch.found(matrices.offset * watch.scale, np.zeros(0))
    watch.proved(matrices.offset * watch.scale, final=True)
    return "solved"


def _conclusion(matrices: Matrices, watch: Watch, ending: Ending) -> dict[str, Any]:
    if ending in ("infeasible", "unbounded"):
        return {"status": ending, "stop": "finished"}
    objective, bound, values = watch.objective, watch.bound, watch.values
    if objective is not None and bound is not None and abs(objective - bound) * watch.scale <= _NOISE:
        bound = objective
    gap = relative_gap(objective, bound)
    status: Status = "feasible"
    stop: Stop
    if gap is not None and gap <= OPTIMALITY_GAP:
        status, stop = "optimal", "finished"
    elif ending == "solved":
        stop = "gap"
    else:
        stop = "interrupted" if watch.settings.stop.is_set() else ending
    if values is None:
        return {"status": "no_solution", "stop": stop, "bound": bound}
    # HiGHS returns integers as they stand in its LP, such as 0.9999999. Adding 0 turns -0.0 into 0.0.
    values = np.where(matrices.integer, np.round(values), values) + 0.0
    return {"status": status, "stop": stop, "objective": objective, "bound": bound, "values": values}
