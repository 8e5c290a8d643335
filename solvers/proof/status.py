"""Solves matrices with any back end, and states only what was proved.

`proving` gets a checked solution and a bound from the chosen solver, and `second_opinion` reviews them where they are
in doubt. The status is then derived here, and never taken from a solver: `optimal` means that the checked solution is
within a relative gap of 1e-6 of the bound.
"""

import math
from dataclasses import replace

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.progress import OPTIMALITY_GAP, relative_gap
from fireopt.core.settings import ModelError, Settings, SolverResult, Status, Stop
from fireopt.solvers.backends.by_name import backend_named
from fireopt.solvers.backends.contract import Backend
from fireopt.solvers.lazy.pool import Pool
from fireopt.solvers.matrices.matrices import TOLERANCE, Matrices
from fireopt.solvers.proof.calling import Caller
from fireopt.solvers.proof.duality import checked_duals
from fireopt.solvers.proof.proving import Proof, prove
from fireopt.solvers.proof.second_opinion import needs_dual_bound, reviewed
from fireopt.solvers.proof.state import SolveState

_AFTER_A_VIOLATION = {
    "optimal": "It was repaired, and the result is checked.",
    "feasible": "It was withdrawn, and the best solution that passes the check is given.",
    "no_solution": "It was withdrawn, and none was found that passes the check.",
}


def solve_matrices(
    matrices: Matrices, settings: Settings, start: Floats | None = None, *, duals: bool = False
) -> tuple[SolverResult, Floats | None]:
    """Check that the solver can take the matrices, and `solve_state`."""
    require_capable(backend_named(settings.solver), matrices)
    return solve_state(SolveState(matrices, settings), start, duals=duals)


def solve_state(
    state: SolveState, start: Floats | None = None, *, duals: bool = False, pool: Pool | None = None
) -> tuple[SolverResult, Floats | None]:
    """The result and, if `duals` are asked for and an LP is solved, those of its rows.

    `start` gives a value for every column. The back end takes the rows of a `pool` in its tree.
    """
    matrices = state.matrices
    settings = state.settings
    backend = backend_named(settings.solver)
    wants_duals = matrices.is_lp and (duals or needs_dual_bound(backend, settings))
    caller = Caller(state, backend, settings, state.deadline, wants_duals, pool=pool)
    start_is_feasible = start is not None and is_valid_start(state, start) and state.offer(start)
    proof = reviewed(caller, prove(caller, start, shown=True))
    result = conclusion(caller, proof)
    row_duals = None
    if duals and result.values is not None:
        if not matrices.is_lp:
            state.note("No duals are given: only a linear program has them. Try relax=True.")
        elif result.status == "optimal":
            row_duals = checked_duals(caller, proof.first.duals, result.values)
    if start is not None and backend.starts:
        is_accepted = start_is_feasible and proof.first.start_accepted
        result = replace(result, warm_start="accepted" if is_accepted else "rejected")
    elif start is not None:
        fate = "; it served only as a fallback" if start_is_feasible else ""
        state.note(f"{backend} takes no warm start{fate}.")
    result = replace(
        result,
        nodes=state.nodes,
        build_seconds=state.loading_seconds,
        solve_seconds=max(0.0, state.elapsed() - state.loading_seconds),
        notes=tuple(state.notes),
    )
    return result, row_duals


def require_capable(backend: Backend, matrices: Matrices) -> None:
    """Refuse a model that the back end would refuse or misread."""
    matrices.require_sane_numbers()
    if backend.nonlinear:
        return
    parts = [(row.name, row.expression) for row in matrices.nonlinear_rows]
    if matrices.nonlinear_objective is not None:
        parts.append(("the objective", matrices.nonlinear_objective))
    for name, expression in parts:
        if not (backend.quadratic and expression.polynomial_degree() == 2):
            kinds = "linear and quadratic" if backend.quadratic else "linear"
            raise ModelError(
                f"{backend} solves {kinds} models only, but {name} is nonlinear; use solver 'scip'"
            )


def is_valid_start(state: SolveState, start: Floats) -> bool:
    """Whether the start is integer and within its bounds as it stands, before the checker rounds it."""
    lower, upper = state.matrices.whole_bounds()
    moved = np.abs(state.checker.rounded(start) - start).max(initial=0.0)
    return bool(moved <= TOLERANCE and (lower <= upper).all())


def conclusion(caller: Caller, proof: Proof) -> SolverResult:
    """The status, bound and history that the state's incumbent and a proof support."""
    state = caller.state
    sign = state.matrices.sign
    if proof.first.contradiction:
        state.note(f"The model is infeasible: {proof.first.contradiction}.")
    if proof.ending in ("infeasible", "unbounded"):
        return SolverResult(proof.ending, "finished")
    bound = sign * min(proof.bound, state.upper_bound) + 0.0 if math.isfinite(proof.bound) else None
    gap = relative_gap(state.objective, bound)
    status: Status = "no_solution" if state.best is None else "feasible"
    stop: Stop
    if gap is not None and gap <= OPTIMALITY_GAP:
        status = "optimal"
        stop = "finished"
    elif proof.ending in ("solved", "failed"):
        stop = "gap" if state.is_within_gap(proof.bound) else "solver_limit"
    else:
        stop = "interrupted" if caller.settings.stop.is_set() else proof.ending
    if proof.violation is not None:
        state.note(f"{caller.backend}'s solution {proof.violation}. {_AFTER_A_VIOLATION[status]}")
    elif stop == "solver_limit":
        _explain_open_gap(caller, proof)
    state.record(bound)
    # A bound that was shown and later withdrawn has no place in the history.
    history = tuple(
        entry._replace(bound=bound) if entry.bound is not None and sign * entry.bound > proof.bound else entry
        for entry in state.history
    )
    return SolverResult(status, stop, state.objective, bound, state.values, history=history)


def _explain_open_gap(caller: Caller, proof: Proof) -> None:
    state = caller.state
    first = proof.first
    claims_optimum = first.objective - first.bound <= OPTIMALITY_GAP * abs(first.objective) < math.inf
    if first.ending == "failed":
        state.note(f"{caller.backend} ran into numerical trouble; rescale the model or try another solver.")
    elif proof.ending == "solved" and claims_optimum:
        state.note(
            f"{caller.backend}'s claim of optimality is withdrawn: within its tolerances, it cannot tell this "
            "objective from a better one. Rescale the model, or bound its variables."
        )
    elif proof.ending == "solved" and proof.bound == -math.inf and not state.notes:
        state.note(f"{caller.backend} gave no bound that can be used, so nothing is proven.")
