"""A model as the matrices that every back end takes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError

# HiGHS refuses matrix entries from here up, and Pyomo's interfaces then solve without any constraint.
LARGEST_COEFFICIENT = 1e15
# HiGHS and SCIP take entries up to this for 0, without a word.
SMALLEST_COEFFICIENT = 1e-9
# Both solvers read this as infinity.
SOLVER_INFINITY = 1e20
# By how much a row of ordinary size may be violated, and an integer be fractional.
TOLERANCE = 1e-6
_CANNOT_HANDLE = "which the solvers cannot handle; check or rescale the data"

Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]


class NonlinearRow(NamedTuple):
    name: str
    lower: float
    expression: Any
    upper: float


class OrderedSet(NamedTuple):
    """A special ordered set: only `level` consecutive ones of `columns` may be nonzero."""

    name: str
    level: int
    columns: Positions


@dataclass
class Matrices:
    """Optimise `costs`·x + `offset` with `row_lower` ≤ `rows`·x ≤ `row_upper` and `lower` ≤ x ≤ `upper`.

    `rows` is a SciPy CSR array. The nonlinear parts are Pyomo expressions in `variables`, and use the columns
    in `nonlinear_columns`. A nonlinear objective stands in place of `costs` and `offset`.
    """

    costs: Floats
    rows: Any
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    offset: float = 0.0
    maximise: bool = False
    variables: list[Any] = field(default_factory=list)
    nonlinear_rows: list[NonlinearRow] = field(default_factory=list)
    nonlinear_objective: Any = None
    nonlinear_columns: Positions = field(default_factory=lambda: np.zeros(0, np.intp))
    ordered_sets: list[OrderedSet] = field(default_factory=list)
    row_name: Callable[[int], str] = field(default_factory=lambda: "row {}".format)

    @property
    def is_linear(self) -> bool:
        return self.nonlinear_objective is None and not self.nonlinear_rows

    @property
    def is_lp(self) -> bool:
        return self.is_linear and not self.ordered_sets and not self.integer.any()

    @property
    def sign(self) -> float:
        """The factor that turns the objective into one to minimise."""
        return -1.0 if self.maximise else 1.0

    @property
    def has_objective(self) -> bool:
        return self.nonlinear_objective is not None or bool(self.costs.any())

    def column_name(self, column: int) -> str:
        return str(self.variables[column].name) if column < len(self.variables) else f"column {column}"

    def describe_entry(self, entry: int) -> str:
        cells = self.rows.tocoo()
        place = f"{self.column_name(cells.col[entry])} in {self.row_name(cells.row[entry])}"
        return f"the coefficient of {place} is {cells.data[entry]:g}"

    @property
    def nonlinear_positions(self) -> dict[int, int]:
        """The column of each variable in the nonlinear parts, by its `id`."""
        return {id(self.variables[column]): column for column in self.nonlinear_columns.tolist()}

    def linear_objective(self, values: Any) -> float:
        return float(self.costs @ values + self.offset)

    def linear_rows(self) -> Iterator[tuple[float, dict[int, float], float]]:
        """Each row's lower side, its coefficients by column, and its upper side."""
        starts = self.rows.indptr.tolist()
        for row, (lower, upper) in enumerate(
            zip(self.row_lower.tolist(), self.row_upper.tolist(), strict=True)
        ):
            span = slice(starts[row], starts[row + 1])
            terms = zip(self.rows.indices[span].tolist(), self.rows.data[span].tolist(), strict=True)
            yield lower, dict(terms), upper

    def only_rows(self, rows: Positions) -> "Matrices":
        """A copy with only these of the linear rows."""
        return replace(
            self, rows=self.rows[rows], row_lower=self.row_lower[rows], row_upper=self.row_upper[rows]
        )

    def with_rows(self, other: "Matrices", name: str) -> "Matrices":
        """A copy that also has the linear rows of `other`, which messages call by this name."""
        import scipy.sparse  # It is slow to import, and a solve without a solver does not need it.

        height = len(self.row_lower)
        own_name = self.row_name
        return replace(
            self,
            rows=scipy.sparse.vstack([self.rows, other.rows], format="csr"),
            row_lower=np.append(self.row_lower, other.row_lower),
            row_upper=np.append(self.row_upper, other.row_upper),
            row_name=lambda row: own_name(row) if row < height else name,
        )

    def relaxed(self) -> "Matrices":
        return replace(self, integer=np.zeros_like(self.integer), ordered_sets=[])

    def without_objective(self) -> "Matrices":
        return replace(self, costs=np.zeros_like(self.costs), offset=0.0, nonlinear_objective=None)

    def within(self, columns: Any, lower: Any, upper: Any) -> "Matrices":
        """A copy in which these columns also obey these bounds."""
        least = self.lower.copy()
        least[columns] = np.maximum(least[columns], lower)
        most = self.upper.copy()
        most[columns] = np.minimum(most[columns], upper)
        return replace(self, lower=least, upper=most)

    def whole_bounds(self) -> tuple[Floats, Floats]:
        """The bounds, with those of integer columns rounded inwards."""
        return (
            np.where(self.integer, np.ceil(self.lower - TOLERANCE), self.lower),
            np.where(self.integer, np.floor(self.upper + TOLERANCE), self.upper),
        )

    def require_sane_numbers(self) -> None:
        """Refuse NaN, and numbers that a solver would silently drop or read as infinite."""
        if (entry := first(~(np.abs(self.rows.data) < LARGEST_COEFFICIENT))) is not None:
            raise ModelError(f"{self.describe_entry(entry)}, {_CANNOT_HANDLE}")
        if (column := first(~(np.abs(self.costs) < LARGEST_COEFFICIENT))) is not None:
            raise bad_number(f"the cost of {self.column_name(column)}", self.costs[column])
        if not abs(self.offset) < SOLVER_INFINITY:
            raise bad_number("the objective's constant", self.offset)
        for lower, upper, name in (
            (self.row_lower, self.row_upper, self.row_name),
            (self.lower, self.upper, self.column_name),
        ):
            for side, unlimited in ((lower, -np.inf), (upper, np.inf)):
                if (at := first(~(np.abs(side) < SOLVER_INFINITY) & (side != unlimited))) is not None:
                    raise bad_number(f"a bound of {name(at)}", side[at])
        for row in self.nonlinear_rows:
            for limit, unlimited in ((row.lower, -np.inf), (row.upper, np.inf)):
                if not abs(limit) < SOLVER_INFINITY and limit != unlimited:
                    raise bad_number(f"a bound of {row.name}", limit)

    def first_violation(self, values: Floats, tolerance: float = TOLERANCE) -> str | None:
        """The name of a bound, integrality or linear row that `values` breaks, as a solver would judge it."""
        fractional = self.integer & (np.abs(values - np.round(values)) > tolerance)
        outside = (values < self.lower - tolerance) | (values > self.upper + tolerance)
        if (column := first(fractional | outside)) is not None:
            return self.column_name(column)
        activity = self.rows @ values
        row = first((activity < self.row_lower - tolerance) | (activity > self.row_upper + tolerance))
        return None if row is None else self.row_name(row)


def bad_number(what: str, value: object) -> ModelError:
    return ModelError(f"{what} is {value}, {_CANNOT_HANDLE}")


def finite_or_none(limit: float) -> float | None:
    return None if math.isinf(limit) else float(limit)


def first(mask: Mask) -> int | None:
    """The first position at which a mask is true."""
    return int(np.argmax(mask)) if mask.any() else None
