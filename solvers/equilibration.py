"""Scales the rows and continuous columns of a model whose numbers span many orders of magnitude.

The factors are powers of two, so nothing is rounded. They minimise the squared logarithms of the entries and sides
(Curtis and Reid's criterion), by a few alternating passes over rows and columns.
"""

from dataclasses import replace

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
from fireopt.solvers.evaluating import typical_size
from fireopt.solvers.matrices import Matrices, NonlinearRow
from fireopt.solvers.propagation import implied_bounds
from fireopt.solvers.tolerances import by_row, resolution

# A row that spans this much lets an integer's tolerance of 1e-6 pass for a whole unit of another variable.
_WIDE_ROW = 1e6
_SMALL, _LARGE, _LARGE_BOUND = 1e-5, 1e7, 1e9
# Both solvers drop entries of up to 1e-9 without a word.
_SMALLEST_ENTRY, _LIFTED_ENTRY, _LARGEST_ENTRY, _LARGEST_SIDE = 1e-8, 1e-5, 1e8, 1e19
_NEGLIGIBLE = 1e-12
_PASSES = 6


def is_badly_scaled(matrices: Matrices) -> bool:
    """Whether the model's numbers come near enough to the solvers' tolerances to put a proof in doubt."""
    entries = np.abs(matrices.rows.data)
    largest = by_row(np.maximum, matrices.rows, entries, 1.0)
    smallest = by_row(np.minimum, matrices.rows, entries, 1.0)
    limits = np.abs(np.concatenate([matrices.lower, matrices.upper, matrices.row_lower, matrices.row_upper]))
    return bool(
        ((largest >= _WIDE_ROW * smallest) | (smallest < _SMALL) | (largest > _LARGE)).any()
        or limits[np.isfinite(limits)].max(initial=0.0) >= _LARGE_BOUND
        or resolution(matrices) < _SMALL
        or any(typical_size(row.expression) < 100 * _SMALL for row in matrices.nonlinear_rows)
    )


def equilibrated(matrices: Matrices) -> tuple[Matrices, Floats, Floats]:
    """A scaled relaxation, with its row and column factors. A value is the scaled one times its column's factor."""
    rows = matrices.rows.copy()
    row, column = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr)), rows.indices
    entries = np.abs(rows.data)
    reach = entries * np.maximum(np.abs(matrices.lower), np.abs(matrices.upper))[column]
    matters = reach > _NEGLIGIBLE * np.minimum(by_row(np.maximum, rows, entries, 0.0), 1.0)[row]
    row_factors, column_factors = _factors(matrices, row[matters], column[matters], entries[matters])

    entries *= column_factors[column]
    least = _LIFTED_ENTRY / by_row(np.minimum, rows, np.where(matters, entries, 1e300), 1e300)
    most = np.minimum(
        _LARGEST_ENTRY / by_row(np.maximum, rows, entries, 1.0),
        _LARGEST_SIDE / np.maximum(np.maximum(matrices.row_lower, -matrices.row_upper), 1e-200),
    )
    row_factors = _power_of_two(np.minimum(np.maximum(row_factors, least), most))

    # What a solver would drop is dropped here, and the sides give way by all that it could have added.
    hidden = entries * row_factors[row] < _SMALLEST_ENTRY
    lower, upper = implied_bounds(matrices) if hidden.any() else (matrices.lower, matrices.upper)
    ends = rows.data[hidden] * np.array([lower[column[hidden]], upper[column[hidden]]])
    with np.errstate(invalid="ignore"):
        row_lower = matrices.row_lower - np.bincount(row[hidden], ends.max(axis=0), rows.shape[0])
        row_upper = matrices.row_upper - np.bincount(row[hidden], ends.min(axis=0), rows.shape[0])
    lost = (np.isinf(row_lower) != np.isinf(matrices.row_lower)) | (
        np.isinf(row_upper) != np.isinf(matrices.row_upper)
    )
    for entry in np.flatnonzero(hidden & lost[row] & np.isinf(upper - lower)[column])[:1]:
        raise ModelError(
            f"the coefficient of {matrices.column_name(column[entry])} in {matrices.row_name(row[entry])} is "
            f"{rows.data[entry]:g}, which the solvers would drop; remove it, rescale it, or bound the variable"
        )
    rows.data *= row_factors[row] * column_factors[column] * ~hidden
    rows.eliminate_zeros()
    scaled = replace(
        matrices,
        costs=matrices.costs * column_factors,
        rows=rows,
        row_lower=np.where(row_lower * row_factors > -_LARGEST_SIDE, row_lower * row_factors, -np.inf),
        row_upper=np.where(row_upper * row_factors < _LARGEST_SIDE, row_upper * row_factors, np.inf),
        lower=matrices.lower / column_factors,
        upper=matrices.upper / column_factors,
        nonlinear_rows=[_lifted(nonlinear) for nonlinear in matrices.nonlinear_rows],
    )
    return scaled, row_factors, column_factors


def _factors(matrices: Matrices, row: Floats, column: Floats, entries: Floats) -> tuple[Floats, Floats]:
    height, width = matrices.rows.shape
    # The side nearer to 0 counts as an entry in a further column, which like an integer one is not scaled.
    sides = np.abs([matrices.row_lower, matrices.row_upper])
    sides = np.where(sides > 0, sides, np.inf).min(axis=0)
    sided = np.flatnonzero((sides > 1e-14) & (sides < 1e15))
    rows = np.append(row, sided).astype(np.intp)
    columns = np.append(column, np.full(len(sided), width)).astype(np.intp)
    logs = np.log2(np.append(entries, sides[sided]))
    scalable = np.append(~matrices.integer, False)
    scalable[matrices.nonlinear_columns] = False

    # A column's range is never scaled to less than 1, nor its bounds or its cost to what solvers cannot take.
    sizes = _finite_size(matrices.lower, matrices.upper)
    spans = np.where(np.isfinite(matrices.upper - matrices.lower) & (sizes > 0), sizes, 1e30)
    most = np.minimum(spans, 1e14 / np.maximum(np.abs(matrices.costs), 1e-16))
    limits = np.log2(np.append(np.maximum(sizes / _LARGEST_SIDE, 1e-30), 1.0)), np.log2(np.append(most, 1.0))
    in_row = np.maximum(np.bincount(rows, minlength=height), 1)
    in_column = np.maximum(np.bincount(columns, minlength=width + 1), 1)
    column_logs = np.zeros(width + 1)
    for _ in range(_PASSES):
        row_logs = -np.bincount(rows, logs + column_logs[columns], height) / in_row
        wanted = -np.bincount(columns, logs + row_logs[rows], width + 1) / in_column
        column_logs = np.floor(np.clip(wanted, *limits) + 0.5) * scalable
    row_logs = -np.bincount(rows, logs + column_logs[columns], height) / in_row
    return np.exp2(row_logs), np.exp2(column_logs[:-1])


def _finite_size(lower: Floats, upper: Floats) -> Floats:
    sizes: Floats = np.nan_to_num(np.abs([lower, upper]), posinf=0.0).max(axis=0)
    return sizes


def _power_of_two(numbers: Floats) -> Floats:
    powers: Floats = np.exp2(np.floor(np.log2(numbers)))
    return powers


def _lifted(row: NonlinearRow) -> NonlinearRow:
    factor = 2.0 ** max(0, -int(np.log2(typical_size(row.expression))))
    return (
        row
        if factor == 1
        else NonlinearRow(row.name, factor * row.lower, factor * row.expression, factor * row.upper)
    )
