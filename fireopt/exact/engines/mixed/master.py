"""Column generation, which finds good multipliers for `lagrangian`. No bound depends on this file.

The master LP gives each known column y of fire i, with the time t_i(y), a weight w_iy ≥ 0:

    min  Σ t_i(y) w_iy + M (Σ_k s_k + s)
    Σ_y w_iy = 1                       for each fire i
    Σ_iy y_k w_iy − s_k ≤ m_k          for each depot k, with the dual −π_k
    Σ_iy (Σ_k y_k) w_iy − s ≤ ε        with the dual −μ

The overflows s ≥ 0 keep it feasible, at the penalty M. Each round adds each fire's cheapest column at some
multipliers: first midway between the duals and the best multipliers so far, since early duals swing widely, and if
that yields nothing, the duals themselves. Once no column is new, L is the value of the LP over all columns. If that
solution still overflows, either the multipliers prove that there is no dispatch, or M was too low and is raised.
"""

import numpy as np
import scipy.sparse

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.engines.mixed.lagrangian import Lagrangian, Multipliers, Relaxation
from fireopt.instances.engines import EnginesInstance
from fireopt.instances.engines.times import column_times
from fireopt.solvers.incremental_lp import IncrementalLP

# Costs are scaled so that the expected time is this, far above HiGHS's absolute tolerances.
_SCALED_TIME = 1e4
# M, and the highest cost that the LP is given, in the same scale.
_PENALTY = 1e6
_HIGHEST_COST = 1e10
# While the LP overflows, M is raised by this factor, at most so many times.
_PENALTY_FACTOR = 1e3
_PENALTY_ROUNDS = 8
_OVERFLOW_TOLERANCE = 1e-7
# The first columns come from at most this many prices, each half of the one before.
_SEED_ROUNDS = 8
# The duals' share in the multipliers that are tried first.
_SMOOTHING = 0.5
# Each fire keeps this many of its cheapest columns for the next LP.
_KEPT_COLUMNS = 12
# The scale of a shorter time would overflow.
_LEAST_TIME = 1e-280


class Master:
    """The columns known so far, which serve one limit ε after another."""

    def __init__(self, relaxation: Relaxation, budget: Budget) -> None:
        self._relaxation = relaxation
        self._instance = relaxation.instance
        self._budget = budget
        self._fires = np.zeros(0, dtype=np.int64)
        self._columns = np.zeros((0, len(self._instance.depots)), dtype=np.int64)
        self._latest = Multipliers(np.zeros(len(self._instance.depots)), 0.0)
        self._is_seeded = False
        self.add(_fastest_columns(self._instance))

    def add(self, columns: Ints) -> int:
        """Take one column of each fire, by [fire][depot], and return how many were new."""
        is_new = np.ones(len(columns), dtype=np.bool_)
        is_new[self._fires[(self._columns == columns[self._fires]).all(axis=1)]] = False
        self._fires = np.append(self._fires, np.flatnonzero(is_new))
        self._columns = np.concatenate([self._columns, columns[is_new]])
        return int(is_new.sum())

    def best_lagrangian(self, limit: int, expected_time: float) -> Lagrangian | None:
        """The best bound found for at most `limit` engines, or None if `Relaxation` proves that infeasible."""
        if not self._is_seeded:
            self._seed(limit, expected_time)
        for _ in range(_PENALTY_ROUNDS):
            best, overflows = self._generate(limit, _SCALED_TIME / max(expected_time, _LEAST_TIME))
            if not overflows:
                break
            if self._relaxation.proves_infeasible(best.multipliers, limit, best.columns):
                return None
            expected_time *= _PENALTY_FACTOR
        self._latest = best.multipliers
        kept = self._ranks(best.multipliers) < _KEPT_COLUMNS
        self._fires = self._fires[kept]
        self._columns = self._columns[kept]
        return best

    def _seed(self, limit: int, expected_time: float) -> None:
        """Add the cheapest columns at falling prices, until they want more engines than there are.

        An LP whose columns leave engines idle has duals of 0, and `pricing` is slowest at those.
        """
        self._is_seeded = True
        price = expected_time / limit
        for _ in range(_SEED_ROUNDS):
            multipliers = Multipliers(np.zeros(len(self._instance.depots)), price)
            columns = self._relaxation.solve(multipliers, limit, self._cheapest_known(multipliers)).columns
            self.add(columns)
            self._latest = multipliers
            if columns.sum() > limit:
                return
            price /= 2

    def _generate(self, limit: int, scale: float) -> tuple[Lagrangian, bool]:
        """Add columns until none is new. Returns the best bound, and whether the last LP overflows."""
        fires = len(self._instance.fires)
        capacity = np.append(self._instance.stock, limit)
        rows = len(capacity)
        lp = IncrementalLP(
            np.append(np.ones(fires), np.full(rows, -np.inf)), np.append(np.ones(fires), capacity)
        )
        lp.add_columns(np.full(rows, _PENALTY), np.arange(rows + 1), fires + np.arange(rows), -np.ones(rows))
        best = None
        centre = np.append(self._latest.depots, self._latest.total)
        new = len(self._fires)
        while True:
            self._add_to_lp(lp, new, scale)
            solution = lp.solve(self._budget.remaining())
            is_solved = solution.status == "optimal"
            duals = np.maximum(-solution.duals[fires:], 0) / scale if is_solved else np.zeros(rows)
            for share in (_SMOOTHING, 1.0):
                tried = share * duals + (1 - share) * centre
                multipliers = Multipliers(tried[:-1], float(tried[-1]))
                found = self._relaxation.solve(multipliers, limit, self._cheapest_known(multipliers))
                if best is None or found.bound > best.bound:
                    best = found
                    centre = tried
                new = self.add(found.columns)
                if new:
                    break
            if not new:
                assert best is not None
                return best, is_solved and solution.values[:rows].max() > _OVERFLOW_TOLERANCE

    def _add_to_lp(self, lp: IncrementalLP, count: int, scale: float) -> None:
        """Give the LP the last `count` columns."""
        fires = self._fires[-count:]
        columns = self._columns[-count:]
        costs = np.minimum(column_times(self._instance, columns, fires), _HIGHEST_COST / scale) * scale
        served = scipy.sparse.csr_array(
            (np.ones(count), fires, np.arange(count + 1)), shape=(count, len(self._instance.fires))
        )
        used = scipy.sparse.csr_array(np.column_stack([columns, columns.sum(axis=1)]))
        entries = scipy.sparse.hstack([served, used], format="csr")
        lp.add_columns(costs, entries.indptr, entries.indices, entries.data)

    def _cheapest_known(self, multipliers: Multipliers) -> Ints:
        cheapest = np.flatnonzero(self._ranks(multipliers) == 0)
        return self._columns[cheapest[np.argsort(self._fires[cheapest])]]

    def _ranks(self, multipliers: Multipliers) -> Ints:
        """By column, how many of its fire's columns come before it in the order of their costs."""
        costs: Floats = (
            column_times(self._instance, self._columns, self._fires) + self._columns @ multipliers.prices
        )
        order = np.lexsort((costs, self._fires))
        fires = self._fires[order]
        ranks = np.empty_like(order)
        ranks[order] = np.arange(len(order)) - np.searchsorted(fires, fires)
        return ranks


def _fastest_columns(instance: EnginesInstance) -> Ints:
    """By [fire][depot], the L_i fastest engines that reach each fire. They put it out, by the definition of L_i."""
    columns = np.zeros(instance.travel_time.T.shape, dtype=np.int64)
    for depot in np.argsort(-instance.fighting_speeds, kind="stable"):
        wanted = instance.least - columns.sum(axis=1)
        columns[:, depot] = np.minimum(wanted, instance.stock[depot] * instance.reachable[depot])
    return columns
