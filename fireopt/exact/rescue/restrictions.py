"""The visits, arcs and routes that a node of the tree still allows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fireopt.core.arrays import Flags, Ints
from fireopt.exact.rescue.columns import Columns
from fireopt.exact.rescue.graph import UnitType
from fireopt.exact.rescue.pool import Pool
from fireopt.exact.rescue.rows import Counts
from fireopt.jit.decorators import compiled, subroutine

# An empty table of arcs stands for all of them.
ALL_ARCS = np.zeros((0, 0), dtype=np.bool_)


@dataclass(frozen=True)
class Restrictions:
    """What branching and fixing have left. Nodes share these arrays, so they are replaced and never changed."""

    visits: Flags  # [type][incident]
    arcs: tuple[Flags, ...]  # by type: [to][from] over its stops and its start or end, or `ALL_ARCS`
    pools: tuple[Pool | None, ...]  # by type: its routes, once they are enumerated

    @classmethod
    def none(cls, types: Sequence[UnitType], incidents: int) -> Self:
        """The root's: everything in the graphs is allowed."""
        visits = np.zeros((len(types), incidents), dtype=np.bool_)
        for own, unit_type in zip(visits, types, strict=True):
            own[unit_type.graph.incidents] = True
        return cls(visits, (ALL_ARCS,) * len(types), (None,) * len(types))

    @property
    def is_enumerated(self) -> bool:
        return all(pool is not None for pool in self.pools)

    def allow(self, types: Sequence[UnitType], columns: Columns) -> Flags:
        """Which columns keep to the restrictions and are still ng-routes."""
        allowed = np.ones(len(columns), dtype=np.bool_)
        for at, unit_type in enumerate(types):
            graph = unit_type.graph
            visits = self.visits[at, graph.incidents]
            _strike_out(allowed, columns.types, columns.stops, at, visits, self.arcs[at], graph.remembers)
            if (pool := self.pools[at]) is not None:
                of_type = np.flatnonzero(allowed & (columns.types == at))
                allowed[of_type] = pool.holds(columns.stops[of_type])
        return allowed


@compiled
def _strike_out(
    allowed: Flags,
    types: Ints,
    routes: Counts,
    unit_type: int,
    visits: Flags,
    arcs: Flags,
    remembers: Flags,
) -> None:
    """Clear `allowed` for one type's routes that break a restriction. `visits` is by stop."""
    has_all_arcs = len(arcs) == 0
    start_or_end = len(visits)
    for column in range(len(routes)):
        if types[column] != unit_type:
            continue
        before = start_or_end
        for place in range(routes.shape[1]):
            stop = routes[column, place]
            if stop < 0:
                break
            has_arc = has_all_arcs or arcs[stop, before]
            if not (visits[stop] and has_arc) or _closes_forbidden_cycle(routes, column, place, remembers):
                allowed[column] = False
            before = stop
        if not (has_all_arcs or arcs[start_or_end, before]):
            allowed[column] = False


@subroutine
def _closes_forbidden_cycle(routes: Counts, column: int, place: int, remembers: Flags) -> bool:
    """Whether the visit at a place returns to a stop that all those in between remember."""
    stop = routes[column, place]
    for earlier in range(place - 1, -1, -1):
        if routes[column, earlier] == stop:
            return True
        if not remembers[routes[column, earlier], stop]:
            break
    return False
