"""The master LP of location under scenarios, and the bound that follows from its duals.

With the slots h, the openings a and the types' totals n of docs/exact/location.md, and the risk as in `envelope`:

    min  installation(h, a) + t + Σ_s cap_s u_s
         Σ_iz h_ikz = n_k,   h_ik,z−1 ≥ h_ikz,   Σ_kz h_ikz ≤ S_i,   a_i ≥ h_ik1,   n_k ≤ U_k
         t + u_s + α·h ≥ β − o_s      the cuts of scenario s
         α·h ≥ β                      the slots that reach an incident meet its need
         u ≥ 0

Take any duals y ≥ 0 whose sum over each scenario's cuts is at most q_s, for some q in the risk envelope. No travel or
damage is negative, so the risk is at least  installation − q·o + Σ y (β − α·h).  Adding the other rows with their duals
leaves a linear function of h, a and n, whose least value within a node's variable bounds is the node's bound. It does
not depend on the LP's tolerances.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.scenarios.location.cuts import Separator
from fireopt.heuristics.scenarios.envelope import Envelope
from fireopt.heuristics.scenarios.location import Data
from fireopt.solvers.incremental_lp import IncrementalLP, LPSolution

# The bound is lowered by this share of the size of its terms, for its own rounding.
_ROUNDING = 1e-14
# The LP's costs are scaled so that a fleet has about this much. A cut is weakened to a side that HiGHS accepts.
_SCALED_COST = 1e3
_LARGEST_SIDE = 1e9
# A cut is added if it is violated by this much of the scaled cost.
_VIOLATION = 1e-5
# A cut is dropped once it has had no dual in this many solves.
_OLDEST = 12
# In the list of the cuts' scenarios, a row that only asks for a need to be met.
_NO_SCENARIO = -1


class Bound(NamedTuple):
    """A node's bound, and the reduced costs behind it."""

    value: float
    reduced_costs: Floats


class Master:
    """The LP. Its integer columns come first: the slots, the openings, and the totals.

    Attributes:
        lower: The integer columns' bounds at the root.
        upper: Likewise.
    """

    def __init__(self, data: Data, envelope: Envelope, typical_cost: float, budget: Budget) -> None:
        self._data = data
        self._envelope = envelope
        self._budget = budget
        self._scale = (typical_cost or 1.0) / _SCALED_COST
        self._cells = np.repeat(np.arange(data.most.size), data.most.ravel())
        self._stations, self._kinds = np.divmod(self._cells, data.most.shape[1])
        first_slot = (np.cumsum(data.most) - data.most.ravel()).reshape(data.most.shape)
        self._counts = np.arange(len(self._cells)) - first_slot.ravel()[self._cells] + 1
        self.slots = len(self._cells)
        self._separator = Separator(data, first_slot)
        self._opened = np.flatnonzero(data.opening)
        self.first_total = self.slots + len(self._opened)
        self.lower: Floats = np.concatenate(
            [
                self._counts <= data.least.ravel()[self._cells],
                np.zeros(len(self._opened)),
                data.needs.max(axis=(0, 1)),
            ]
        )
        self.upper = np.append(
            np.ones(self.first_total), np.minimum(data.fleet_limits, data.most.sum(axis=0))
        )
        self._costs = np.concatenate(
            [self._slot_costs(), data.opening[self._opened], np.zeros(len(data.fleet_limits))]
        )
        self._rows, self._sides = self._fixed_rows()
        self._cuts = np.zeros((0, self.slots))
        self._cut_sides = np.zeros(0)
        self._cut_scenarios = np.zeros(0, dtype=np.int64)
        self._ages = np.zeros(0, dtype=np.int64)
        self._lp = self._new_lp()

    def _slot_costs(self) -> Floats:
        prices = self._data.install[self._stations, self._kinds]
        if self._data.has_unit_prices:
            return prices[:, 1]
        slots = np.arange(self.slots)
        return np.asarray(prices[slots, self._counts] - prices[slots, self._counts - 1])

    def _fixed_rows(self) -> tuple[sparse.csr_array, Floats]:
        """The rows that are no cuts, as  rows · x ≥ sides.  Those of the totals come first, and are equations."""
        data = self._data
        stations, types = data.most.shape
        columns = sparse.eye_array(len(self._costs), format="csr")
        slots = np.arange(self.slots)
        of_type = sparse.csr_array((np.ones(self.slots), (self._kinds, slots)), (types, len(self._costs)))
        of_station = sparse.csr_array(
            (np.ones(self.slots), (self._stations, slots)), (stations, len(self._costs))
        )
        later = np.flatnonzero(self._counts > 1)
        opening_first = np.flatnonzero((self._counts == 1) & (data.opening[self._stations] > 0))
        openings = self.slots + np.searchsorted(self._opened, self._stations[opening_first])
        crowded = np.flatnonzero(data.capacities < data.most.sum(axis=1))
        rows = [
            of_type - columns[self.first_total :],
            columns[later - 1] - columns[later],
            columns[openings] - columns[opening_first],
            -of_station[crowded],
        ]
        sides = np.append(np.zeros(types + len(later) + len(openings)), -data.capacities[crowded])
        return sparse.vstack(rows, format="csr"), sides.astype(np.float64)

    def _new_lp(self) -> IncrementalLP:
        envelope = self._envelope
        lp = IncrementalLP([], [], should_stop=self._budget.out_of_time)
        costs = np.concatenate([self._costs / self._scale, [1.0], envelope.caps])
        lower = np.concatenate(
            [self.lower, [-envelope.offsets.max() / self._scale], np.zeros(len(envelope.caps))]
        )
        upper = np.append(self.upper, np.full(1 + len(envelope.caps), np.inf))
        lp.add_columns(costs, np.zeros(len(costs) + 1), [], [], lower, upper)
        uppers = np.where(np.arange(len(self._sides)) < len(self._data.fleet_limits), 0.0, np.inf)
        lp.add_rows(self._sides, uppers, self._rows.indptr, self._rows.indices, self._rows.data)
        return lp

    def restrict(self, lower: Floats, upper: Floats) -> None:
        """Set the integer columns' bounds, and drop the cuts that have long been idle."""
        self._lp.set_column_bounds(np.arange(len(lower)), lower, upper)
        self.drop_idle_cuts()

    def drop_idle_cuts(self) -> None:
        is_kept = self._ages <= _OLDEST
        if 4 * is_kept.sum() < 3 * len(is_kept):
            self._lp.delete_rows(len(self._sides) + np.flatnonzero(~is_kept))
            self._cuts = self._cuts[is_kept]
            self._cut_sides = self._cut_sides[is_kept]
            self._cut_scenarios = self._cut_scenarios[is_kept]
            self._ages = self._ages[is_kept]

    def solve(self) -> LPSolution:
        solution = self._lp.solve(self._budget.remaining())
        if solution.status == "optimal":
            self._ages = np.where(solution.duals[len(self._sides) :] > 0, 0, self._ages + 1)
        return solution

    def bound(self, solution: LPSolution, lower: Floats, upper: Floats) -> Bound:
        """The bound on the fleets within these variable bounds."""
        types = len(self._data.fleet_limits)
        duals = np.append(solution.duals[:types], np.maximum(solution.duals[types:], 0.0))
        row_duals = self._scale * duals[: len(self._sides)]
        cut_duals = duals[len(self._sides) :]
        is_cost = self._cut_scenarios != _NO_SCENARIO
        scenarios = self._cut_scenarios[is_cost]
        sums = np.bincount(scenarios, cut_duals[is_cost], len(self._envelope.caps)).astype(np.float64)
        weights = self._envelope.projected(sums)
        cut_duals[is_cost] *= np.minimum(1.0, weights / np.where(sums > 0, sums, 1.0))[scenarios]
        cut_duals *= self._scale
        reduced = self._costs - row_duals @ self._rows
        reduced[: self.slots] -= cut_duals @ self._cuts
        terms = np.concatenate(
            [
                row_duals * self._sides,
                cut_duals * self._cut_sides,
                -weights * self._envelope.offsets,
                np.minimum(reduced * lower, reduced * upper),
            ]
        )
        return Bound(float(terms.sum() - _ROUNDING * len(terms) * np.abs(terms).sum()), reduced)

    @property
    def scenarios_with_cuts(self) -> Ints:
        return np.unique(self._cut_scenarios[self._cut_scenarios != _NO_SCENARIO])

    def separate(self, solution: LPSolution, point: Floats, scenarios: Ints) -> int:
        """Add these scenarios' cuts at the slots `point` that the LP's solution violates. Returns their number."""
        slots = solution.values[: self.slots]
        threshold = solution.values[len(self._costs)]
        excesses = solution.values[len(self._costs) + 1 :]
        cuts = self._separator.cuts(point, scenarios)
        sides = np.minimum(cuts.sides / self._scale, _LARGEST_SIDE)
        coefficients = np.minimum(cuts.coefficients / self._scale, _LARGEST_SIDE)
        allowed = threshold + excesses[scenarios] + self._envelope.offsets[scenarios] / self._scale
        is_violated = sides - coefficients @ slots > allowed + _VIOLATION
        self._add(coefficients[is_violated], sides[is_violated], scenarios[is_violated])
        is_unserved = cuts.unserved >= 0
        return int(is_violated.sum()) + self._serve(slots, scenarios[is_unserved], cuts.unserved[is_unserved])

    def _serve(self, slots: Floats, scenarios: Ints, unserved: Ints) -> int:
        """Add the violated ones among the rows that meet these needs."""
        if len(scenarios) == 0:
            return 0
        data = self._data
        incidents, kinds = np.divmod(unserved, len(data.fleet_limits))
        needs = data.needs[scenarios, incidents, kinds]
        reaches = np.isfinite(data.travel[scenarios, incidents, np.minimum(kinds, data.travel.shape[2] - 1)])
        is_useful = (
            reaches[:, self._stations] & (self._kinds == kinds[:, None]) & (self._counts <= needs[:, None])
        )
        rows = np.unique(np.column_stack([is_useful, needs]), axis=0).astype(float)
        rows = rows[rows[:, :-1] @ slots < rows[:, -1] - _VIOLATION]
        self._add(rows[:, :-1], rows[:, -1], np.full(len(rows), _NO_SCENARIO))
        return len(rows)

    def _add(self, coefficients: Floats, sides: Floats, scenarios: Ints) -> None:
        if len(sides) == 0:
            return
        costed = np.flatnonzero(scenarios != _NO_SCENARIO)
        matrix = np.zeros((len(sides), self._lp.columns))
        matrix[:, : self.slots] = coefficients
        matrix[costed, len(self._costs)] = 1.0
        matrix[costed, len(self._costs) + 1 + scenarios[costed]] = 1.0
        lower = sides.copy()
        lower[costed] -= self._envelope.offsets[scenarios[costed]] / self._scale
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(sides) + 1))
        self._lp.add_rows(lower, np.inf, starts, columns, matrix[rows, columns])
        self._cuts = np.vstack([self._cuts, coefficients])
        self._cut_sides = np.append(self._cut_sides, sides)
        self._cut_scenarios = np.append(self._cut_scenarios, scenarios)
        self._ages = np.append(self._ages, np.zeros(len(sides), dtype=np.int64))

    def decisions(self, slots: Floats) -> Ints:
        """The fleet of slots that are 0 or 1."""
        counts = np.bincount(self._cells, np.rint(slots), self._data.most.size)
        return counts.astype(np.int64)[np.newaxis]

    def slots_of(self, decisions: Ints) -> Floats:
        return np.asarray(self._counts <= decisions[0, self._cells], dtype=np.float64)
