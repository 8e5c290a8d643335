"""The linear relaxation over the fleet alone, in which cuts stand for travel and damage."""

import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.exact.location.columns import Columns
from fireopt.exact.location.cuts import violated_cuts
from fireopt.exact.location.lateness import Places, Point
from fireopt.heuristics.budget import Budget
from fireopt.heuristics.location.data import Data
from fireopt.instances.matrix import Floats
from fireopt.solvers.incremental import IncrementalLP

# Costs are scaled so that the reference plan costs this much, far above the LP's absolute tolerances.
_SCALED_COST = 1e4
_LEAST_VIOLATION = 1e-6
# A cut is dropped once it has been idle for this many solves.
_IDLE_SOLVES = 6
_BATCH_NONZEROS = 500_000
# The LP cannot be interrupted, so it runs for this long at a time.
_SLICE_SECONDS = 1.0
_LP_OPTIONS = {"simplex_scale_strategy": 0}


class Relaxation(NamedTuple):
    """A bound on the fleets in a box, which is infinite if there are none, and the LP's point.

    `paid` is what each incident pays there: all the travels, then all the damages.
    """

    bound: float
    values: Floats
    reduced_costs: Floats
    paid: Floats


class Master:
    """The LP has the `columns` and then one for each entry of `paid`. Its bounds hold below `reference_cost`."""

    def __init__(self, data: Data, reference_cost: float) -> None:
        self.reference_cost, self._unit = reference_cost, reference_cost / _SCALED_COST
        # A better plan pays no single cost above the reference. Cutting those down keeps the LP well scaled.
        install, travel, losses = (
            np.minimum(costs, 2 * reference_cost) / self._unit
            for costs in (data.install, data.travel, data.losses)
        )
        self._data = data._replace(travel=travel, losses=losses)
        self.columns = columns = Columns(data)
        self.lower, self.upper = self._box = columns.lower, columns.upper
        self._places = Places(columns.first, data.most, columns.stations, columns.kinds)
        self.payers = 2 * data.needs.shape[1]

        self._costs = np.append(np.zeros(len(columns)), np.ones(self.payers))
        self._costs[: columns.places] = np.diff(install)[columns.stations, columns.kinds, columns.ranks]
        self._lp = IncrementalLP([], [], _LP_OPTIONS)
        lower, upper = np.append(self.lower, [0] * self.payers), np.append(self.upper, [np.inf] * self.payers)
        self._lp.add_columns(self._costs, np.zeros(len(self._costs) + 1), [], [], lower, upper)
        self._rows, self._sides, self._idle = (
            sparse.csr_array((0, len(self._costs))),
            np.zeros(0),
            np.zeros(0),
        )
        self._add(*columns.rules())
        self._rules = len(self._sides)
        room = _BATCH_NONZEROS + len(columns)
        self._buffers = np.empty(room, dtype=np.int64), np.empty(room)
        # The nonzeros of all the LPs solved: a measure of work that repeats from run to run.
        self.effort = 0

    def size(self) -> dict[str, int]:
        return {"variables": len(self._costs), "constraints": len(self._sides), "nonzeros": self._rows.nnz}

    def narrow(self, lower: Floats, upper: Floats) -> None:
        """Give up for good the fleets outside these bounds. Later cuts leave out the places held at 0."""
        columns = self.columns
        self.lower, self.upper = np.maximum(self.lower, lower), np.minimum(self.upper, upper)
        self._places = self._places._replace(usable=columns.counts(self.upper))
        self.upper = np.minimum(self.upper, columns.point(self._places.usable))

    def solve(self, lower: Floats, upper: Floats, budget: Budget) -> Relaxation | None:
        """The relaxation within a box of bounds, or None if the time ran out or the LP failed."""
        changed = np.flatnonzero((lower != self._box[0]) | (upper != self._box[1]))
        if len(changed):
            self._lp.set_column_bounds(changed, lower[changed], upper[changed])
            self._box = lower.copy(), upper.copy()
        self.effort += self._rows.nnz
        while not budget.expired():
            began, seconds = time.perf_counter(), min(budget.remaining(), _SLICE_SECONDS)
            solution = self._lp.solve(seconds)
            if solution.status == "infeasible":
                return Relaxation(np.inf, lower, np.zeros(len(lower)), np.zeros(self.payers))
            if solution.status == "optimal":
                return self._certified(solution.values, solution.duals)
            if time.perf_counter() - began < seconds / 2:
                # It stopped for some other reason than time.
                break
        return None

    def _certified(self, values: Floats, duals: Floats) -> Relaxation:
        """Weak duality in our own arithmetic, so that the bound does not rest on the LP's tolerances."""
        lower, upper = self._box
        duals = np.maximum(duals, 0.0)
        slopes, paid_slopes = np.split(self._costs - duals @ self._rows, [len(lower)])
        bound = duals @ self._sides + np.minimum(slopes * lower, slopes * upper).sum()
        bound += _SCALED_COST * np.minimum(paid_slopes, 0.0).sum()
        self._idle = np.where(self._rows @ values < self._sides + _LEAST_VIOLATION, 0, self._idle + 1)
        point, paid = np.split(values, [len(lower)])
        return Relaxation(
            float(bound) * self._unit, point.clip(lower, upper), slopes * self._unit, paid * self._unit
        )

    def separate(self, values: Floats, paid: Floats, budget: Budget, worth: float = 0.0) -> bool:
        """Add the cuts that ask more than `paid` at a point, if in all they ask more than `worth` more."""
        positions, entries = self._buffers
        has = values[: self.columns.places]
        fullest = np.argsort(-has, kind="stable")[: np.count_nonzero(has)]
        # The many cuts that ask only a little would slow the LP for nothing.
        floors = (paid + worth / (5 * len(paid))) / self._unit + _LEAST_VIOLATION
        point = np.append(values, paid / self._unit)
        start, asked, batches = 0, 0.0, []
        while start < self.payers and not budget.expired():
            start, sides, starts = violated_cuts(
                self._data, self._places, Point(values, fullest), floors, start, positions, entries
            )
            cells = (
                entries[: starts[-1]].copy(),
                positions[: starts[-1]].astype(np.int32),
                starts.astype(np.int32),
            )
            rows = sparse.csr_array(cells, shape=(len(sides), len(point)))
            asked += float((sides - rows @ point).sum()) * self._unit
            batches.append((rows, sides))
        if asked <= worth:
            return False
        self._drop_idle_cuts()
        for rows, sides in batches:
            self._add(rows, sides)
        return True

    def _add(self, rows: sparse.csr_array, sides: Floats) -> None:
        self._lp.add_rows(sides, np.inf, rows.indptr, rows.indices, rows.data)
        rows.resize((len(sides), len(self._costs)))
        self._rows = sparse.vstack([self._rows, rows], format="csr")
        self._sides, self._idle = np.append(self._sides, sides), np.append(self._idle, np.zeros(len(sides)))

    def _drop_idle_cuts(self) -> None:
        idle = self._idle >= _IDLE_SOLVES
        idle[: self._rules] = False
        if idle.any():
            self._lp.delete_rows(np.flatnonzero(idle))
            self._rows, self._sides, self._idle = self._rows[~idle], self._sides[~idle], self._idle[~idle]
