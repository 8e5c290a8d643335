"""The master's rows, but for those that count each type's units.

A row has up to three incidents, each with a weight by type. A route's coefficient is the weighted number of its
visits to them, or for a subset-row cut half of that, rounded up. Needs, {0, ½} cuts and branches have one incident,
so their duals reach the pricing as one value for each visit.
"""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.subproblem import Duals

Counts = NDArray[np.int16]


@dataclass(frozen=True)
class Rows:
    incidents: Ints  # [row][3]
    weights: Counts  # [row][3][type]
    demand: Floats
    is_equation: Flags  # otherwise the left side is at least the demand
    is_halved: Flags
    is_cut: Flags

    @classmethod
    def linear(
        cls,
        incidents: ArrayLike,
        weights: Any,
        demand: ArrayLike,
        *,
        equation: bool = False,
        cut: bool = False,
    ) -> Self:
        """Rows of one incident each, with `weights[row][type]`."""
        count, types = np.shape(weights)
        slots = np.zeros((count, 3, types), dtype=np.int16)
        slots[:, 0] = weights
        flags = (np.full(count, flag) for flag in (equation, False, cut))
        return cls(
            np.repeat(incidents, 3).reshape(count, 3), slots, np.full(count, demand, np.float64), *flags
        )

    def __len__(self) -> int:
        return len(self.demand)

    def __add__(self, other: Self) -> Self:
        return type(self)(
            *(np.concatenate([getattr(rows, f.name) for rows in (self, other)]) for f in fields(self))
        )

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def keys(self) -> list[bytes]:
        return [
            own.tobytes() + weights.tobytes()
            for own, weights in zip(self.incidents, self.weights, strict=True)
        ]

    def coefficients(self, types: Ints, visits: Counts) -> Counts:
        """[route][row], from each route's type and its visits by incident."""
        entries: Counts = visits[:, self.incidents[:, 0]] * self.weights[:, 0].T[types]
        if (cuts := np.flatnonzero(self.is_halved)).size:
            rest = sum(
                visits[:, self.incidents[cuts, slot]] * self.weights[cuts, slot].T[types] for slot in (1, 2)
            )
            entries[:, cuts] = (entries[:, cuts] + rest + 1) // 2
        return entries

    def signed(self, duals: Floats) -> Floats:
        """The nearest duals that give a valid Lagrangian bound. Rows that were added since get 0."""
        padded = np.zeros(len(self))
        padded[: len(duals)] = duals
        return np.where(self.is_equation, padded, np.maximum(padded, 0.0))

    def by_type(self, duals: Floats, incidents: int) -> list[Duals]:
        """What each type's routes earn. ⌈(a + b) / 2⌉ is ⌈a / 2⌉ + ⌈b / 2⌉, less 1 if both are odd."""
        of_visit, plain = np.zeros((incidents, self.weights.shape[2])), ~self.is_halved
        np.add.at(of_visit, self.incidents[plain, 0], duals[plain, np.newaxis] * self.weights[plain, 0])
        cuts = np.flatnonzero(self.is_halved & (duals > 0))
        weights, of_cut = self.weights[cuts], duals[cuts]
        np.add.at(of_visit, self.incidents[cuts], of_cut[:, np.newaxis, np.newaxis] * ((weights + 1) // 2))
        odd = np.where(weights.transpose(2, 0, 1) % 2, self.incidents[cuts], -1)
        return [
            Duals(own, of_cut, members)
            for own, members in zip(np.ascontiguousarray(of_visit.T), np.ascontiguousarray(odd), strict=True)
        ]
