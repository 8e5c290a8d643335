"""A problem as a choice of one column from each group, where a column has a loss in every scenario.

    min  risk(Σ_c losses_c x_c)
         Σ_{c in g} x_c = 1     for each group g
         A x ≥ b, or A x = b
         x binary

Every feasible plan, or one that is no worse in any scenario, must be such a choice, with the plan's losses.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.scenarios.envelope import Envelope

# A set of columns may hold this many losses, which is 80 MB.
MOST_LOSSES = 10_000_000


class Columns(NamedTuple):
    """Each field's first axis is the column."""

    groups: Ints
    entries: Ints  # what the column stands for: a row of a table of decisions
    losses: Floats  # [column][scenario], all finite
    coefficients: Any  # A by [column][row], as a CSR array

    def at(self, positions: Ints) -> "Columns":
        return Columns(
            self.groups[positions],
            self.entries[positions],
            self.losses[positions],
            self.coefficients[positions],
        )

    @property
    def keys(self) -> list[tuple[int, bytes]]:
        """What tells the columns apart."""
        return [(group, row.tobytes()) for group, row in zip(self.groups.tolist(), self.entries, strict=True)]

    @staticmethod
    def joined(parts: Sequence["Columns"]) -> "Columns":
        groups, entries, losses, coefficients = zip(*parts, strict=True)
        stacked = sparse.vstack(coefficients, format="csr")
        return Columns(np.concatenate(groups), np.concatenate(entries), np.concatenate(losses), stacked)


class Multipliers(NamedTuple):
    """A column's price is weights · losses − duals · coefficients."""

    weights: Floats  # q, in the risk envelope
    duals: Floats  # π by row, not negative unless the rows are equations

    def prices(self, columns: Columns) -> Floats:
        return np.asarray(columns.losses @ self.weights - columns.coefficients @ self.duals)


class Source(ABC):
    """All the columns of one problem.

    Attributes:
        groups: Their number.
        sides: b.
        has_equations: Whether the rows are A x = b.
        ceiling: No feasible plan has a greater loss in any scenario.
    """

    groups: int
    sides: Floats
    has_equations: bool = False
    ceiling: float

    @abstractmethod
    def cheapest(self, multipliers: Multipliers, budget: Budget) -> tuple[Columns, Floats] | None:
        """Some columns with each group's cheapest among them, and by group a lower bound on all its prices.

        None if the time runs out.
        """

    @abstractmethod
    def within(self, multipliers: Multipliers, limits: Floats, most: int, budget: Budget) -> Columns | None:
        """Every column whose price is at most its group's limit. None if they are over `most`, or the time runs out."""

    @abstractmethod
    def columns_of(self, decisions: Ints) -> Columns:
        """The columns of feasible decisions, one for each group in order."""

    @abstractmethod
    def decisions_of(self, chosen: Columns) -> Ints:
        """The inverse of `columns_of`."""


class Table(Source, ABC):
    """A source whose columns are few enough to list. They are sorted by group, and no group is empty."""

    def __init__(self, columns: Columns, sides: Floats) -> None:
        self.columns = columns
        self.sides = sides
        self.groups = int(columns.groups[-1]) + 1
        self._starts = np.searchsorted(columns.groups, np.arange(self.groups))
        self.ceiling = float(np.maximum.reduceat(columns.losses.max(axis=1), self._starts).sum())

    def cheapest(self, multipliers: Multipliers, budget: Budget) -> tuple[Columns, Floats]:
        prices = multipliers.prices(self.columns)
        least = np.minimum.reduceat(prices, self._starts)
        attaining = np.flatnonzero(prices == least[self.columns.groups])
        return self.columns.at(attaining[np.searchsorted(attaining, self._starts)]), least

    def within(self, multipliers: Multipliers, limits: Floats, most: int, budget: Budget) -> Columns | None:
        chosen = np.flatnonzero(multipliers.prices(self.columns) <= limits[self.columns.groups])
        return self.columns.at(chosen) if len(chosen) <= most else None


def risk_rows(envelope: Envelope, losses: Floats, scenarios: Ints) -> tuple[Floats, Envelope]:
    """The columns' losses by [row][column], and the rows' caps and offsets. A mean needs only one row."""
    if envelope.is_mean:
        return (losses @ envelope.caps)[np.newaxis], Envelope(np.ones(1), np.zeros(1))
    return losses[:, scenarios].T, Envelope(envelope.caps[scenarios], envelope.offsets[scenarios])
