"""Reduced-cost fixing of arcs and of whole routes.

With L(π) and z_t as in `pricing.py`, a plan with a route of type t and reduced cost z costs at least L(π) + z − z_t.
So a route with L(π) + z − z_t ≥ cutoff is in no plan under the cutoff, and nor is an arc that only such routes use.
Whoever fixes must keep the cutoff as the bound of what is left out.
"""

from dataclasses import replace

import numpy as np

from fireopt.core.arrays import Flags
from fireopt.core.budget import Budget
from fireopt.exact.rescue.enumeration import enumerated
from fireopt.exact.rescue.graph import Graph
from fireopt.exact.rescue.labelling import Found, Request, cheapest_routes
from fireopt.exact.rescue.master import Master
from fireopt.exact.rescue.pool import Pool
from fireopt.exact.rescue.pricing import Mapper, Priced
from fireopt.exact.rescue.restrictions import Restrictions
from fireopt.exact.rescue.subproblem import Duals

_LABELS_FOR_ARCS = 200_000
# Deleted arcs switch the removal dominance off, which pays only if no more than this share of them is left.
_SPARSE = 0.25
# Over all types. A route takes about 40 bytes.
_MOST_ROUTES = 4_000_000


class Fixing:
    """Each method gives what is left of `allowed` for the plans that cost less than `cutoff`."""

    def __init__(self, master: Master, priced: Priced, cutoff: float, budget: Budget, each: Mapper) -> None:
        self._types, self._budget, self._each = master.types, budget, each
        self._duals = master.rows.by_type(master.rows.signed(priced.duals), master.incidents)
        self._least, self.gap = priced.least.tolist(), cutoff - priced.bound

    def _problem(self, allowed: Restrictions, at: int) -> tuple[Graph, Duals, Flags, Flags]:
        return self._types[at].graph, self._duals[at], allowed.visits[at], allowed.arcs[at]

    def routes(self, allowed: Restrictions, label_limit: int) -> Restrictions:
        """Shrink the pools. Enumerate the other types' routes, until one of them passes the limit on labels."""
        room = _MOST_ROUTES - sum(len(pool.alive) for pool in allowed.pools if pool)

        def solve(at: int) -> Pool | None:
            nonlocal room
            problem = self._problem(allowed, at)
            if pool := allowed.pools[at]:
                return pool.only(pool.reduced_costs(*problem, self._least[at] + self.gap) < np.inf)
            if label_limit and room > 0 and not self._budget.expired():
                pool = enumerated(*problem, self._least[at], self.gap, label_limit)
                room = room - len(pool.alive) if pool else 0
            return pool

        return replace(allowed, pools=tuple(self._each(solve, range(len(self._types)))))

    def arcs(self, allowed: Restrictions) -> Restrictions:
        """For the types without a pool."""

        def solve(at: int) -> Found | None:
            if self._budget.expired() or allowed.pools[at]:
                return None
            request = Request(self._least[at] + self.gap, 0, self.gap, _LABELS_FOR_ARCS, False)
            return cheapest_routes(*self._problem(allowed, at), request)

        visits, arcs = allowed.visits.copy(), list(allowed.arcs)
        for at, found in enumerate(self._each(solve, range(len(self._types)))):
            if found is not None and found.complete:
                graph, left = self._types[at].graph, found.arcs
                visits[at, graph.incidents] &= left[:-1].any(axis=1) & left[:, :-1].any(axis=0)
                if len(arcs[at]) or (not graph.ordered and left.mean() < _SPARSE):
                    arcs[at] = left
        return replace(allowed, visits=visits, arcs=tuple(arcs))
