"""The master's columns: routes, each of one type."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.rescue.rows import Counts


@dataclass(frozen=True)
class Columns:
    """A list of routes, which can be indexed as an array and joined with `+`."""

    types: Ints
    stops: Counts  # [column][place]: stops of the type's graph, padded with -1
    cost: Floats

    @classmethod
    def joined(cls, parts: Sequence[tuple[Any, Any, Floats]]) -> Self:
        """The routes of several parts, each of which is (type or types, stops, costs)."""
        count = sum(len(cost) for _, _, cost in parts)
        longest = max((stops.shape[1] for _, stops, _ in parts), default=0)
        columns = cls(np.empty(count, np.int64), np.full((count, longest), -1, np.int16), np.empty(count))
        first = 0
        for types, stops, cost in parts:
            end = first + len(cost)
            columns.types[first:end] = types
            columns.stops[first:end, : stops.shape[1]] = stops
            columns.cost[first:end] = cost
            first = end
        return columns

    def __len__(self) -> int:
        return len(self.cost)

    def __add__(self, other: Self) -> Self:
        return self.joined([(part.types, part.stops, part.cost) for part in (self, other)])

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(self.types[chosen], self.stops[chosen], self.cost[chosen])

    def route(self, column: int) -> list[int]:
        """One column's stops, without the padding."""
        return [stop for stop in self.stops[column].tolist() if stop >= 0]
