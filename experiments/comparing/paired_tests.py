"""Wilcoxon's signed-rank test for pairs of methods, with Holm's correction and an effect size."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

LEVEL = 0.05
COLUMNS = (
    "measure",
    "method",
    "against",
    "pairs",
    "wins",
    "ties",
    "losses",
    "p",
    "adjusted p",
    "better",
    "effect",
)
# Times closer than this are the same, as far as a clock can tell.
_SECONDS = 1e-3
# The exact test's work grows with the cube of the pairs. Beyond this many, the normal curve is within 1e-3 of it.
_MOST_EXACT_PAIRS = 1000


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's adjusted p-values, which bound the chance of any false rejection among all the tests."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return [min(1.0, float(p)) for p in adjusted]


def unit_of(runs: pd.DataFrame) -> str:
    """What is paired. Runs on one instance are not independent, so seeds count only if there is no other."""
    return "instance" if runs["instance"].nunique() > 1 else "seed"


def paired_tests(runs: pd.DataFrame, tolerance: float, control: str | None = None) -> pd.DataFrame:
    """A row for each measure and pair of methods, or only for the pairs with a `control` method.

    Each measure's tests are one family for the correction.
    """
    methods = runs["method"].unique()
    if control is None:
        pairs = list(combinations(methods, 2))
    else:
        pairs = [(control, other) for other in methods if other != control]
    rows = []
    measures = (
        ("primal gap", "primal gap", tolerance),
        ("primal integral", "primal integral", _SECONDS),
        ("seconds", "charged seconds", _SECONDS),
    )
    for measure, column, tie in measures:
        means = runs.groupby([unit_of(runs), "method"])[column].mean().unstack()
        family: list[dict[str, Any]] = [
            {"measure": measure} | _test(first, second, (means[first] - means[second]).dropna(), tie)
            for first, second in pairs
        ]
        for row, adjusted in zip(family, holm([row["p"] for row in family]), strict=True):
            rows.append(row | {"adjusted p": adjusted, "better": row["better"] if adjusted <= LEVEL else ""})
    return pd.DataFrame(rows, columns=COLUMNS)


def _test(first: str, second: str, differences: "pd.Series[float]", tie: float) -> dict[str, Any]:
    """Less is better in every measure."""
    unequal = differences[differences.abs() > tie]
    # Sizes that differ only by rounding share their mean rank. Doubled, every rank is an integer.
    ranks = (2 * unequal.abs().map(lambda size: float(f"{size:.9g}")).rank()).astype(int)
    won = int(ranks[unequal < 0].sum())
    lost = int(ranks[unequal > 0].sum())
    return {
        "method": first,
        "against": second,
        "pairs": len(differences),
        "wins": int((unequal < 0).sum()),
        "ties": len(differences) - len(unequal),
        "losses": int((unequal > 0).sum()),
        "p": min(1.0, 2 * _chance_of_at_most(min(won, lost), ranks.tolist())),
        "better": first if won > lost else second,
        # The matched-pairs rank-biserial correlation.
        "effect": (won - lost) / (won + lost) if len(unequal) else 0.0,
    }


def _chance_of_at_most(total: int, ranks: list[int]) -> float:
    """The chance that the ranks add up to at most `total`, if each is included with the chance 1/2.

    This is exact with tied ranks, which the usual tables, and scipy's exact method, assume away.
    """
    if len(ranks) > _MOST_EXACT_PAIRS:
        deviation = math.hypot(*ranks) / 2
        return math.erfc((sum(ranks) / 2 - total) / deviation / math.sqrt(2)) / 2
    chances = np.zeros(total + 1)
    chances[0] = 1.0
    for rank in ranks:
        chances[rank:] = chances[rank:] + chances[:-rank]
        chances /= 2
    return float(chances.sum())
