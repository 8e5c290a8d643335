"""Prices every type of unit, which gives the Lagrangian bound.

For any duals π with the right signs, every plan of a node costs at least

    L(π) = Σ_i b_i π_i + Σ_t (units of type t) × z_t,

where z_t ≤ 0 is a lower bound on the reduced cost of type t's routes. That holds however inexact the duals are, and
however early a labelling was cut short.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.exact.rescue.columns import Columns
from fireopt.exact.rescue.labelling import Found, Request, cheapest_routes
from fireopt.exact.rescue.master import Master
from fireopt.exact.rescue.pool import Pool
from fireopt.exact.rescue.restrictions import ALL_ARCS, Restrictions

_ROUTES_PER_UNIT, _POOL_FACTOR = 5, 2
# A route must beat the known ones by a margin. Over all units, the bound loses this share of the ceiling.
_MARGIN = 2e-9

_Result = TypeVar("_Result")


class Mapper(Protocol):
    """`map`, or its like on several threads."""

    def __call__(self, function: Callable[[int], _Result], types: Iterable[int], /) -> Iterable[_Result]: ...


class Priced(NamedTuple):
    bound: float  # L(π)
    duals: Floats
    least: Floats  # z, by type
    columns: Columns
    complete: bool
    work: int


def price(
    master: Master, duals: Floats, allowed: Restrictions, label_limit: int, budget: Budget, each: Mapper = map
) -> Priced | None:
    """Each type's routes that beat its known ones at these duals. None if the time ran out."""
    duals = master.rows.signed(duals)
    by_type = master.rows.by_type(duals, master.incidents)
    below = (master.least_known(duals) - _MARGIN * master.ceiling / master.counts.sum()).tolist()

    def solve(at: int) -> Found | None:
        if budget.expired():
            return None
        problem = (master.types[at].graph, by_type[at], allowed.visits[at], allowed.arcs[at])
        request = Request(below[at], _ROUTES_PER_UNIT * len(master.types[at].units), 0.0, label_limit, False)
        if pool := allowed.pools[at]:
            return _cheapest_in(pool, pool.reduced_costs(*problem, request.below), request)
        found = cheapest_routes(*problem, request)
        if not found.complete and not budget.expired():
            guessed = cheapest_routes(*problem, request._replace(heuristic=True))
            return found._replace(routes=guessed.routes, costs=guessed.costs)
        return found

    results = [found for found in each(solve, range(len(master.types))) if found is not None]
    if len(results) < len(master.types):
        return None
    least = np.array([found.bound for found in results])
    return Priced(
        float(duals @ master.rows.demand + least @ master.counts),
        duals,
        least,
        Columns.joined(
            [(at, found.routes, found.costs) for at, found in enumerate(results) if len(found.costs)]
        ),
        all(found.complete for found in results),
        sum(found.work for found in results),
    )


def _cheapest_in(pool: Pool, reduced_costs: Floats, request: Request) -> Found:
    found = np.flatnonzero(reduced_costs < request.below)
    best = pool.alive[found[np.argsort(reduced_costs[found], kind="stable")[: _POOL_FACTOR * request.routes]]]
    bound = float(reduced_costs.min(initial=request.below))
    return Found(
        bound, True, pool.routes[best].astype(np.int64), pool.costs[best], ALL_ARCS, 10 * len(pool.alive)
    )
