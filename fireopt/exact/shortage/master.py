"""Column generation on the linear relaxation of `tight`, which finds the best Lagrangian multipliers.

The restricted master writes each station's own count, and its pool's, as a convex combination of breakpoints. Pricing
is the Lagrangian subproblem: at the master's duals, each count's breakpoint of least reduced cost is a new column.
No bound is taken from the LP itself.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.shortage.lagrangian import Lagrangian, PenaltyTables
from fireopt.solvers.incremental import IncrementalLP

_FIRST_BREAKPOINTS = 6


def generate_columns(tables: PenaltyTables, budget: Budget) -> Iterator[tuple[Lagrangian, Floats]]:
    """Each round's Lagrangian and fractional counts, until the relaxation is solved or the time is up."""
    master = _Master(tables)
    stations, breakpoints = tables.own.shape
    spread = np.linspace(0, breakpoints - 1, _FIRST_BREAKPOINTS).round().astype(np.int64)
    for point in np.unique(spread):
        master.add_columns(np.full(stations, point), np.full(stations, point))
    while not budget.expired() and (solved := master.solve(budget)):
        lagrangian, counts = solved
        yield lagrangian, counts
        if not master.add_columns(
            lagrangian.own_reduced.argmin(axis=1), lagrangian.pooled_reduced.argmin(axis=1)
        ):
            return


class _Master:
    """The restricted master.

    Rows, in blocks by station: the own weights sum to 1, and give the count; the pool's sum to 1, and give at
    most the pool. Last comes the stock. The first columns are the counts.
    """

    def __init__(self, tables: PenaltyTables) -> None:
        self._tables = tables
        self._stations = stations = len(tables.own)
        self._in_master = np.zeros((2, *tables.own.shape), dtype=np.bool_)
        # Counts and costs are brought near 1, which is what the solver's tolerances expect.
        self._unit = max(1.0, tables.breakpoints[-1] / 16)
        self._cost_unit = float(tables.own[:, 0].mean()) / 1024 or 1.0
        self._lp = IncrementalLP(
            np.append(np.repeat([1, 0, 1, -np.inf], stations), -np.inf),
            np.append(np.repeat([1, 0, 1, 0], stations), tables.instance.available / self._unit),
        )
        unused = scipy.sparse.csr_array((stations, stations))
        blocks = [unused, -scipy.sparse.eye_array(stations), unused, -tables.instance.pooling]
        counts = scipy.sparse.vstack([*blocks, np.ones((1, stations))], format="csc")
        self._lp.add_columns(np.zeros(stations), counts.indptr, counts.indices, counts.data, lower=-np.inf)

    def add_columns(self, own: Ints, pooled: Ints) -> bool:
        """Add each station's two breakpoints as columns, and say whether any was new."""
        before = self._lp.columns
        for side, (chosen, costs) in enumerate([(own, self._tables.own), (pooled, self._tables.pooled)]):
            station = np.flatnonzero(~self._in_master[side, np.arange(self._stations), chosen])
            point = chosen[station]
            self._in_master[side, station, point] = True
            convexity_row = 2 * side * self._stations + station
            self._lp.add_columns(
                costs[station, point] / self._cost_unit,
                np.arange(0, 2 * len(station) + 1, 2),
                np.column_stack([convexity_row, convexity_row + self._stations]).ravel(),
                np.column_stack(
                    [np.ones(len(station)), self._tables.breakpoints[point] / self._unit]
                ).ravel(),
            )
        return self._lp.columns > before

    def solve(self, budget: Budget) -> tuple[Lagrangian, Floats] | None:
        solution = self._lp.solve(budget.remaining())
        if solution.status != "optimal":
            return None
        duals = np.maximum(-solution.duals[3 * self._stations :], 0) * self._cost_unit / self._unit
        return Lagrangian(self._tables, duals[-1], duals[:-1]), solution.values[: self._stations] * self._unit
