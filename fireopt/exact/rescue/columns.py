"""The master's columns: routes, each of one type."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.rescue.rows import Counts


@dataclass(frozen=True)
class Columns:
    types: Ints
    stops: Counts  # [column][place]: stops of the type's graph, padded with -1
    cost: Floats

    @classmethod
    def joined(cls, parts: Sequence[tuple[Any, Any, Floats]]) -> Self:
        """From parts of (type or types, stops, costs)."""
        count, longest = sum(len(cost) for *_, cost in parts), max((p[1].shape[1] for p in parts), default=0)
        columns, first = (
            cls(np.empty(count, np.int64), np.full((count, longest), -1, np.int16), np.empty(count)),
            0,
        )
        for types, stops, cost in parts:
            own = slice(first, first := first + len(cost))
            columns.types[own], columns.stops[own, : stops.shape[1]], columns.cost[own] = types, stops, cost
        return columns

    def __len__(self) -> int:
        return len(self.cost)

    def __add__(self, other: Self) -> Self:
        return self.joined([(part.types, part.stops, part.cost) for part in (self, other)])

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(self.types[chosen], self.stops[chosen], self.cost[chosen])

    def route(self, column: int) -> list[int]:
        return [stop for stop in self.stops[column].tolist() if stop >= 0]
