"""Proves a choice of columns optimal: a Lagrangian bound L, and then a MIP solver on the columns that it leaves.

A plan with a column whose price is more than a above its group's least has a risk above L + a (`column_generation`).
So if the solver proves B on all the other columns, min(B, L + a) bounds every plan. Once a is the whole gap between L
and the best plan, that is a proof (Baldacci, Christofides and Mingozzi, 2008).

The solver's model has rows only for some scenarios. Leaving out a scenario's row can only lower the risk, so B is a
bound all the same. Those that its plan turns out to suffer in are added, and it is solved again.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Flags, Floats
from fireopt.exact.scenarios.column_generation import Lagrangian, best_lagrangian
from fireopt.exact.scenarios.columns import MOST_LOSSES, Columns, Source, risk_rows
from fireopt.exact.scenarios.proof import Proof
from fireopt.heuristics.scenarios.envelope import Envelope
from fireopt.solvers.matrices.matrices import Matrices
from fireopt.solvers.proof.status import solve_matrices

Combine = Callable[[Columns, Lagrangian, float], bool]

_GROWTH = 4
# The allowance a is halved this often at most. If the columns are still too many, their prices are tied.
_HALVINGS = 40
# The model has the scenarios that would be a plan's tail if each had only this share of its cap, and at least so many.
_CAP_SHARE = 0.4
_LEAST_SCENARIOS = 10


def choose_columns(source: Source, proof: Proof, combine: Combine | None = None) -> None:
    """Work until the proof is closed, the time is over, or the columns are too many.

    `combine(columns, lagrangian, limit)` is tried before the solver. It says whether it has offered the best plan of
    the columns, if that is below the limit.
    """
    lagrangian = best_lagrangian(source, proof)
    if lagrangian is None:
        return
    limit = min(proof.parameters.most_columns, MOST_LOSSES // len(proof.best.stack))
    most = min(proof.parameters.first_columns, limit)
    scenarios = lagrangian.multipliers.weights > 0
    searched = -1.0
    while not proof.is_over:
        whole_gap = min(proof.best.objective, source.ceiling) - lagrangian.bound
        allowance, columns = _widest_columns(source, lagrangian, whole_gap, searched, most, proof)
        if columns is not None:
            # With the whole gap, the other columns are in no plan that beats the best one.
            outside = math.inf if allowance == whole_gap else lagrangian.bound + allowance
            if combine is not None and combine(columns, lagrangian, outside):
                proof.tighten(outside)
            else:
                combine = None
                proof.tighten(min(outside, _solve(source, columns, scenarios, proof)))
            proof.outcome.counters["most columns"] = len(columns.groups)
            searched = allowance
        if searched >= whole_gap or most == limit:
            return
        most = min(_GROWTH * most, limit)


def _widest_columns(
    source: Source, lagrangian: Lagrangian, allowance: float, searched: float, most: int, proof: Proof
) -> tuple[float, Columns | None]:
    """Halve the allowance until it leaves at most so many columns. None if it is then no more than was searched."""
    for _ in range(_HALVINGS):
        if allowance <= searched or proof.is_over:
            break
        limits = lagrangian.least_prices + allowance
        columns = source.within(lagrangian.multipliers, limits, most, proof.run.budget)
        if columns is not None:
            return allowance, columns
        allowance /= 2
    return allowance, None


def _solve(source: Source, columns: Columns, scenarios: Flags, proof: Proof) -> float:
    """A bound on the plans made of these columns. `scenarios` says which have rows, and grows."""
    best = proof.best
    bound = -math.inf
    while not proof.run.budget.out_of_time():
        start = None
        if best.solution is not None:
            scenarios |= _near_tail(best.envelope, best.losses)
            columns, start = _with_plan(columns, source.columns_of(best.solution))
        matrices, values = _model(source, columns, best.envelope, scenarios, start)
        result, _ = solve_matrices(matrices, proof.run.solver_settings(easy=start is not None), values)
        height, width = matrices.rows.shape
        sized = replace(result, variables=width, constraints=height, nonzeros=matrices.rows.nnz)
        proof.outcome.count(sized, proof.run.solver)
        if result.status == "infeasible":
            return math.inf if start is None else bound
        bound = max(bound, -math.inf if result.bound is None else result.bound)
        if result.values is None:
            break
        chosen = np.flatnonzero(result.values[: len(columns.groups)] > 0.5)
        losses = best.consider(source.decisions_of(columns.at(chosen[np.argsort(columns.groups[chosen])])))
        if (
            best.prunes(bound)
            or best.envelope.is_mean
            or scenarios[best.envelope.tail_weights(losses) > 0].all()
        ):
            break
        scenarios |= _near_tail(best.envelope, losses)
    return bound


def _near_tail(envelope: Envelope, losses: Floats) -> Flags:
    """The scenarios in or near the tail of these losses."""
    caps = np.minimum(_CAP_SHARE * envelope.caps, 1 / _LEAST_SCENARIOS)
    return envelope._replace(caps=caps).tail_weights(losses) > 0


def _with_plan(columns: Columns, plan: Columns) -> tuple[Columns, Flags]:
    """The columns, with a plan's among them, and which those are."""
    present = set(columns.keys)
    columns = Columns.joined([columns, plan.at(np.flatnonzero([key not in present for key in plan.keys]))])
    wanted = set(plan.keys)
    return columns, np.array([key in wanted for key in columns.keys])


def _model(
    source: Source, columns: Columns, envelope: Envelope, scenarios: Flags, start: Flags | None
) -> tuple[Matrices, Floats | None]:
    """The model in the variables x, u and t, and their values for the start."""
    losses, risk = risk_rows(envelope, columns.losses, np.flatnonzero(scenarios))
    rows, count = losses.shape
    # Each group has one column, so its least loss in a scenario can go to the row's side. The rows are then sparser.
    least = np.full((source.groups, rows), np.inf)
    np.minimum.at(least, columns.groups, losses.T)
    least[np.isinf(least)] = 0.0
    losses = losses - least[columns.groups].T
    floors = least.sum(axis=0) - risk.offsets
    members = sparse.csr_array((np.ones(count), (columns.groups, np.arange(count))), (source.groups, count))
    excesses = sparse.csr_array(np.column_stack([np.eye(rows), np.ones(rows)]))
    blocks = [[members, None], [columns.coefficients.T, None], [sparse.csr_array(-losses), excesses]]
    uppers = source.sides if source.has_equations else np.full(len(source.sides), np.inf)
    matrices = Matrices(
        costs=np.concatenate([np.zeros(count), risk.caps, [1.0]]),
        rows=sparse.block_array(blocks, format="csr"),
        row_lower=np.concatenate([np.ones(source.groups), source.sides, floors]),
        row_upper=np.concatenate([np.ones(source.groups), uppers, np.full(rows, np.inf)]),
        # The best t is one of the scenarios' excesses.
        lower=np.append(np.zeros(count + rows), floors.min()),
        upper=np.append(np.ones(count), np.full(rows + 1, np.inf)),
        integer=np.arange(count + rows + 1) < count,
    )
    if start is None:
        return matrices, None
    excess = floors + losses @ start
    threshold = excess[risk._replace(offsets=np.zeros(rows)).tail_weights(excess) > 0].min()
    return matrices, np.concatenate([start, np.maximum(excess - threshold, 0.0), [threshold]])
