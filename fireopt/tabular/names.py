"""Users' names and headings, and when two spellings of one are the same."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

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


@lru_cache(maxsize=2**15)
def keyword(heading: str) -> str:
    """A heading, such that `Spread speed`, `SpreadSpeed` and `spread_speed` are the same."""
    return re.sub(r"[\s_-]", "", folded(heading))


def one_typo_apart(one: str, other: str) -> bool:
    """Whether two names differ only in case or punctuation, or by one letter added, changed or transposed.

    Members of a series, such as `pump 1` and `pump 2`, `class A` and `class B`, or `type II` and `type III`,
    do not.
    """
    words, others = (re.findall(r"[^\W\d_]+|\d+|[+#]", folded(name)) for name in (one, other))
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
    """Finds a name by its exact spelling, or else by one that differs in case, spacing or leading and trailing zeros.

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

    def is_exactly(self, text: str) -> bool:
        return text in self._exact

    def spelling(self, text: str) -> str:
        """The name that `text` stands for, or `text` itself."""
        position = self.position(text)
        return text if position is None else self.all[position]


@lru_cache(maxsize=2**15)
def _loosely(name: str) -> str | Decimal:
    text = folded(name)
    return Decimal(text) if _NUMERAL.fullmatch(text) else text


def is_numeral(name: str) -> bool:
    return bool(_NUMERAL.fullmatch(name))


def is_note(heading: str) -> bool:
    """Whether a column, a setting or a sheet is the user's own, and is not to be read."""
    return heading.startswith("#") or keyword(heading).removesuffix("s") in (
        "note",
        "comment",
        "remark",
        "readme",
    )
