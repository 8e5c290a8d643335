"""Rows and columns that may be totals. Whether one is cannot be known, so the reader asks."""

from collections.abc import Sequence

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.tabular.headings import words_of

_WORDS = frozenset(
    {
        *("total", "totals", "subtotal", "sum", "all", "overall", "mean", "average"),
        *("gesamt", "summe", "gesamtergebnis", "totaal", "totale", "итого", "合计", "总计", "合計"),
    }
)
_COMPANIONS = frozenset({"grand", "sub", "row", "column", "general", "of"})


def is_total(name: str) -> bool:
    """Whether a name is what totals are called, such as `Grand Total:` or pandas' `All`."""
    return mentions_total(name) and set(words_of(name)) <= _WORDS | _COMPANIONS


def mentions_total(name: str) -> bool:
    """Whether a name has such a word among others, as `Total calls` and `All Saints` have."""
    return not _WORDS.isdisjoint(words_of(name))


def adds_up(numbers: Floats | Sequence[Sequence[float]], position: int) -> bool:
    """Whether one row's number, in some column, is the sum of those of at least two other rows."""
    rows = np.nan_to_num(np.reshape(numbers, (len(numbers), -1)), posinf=0)
    others = np.delete(rows, position, axis=0)
    is_sum = np.isclose(others.sum(axis=0), rows[position], rtol=1e-3)
    return bool((is_sum & (np.count_nonzero(others, axis=0) > 1)).any())
