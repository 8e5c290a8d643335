"""Has a second solver review a proof that is in doubt. Bounds are as minimised.

The checker can vouch for a solution, but not for the absence of a better one. So a second solver searches when

- an LP was solved under the user's options, which may loosen what the solver calls optimal, and its duals leave a gap;
- the first did not finish, or a checked solution contradicts its bound. The second's bound then replaces it;
- the model is badly scaled, and the first has closed the gap or found it infeasible. That stands only if the second
  does so too. Otherwise the bound is the weaker of the two;
- the first says that a well-scaled model is infeasible. That stands unless the second soon finds a solution.
"""

import math
from dataclasses import replace

from fireopt.core.settings import Settings
from fireopt.solvers.backends.by_name import HIGHS, SCIP
from fireopt.solvers.backends.contract import Backend
from fireopt.solvers.proof.calling import Caller
from fireopt.solvers.proof.duality import dual_bound
from fireopt.solvers.proof.proving import Proof, prove

# A search that only tries to refute may take as long as the first, and this much more.
_REFUTING_SECONDS = 2.0
# Any other has all the time that is left. Without a time limit it must still end, as the first did.
_PATIENCE_FACTOR = 10
_PATIENCE_SECONDS = 60.0


def needs_dual_bound(backend: Backend, settings: Settings) -> bool:
    """Whether an LP's bound must come from its duals. SCIP solves one as it does a MIP, with a bound of its own."""
    return bool(settings.options) and backend is not SCIP


def reviewed(caller: Caller, proof: Proof) -> Proof:
    """The proof, or what is left of it, or a better one in its place."""
    state = caller.state
    if proof.first.contradiction:
        return proof
    if (
        state.matrices.is_lp
        and proof.ending == "solved"
        and needs_dual_bound(caller.backend, caller.settings)
    ):
        by_duals = dual_bound(state.matrices, proof.first.duals, state.values)
        if not state.is_within_gap(by_duals):
            proof = replace(proof, bound=by_duals)
    is_claim = proof.ending == "infeasible" or (
        state.is_within_gap(proof.bound) and state.matrices.has_objective
    )
    needs_confirming = state.badly_scaled and is_claim
    if needs_confirming or state.refutes(proof.bound) or _is_unfinished(caller, proof):
        has_limit = caller.deadline < math.inf
        seconds = math.inf if has_limit else _PATIENCE_FACTOR * state.elapsed() + _PATIENCE_SECONDS
    elif proof.ending == "infeasible":
        seconds = state.elapsed() + _REFUTING_SECONDS
    else:
        return proof
    helper = _second_solver(caller, proof, min(seconds, caller.remaining()))
    second = (
        prove(helper, state.values) if helper.remaining() else Proof("time_limit", -math.inf, proof.first)
    )
    if state.refutes(second.bound):
        second = replace(second, ending="solver_limit", bound=-math.inf)
    if second.ending == "time_limit" and caller.remaining():
        second = replace(second, ending="solver_limit")

    if state.refutes(proof.bound) or second.ending == "unbounded":
        claim = "that the model is infeasible" if proof.ending == "infeasible" else "of a bound"
        state.note(f"{caller.backend}'s claim {claim} is withdrawn: a checked solution contradicts it.")
    elif proof.ending == "solved" and not state.is_within_gap(proof.bound) and second.bound > proof.bound:
        state.note(f"{caller.backend} could not finish the proof.")
    elif needs_confirming and second.bound < proof.bound and not state.is_within_gap(second.bound):
        state.note(
            f"The model is badly scaled, and {helper.backend} did not confirm {caller.backend}'s proof."
        )
        return replace(proof, ending=second.ending, bound=second.bound)
    else:
        return proof
    if second.bound > -math.inf or second.ending == "unbounded":
        state.note(f"The result comes from a second solve, by {helper.backend}.")
    return replace(proof, ending=second.ending, bound=second.bound)


def _is_unfinished(caller: Caller, proof: Proof) -> bool:
    """Whether the first solver stopped short of the gap for a reason that another may not share."""
    state = caller.state
    if proof.ending != "solved":
        return False
    if state.best is None or proof.first.ending != "solved":
        return True
    if state.is_within_gap(proof.bound):
        return False
    return state.badly_scaled or state.matrices.is_lp or _lacks_only_scaling(caller, proof)


def _lacks_only_scaling(caller: Caller, proof: Proof) -> bool:
    """Whether the margins alone keep the gap open, because the objective had to stay in the user's units."""
    state = caller.state
    is_closed_but_for_margins = state.is_within_gap(proof.first.bound) and not state.is_within_gap(
        proof.bound
    )
    return caller.settings.shows_objective and is_closed_but_for_margins


def _second_solver(caller: Caller, proof: Proof, seconds: float) -> Caller:
    """HiGHS or SCIP. It does without presolving where that may be what misled the first."""
    state = caller.state
    if state.matrices.is_linear and not state.badly_scaled and _lacks_only_scaling(caller, proof):
        return caller.helped_by(caller.backend, seconds)
    other = HIGHS if caller.backend is not HIGHS and state.matrices.is_linear else SCIP
    presolve = not state.badly_scaled and other is not caller.backend
    return replace(caller.helped_by(other, seconds), presolve=presolve)
