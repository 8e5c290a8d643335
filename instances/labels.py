"""Matching the labels of a Series, a DataFrame or a dict to an instance's names."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from fireopt.core.errors import InputError, shown, unknown

# Shorter words, such as ALS and BLS, often differ by one letter on purpose.
_LEAST_LETTERS = 4
_NUMERAL = re.compile(r"-?\d{1,40}(\.\d{1,40})?")


def as_name(label: Any) -> Any:
    """A number as the name that it stands for: 7 and 7.0 are "7". Anything else is returned as it is."""
    if isinstance(label, bool) or not isinstance(label, int | float | np.integer | np.floating):
        return label
    if label != label:
        return label
    return str(int(label)) if isinstance(label, int | np.integer) or label.is_integer() else str(label)


def names_of(items: Sequence[Any]) -> list[str]:
    """The names in a list of names or of named records."""
    return [item if isinstance(item, str) else item.name for item in items]


def folded(name: str) -> str:
    """A name without regard to letter case, spacing and the way its accents are encoded."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def keyword(heading: str) -> str:
    """A heading, such that `Spread speed`, `SpreadSpeed` and `spread_speed` are the same."""
    return re.sub(r"[\s_-]", "", folded(heading))


def one_typo_apart(one: str, other: str) -> bool:
    """Whether two names differ only in case or punctuation, or by one letter added, changed or transposed.

    Members of a series, such as `pump 1` and `pump 2`, `class A` and `class B`, or `type II` and `type III`,
    do not.
    """
    words, others = (re.findall(r"[^\W\d_]+|\d+|[+#]", name.casefold()) for name in (one, other))
    if one == other or not words or not others:
        return False
    if "".join(words) == "".join(others):
        return re.findall(r"\d+", one) == re.findall(r"\d+", other)
    if len(words) != len(others):
        return False
    differing = [sorted(pair, key=len) for pair in zip(words, others, strict=True) if pair[0] != pair[1]]
    short, long = map(str, differing[0])
    if (
        len(differing) > 1
        or len(long) < _LEAST_LETTERS
        or not (short + long).isalpha()
        or set(long) <= set("ivx")
    ):
        return False
    at = next((i for i, letter in enumerate(short) if letter != long[i]), len(short))
    if len(short) < len(long):
        return short[at:] == long[at + 1 :]
    transposed = short[at : at + 2] == long[at : at + 2][::-1] and short[at + 2 :] == long[at + 2 :]
    return transposed or short[at + 1 :] == long[at + 1 :]


class Names:
    """Finds a name by its exact spelling, or else by one that differs in case, spacing or idle zeros.

    The last is for IDs that another program has read as numbers: `060750479.10` comes back as 60750479.1.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self.all = list(dict.fromkeys(names))
        self._exact = {name: position for position, name in enumerate(self.all)}
        self._loose: dict[str | Decimal, int | None] = {}
        for position, key in enumerate(map(_loosely, self.all)):
            self._loose[key] = None if key in self._loose else position

    def position(self, label: Any) -> int | None:
        if not isinstance(text := as_name(label), str):
            return None
        found = self._exact.get(text)
        return self._loose.get(_loosely(text)) if found is None else found

    def spelling(self, text: str) -> str:
        """The name that `text` stands for, or `text` itself."""
        position = self.position(text)
        return text if position is None else self.all[position]


def _loosely(name: str) -> str | Decimal:
    text = folded(name)
    return Decimal(text) if _NUMERAL.fullmatch(text) else text


def label_order(
    labels: Iterable[Any], names: Sequence[str], noun: str, strays: list[Any] | None = None
) -> list[int]:
    """Where each name is among the labels.

    Labels are names whenever they can be. Only 0, 1, 2, ... that are not all names stand for positions. If
    every name is there, further labels are put into `strays`, where that is given.
    """
    given = list(labels)
    positions = list(map(Names(names).position, given))
    if None in positions and given == list(range(len(given))):
        return given
    found: dict[int, int] = {}
    is_complete = len(set(positions) - {None}) == len(names)
    for at, (label, position) in enumerate(zip(given, positions, strict=True)):
        if position is None:
            if strays is None or not is_complete:
                raise InputError(unknown(noun, label, names))
            strays.append(label)
        elif found.setdefault(position, at) != at:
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
