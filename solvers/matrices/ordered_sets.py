"""Special ordered sets for a solver that has none.

A set of type k allows nonzeros only in one window of k consecutive members. Where its members have bounds l ≤ x ≤ u,
declared or implied, a binary w chooses the window:

    Σ w = 1,    min(l, 0) · Σ (w of the windows that hold x)  ≤  x  ≤  max(u, 0) · the same sum.

Any other set is left to Beale and Tomlin's branching, which `split` provides.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse

from fireopt.core.arrays import Floats
from fireopt.solvers.matrices.matrices import Mask, Matrices, OrderedSet
from fireopt.solvers.matrices.propagation import implied_bounds

# Beyond this, repairing what the binaries let through would take longer than branching on the set.
_LARGEST_BIG_M = 1e9


def is_broken(members: OrderedSet, nonzero: Mask) -> bool:
    places = np.flatnonzero(nonzero[members.columns])
    return bool(len(places) and places[-1] - places[0] >= members.level)


def breakable(matrices: Matrices) -> list[OrderedSet]:
    """The sets that the variable bounds do not already enforce."""
    may_be_nonzero = (matrices.lower != 0) | (matrices.upper != 0)
    return [members for members in matrices.ordered_sets if is_broken(members, may_be_nonzero)]


def _heaviest_window(members: OrderedSet, values: Floats) -> int:
    return int(np.argmax(np.convolve(np.abs(values[members.columns]), np.ones(members.level), "valid")))


def outside_windows(matrices: Matrices, values: Floats) -> Mask:
    """The columns that must be 0 if each set keeps its heaviest window."""
    outside = np.zeros(len(values), dtype=np.bool_)
    for members in matrices.ordered_sets:
        if len(members.columns) > members.level:
            first = _heaviest_window(members, values)
            outside[np.delete(members.columns, slice(first, first + members.level))] = True
    return outside


def split(matrices: Matrices, values: Floats | None) -> list[Matrices]:
    """Two branches on a set that `values` break or, without values, on one that can still be broken."""
    possible = (matrices.lower != 0) | (matrices.upper != 0)
    nonzero = possible if values is None else possible & (values != 0)
    broken = [members for members in matrices.ordered_sets if is_broken(members, nonzero)]
    if not broken:
        return []
    if values is not None:
        outside = np.abs(values) * outside_windows(matrices, values)
        broken.sort(key=lambda members: -outside[members.columns].sum())
    _, level, columns = broken[0]
    places = np.flatnonzero(nonzero[columns])
    # Either nothing before `middle` is nonzero, or the window starts before it. Each cuts off `values`.
    middle = (places[0] + places[-1] - level) // 2 + 1
    return [matrices.within(zeros, 0.0, 0.0) for zeros in (columns[:middle], columns[middle + level - 1 :])]


def with_binaries(
    matrices: Matrices, start: Floats | None, native: int, largest_big_m: float = _LARGEST_BIG_M
) -> tuple[Matrices, Floats | None]:
    """The model with binaries, in new last columns, for its bounded sets of a type above `native`, and its start.

    The sets that are left are in its `ordered_sets`.
    """
    sets = breakable(matrices)
    if all(members.level <= native for members in sets):
        return replace(matrices, ordered_sets=sets), start
    lower, upper = implied_bounds(matrices)
    big_m = np.maximum(np.abs(lower), np.abs(upper))
    width = len(big_m)
    left = []
    rows: list[tuple[float, dict[int, float], float]] = []
    chosen: list[float] = []
    for members in sets:
        if members.level <= native or big_m[members.columns].max() > largest_big_m:
            left.append(members)
            continue
        windows = range(width, width + len(members.columns) - members.level + 1)
        width = windows.stop
        rows.append((1.0, dict.fromkeys(windows, 1.0), 1.0))
        for place, column in enumerate(members.columns):
            holding = windows[max(0, place - members.level + 1) : place + 1]
            if upper[column] > 0:
                rows.append((-np.inf, {column: 1.0, **dict.fromkeys(holding, -upper[column])}, 0.0))
            if lower[column] < 0:
                rows.append((0.0, {column: 1.0, **dict.fromkeys(holding, -lower[column])}, np.inf))
        if start is not None:
            chosen.extend(np.arange(len(windows)) == _heaviest_window(members, start))
    extended = _extended(replace(matrices, ordered_sets=left), rows, width)
    return extended, None if start is None else np.append(start, chosen)


def _extended(matrices: Matrices, rows: list[tuple[float, dict[int, float], float]], width: int) -> Matrices:
    old = matrices.rows
    padding = (0, width - len(matrices.costs))
    entries = np.append(old.data, [entry for _, terms, _ in rows for entry in terms.values()])
    columns = np.append(old.indices, [column for _, terms, _ in rows for column in terms]).astype(np.intp)
    starts = np.append(old.indptr, old.nnz + np.cumsum([len(terms) for _, terms, _ in rows])).astype(np.intp)
    return replace(
        matrices,
        costs=np.pad(matrices.costs, padding),
        rows=scipy.sparse.csr_array((entries, columns, starts), (old.shape[0] + len(rows), width)),
        row_lower=np.append(matrices.row_lower, [lower for lower, _, _ in rows]),
        row_upper=np.append(matrices.row_upper, [upper for _, _, upper in rows]),
        lower=np.pad(matrices.lower, padding),
        upper=np.pad(matrices.upper, padding, constant_values=1.0),
        integer=np.pad(matrices.integer, padding, constant_values=True),
        row_name=lambda row: matrices.row_name(row) if row < old.shape[0] else "a special ordered set",
    )
