"""Engines as a choice of columns: each fire is a group, and a column is its engines by depot.

The rows keep each depot within its stock, and all depots within a limit ε. Each ε is solved by itself, the largest
first, because a bound for one limit also holds for the smaller ones.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Ints
from fireopt.core.errors import InfeasibleError
from fireopt.core.run import Outcome, Run
from fireopt.exact.engines.gaps import record_gaps
from fireopt.exact.scenarios.column_choice import choose_columns
from fireopt.exact.scenarios.columns import MOST_LOSSES, Columns, Table
from fireopt.exact.scenarios.parameters import ExactParameters
from fireopt.exact.scenarios.proof import Proof
from fireopt.heuristics.scenarios.best import Best
from fireopt.heuristics.scenarios.engines import EnginesStack
from fireopt.heuristics.scenarios.engines.front import Front
from fireopt.heuristics.scenarios.parameters import SearchParameters
from fireopt.instances.engines import EnginesPlan

_NO_DISPATCH = "no dispatch obeys the rules in every scenario"


def prove_front(best: Best, run: Run[EnginesPlan], parameters: ExactParameters) -> Outcome[EnginesPlan]:
    """The front and its gaps. If the columns are too many to list, it is the search's front, without a `front_gap`."""
    front = Front(best)
    outcome = Outcome[EnginesPlan]()
    if run.start is not None:
        front.offer(run.start)
    elif not run.cold:
        front.improve(run.budget.part(parameters.search_share), SearchParameters(rounds=1))
        outcome.started_from = "search"
    columns = _all_columns(front, min(parameters.most_columns, MOST_LOSSES // len(front.stack)))
    if columns is not None:
        source = _Dispatches(front.stack, columns)
        quiet = replace(run, budget=run.budget.silenced())
        bounds = [0.0]
        for total in reversed(front.points):
            proof = Proof(Best(front.stack, quiet.budget, best.gap), quiet, parameters, outcome)
            bounds.append(_prove_limit(front, source, total, bounds[-1], proof))
        risks = np.minimum.accumulate([point.objective for point in front.points.values()])
        if bounds[1] == math.inf:
            raise InfeasibleError(_NO_DISPATCH)
        record_gaps(outcome, risks.tolist(), bounds[:0:-1], run)
    outcome.plan = front.plan()
    return outcome


def _prove_limit(front: Front, source: "_Dispatches", total: int, known_bound: float, proof: Proof) -> float:
    """A bound on the dispatches with at most `total` engines. The best of them goes to the front."""
    if proof.run.budget.out_of_time():
        return known_bound
    within = (point for engines, point in front.points.items() if engines <= total)
    start = min(within, key=lambda point: point.objective).solution
    if start is not None:
        proof.best.consider(start)
    proof.tighten(known_bound)
    source.sides[-1] = -total
    choose_columns(source, proof)
    if proof.best.solution is not None:
        front.consider(proof.best.solution)
    return proof.bound


def _all_columns(front: Front, most: int) -> Columns | None:
    """Each fire's engines that are feasible in every scenario, or None if there are more than `most` to try."""
    hardest = front.hardest
    parts = []
    for fire in range(len(hardest.fires)):
        sent = np.zeros((1, 0), dtype=np.int64)
        for stock in (hardest.stock * hardest.reachable[:, fire]).tolist():
            choices = 1 + np.minimum(stock, hardest.most[fire] - sent.sum(axis=1))
            if choices.sum() > most:
                return None
            counts = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
            sent = np.column_stack([np.repeat(sent, choices, axis=0), counts])
        most -= len(sent)
        columns = _columns(front.stack, np.full(len(sent), fire), sent)
        parts.append(columns.at(np.flatnonzero(np.isfinite(columns.losses).all(axis=1))))
        if len(parts[-1].groups) == 0:
            raise InfeasibleError(_NO_DISPATCH)
    return Columns.joined(parts)


def _columns(stack: EnginesStack, fires: Ints, sent: Ints) -> Columns:
    coefficients = sparse.csr_array(-np.column_stack([sent, sent.sum(axis=1)]).astype(float))
    return Columns(fires, np.ascontiguousarray(sent), stack.row_losses(fires, sent), coefficients)


class _Dispatches(Table):
    """The last of the `sides` is −ε."""

    def __init__(self, stack: EnginesStack, columns: Columns) -> None:
        super().__init__(columns, -np.append(stack.base.stock, stack.base.engines).astype(float))
        self._stack = stack

    def columns_of(self, decisions: Ints) -> Columns:
        return _columns(self._stack, np.arange(self.groups), decisions[:-1])

    def decisions_of(self, chosen: Columns) -> Ints:
        return self._stack.table(chosen.entries.T)
