"""The master's rows other than the type rows: needs, cuts and branching decisions.

A row has up to three *slots*, each with an incident and an integer weight for each type. For a route of type t, let

    s = Σ_slots (the weight for t) × (the route's visits to the incident).

The route's coefficient is s in a *linear* row, and ⌈s / 2⌉ in a *halved* row, which is a subset-row cut.

| Row | Slots | Weight | Demand |
|---|---|---|---|
| Need | 1 | 1 if the type meets it | ≥ 1; in a RUASP = 1 |
| {0, ½} cut | 1 | ⌈(needs of the set that the type meets) / 2⌉ | ≥ ⌈(size of the set) / 2⌉ |
| One visit of a kind | 1 | −1 for the kind's types | ≥ −1 |
| Branch on a visit | 1 | 1 for the group's types | ≥ 1 |
| Subset-row cut | 3 | The needs of the triple that the type meets there | ≥ 2 |
"""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.subproblem import Duals

Counts = NDArray[np.int16]

SLOTS = 3


@dataclass(frozen=True)
class Rows:
    """A list of rows, which can be indexed as an array and joined with `+`."""

    incidents: Ints  # [row][slot]
    weights: Counts  # [row][slot][type]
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
        by_slot = np.zeros((count, SLOTS, types), dtype=np.int16)
        by_slot[:, 0] = weights
        return cls(
            incidents=np.repeat(incidents, SLOTS).reshape(count, SLOTS),
            weights=by_slot,
            demand=np.full(count, demand, np.float64),
            is_equation=np.full(count, equation),
            is_halved=np.full(count, False),
            is_cut=np.full(count, cut),
        )

    @classmethod
    def subset_rows(cls, incidents: Ints, weights: Counts) -> Self:
        """Halved rows with a demand of 2. No two slots of a row with a weight may have the same incident."""
        count = len(incidents)
        return cls(
            incidents=incidents,
            weights=weights,
            demand=np.full(count, 2.0),
            is_equation=np.full(count, False),
            is_halved=np.full(count, True),
            is_cut=np.full(count, True),
        )

    def __len__(self) -> int:
        return len(self.demand)

    def __add__(self, other: Self) -> Self:
        names = [field.name for field in fields(self)]
        return type(self)(*(np.concatenate([getattr(self, name), getattr(other, name)]) for name in names))

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def identities(self) -> list[bytes]:
        """For each row, a key that rows with the same incidents and weights share."""
        return [
            incidents.tobytes() + weights.tobytes()
            for incidents, weights in zip(self.incidents, self.weights, strict=True)
        ]

    def coefficients(self, types: Ints, visits: Counts) -> Counts:
        """The coefficients by [route][row], from each route's type and its visits by incident."""
        entries: Counts = visits[:, self.incidents[:, 0]] * self.weights[:, 0].T[types]
        halved = np.flatnonzero(self.is_halved)
        if halved.size:
            sums = entries[:, halved]
            for slot in range(1, SLOTS):
                sums += visits[:, self.incidents[halved, slot]] * self.weights[halved, slot].T[types]
            entries[:, halved] = (sums + 1) // 2
        return entries

    def signed(self, duals: Floats) -> Floats:
        """The nearest duals that are not negative on inequalities, as a bound needs. Rows added since get 0."""
        padded = np.zeros(len(self))
        padded[: len(duals)] = duals
        return np.where(self.is_equation, padded, np.maximum(padded, 0.0))

    def by_type(self, duals: Floats, incidents: int) -> list[Duals]:
        """The duals as each type's pricing problem takes them.

        In a halved row, ⌈s / 2⌉ = Σ_visits ⌈weight / 2⌉ − ⌊k / 2⌋, where k counts the visits of odd weight. So each
        visit earns ⌈weight / 2⌉ times the dual, and every second visit of odd weight gives the dual back.
        """
        of_visit = np.zeros((incidents, self.weights.shape[2]))  # [incident][type]
        linear = ~self.is_halved
        np.add.at(of_visit, self.incidents[linear, 0], duals[linear, np.newaxis] * self.weights[linear, 0])

        cuts = np.flatnonzero(self.is_halved & (duals > 0))
        weights = self.weights[cuts]
        of_cut = duals[cuts]
        np.add.at(of_visit, self.incidents[cuts], of_cut[:, np.newaxis, np.newaxis] * ((weights + 1) // 2))
        is_odd = weights.transpose(2, 0, 1) % 2 == 1  # [type][cut][slot]
        odd_incidents = np.ascontiguousarray(np.where(is_odd, self.incidents[cuts], -1))
        return [
            Duals(earned, of_cut, members)
            for earned, members in zip(np.ascontiguousarray(of_visit.T), odd_incidents, strict=True)
        ]
