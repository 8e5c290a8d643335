"""The Lagrangian bound of a choice of columns, with multipliers from column generation.

For weights q in the risk envelope and duals π, a plan's risk is at least its weighted mean, and its rows hold. So

    risk  ≥  L + Σ_g (its column's price − the least price in g),    L = π·b − q·o + Σ_g the least price in g.

No term of that sum is negative, so L bounds every plan. The multipliers are the duals of the linear relaxation, in
which the risk is  min t + Σ_s cap_s u_s  with  t + u_s ≥ Σ_c losses_cs x_c − o_s  and  u ≥ 0. No bound is read from
that LP, so its tolerances, its artificial columns and its failure can only weaken L.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats
from fireopt.exact.scenarios.columns import Columns, Multipliers, Source, risk_rows
from fireopt.exact.scenarios.proof import Proof
from fireopt.solvers.incremental_lp import IncrementalLP

# L is lowered by this share of the size of its terms, for its own rounding and that of the prices.
_ROUNDING = 1e-13
# The LP's losses are scaled so that a plan has about this much, and are cut off at a size that HiGHS accepts.
_SCALED_LOSS = 1e3
_LARGEST_LOSS = 1e10
# An artificial column, which meets one row, costs this many times a plan's loss.
_ARTIFICIAL = 10


class Lagrangian(NamedTuple):
    """L, the multipliers that give it, and each group's least price under them."""

    bound: float
    multipliers: Multipliers
    least_prices: Floats


def best_lagrangian(source: Source, proof: Proof) -> Lagrangian | None:
    """Generate columns until none is new. Each bound goes to the proof. None if no pricing was completed."""
    budget = proof.run.budget
    envelope = proof.best.envelope
    master = _Master(source, proof)
    best = None
    while not proof.is_over and (multipliers := master.multipliers()) is not None:
        priced = source.cheapest(multipliers, budget)
        if priced is None:
            break
        columns, least = priced
        terms = np.concatenate(
            [multipliers.duals * source.sides, -multipliers.weights * envelope.offsets, least]
        )
        bound = math.fsum(terms) - _ROUNDING * float(np.abs(terms).sum())
        if best is None or bound > best.bound:
            best = Lagrangian(bound, multipliers, least)
            proof.tighten(math.inf if bound > source.ceiling else bound)
        if not master.add(columns):
            break
    return best


class _Master:
    """The linear relaxation on the columns so far. Its rows are the groups', the problem's, and the risk's."""

    def __init__(self, source: Source, proof: Proof) -> None:
        self._source = source
        self._proof = proof
        self._keys: set[tuple[int, bytes]] = set()
        best = proof.best
        self._scenarios = np.arange(len(best.stack))
        size = source.ceiling if best.solution is None else float(best.losses.max())
        self._scale = (size or 1.0) / _SCALED_LOSS
        _, risk = risk_rows(best.envelope, np.zeros((0, len(best.stack))), self._scenarios)
        sides = np.append(np.ones(source.groups), source.sides)
        self._first_risk_row = len(sides)
        is_equation = (np.arange(len(sides)) < source.groups) | source.has_equations
        self._lp = IncrementalLP(
            np.append(sides, -risk.offsets / self._scale),
            np.append(np.where(is_equation, sides, np.inf), np.full(len(risk.caps), np.inf)),
            should_stop=proof.run.budget.out_of_time,
        )
        # An artificial column for each of the first rows, and u_s for each of the others.
        costs = np.append(np.full(len(sides), _ARTIFICIAL * _SCALED_LOSS), risk.caps)
        rows = np.arange(len(costs))
        self._lp.add_columns(costs, np.arange(len(costs) + 1), rows, np.ones(len(costs)))
        risk_rows_at = rows[len(sides) :]
        least = -float(risk.offsets.max()) / self._scale
        self._lp.add_columns([1.0], [0, len(risk.caps)], risk_rows_at, np.ones(len(risk.caps)), lower=least)
        if best.solution is not None:
            self.add(source.columns_of(best.solution))

    def add(self, columns: Columns) -> bool:
        """Add those that are new, and say whether any is."""
        keys = columns.keys
        new = columns.at(np.flatnonzero([key not in self._keys for key in keys]))
        self._keys.update(keys)
        count = len(new.groups)
        if count:
            losses, _ = risk_rows(self._proof.best.envelope, new.losses, self._scenarios)
            members = sparse.csr_array(
                (np.ones(count), (np.arange(count), new.groups)), (count, self._source.groups)
            )
            scaled = sparse.csr_array(-np.minimum(losses.T / self._scale, _LARGEST_LOSS))
            matrix = sparse.hstack([members, new.coefficients, scaled], format="csr")
            self._lp.add_columns(np.zeros(count), matrix.indptr, matrix.indices, matrix.data)
            self._proof.count("columns", count)
        return count > 0

    def multipliers(self) -> Multipliers | None:
        """The duals, moved into their ranges. None if the LP is not solved."""
        solution = self._lp.solve(self._proof.run.budget.remaining())
        if solution.status != "optimal":
            return None
        envelope = self._proof.best.envelope
        duals = self._scale * solution.duals[self._source.groups : self._first_risk_row]
        weights = (
            envelope.caps if envelope.is_mean else envelope.projected(solution.duals[self._first_risk_row :])
        )
        return Multipliers(weights, duals if self._source.has_equations else np.maximum(duals, 0.0))
