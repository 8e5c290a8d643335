"""A linear program that grows between solves, for column and cut generation."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import highspy
import numpy as np
from numpy.typing import ArrayLike

from fireopt.core.arrays import Floats
from fireopt.solvers.highs import new_highs, require_ok, set_options
from fireopt.solvers.matrices import LARGEST_COEFFICIENT, bad_number

_PRIMAL_SIMPLEX, _DUAL_SIMPLEX = 4, 1

Status = Literal["optimal", "infeasible", "unbounded", "stopped"]
_STATUSES: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
}

Basis: TypeAlias = highspy.HighsBasis


class LPSolution(NamedTuple):
    """The numbers mean something only where `status` is `optimal`. Reduced cost = cost − duals · column."""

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
        highs = self._highs
        # HiGHS counts its limit from the first solve, not from this one.
        set_options(highs, {"time_limit": float(highs.getRunTime() + time_limit)})
        if self._chooses_simplex:
            set_options(highs, {"simplex_strategy": self._strategy})
        self._strategy = _PRIMAL_SIMPLEX
        outcome = highs.run()
        if outcome == highspy.HighsStatus.kError:
            # Each thread has one pool of HiGHS's workers, and HiGHS refuses to run with one of another size.
            highs.resetGlobalScheduler(True)
            outcome = highs.run()
        if (
            outcome == highspy.HighsStatus.kError
            or highs.getModelStatus() == highspy.HighsModelStatus.kUnknown
        ):
            # A basis can go bad after many changes; a cold start usually mends it.
            require_ok(highs.clearSolver(), "dropping the basis")
            require_ok(highs.run(), "solving")
        status, solution = highs.getModelStatus(), highs.getSolution()
        return LPSolution(
            _STATUSES.get(status, "stopped"),
            highs.getObjectiveValue(),
            np.array(solution.col_value),
            np.array(solution.row_dual),
            np.array(solution.col_dual),
        )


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
