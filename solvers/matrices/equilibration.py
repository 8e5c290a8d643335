"""Scales the rows and continuous columns of a model whose numbers span many orders of magnitude.

Row i is multiplied by r_i, and x_j is replaced by c_j x'_j. The factors are powers of two, so nothing is rounded. An
entry that is still so small that a solver would drop it is dropped here, and its row's sides give way by all that its
term could have added. So for any factors the result is a relaxation, and its bound holds: that is `equilibrated`.

`_factors` only chooses good ones. They minimise Σ log²(r_i |a_ij| c_j) over the entries and sides (Curtis and Reid's
criterion), by a few alternating passes over rows and columns.
"""

from dataclasses import replace

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
from fireopt.solvers.matrices.expressions import typical_size
from fireopt.solvers.matrices.matrices import (
    LARGEST_COEFFICIENT,
    SMALLEST_COEFFICIENT,
    SOLVER_INFINITY,
    Mask,
    Matrices,
    NonlinearRow,
    first,
)
from fireopt.solvers.matrices.propagation import implied_bounds
from fireopt.solvers.matrices.tolerances import RESIDUE, by_row, resolution

# A row that spans this much lets an integer's tolerance of 1e-6 pass for a whole unit of another variable.
WIDE_ROW = 1e6
# Numbers that come near a solver's tolerances, or whose rounding errors do.
_SMALL = 1e-5
_SMALL_NONLINEAR_ROW = 1e-3
_LARGE = 1e7
_LARGE_BOUND = 1e9
# Scaled numbers stay a factor of ten inside what solvers take.
_SMALLEST_ENTRY = 10 * SMALLEST_COEFFICIENT
_LARGEST_ENTRY = 10 * _LARGE
_LARGEST_COST = LARGEST_COEFFICIENT / 10
_LARGEST_SIDE = SOLVER_INFINITY / 10
# A term that can never reach this share of its row's largest coefficient has no say in the factors.
_NEGLIGIBLE = 1e-12
# No factor is larger, or smaller than its reciprocal, so that all products stay finite.
_LARGEST_FACTOR = 1e30
_PASSES = 6


def is_badly_scaled(matrices: Matrices) -> bool:
    """Whether the model's numbers come near enough to the solvers' tolerances to put a proof in doubt."""
    entries = np.abs(matrices.rows.data)
    largest = by_row(np.maximum, matrices.rows, entries, 1.0)
    smallest = by_row(np.minimum, matrices.rows, entries, 1.0)
    limits = np.abs(np.concatenate([matrices.lower, matrices.upper, matrices.row_lower, matrices.row_upper]))
    return bool(
        ((largest >= WIDE_ROW * smallest) | (smallest < _SMALL) | (largest > _LARGE)).any()
        or limits[np.isfinite(limits)].max(initial=0.0) >= _LARGE_BOUND
        or resolution(matrices) < _SMALL
        or any(typical_size(row.expression) < _SMALL_NONLINEAR_ROW for row in matrices.nonlinear_rows)
    )


def equilibrated(matrices: Matrices) -> tuple[Matrices, Floats, Floats]:
    """The scaled relaxation, with its row factors r and its column factors c."""
    row_factors, column_factors = _factors(matrices)
    rows = matrices.rows.copy()
    rows.data *= row_factors[rows.tocoo().row] * column_factors[rows.indices]
    is_dropped = np.abs(rows.data) < _SMALLEST_ENTRY
    rows.data[is_dropped] = 0.0
    rows.eliminate_zeros()
    row_lower, row_upper = row_factors * np.array(_sides_without(matrices, is_dropped))
    scaled = replace(
        matrices,
        costs=matrices.costs * column_factors,
        rows=rows,
        row_lower=np.where(row_lower > -_LARGEST_SIDE, row_lower, -np.inf),
        row_upper=np.where(row_upper < _LARGEST_SIDE, row_upper, np.inf),
        lower=matrices.lower / column_factors,
        upper=matrices.upper / column_factors,
        nonlinear_rows=[_lifted(nonlinear) for nonlinear in matrices.nonlinear_rows],
    )
    return scaled, row_factors, column_factors


def _sides_without(matrices: Matrices, is_dropped: Mask) -> tuple[Floats, Floats]:
    """The rows' sides, widened by the range of the dropped terms. A side that would be lost is an error."""
    if not is_dropped.any():
        return matrices.row_lower, matrices.row_upper
    cells = matrices.rows.tocoo()
    row = cells.row[is_dropped]
    ends = cells.data[is_dropped] * np.array(implied_bounds(matrices))[:, cells.col[is_dropped]]
    least, most = np.sort(ends, axis=0)
    loses_lower = np.isinf(most) & np.isfinite(matrices.row_lower[row])
    loses_upper = np.isinf(least) & np.isfinite(matrices.row_upper[row])
    if (lost := first(loses_lower | loses_upper)) is not None:
        entry = matrices.describe_entry(np.flatnonzero(is_dropped)[lost])
        raise ModelError(
            f"{entry}, which the solvers would drop; remove it, rescale it, or bound the variable"
        )
    height = len(matrices.row_lower)
    return (
        matrices.row_lower - np.bincount(row, most, height),
        matrices.row_upper - np.bincount(row, least, height),
    )


def significant_entries(matrices: Matrices) -> Mask:
    """Which of the matrix's entries have a term that can be more than negligible in its row."""
    cells = matrices.rows.tocoo()
    entries = np.abs(cells.data)
    reach = entries * np.maximum(np.abs(matrices.lower), np.abs(matrices.upper))[cells.col]
    unit = np.minimum(by_row(np.maximum, matrices.rows, entries, 0.0), 1.0)
    is_significant: Mask = reach > _NEGLIGIBLE * unit[cells.row]
    return is_significant


def _factors(matrices: Matrices) -> tuple[Floats, Floats]:
    """Curtis and Reid's factors, with each row's then moved to keep its entries and sides within the solvers' range."""
    rows = matrices.rows
    is_significant = significant_entries(matrices)
    row_factors, column_factors = _least_squares_factors(matrices, is_significant)
    entries = np.abs(rows.data) * column_factors[rows.indices]
    least = _SMALL / by_row(np.minimum, rows, np.where(is_significant, entries, np.inf), np.inf)
    most = _LARGEST_ENTRY / by_row(np.maximum, rows, entries, 1.0)
    binding_sides = np.maximum(matrices.row_lower, -matrices.row_upper)
    most = np.minimum(most, _LARGEST_SIDE / np.maximum(binding_sides, 1 / _LARGEST_FACTOR))
    return np.exp2(np.floor(np.log2(np.clip(row_factors, least, most)))), column_factors


def _least_squares_factors(matrices: Matrices, is_significant: Mask) -> tuple[Floats, Floats]:
    height, width = matrices.rows.shape
    cells = matrices.rows.tocoo()
    # The side nearer to 0 counts as an entry in a further column, which like an integer one is not scaled.
    sides = np.abs([matrices.row_lower, matrices.row_upper])
    sides = np.where(sides > 0, sides, np.inf).min(axis=0)
    with_side = np.flatnonzero((sides > RESIDUE) & (sides < LARGEST_COEFFICIENT))
    row = np.append(cells.row[is_significant], with_side)
    column = np.append(cells.col[is_significant], np.full(len(with_side), width))
    logs = np.log2(np.append(np.abs(cells.data[is_significant]), sides[with_side]))
    lowest, highest = np.pad(np.log2(_column_factor_limits(matrices)), [(0, 0), (0, 1)])

    def means(groups: Floats, numbers: Floats, count: int) -> Floats:
        return np.bincount(groups, numbers, count) / np.maximum(np.bincount(groups, minlength=count), 1)

    row_logs = -means(row, logs, height)
    for _ in range(_PASSES):
        wanted = -means(column, logs + row_logs[row], width + 1)
        column_logs = np.floor(np.clip(wanted, lowest, highest) + 0.5)
        row_logs = -means(row, logs + column_logs[column], height)
    return np.exp2(row_logs), np.exp2(column_logs[:width])


def _column_factor_limits(matrices: Matrices) -> Floats:
    """A column's range is never scaled to less than 1, nor its bounds or its cost to what solvers cannot take."""
    sizes = np.nan_to_num(np.abs([matrices.lower, matrices.upper]), posinf=0.0).max(axis=0)
    least = np.maximum(sizes / _LARGEST_SIDE, 1 / _LARGEST_FACTOR)
    most = _LARGEST_COST / np.maximum(np.abs(matrices.costs), _LARGEST_COST / _LARGEST_FACTOR)
    is_bounded = np.isfinite(matrices.upper - matrices.lower) & (sizes > 0)
    most[is_bounded] = np.minimum(most, sizes)[is_bounded]
    is_scalable = ~matrices.integer
    is_scalable[matrices.nonlinear_columns] = False
    return np.where(is_scalable, [least, most], 1.0)


def _lifted(row: NonlinearRow) -> NonlinearRow:
    """The row, multiplied up to a typical size of about 1."""
    factor = 2.0 ** -int(np.log2(typical_size(row.expression)))
    if factor <= 1:
        return row
    return NonlinearRow(row.name, factor * row.lower, factor * row.expression, factor * row.upper)
