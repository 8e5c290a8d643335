"""A linear program that changes between solves, for column and cut generation.

    minimise  costs · x   subject to   row_lower ≤ A x ≤ row_upper,   lower ≤ x ≤ upper

HiGHS's simplex method solves it, from the last basis. `infeasible` is proven: HiGHS's dual ray has passed
`rays.proves_infeasible`. `optimal` is HiGHS's word, within its tolerances, so a caller that needs a valid bound
computes it from the duals. HiGHS takes coefficients of at most 1e-9 for zero.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple, TypeAlias

import highspy
import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from fireopt.core.arrays import Floats
from fireopt.solvers.backends.highs import new_highs, require_ok
from fireopt.solvers.matrices.certificates import proves_infeasible
from fireopt.solvers.matrices.matrices import LARGEST_COEFFICIENT, Matrices, bad_number

# Values of HiGHS's option `simplex_strategy`.
_DUAL_SIMPLEX = 1
_PRIMAL_SIMPLEX = 4

Status = Literal["optimal", "infeasible", "unbounded", "stopped", "failed"]
_STATUSES: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
    highspy.HighsModelStatus.kTimeLimit: "stopped",
    highspy.HighsModelStatus.kIterationLimit: "stopped",
    highspy.HighsModelStatus.kInterrupt: "stopped",
    highspy.HighsModelStatus.kObjectiveBound: "stopped",
    highspy.HighsModelStatus.kObjectiveTarget: "stopped",
}

Basis: TypeAlias = highspy.HighsBasis


class LPSolution(NamedTuple):
    """How a solve ended. The numbers mean something only where `status` is `optimal`.

    `stopped` means that a limit was reached. `failed` means that HiGHS reported an error, or called the LP
    infeasible without a valid certificate: nothing is then known about the LP. Reduced cost = cost − duals · column.
    """

    status: Status
    objective: float
    values: Floats
    duals: Floats
    reduced_costs: Floats


class IncrementalLP:
    """A minimisation on HiGHS that keeps its basis. It starts with rows and no columns.

    It solves in the calling thread, and asks `should_stop` at each pivot. Use that for Ctrl-C, not a string of short
    time limits: a solve that is resumed again and again can stall for minutes.
    """

    def __init__(
        self,
        row_lower: ArrayLike,
        row_upper: ArrayLike,
        options: Mapping[str, Any] | None = None,
        should_stop: Callable[[], bool] | None = None,
    ) -> None:
        self._highs = new_highs({"presolve": "off", **(options or {})})
        if should_stop is not None:
            self._highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(should_stop()))
        self._threads = int(self._highs.getOptionValue("threads")[1])
        self._chooses_simplex = "simplex_strategy" not in (options or {})
        # New columns leave the basis primal feasible; new rows and bounds leave it dual feasible.
        self._strategy = _DUAL_SIMPLEX
        count = np.broadcast(row_lower, row_upper).size
        self.add_rows(row_lower, row_upper, np.zeros(count + 1), [], [])

    @property
    def columns(self) -> int:
        return int(self._highs.getNumCol())

    @property
    def rows(self) -> int:
        return int(self._highs.getNumRow())

    def add_columns(
        self,
        costs: ArrayLike,
        starts: ArrayLike,
        rows: ArrayLike,
        values: ArrayLike,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
    ) -> None:
        """Column j has `values[starts[j]:starts[j + 1]]` in those `rows`, as in SciPy's CSC arrays."""
        count = np.size(costs)
        entries = _entries(starts, rows, values)
        status = self._highs.addCols(
            count, _sane(costs), _sides(lower, count), _sides(upper, count), *entries
        )
        require_ok(status, "adding columns")

    def add_rows(
        self, lower: ArrayLike, upper: ArrayLike, starts: ArrayLike, columns: ArrayLike, values: ArrayLike
    ) -> None:
        """Row i has `values[starts[i]:starts[i + 1]]` in those `columns`, as in SciPy's CSR arrays."""
        count = np.size(starts) - 1
        entries = _entries(starts, columns, values)
        require_ok(
            self._highs.addRows(count, _sides(lower, count), _sides(upper, count), *entries), "adding rows"
        )
        self._strategy = _DUAL_SIMPLEX

    def set_column_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._set_bounds(self._highs.changeColsBounds, columns, lower, upper)

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        positions = np.asarray(columns, dtype=np.int32)
        require_ok(self._highs.changeColsCost(len(positions), positions, _sane(costs)), "changing costs")

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._set_bounds(self._highs.changeRowsBounds, rows, lower, upper)

    def _set_bounds(self, change: Any, positions: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        count = np.size(positions)
        status = change(
            count, np.asarray(positions, dtype=np.int32), _sides(lower, count), _sides(upper, count)
        )
        require_ok(status, "changing bounds")
        self._strategy = _DUAL_SIMPLEX

    def delete_columns(self, columns: ArrayLike) -> None:
        """The later columns move up."""
        positions = np.unique(np.asarray(columns, dtype=np.int32))
        require_ok(self._highs.deleteCols(len(positions), positions), "deleting columns")

    def delete_rows(self, rows: ArrayLike) -> None:
        """The later rows move up."""
        positions = np.unique(np.asarray(rows, dtype=np.int32))
        require_ok(self._highs.deleteRows(len(positions), positions), "deleting rows")

    def basis(self) -> Basis:
        """A copy of the last solve's basis."""
        return self._highs.getBasis()

    def set_basis(self, basis: Basis) -> None:
        """Start the next solve from a basis that was taken when the LP had the rows and columns that it has now."""
        require_ok(self._highs.setBasis(basis), "setting the basis")
        self._strategy = _DUAL_SIMPLEX

    def solve(self, time_limit: float = math.inf) -> LPSolution:
        """Solve from the last basis, and if that fails, once more from scratch."""
        highs = self._highs
        # HiGHS counts its limit from the first solve, not from this one.
        highs.setOptionValue("time_limit", float(highs.getRunTime() + max(time_limit, 0.0)))
        with self._thread_pool():
            status = self._run(self._strategy)
            if status == "failed":
                # A basis can go bad after many changes. The dual simplex method also yields the dual ray.
                highs.clearSolver()
                status = self._run(_DUAL_SIMPLEX)
        self._strategy = _PRIMAL_SIMPLEX
        solution = highs.getSolution()
        return LPSolution(
            status,
            highs.getObjectiveValue(),
            np.array(solution.col_value),
            np.array(solution.row_dual),
            np.array(solution.col_dual),
        )

    def _run(self, strategy: int) -> Status:
        if self._chooses_simplex:
            self._highs.setOptionValue("simplex_strategy", strategy)
        if self._highs.run() == highspy.HighsStatus.kError:
            return "failed"
        if self.columns == 0:  # HiGHS calls such a model empty, and does not look at its rows.
            return "infeasible" if self._has_farkas_certificate() else "optimal"
        status = _STATUSES.get(self._highs.getModelStatus(), "failed")
        if status == "infeasible" and not self._has_farkas_certificate():
            return "failed"
        return status

    def _has_farkas_certificate(self) -> bool:
        matrices = self._matrices()
        if (matrices.lower > matrices.upper).any() or (matrices.row_lower > matrices.row_upper).any():
            return True
        if matrices.rows.nnz == 0:  # Every row's value is 0, and HiGHS gives no ray.
            return bool((matrices.row_lower > 0).any() or (matrices.row_upper < 0).any())
        _, has_ray, ray = self._highs.getDualRay()
        return bool(has_ray) and proves_infeasible(matrices, ray)

    def _matrices(self) -> Matrices:
        # For an empty selection, highspy returns arrays of one entry. Hence the slices.
        width = self.columns
        height = self.rows
        columns = np.arange(width, dtype=np.int32)
        _, _, costs, lower, upper, count = self._highs.getCols(width, columns)
        _, starts, rows, values = self._highs.getColsEntries(width, columns)
        _, _, row_lower, row_upper, _ = self._highs.getRows(height, np.arange(height, dtype=np.int32))
        entries = (values[:count], rows[:count], np.append(starts[:width], count))
        return Matrices(
            costs[:width],
            scipy.sparse.csc_array(entries, shape=(height, width)).tocsr(),
            row_lower[:height],
            row_upper[:height],
            lower[:width],
            upper[:width],
            np.zeros(width, dtype=bool),
        )

    @contextmanager
    def _thread_pool(self) -> Iterator[None]:
        """Use this thread's pool of HiGHS workers if it has one, and leave none of our own behind.

        The first solve in a thread fixes the size of the pool, and HiGHS then refuses to run with any other
        `threads`. A pool of one starts no thread, so making and removing it takes a microsecond.
        """
        existing = self._highs.getThreadSchedulerNumThreads()
        wanted = self._threads or existing or 1
        self._highs.setOptionValue("threads", wanted)
        if existing not in (0, wanted):
            self._highs.resetThreadScheduler(True)
        try:
            yield
        finally:
            if existing != wanted:
                self._highs.resetThreadScheduler(True)


def _sane(values: ArrayLike) -> Floats:
    numbers = np.asarray(values, dtype=np.float64)
    if (bad := ~(np.abs(numbers) < LARGEST_COEFFICIENT)).any():
        raise bad_number("a coefficient", numbers[bad][0])
    return numbers


def _sides(sides: ArrayLike, count: int) -> Floats:
    numbers = np.full(count, sides, dtype=np.float64)
    if np.isnan(numbers).any():
        raise bad_number("a bound", math.nan)
    return numbers


def _entries(starts: ArrayLike, positions: ArrayLike, values: ArrayLike) -> tuple[Any, ...]:
    return (
        np.size(values),
        np.asarray(starts, dtype=np.int32)[:-1],
        np.asarray(positions, dtype=np.int32),
        _sane(values),
    )
