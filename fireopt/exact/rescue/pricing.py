"""Prices every type of unit, which gives the Lagrangian bound.

For any duals π with the right signs, every plan of a node costs at least

    L(π) = Σ_i b_i π_i + Σ_t (units of type t) × z_t,

where z_t ≤ 0 is a lower bound on the reduced cost of type t's routes. That holds however inexact the duals are, and
however early a labelling was cut short. For a plan satisfies every row, so its cost is at least Σ b_i π_i plus its
routes' reduced costs, and each unit has one route or none, whose reduced cost is 0.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats
from fireopt.core.budget import Budget
from fireopt.exact.rescue.columns import Columns
from fireopt.exact.rescue.graph import UnitType
from fireopt.exact.rescue.labelling import Found, Request, cheapest_routes
from fireopt.exact.rescue.master import Master
from fireopt.exact.rescue.pool import Pool
from fireopt.exact.rescue.restrictions import ALL_ARCS, Restrictions
from fireopt.exact.rescue.subproblem import Duals
from fireopt.exact.rescue.timed_labelling import cheapest_timed_routes
from fireopt.runtime.threads import ThreadPool

# How many routes a labelling returns for each unit of its type. A pool is cheap to scan, and returns a multiple.
_ROUTES_PER_UNIT = 5
_POOL_FACTOR = 2
# In the labelling's units of work.
_WORK_PER_POOL_ROUTE = 10
# A route must beat the known ones by a margin. Over all units, the bound loses this share of the reference cost.
_MARGIN = 2e-9


class Priced(NamedTuple):
    """The result of pricing every type."""

    bound: float  # L(π)
    duals: Floats  # π
    least: Floats  # z, by type
    columns: Columns  # the routes found
    complete: bool  # whether no labelling was cut short
    work: int


def price(
    master: Master,
    duals: Floats,
    allowed: Restrictions,
    label_limit: int,
    budget: Budget,
    threads: ThreadPool,
) -> Priced | None:
    """L(π), and each type's routes that beat its known ones at these duals. None if the time ran out."""
    duals = master.rows.signed(duals)
    by_type = master.rows.by_type(duals, master.incidents)
    # These are negative, and each z_t is at most its threshold.
    thresholds = (master.least_known(duals) - _MARGIN * master.reference_cost / master.counts.sum()).tolist()

    def solve(position: int) -> Found | None:
        if budget.out_of_time():
            return None
        unit_type = master.types[position]
        problem = (by_type[position], allowed.visits[position], allowed.arcs[position])
        wanted = _ROUTES_PER_UNIT * len(unit_type.units)
        request = Request(thresholds[position], wanted, slack=0.0, label_limit=label_limit, heuristic=False)
        if pool := allowed.pools[position]:
            return _cheapest_in(pool, pool.reduced_costs(unit_type.graph, *problem, request.below), request)
        found = labelled(unit_type, *problem, request)
        if not found.complete and not budget.out_of_time():
            # The heuristic supplies routes. The bound stays that of the exact labelling.
            guessed = labelled(unit_type, *problem, request._replace(heuristic=True))
            return found._replace(routes=guessed.routes, costs=guessed.costs)
        return found

    results = [found for found in threads.map(solve, range(len(master.types))) if found is not None]
    if len(results) < len(master.types):
        return None
    least = np.array([found.bound for found in results])
    parts = [
        (position, found.routes, found.costs) for position, found in enumerate(results) if len(found.costs)
    ]
    return Priced(
        bound=float(duals @ master.rows.demand + least @ master.counts),
        duals=duals,
        least=least,
        columns=Columns.joined(parts),
        complete=all(found.complete for found in results),
        work=sum(found.work for found in results),
    )


def labelled(unit_type: UnitType, duals: Duals, visits: Flags, arcs: Flags, request: Request) -> Found:
    """The result of the labelling that suits a type: with a clock only if there are time windows."""
    if unit_type.timing is None:
        return cheapest_routes(unit_type.graph, duals, visits, arcs, request)
    return cheapest_timed_routes(unit_type.graph, unit_type.timing, duals, visits, arcs, request)


def _cheapest_in(pool: Pool, reduced_costs: Floats, request: Request) -> Found:
    """What a labelling would find, from the reduced costs of a pool's routes."""
    below = np.flatnonzero(reduced_costs < request.below)
    cheapest_first = below[np.argsort(reduced_costs[below], kind="stable")]
    best = pool.alive[cheapest_first[: _POOL_FACTOR * request.routes]]
    return Found(
        bound=float(reduced_costs.min(initial=request.below)),
        complete=True,
        routes=pool.routes[best].astype(np.int64),
        costs=pool.costs[best],
        arcs=ALL_ARCS,
        work=_WORK_PER_POOL_ROUTE * len(pool.alive),
    )
