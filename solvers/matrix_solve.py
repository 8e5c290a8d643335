"""Solves matrices with any back end, and states only what was proved."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.progress import OPTIMALITY_GAP, relative_gap
from fireopt.core.settings import ModelError, Settings, SolverResult, Status, Stop
from fireopt.solvers.backends import HIGHS, SCIP, backend_named
from fireopt.solvers.calling import Caller
from fireopt.solvers.contract import Backend
from fireopt.solvers.duality import checked_duals
from fireopt.solvers.ledger import Ledger
from fireopt.solvers.matrices import TOLERANCE, Matrices
from fireopt.solvers.proving import Proof, is_refuted, prove

# A second opinion may take as long as the first, and this much more.
_SECOND_OPINION_SECONDS = 2.0


def solve_matrices(
    matrices: Matrices, settings: Settings, start: Floats | None = None, *, duals: bool = False
) -> tuple[SolverResult, Floats | None]:
    """The result and, if `duals` are asked for and an LP is solved, those of its rows.

    `start` gives a value for every column.
    """
    backend = backend_named(settings.solver)
    matrices.require_sane_numbers()
    _require_capable(backend, matrices)
    ledger = Ledger(matrices, settings)
    caller = Caller(ledger, backend, settings, ledger.deadline, wants_duals=duals and matrices.is_lp)
    is_legal = start is not None and _offer_start(ledger, start)
    proof = first = prove(caller, start, shown=True)
    if first.first.contradiction:
        ledger.note(f"The model is infeasible: {first.first.contradiction}.")
    elif _is_doubtful(ledger, proof):
        proof = _second_opinion(caller, proof)
    result = _conclusion(caller, proof)
    prices = None
    if duals and result.values is not None:
        if not matrices.is_lp:
            ledger.note("No duals are given: only a linear program has them. Try relax=True.")
        elif result.status == "optimal":
            prices = checked_duals(caller, first.first.duals, result.values)
    verdict: Any = None
    if start is not None and not backend.starts:
        ledger.note(
            f"{backend} takes no warm start" + ("; it served only as a fallback." if is_legal else ".")
        )
    elif start is not None:
        verdict = "accepted" if is_legal and first.first.start_accepted is not False else "rejected"
    result = replace(
        result,
        warm_start=verdict,
        nodes=ledger.nodes,
        build_seconds=ledger.loading_seconds,
        solve_seconds=max(0.0, ledger.elapsed() - ledger.loading_seconds),
        notes=tuple(ledger.notes),
    )
    return result, prices


def _require_capable(backend: Backend, matrices: Matrices) -> None:
    parts = [(row.name, row.expression) for row in matrices.nonlinear_rows]
    if matrices.nonlinear_objective is not None:
        parts.append(("the objective", matrices.nonlinear_objective))
    for name, expression in () if backend.nonlinear else parts:
        if not (backend.quadratic and expression.polynomial_degree() == 2):
            kinds = "linear and quadratic" if backend.quadratic else "linear"
            raise ModelError(
                f"{backend} solves {kinds} models only, but {name} is nonlinear; use solver 'scip'"
            )


def _offer_start(ledger: Ledger, start: Floats) -> bool:
    """Whether the start is a solution as it stands. It is then kept, whatever the solver makes of it."""
    lower, upper = ledger.matrices.whole_bounds()
    moved = np.abs(ledger.checker.rounded(start) - start).max(initial=0.0)
    return bool(moved <= TOLERANCE and (lower <= upper).all()) and ledger.offer(start) is None


def _is_doubtful(ledger: Ledger, proof: Proof) -> bool:
    """The checker can vouch for a solution, but not for the absence of a better one."""
    if proof.ending == "infeasible" or is_refuted(ledger, proof.bound):
        return True
    if proof.ending != "solved":
        return False
    if ledger.best is None or proof.first.ending != "solved":
        return True
    return ledger.badly_scaled and ledger.matrices.has_objective


def _second_opinion(caller: Caller, proof: Proof) -> Proof:
    """Let the other solver try to refute the proof. It can do so only with a solution that passes the checker."""
    ledger, backend = caller.ledger, caller.backend
    other = HIGHS if backend is not HIGHS and ledger.matrices.is_linear else SCIP
    second = replace(proof, ending="time_limit", bound=-math.inf)
    if caller.remaining():
        helper = caller.helped_by(other, min(caller.remaining(), ledger.elapsed() + _SECOND_OPINION_SECONDS))
        helper = replace(helper, presolve=not ledger.badly_scaled and other is not backend)
        second = prove(helper, None if ledger.best is None else ledger.best.values)
    if is_refuted(ledger, second.bound):
        second = replace(second, ending="solver_limit", bound=-math.inf)
    if is_refuted(ledger, proof.bound) or second.ending == "unbounded":
        claim = "that the model is infeasible" if proof.ending == "infeasible" else "of a bound"
        ledger.note(f"{backend}'s claim {claim} is withdrawn: a checked solution contradicts it.")
    elif proof.ending == "solved" and _is_open(ledger, proof) and second.bound > proof.bound:
        ledger.note(f"{backend} could not finish the proof.")
    else:
        if ledger.badly_scaled and second.ending == "time_limit":
            ledger.note(f"The model is badly scaled, and {other} had no time to confirm the result.")
        return proof
    if second.bound > -math.inf or second.ending == "unbounded":
        ledger.note(f"The result comes from a second solve, by {other}.")
    ending = "solver_limit" if second.ending == "time_limit" and caller.remaining() else second.ending
    return replace(proof, ending=ending, bound=second.bound)


def _is_open(ledger: Ledger, proof: Proof) -> bool:
    gap = relative_gap(ledger.value, min(proof.bound, ledger.value)) if ledger.best else None
    return gap is None or gap > max(ledger.settings.gap, OPTIMALITY_GAP)


def _conclusion(caller: Caller, proof: Proof) -> SolverResult:
    ledger, settings, sign = caller.ledger, caller.settings, caller.ledger.matrices.sign
    if proof.ending in ("infeasible", "unbounded"):
        return SolverResult(proof.ending, "finished")
    best, objective = ledger.best, ledger.objective
    bound = sign * min(proof.bound, ledger.value) + 0.0 if math.isfinite(proof.bound) else None
    gap = relative_gap(objective, bound)
    status: Status = "no_solution" if best is None else "feasible"
    stop: Stop
    if gap is not None and gap <= OPTIMALITY_GAP:
        status, stop = "optimal", "finished"
    elif proof.ending in ("solved", "failed"):
        stop = "solver_limit" if _is_open(ledger, proof) else "gap"
    else:
        stop = "interrupted" if settings.stop.is_set() else proof.ending
    _explain(caller, proof, status, stop)
    ledger.record(bound)
    # A bound that was shown and later withdrawn has no place in the history.
    history = tuple(
        entry._replace(bound=bound) if entry.bound is not None and sign * entry.bound > proof.bound else entry
        for entry in ledger.history
    )
    return SolverResult(
        status, stop, objective, bound, None if best is None else best.values, history=history
    )


def _explain(caller: Caller, proof: Proof, status: Status, stop: Stop) -> None:
    ledger, backend, first = caller.ledger, caller.backend, proof.first
    if proof.violation is not None:
        outcome = {
            "optimal": "It was repaired, and the result is checked.",
            "feasible": "It was withdrawn, and the best solution that passes the check is given.",
        }.get(status, "It was withdrawn, and none was found that passes the check.")
        if status != "optimal" or not proof.violation.is_slight:
            ledger.note(f"{backend}'s solution {proof.violation}. {outcome}")
    elif stop == "solver_limit" and first.ending == "failed":
        ledger.note(f"{backend} ran into numerical trouble; rescale the model or try another solver.")
    elif (
        stop == "solver_limit" and proof.ending == "solved" and _claims_optimum(first.objective, first.bound)
    ):
        ledger.note(
            f"{backend}'s claim of optimality is withdrawn: within its tolerances, it cannot tell this objective "
            "from a better one. Rescale the model, or bound its variables."
        )
    elif (
        stop == "solver_limit" and proof.ending == "solved" and proof.bound == -math.inf and not ledger.notes
    ):
        ledger.note(f"{backend} gave no bound that can be used, so nothing is proven.")


def _claims_optimum(objective: float, bound: float) -> bool:
    return objective - bound <= OPTIMALITY_GAP * abs(objective) < math.inf
