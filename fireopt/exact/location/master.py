"""The Benders master problem's linear relaxation: the fleet's columns, and surrogates for travel and damage.

Costs are capped at twice a known plan's cost, and so is an unreachable pair. No better plan pays any of those, so no
better plan's cost changes, and the LP stays well scaled. Bounds are recomputed from the duals by weak duality.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.location.benders_cuts import new_buffer, violated_cuts
from fireopt.exact.location.columns import Columns
from fireopt.exact.location.cut_rows import LEAST_VIOLATION, CutRows
from fireopt.exact.location.mixing import mixing_cuts
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.location.pool import CutPool
from fireopt.exact.location.rings import branching_scores, implications, no_rings, rings_within
from fireopt.exact.location.same_rings import with_rises_gathered
from fireopt.exact.location.shares import Places, Point
from fireopt.heuristics.location.data import Data

# Costs are scaled so that the reference plan costs this much, far above the LP's absolute tolerances.
_SCALED_COST = 1e4
# A cut is dropped once it has been idle for this many solves. Rings bring far more cuts.
_IDLE_SOLVES, _IDLE_SOLVES_WITH_RINGS = 6, 3
# The proximal method prices every cut that comes near to binding, so it needs less patience.
_IDLE_ROUGH_SOLVES = 1
# A rough solve's sweeps, and the effort of each for one nonzero, where the simplex method's whole solve has 1.
SWEEPS, _SWEEP_EFFORT = 80, 0.006
# How far a reduced cost of one price moves a place, a type's total and a surrogate. A cheap ring counts as this dear.
_PLACE_STEP, _TOTAL_STEP, _SURROGATE_STEP, _LEAST_RISE = 8.0, 80.0, 0.75, 0.001
_ROUGH_INTEGRALITY = 1e-3
# Without rings the simplex method is quick enough to take over from this gap down.
_PLAIN_ROUGH_GAP = 0.005
_BATCH_NONZEROS = 500_000


class Relaxation(NamedTuple):
    """A bound on the fleets in a box, which is infinite if there are none, and the LP's point.

    `values` has the fleet's columns and then the rings. `surrogates` has the rings again, each group's travel, and
    each group's damage beyond its nearest station and its rings.
    """

    bound: float
    values: Floats
    reduced_costs: Floats
    surrogates: Floats


class Master:
    """The LP has the `columns` and then the surrogates. Its bounds hold for plans below `reference_cost`.

    A box bounds the whole-number columns: the fleet's, and the rings within `extent`.
    """

    def __init__(
        self,
        data: Data,
        reference_cost: float,
        budget: Budget,
        parameters: ExactParameters,
        extent: Ints | None = None,
    ) -> None:
        self.reference_cost, self._unit = reference_cost, reference_cost / _SCALED_COST
        self._budget, self._random, self._parameters = budget, np.random.default_rng(budget.seed), parameters
        install, travel, losses = (
            np.minimum(costs, 2 * reference_cost) / self._unit
            for costs in (data.install, data.travel, data.losses)
        )
        self._data = data._replace(travel=travel, losses=losses)
        if extent is not None:
            self._data = with_rises_gathered(self._data, extent)
        self._constant = install[:, :, 0].sum() + losses.min(axis=0) @ data.needs.any(axis=0)
        self.columns = columns = Columns(data)
        self.rings = no_rings(data) if extent is None else rings_within(self._data, extent)
        self.groups = _groups(self._data, parameters.most_groups)
        rings, sums = len(self.rings.rises), 2 * (len(self.groups) - 1)
        self.surrogates, self.has_rings = rings + sums, rings > 0
        self._box = np.append(columns.lower, np.zeros(rings)), np.append(columns.upper, np.ones(rings))
        self.lower, self.upper = self._box
        self._places = Places(columns.first, data.most, columns.stations, columns.kinds, data.capacities)

        self._costs = np.concatenate([np.zeros(len(columns)), self.rings.rises, np.ones(sums)])
        self._costs[: columns.places] = np.diff(install)[columns.stations, columns.kinds, columns.ranks]
        self.cuts = CutRows(self._costs, *columns.rules(len(self._costs)), budget)
        self._buffer = new_buffer(_BATCH_NONZEROS, self.surrogates, len(columns), len(data.least))
        # The nonzeros of each LP solved and the needs of each separation: work that repeats from run to run.
        self.effort = 0

    def size(self) -> dict[str, int]:
        rows = self.cuts.rows
        return {"variables": rows.shape[1], "constraints": rows.shape[0], "nonzeros": rows.nnz}

    def tighten(self, lower: Floats, upper: Floats) -> None:
        """Give up for good the fleets outside these bounds. Later cuts leave out the places held at 0."""
        columns = self.columns
        self.lower, self.upper = np.maximum(self.lower, lower), np.minimum(self.upper, upper)
        self._places = self._places._replace(usable=columns.counts(self.upper))
        fleet_upper = self.upper[: len(columns)]
        fleet_upper[:] = np.minimum(fleet_upper, columns.point(self._places.usable))

    def solve(
        self, lower: Floats, upper: Floats, gap: float = 0.0, sweeps: int = SWEEPS
    ) -> Relaxation | None:
        """The relaxation within a box of bounds, or None if the time ran out or the LP failed.

        Where the `gap` to be closed is wide, a large LP is solved only roughly, in so many `sweeps`.
        """
        if self._budget.expired():
            return None
        cuts, sums = self.cuts, np.ones(len(self._costs) - len(lower))
        self._box = lower.copy(), upper.copy()
        lower = np.append(lower, 0 * sums)
        if self.solves_roughly(gap):
            self.effort += int(_SWEEP_EFFORT * sweeps * cuts.rows.nnz)
            return self._solve_roughly((lower, np.append(upper, _SCALED_COST * sums)), sweeps)
        self.effort += cuts.rows.nnz
        solution = cuts.solve((lower, np.append(upper, np.inf * sums)))
        if solution.status == "infeasible":
            return Relaxation(np.inf, self._box[0], 0 * upper, np.zeros(self.surrogates))
        if solution.status != "optimal":
            return None
        # With rings, many binding cuts have no price, and only slow the LP.
        cuts.age(solution.duals > 0 if self.has_rings else cuts.binding(solution.values))
        return self._certified(solution.values, solution.duals)

    def solves_roughly(self, gap: float) -> bool:
        tuning = self._parameters
        least_gap = max(tuning.rough_gap, 0 if self.has_rings else _PLAIN_ROUGH_GAP) * self.reference_cost
        return self.cuts.is_rough and len(self._costs) >= tuning.rough_columns and gap > least_gap

    def _solve_roughly(self, box: tuple[Floats, Floats], sweeps: int) -> Relaxation:
        rows, columns, sums = self.cuts.rows, self.columns, len(self._costs) - len(self.lower)
        # A sum is the last column of each of its cuts. The other rows go to one more bin.
        owners = np.maximum(rows.indices[rows.indptr[1:] - 1] - len(self.lower), -1) % (sums + 1)
        norms = np.sqrt(np.maximum(np.add.reduceat(rows.data**2, rows.indptr[:-1]) - 1, 0))
        sizes = np.bincount(owners, norms, sums + 1) / np.bincount(owners, minlength=sums + 1).clip(1)
        price = max(self._costs[: columns.places].mean(), 1e-3)
        steps = (
            np.where(np.arange(len(columns)) < columns.places, _PLACE_STEP, _TOTAL_STEP) / price,
            _SURROGATE_STEP / self.rings.rises.clip(_LEAST_RISE * price),
            _SURROGATE_STEP * sizes[:sums].clip(1e-3),
        )
        values, duals = self.cuts.solve_roughly(box, np.concatenate(steps), sweeps, self._random)
        self.cuts.age(duals > 0)
        # A sum's cuts may not pay more than it costs.
        excess = np.append(np.bincount(owners, duals, sums + 1)[:sums].clip(1), 1)
        values = np.where(np.abs(values - values.round()) < _ROUGH_INTEGRALITY, values.round(), values)
        return self._certified(values, duals / excess[owners])

    def _certified(self, values: Floats, duals: Floats) -> Relaxation:
        """Weak duality in our own arithmetic, so that the bound does not rest on the LP's tolerances."""
        (lower, upper), rows, duals = self._box, self.cuts.rows, np.maximum(duals, 0.0)
        slopes, sum_slopes = np.split(self._costs - duals @ rows, [len(lower)])
        bound = self._constant + duals @ self.cuts.sides + np.minimum(slopes * lower, slopes * upper).sum()
        bound += _SCALED_COST * np.minimum(sum_slopes, 0.0).sum()
        point, surrogates = values[: len(lower)].clip(lower, upper), values[len(self.columns) :]
        return Relaxation(float(bound) * self._unit, point, slopes * self._unit, surrogates)

    def ring_scores(self, values: Floats) -> Floats:
        return branching_scores(self.rings, values[len(self.columns) :]) * self._unit

    def new_pool(self) -> CutPool:
        return CutPool(np.where(np.arange(len(self._costs)) < len(self.columns), 0, self._costs))

    def add_pooled_cuts(self, pool: CutPool, relaxation: Relaxation) -> None:
        self.drop_idle_cuts()
        values = np.append(relaxation.values[: len(self.columns)], relaxation.surrogates)
        self.cuts.add(*pool.violated(values), is_new=False)

    def drop_idle_cuts(self) -> None:
        patience = _IDLE_SOLVES_WITH_RINGS if self.has_rings else _IDLE_SOLVES
        self.cuts.drop_idle(_IDLE_ROUGH_SOLVES if self.cuts.is_rough else patience)

    def add_benders_cuts(self, values: Floats, surrogates: Floats, least_gain: float = 0.0) -> bool:
        """Add the cuts that ask more than `surrogates` at a point, if in all they ask over `least_gain` more."""
        data, columns, out = self._data, self.columns, self._buffer
        values, prices = values[: len(columns)].copy(), self._costs[len(columns) :]
        has, totals = np.split(values, [columns.places])
        fullest = np.argsort(-has, kind="stable")[: np.count_nonzero(has)]
        point = Point(values, fullest, np.bincount(columns.stations[fullest], minlength=len(data.least)) > 0)
        # A fleet of twice the need has vehicles to spare wherever it stands.
        stranding = np.flatnonzero((totals < 2 * data.fleet_needs) & self._parameters.stranding_cuts)
        # The many cuts that ask only a little would slow the LP for nothing.
        floors = surrogates + least_gain / (5 * len(surrogates)) / self._unit / prices + LEAST_VIOLATION
        # A ring's cut matters however cheap the ring is, once a branch holds the ring at 0.
        floors[np.flatnonzero(self._box[1][len(values) :] == 0)] = LEAST_VIOLATION
        start, gain, batches = 0, 0.0, []
        self.effort += data.needs.size
        while start < self.surrogates and not self._budget.expired():
            start, found = violated_cuts(
                data, self._places, self.rings, self.groups, point, stranding, floors, start, out
            )
            starts, sides = out.starts[: found + 1].astype(np.int32), out.sides[:found].copy()
            cells = out.entries[: starts[-1]].copy(), out.columns[: starts[-1]].astype(np.int32), starts
            rows = sparse.csr_array(cells, shape=(found, len(self._costs)))
            violations = sides - rows @ np.append(values, surrogates)
            gain += float(violations @ self._costs[out.columns[starts[1:] - 1]]) * self._unit
            batches.append((rows, sides))
        if gain <= least_gain:
            return False
        self.drop_idle_cuts()
        for rows, sides in batches:
            self.cuts.add(rows, sides)
        return True

    def add_mixing_cuts(self, values: Floats, least_gain: float = 0.0) -> bool:
        """Add the violated cuts that link rings, if their estimated gain is above `least_gain`."""
        fleet, late = np.split(values, [len(self.columns)])
        if not (len(late) and self._parameters.mixing_cuts):
            return False
        rows, sides, gain = mixing_cuts(
            self._data, self._places, self.rings, fleet, late, self._random, self._budget
        )
        if gain * self._unit <= least_gain:
            return False
        implied = implications(self._data, self.rings, late, len(fleet))
        self.drop_idle_cuts()
        self.cuts.add(sparse.vstack([rows, implied], format="csr"), np.pad(sides, (0, implied.shape[0])))
        return True


def _groups(data: Data, most: int) -> Ints:
    """Where each group of neighbouring incidents begins, and the last one ends. Dear incidents get small groups."""
    incidents = data.needs.shape[1]
    if incidents <= 2 * most:
        return np.arange(incidents + 1)
    needs = data.needs.sum(axis=0)
    stations = data.nearest_first[np.arange(incidents), np.minimum(needs, len(data.least) - 1)]
    stakes = (data.losses + needs * data.travel[0])[stations, np.arange(incidents)]
    filled = np.cumsum(stakes + 0.3 * stakes.mean())
    return np.unique([0, *np.searchsorted(filled, np.linspace(0, filled[-1], most + 1)[1:-1]), incidents])
