"""Turns one solver's answers into a checked solution and a bound. Objectives and bounds are as minimised.

Nearly always the first answer has both. But a solver solves a relaxation, the model widened by its tolerances, so its
solution may break a row once it is rounded, or be worse than it said. Its bound still holds. We then try, in turn:

1. fixing the integers and solving for the rest, which often gives a solution;
2. the same model, equilibrated and with tight tolerances;
3. branching on an integer x of the broken row: x ≤ v − 1, x ≥ v + 1, or x = v, which `reduction` substitutes exactly.

The same tree branches on the ordered sets that the solver was not given. A node's children cover all its solutions, so

    the model's bound  =  min over the leaves  of  max over the leaf and its ancestors  of  the answer's trusted bound.

That holds wherever the tree stops, and whichever integer is chosen.
"""

import math
import threading
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.solvers.backends.by_name import HIGHS, SCIP
from fireopt.solvers.backends.watch import Ending
from fireopt.solvers.matrices import certificates as rays
from fireopt.solvers.matrices import ordered_sets
from fireopt.solvers.matrices.checker import BrokenRow
from fireopt.solvers.matrices.matrices import Matrices
from fireopt.solvers.proof.calling import Answer, Caller
from fireopt.solvers.proof.margins import trusted_bound
from fireopt.solvers.proof.state import SolveState

# Each branching takes three solves. A model that needs more than this needs rescaling.
_MOST_BRANCHINGS = 100
# A solution that is found at the time limit is still worth this much time to repair.
_REPAIR_SECONDS = 0.75
# From here up, floats cannot tell an integer from its neighbours.
_LARGEST_INTEGER = 2**52


@dataclass(frozen=True)
class Proof:
    """What one solver established. `bound` is infinite if the model is infeasible.

    `first` is the solver's first answer, and `violation` the first row that one of its solutions broke.
    """

    ending: Ending
    bound: float
    first: Answer
    violation: BrokenRow | None = None


class _Node(NamedTuple):
    matrices: Matrices
    careful: bool
    ancestors: tuple[Answer, ...] = ()


def prove(caller: Caller, start: Floats | None, *, shown: bool = False) -> Proof:
    """Search the tree depth first. Solutions go to the caller's state. If `shown`, the root's bounds are progress."""
    state = caller.state
    active = [_Node(state.matrices, careful=False)]
    leaves: list[tuple[Answer, ...]] = []
    ending: Ending = "solved"
    first_violation = None
    branchings = 0
    while active:
        node = active.pop()
        if node.ancestors and (
            ending != "solved" or state.is_within_gap(_trusted(state, node.ancestors[-1]))
        ):
            leaves.append(node.ancestors)
            continue
        answer = caller.call(node.matrices, start, careful=node.careful, shown=shown and not node.ancestors)
        violation = _check_and_repair(caller, node.matrices, answer)
        first_violation = first_violation or violation
        start = state.values
        children: list[_Node] = []
        if answer.ending in ("time_limit", "interrupted", "solver_limit"):
            ending = answer.ending
        elif not _is_settled(caller, answer):
            values = None if answer.ending == "unbounded" else answer.values
            children = [_Node(part, node.careful) for part in ordered_sets.split(node.matrices, values)]
            if not children and answer.ending == "unbounded":
                answer = _examine_unbounded(caller, node.matrices, answer)
                if answer.ending == "unbounded":
                    return Proof("unbounded", -math.inf, answer)
            is_open = not children and answer.ending != "infeasible"
            if is_open and not node.careful:
                children = [_Node(node.matrices, careful=True)]
            elif is_open and branchings < _MOST_BRANCHINGS:
                children = [
                    _Node(part, careful=True) for part in _split_integer(node.matrices, answer, violation)
                ]
                branchings += 1
        path = (*node.ancestors, answer)
        active.extend(child._replace(ancestors=path) for child in children)
        if not children:
            leaves.append(path)
        elif not caller.remaining():
            ending = "time_limit"
    root = leaves[0][0]
    bound = min(max(_trusted(state, answer) for answer in path) for path in leaves)
    if state.refutes(bound):  # The fault may be a descendant's.
        bound = _trusted(state, root)
    return Proof("infeasible" if bound == math.inf else ending, bound, root, first_violation)


def _trusted(state: SolveState, answer: Answer) -> float:
    return trusted_bound(state.matrices, answer.scale, state.best, answer.bound - answer.hidden_gain)


def _is_settled(caller: Caller, answer: Answer) -> bool:
    """Whether another call would bring nothing: the gap is closed, or as narrow as the solver meant it to be."""
    state = caller.state
    if answer.ending != "solved" or answer.values is None:
        return answer.ending == "infeasible"
    rounding = OPTIMALITY_GAP / 10 * abs(answer.objective)
    if answer.bound == -math.inf or caller.settings.shows_objective:
        # Another call could bring a solution as good as the solver's, but no bound with smaller margins.
        return state.upper_bound <= answer.objective + rounding
    bound = _trusted(state, answer)
    return (
        state.is_within_gap(bound) or state.upper_bound - bound <= answer.objective - answer.bound + rounding
    )


def _check_and_repair(caller: Caller, matrices: Matrices, answer: Answer) -> BrokenRow | None:
    """What the answer's solution breaks. If anything, its integers and sets are fixed and the rest solved again."""
    state = caller.state
    if answer.values is None or answer.ending == "unbounded":
        return None
    rounded = state.checker.rounded(answer.values)
    violation = state.checker.violation(rounded)
    if violation is not None and np.isfinite(rounded).all() and answer.objective < state.upper_bound:
        helper = caller.helped_by(
            HIGHS if matrices.is_linear else SCIP, max(caller.remaining(), _REPAIR_SECONDS)
        )
        if caller.settings.stop.is_set():
            settings = replace(helper.settings, stop=threading.Event())
            helper = replace(helper, settings=settings)
        decided = matrices.integer | ordered_sets.outside_windows(matrices, answer.values)
        helper.call(matrices.within(decided, rounded[decided], rounded[decided]), careful=True)
    return violation


def _split_integer(matrices: Matrices, answer: Answer, violation: BrokenRow | None) -> list[Matrices]:
    """Branches on the integer whose rounding changes the broken row most, or without one, the objective."""
    if answer.values is None or not np.isfinite(answer.values).all():
        return []
    lower, upper = matrices.whole_bounds()
    nearest = np.clip(np.round(answer.values), lower, upper)
    is_candidate = matrices.integer & (lower < upper)
    distances = np.where(is_candidate, np.abs(answer.values - nearest), 0.0)
    if violation is None:
        scores = np.abs(matrices.costs) * distances
    else:
        # Integer values can break a row too, within a solver's relative tolerance.
        distances[is_candidate] += np.finfo(float).eps
        scores = np.zeros_like(distances)
        scores[violation.columns] = violation.weights * distances[violation.columns]
        if not scores.any():
            scores = distances
    column = int(np.argmax(scores))
    value = nearest[column]
    if not scores[column] or abs(value) > _LARGEST_INTEGER:
        return []
    ranges = [(lower[column], value - 1), (value + 1, upper[column]), (value, value)]
    return [matrices.within(column, least, most) for least, most in ranges if least <= most]


def _examine_unbounded(caller: Caller, matrices: Matrices, answer: Answer) -> Answer:
    """A model is unbounded if it has a solution and an improving ray. Otherwise the claim has `failed`."""
    helper = caller.helped_by(caller.backend if matrices.is_linear else SCIP, caller.remaining())
    point, proof = _any_solution(helper, matrices.without_objective())
    if point is None:
        return Answer("infeasible", math.inf) if proof.ending == "infeasible" else Answer("failed")
    ray, _ = _any_solution(caller.helped_by(HIGHS, caller.remaining()), rays.cone(matrices))
    if (ray is not None and rays.improves(matrices, ray)) or rays.has_unbounded_nonlinear_column(matrices):
        return answer
    caller.state.offer(point)
    caller.state.note(f"{caller.backend} called the model unbounded, but it has no improving ray.")
    return Answer("failed")


def _any_solution(caller: Caller, matrices: Matrices) -> tuple[Floats | None, Proof]:
    state = SolveState(matrices, replace(caller.settings, on_progress=None))
    proof = prove(replace(caller, state=state), None)
    return state.values, proof
