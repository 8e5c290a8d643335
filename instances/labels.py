"""Matching the labels of a Series, a DataFrame or a dict to an instance's names."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from fireopt.core.errors import InputError, shown, unknown
from fireopt.tabular.names import Names, as_name


def label_order(labels: Iterable[Any], names: Sequence[str], noun: str) -> list[int]:
    """Where each name is among the labels.

    Labels are names whenever they can be. Only 0, 1, 2, ... that are not all names stand for positions.
    """
    given = list(labels)
    positions = list(map(Names(names).position, given))
    if None in positions and given == list(range(len(given))):
        return given
    found: dict[int, int] = {}
    for at, (label, position) in enumerate(zip(given, positions, strict=True)):
        if position is None:
            raise InputError(unknown(noun, label, names))
        if found.setdefault(position, at) != at:
            raise InputError(f"{noun} {shown(label)} appears twice")
    for position, name in enumerate(names):
        if position not in found:
            raise InputError(f"{noun} {shown(name)} is missing")
    return [found[position] for position in range(len(names))]


def in_order(values: Any, *axes: tuple[str, Sequence[str]]) -> Any:
    """A Series, DataFrame or dict in the order of the names. Anything without labels is returned as it is.

    Each axis is what an entry is called and the names, as in `("station", names)`.
    """
    if isinstance(values, Mapping) and axes:
        (noun, names), entries = axes[0], list(values.values())
        return [in_order(entries[at], *axes[1:]) for at in label_order(map(as_name, values), names, noun)]
    if not hasattr(values, "iloc"):
        return values
    array = values.to_numpy()
    for side, (index, (noun, names)) in enumerate(zip(values.axes, axes, strict=False)):
        array = array.take(label_order(index, names, noun), axis=side)
    return array
