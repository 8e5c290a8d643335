"""What a table of pairs may lack, and what it may hold beyond the instance's lists."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fireopt.core.durations import Duration
from fireopt.core.errors import InputError, listed, shown, unknown, warn
from fireopt.core.limits import MAX_MATRIX_CELLS
from fireopt.instances.axes import Form
from fireopt.instances.headings import is_distance, unit_in
from fireopt.instances.labels import Names, one_typo_apart

IF_UNREACHABLE = (
    "if the pair cannot be travelled, write inf (null in JSON), or set `missing_pairs` to unreachable"
)
_MOST_COMPARISONS = 50_000
# For each axis, the labels that are not in its list.
Strays = Sequence[Collection[str]]


def mistaken_label(form: Form, strays: Strays, given: NDArray[np.bool_]) -> tuple[int, str, str] | None:
    """The axis, the label and a message for a stray that cannot be passed over as one more place.

    That is one typo from a name that lacks a pair, or is any label at all if no pair was `given`.
    """
    axes = [axis for axis in range(len(form)) if strays[axis]]
    for axis in sorted(axes, key=lambda axis: -len(strays[axis])):
        noun, labels = form[axis].noun, form[axis].labels
        assert labels is not None
        lacking = [labels.all[at] for at in np.flatnonzero(~_along(given, axis).all(axis=1))]
        for label, name in islice(product(strays[axis], lacking), _MOST_COMPARISONS):
            if one_typo_apart(label, name):
                return axis, label, unknown(noun, label, [name])
        if given.size and not given.any():
            label = next(iter(strays[axis]))
            return axis, label, unknown(noun, label, labels.all)
    return None


def remarks_on(form: Form, strays: Strays, given: NDArray[np.bool_]) -> Iterator[str]:
    """The strays, and beside them any name that has no pair at all, which one of them may have been meant for."""
    for axis, dimension in enumerate(form):
        if strays[axis]:
            absent = [dimension.label(int(at)) for at in np.flatnonzero(~_along(given, axis).any(axis=1))]
            beside = f", while nothing is given for {listed(absent)}" if absent else ""
            yield f"{dimension.noun} {listed(strays[axis])} (not in the list{beside})"


def form_with_starts(
    form: Form, forms: Sequence[Form], strays: Strays, given: NDArray[np.bool_]
) -> Form | None:
    """The form of a table by (from, to) whose origins include each unit in place of one `start`, if it is one.

    That is what a routing tool gives for a matrix by (unit, from, to).
    """
    units = next((other[0].labels for other in forms if other[1:2] and other[1].has_first), None)
    origins = form[0].labels
    if not (units and origins and form[0].has_first) or given[0].any():
        return None
    labels = Names([*units.all, *origins.all[1:]])
    is_distinct = len(labels.all) == len(units.all) + len(origins.all) - 1
    if not is_distinct or all(units.position(label) is None for label in strays[0]):
        return None
    return replace(form[0], labels=labels, has_first=False), form[1]


def by_unit(cells: NDArray[Any]) -> NDArray[Any]:
    """The cells of a `form_with_starts` by [unit][from][to]."""
    units = cells.shape[0] - cells.shape[1]
    if units * cells.size > MAX_MATRIX_CELLS:
        raise InputError(f"would have more than the limit of {MAX_MATRIX_CELLS:,} cells")
    return np.stack([np.vstack([start, cells[units:]]) for start in cells[:units]])


def scale_of(heading: str) -> float:
    """What turns the times under a heading such as `duration_s` into the instance's, if both units are known."""
    try:
        scale = float(Duration().convert(f"1 {unit_in(heading) or 'min'}"))
    except ValueError:
        return 1.0
    if is_distance(heading):
        warn(f"the column {shown(heading)} is read as times; if it holds distances, leave out `time_unit`")
    return scale if unit_in(heading) else 1.0


def _along(given: NDArray[np.bool_], axis: int) -> NDArray[np.bool_]:
    return np.moveaxis(given, axis, 0).reshape(given.shape[axis], given.size // max(given.shape[axis], 1))
