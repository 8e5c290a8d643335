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
from fireopt.solvers.matrices import Mask, Matrices, OrderedSet
from fireopt.solvers.propagation import implied_bounds

_LARGEST_BIG_M = 1e9


def is_broken(members: OrderedSet, nonzero: Mask) -> bool:
    places = np.flatnonzero(nonzero[members.columns])
    return bool(len(places) and places[-1] - places[0] >= members.level)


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
        stray = np.abs(values) * outside_windows(matrices, values)
        broken.sort(key=lambda members: -stray[members.columns].sum())
    _, level, columns = broken[0]
    places = np.flatnonzero(nonzero[columns])
    # Either nothing before `middle` is nonzero, or the window starts before it. Each cuts off `values`.
    middle = (places[0] + places[-1] - level) // 2 + 1
    return [matrices.within(zeros, 0.0, 0.0) for zeros in (columns[:middle], columns[middle + level - 1 :])]


def with_binaries(matrices: Matrices, start: Floats | None, native: int) -> tuple[Matrices, Floats | None]:
    """Keep the sets up to type `native`, give the other bounded ones binaries in new columns, and drop the rest."""
    possible = (matrices.lower != 0) | (matrices.upper != 0)
    sets = [members for members in matrices.ordered_sets if is_broken(members, possible)]
    matrices = replace(matrices, ordered_sets=[members for members in sets if members.level <= native])
    if len(matrices.ordered_sets) == len(sets):
        return matrices, start
    lower, upper = implied_bounds(matrices)
    sizes = np.maximum(np.abs(lower), np.abs(upper))
    count = len(sizes)
    rows: list[tuple[float, dict[int, float], float]] = []
    chosen: list[float] = []
    for members in sets:
        if members.level <= native or sizes[members.columns].max() > _LARGEST_BIG_M:
            continue
        windows = range(count, count + len(members.columns) - members.level + 1)
        count = windows.stop
        rows.append((1.0, dict.fromkeys(windows, 1.0), 1.0))
        for place, column in enumerate(members.columns):
            holding = windows[max(0, place - members.level + 1) : place + 1]
            if upper[column] > 0:
                rows.append((-np.inf, {column: 1.0, **dict.fromkeys(holding, -upper[column])}, 0.0))
            if lower[column] < 0:
                rows.append((0.0, {column: 1.0, **dict.fromkeys(holding, -lower[column])}, np.inf))
        if start is not None:
            chosen.extend(np.arange(len(windows)) == _heaviest_window(members, start))
    return _extended(matrices, rows, count), None if start is None else np.append(start, chosen)


def _extended(matrices: Matrices, rows: list[tuple[float, dict[int, float], float]], count: int) -> Matrices:
    old, new = matrices.rows, (0, count - len(matrices.costs))
    entries = np.append(old.data, [entry for _, terms, _ in rows for entry in terms.values()])
    columns = np.append(old.indices, [column for _, terms, _ in rows for column in terms]).astype(np.intp)
    starts = np.append(old.indptr, old.nnz + np.cumsum([len(terms) for _, terms, _ in rows])).astype(np.intp)
    return replace(
        matrices,
        costs=np.pad(matrices.costs, new),
        rows=scipy.sparse.csr_array((entries, columns, starts), (old.shape[0] + len(rows), count)),
        row_lower=np.append(matrices.row_lower, [row[0] for row in rows]),
        row_upper=np.append(matrices.row_upper, [row[2] for row in rows]),
        lower=np.pad(matrices.lower, new),
        upper=np.pad(matrices.upper, new, constant_values=1.0),
        integer=np.pad(matrices.integer, new, constant_values=True),
        row_name=lambda row: matrices.row_name(row) if row < old.shape[0] else "a special ordered set",
    )
