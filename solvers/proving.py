"""Turns a solver's answer into a proof that the checker accepts.

Nearly always the first answer is one. If its solution breaks a row once it is rounded, or is worth less than the solver
said, the solver has solved a relaxation, the model widened by its tolerances. Its bound then still holds, and we try:

1. fixing the integers and solving for the rest, which often gives a solution;
2. the same model, equilibrated and with tight tolerances;
3. branching on an integer of the broken row, so that each branch has it exactly fixed or excluded.

The same tree branches on the special ordered sets that the solver was not given.
"""

import math
import threading
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.solvers import ordered_sets, rays
from fireopt.solvers.backends import HIGHS, SCIP
from fireopt.solvers.calling import Answer, Caller
from fireopt.solvers.checker import Violation
from fireopt.solvers.ledger import Ledger
from fireopt.solvers.matrices import Matrices
from fireopt.solvers.scaling import trusted_bound
from fireopt.solvers.watch import Ending

_MOST_BRANCHINGS = 100
# A solution that is found at the time limit is still worth this much time to mend.
_POLISHING_SECONDS = 0.75


@dataclass(frozen=True)
class Proof:
    """`bound` is as minimised, and infinite if the model is infeasible. `violation` is the first one met."""

    ending: Ending
    bound: float
    first: Answer
    violation: Violation | None = None


class _Node(NamedTuple):
    matrices: Matrices
    careful: bool
    answers: tuple[Answer, ...] = ()  # Its ancestors', whose bounds hold for it too.


def prove(caller: Caller, start: Floats | None, *, careful: bool = False, shown: bool = False) -> Proof:
    ledger = caller.ledger
    nodes = [_Node(ledger.matrices, careful)]
    leaves: list[tuple[Answer, ...]] = []
    ending: Ending = "solved"
    first_violation, branchings = None, 0
    while nodes:
        matrices, careful, answers = nodes.pop()
        if answers and (ending != "solved" or _is_closed(ledger, answers[-1])):
            leaves.append(answers)
            continue
        answer = caller.call(matrices, start, careful=careful, shown=shown and not answers)
        violation = _mend(caller, matrices, answer)
        first_violation = first_violation or violation
        start = None if ledger.best is None else ledger.best.values
        children: list[Matrices] = []
        if answer.ending in ("time_limit", "interrupted", "solver_limit"):
            ending = answer.ending
        elif not _is_settled(ledger, answer):
            children = ordered_sets.split(matrices, None if answer.ending == "unbounded" else answer.values)
            if not children and answer.ending == "unbounded":
                answer = _examine_unbounded(caller, matrices, answer)
                if answer.ending == "unbounded":
                    return Proof("unbounded", -math.inf, answer)
            if not children and answer.ending != "infeasible":
                if not careful:
                    children, careful = [matrices], True
                elif branchings < _MOST_BRANCHINGS:
                    children, branchings = _split_integer(matrices, answer, violation), branchings + 1
        nodes.extend(_Node(child, careful, (*answers, answer)) for child in children)
        if not children:
            leaves.append((*answers, answer))
        elif not caller.remaining():
            ending = "time_limit"
    bound = min(max(_trusted(ledger, answer) for answer in answers) for answers in leaves)
    if is_refuted(ledger, bound) and len(leaves[0]) > 1:
        bound = _trusted(ledger, leaves[0][0])
    return Proof("infeasible" if bound == math.inf else ending, bound, leaves[0][0], first_violation)


def is_refuted(ledger: Ledger, bound: float) -> bool:
    """Whether a checked solution is better than the bound allows."""
    if ledger.best is None:
        return False
    value, size = ledger.best.objective
    return bound - value > OPTIMALITY_GAP * abs(value) + 1e-9 * size


def _trusted(ledger: Ledger, answer: Answer) -> float:
    bound = answer.bound - answer.hidden_gain
    return (
        bound
        if ledger.best is None
        else trusted_bound(ledger.matrices, answer.scale, ledger.best.objective, bound)
    )


def _is_closed(ledger: Ledger, answer: Answer, slack: float = 0.0) -> bool:
    allowed = max(ledger.settings.gap, OPTIMALITY_GAP) * abs(ledger.value) if ledger.value else 0.0
    return ledger.best is not None and ledger.value - _trusted(ledger, answer) <= max(allowed, slack)


def _is_settled(ledger: Ledger, answer: Answer) -> bool:
    """Whether another call would bring nothing: the gap is closed, or as narrow as the solver meant it to be."""
    if answer.ending != "solved" or answer.values is None:
        return answer.ending == "infeasible"
    rounding = OPTIMALITY_GAP / 10 * abs(answer.objective)
    if answer.bound == -math.inf:
        return ledger.value <= answer.objective + rounding
    return _is_closed(ledger, answer, slack=answer.objective - answer.bound + rounding)


def _mend(caller: Caller, matrices: Matrices, answer: Answer) -> Violation | None:
    """What the answer's solution breaks. If anything, its integers and sets are fixed and the rest solved again."""
    ledger, values = caller.ledger, answer.values
    if values is None or answer.ending == "unbounded":
        return None
    rounded = ledger.checker.rounded(values)
    violation = ledger.checker.violation(rounded)
    if violation is None or not np.isfinite(rounded).all() or answer.objective >= ledger.value:
        return violation
    chosen = matrices.integer | ordered_sets.outside_windows(matrices, values)
    backend = HIGHS if matrices.is_linear else SCIP
    helper = caller.helped_by(backend, max(caller.remaining(), _POLISHING_SECONDS))
    if caller.settings.stop.is_set():
        helper = replace(helper, settings=replace(helper.settings, stop=threading.Event()))
    helper.call(matrices.within(chosen, rounded[chosen], rounded[chosen]), careful=True)
    return violation


def _split_integer(matrices: Matrices, answer: Answer, violation: Violation | None) -> list[Matrices]:
    """Branches in which the integer that is most to blame is below, at and above its rounded value."""
    if answer.values is None or not np.isfinite(answer.values).all():
        return []
    lower, upper = matrices.whole_bounds()
    nearest = np.clip(np.round(answer.values), lower, upper)
    weights = np.abs(matrices.costs) if violation is None else np.zeros(len(nearest))
    strays = np.abs(answer.values - nearest)
    if violation is not None:
        weights[violation.columns] = violation.weights
        strays += 1e-16  # Whole values can break a row too, within a solver's relative tolerance.
    blame = weights * strays * (matrices.integer & (lower < upper))
    if not blame.any() and violation is not None:
        blame = strays * (matrices.integer & (lower < upper))
    if not blame.any() or abs(nearest[np.argmax(blame)]) > 2**52:
        return []
    column = int(np.argmax(blame))
    value = nearest[column]
    ranges = (lower[column], value - 1), (value + 1, upper[column]), (value, value)
    return [matrices.within(column, least, most) for least, most in ranges if least <= most]


def _examine_unbounded(caller: Caller, matrices: Matrices, answer: Answer) -> Answer:
    """A model is unbounded if it has a solution and an improving ray. Otherwise the claim has `failed`."""
    point, proof = _any_solution(caller, matrices.without_objective())
    if point is None:
        return Answer("infeasible", math.inf) if proof.ending == "infeasible" else Answer("failed")
    ray, _ = _any_solution(caller.helped_by(HIGHS, caller.remaining()), rays.cone(matrices))
    if (ray is not None and rays.improves(matrices, ray)) or rays.may_curve_away(matrices):
        return answer
    caller.ledger.offer(point)
    caller.ledger.note(f"{caller.backend} called the model unbounded, but no ray bears that out.")
    return Answer("failed")


def _any_solution(caller: Caller, matrices: Matrices) -> tuple[Floats | None, Proof]:
    ledger = Ledger(matrices, replace(caller.settings, on_progress=None))
    proof = prove(replace(caller, ledger=ledger, wants_duals=False), None)
    return None if ledger.best is None else ledger.best.values, proof
