"""Reduced-cost fixing of arcs and of entire routes.

Take L(π) and z_t as in `pricing.py`. Each route of a plan has a reduced cost of at least its type's z_t, so a plan with
a route of type t and reduced cost z costs at least

    L(π) + z − z_t.

A route with z ≥ z_t + gap, where gap = cutoff − L(π), is therefore in no plan under the cutoff. Nor is an arc or a
visit that only such routes use. Whoever fixes must keep the cutoff as the bound of the plans that are removed.
"""

from dataclasses import replace

import numpy as np

from fireopt.core.arrays import Flags
from fireopt.core.budget import Budget
from fireopt.exact.rescue.enumeration import enumerated
from fireopt.exact.rescue.graph import Graph
from fireopt.exact.rescue.labelling import Found, Request
from fireopt.exact.rescue.master import Master
from fireopt.exact.rescue.pool import Pool
from fireopt.exact.rescue.pricing import Priced, labelled
from fireopt.exact.rescue.restrictions import Restrictions
from fireopt.exact.rescue.subproblem import Duals
from fireopt.runtime.threads import ThreadPool

# A labelling that needs more would delete few arcs.
_LABELS_FOR_ARCS = 200_000
# Types that can be enumerated gain more by that, and share so many labels between them.
_SHARED_LABELS_FOR_ARCS = 400_000
# Once so many types in a row have needed more, the others are not tried.
_MOST_FAILURES = 2
# In all pools together. A route takes about 40 bytes.
_MOST_ROUTES = 4_000_000


class Fixing:
    """What one pricing excludes. Each method returns what is left of `allowed` for the plans under the cutoff."""

    def __init__(
        self, master: Master, priced: Priced, cutoff: float, budget: Budget, threads: ThreadPool
    ) -> None:
        self.gap = cutoff - priced.bound
        self._types = master.types
        self._duals = master.rows.by_type(master.rows.signed(priced.duals), master.incidents)
        self._least = priced.least.tolist()
        self._budget = budget
        self._threads = threads

    def routes(self, allowed: Restrictions, label_limit: int) -> Restrictions:
        """Shrink the pools. Enumerate the other types' routes, until one of them passes the limit on labels."""
        room = _MOST_ROUTES - sum(len(pool.alive) for pool in allowed.pools if pool)

        def pool_of(unit_type: int) -> Pool | None:
            nonlocal room
            problem = self._problem(allowed, unit_type)
            least = self._least[unit_type]
            if pool := allowed.pools[unit_type]:
                return pool.only(pool.reduced_costs(*problem, least + self.gap) < np.inf)
            # Enumeration builds routes from their end, which time windows do not allow.
            if self._types[unit_type].timing is not None:
                return None
            if label_limit == 0 or room <= 0 or self._budget.out_of_time():
                return None
            pool = enumerated(*problem, least, self.gap, label_limit)
            room = room - len(pool.alive) if pool else 0
            return pool

        return replace(allowed, pools=tuple(self._threads.map(pool_of, range(len(self._types)))))

    def arcs(self, allowed: Restrictions, density: float) -> Restrictions:
        """Delete visits of the types without a pool, and their arcs where less than a share `density` is left."""
        label_limit = _LABELS_FOR_ARCS
        if self._types[0].timing is None:
            label_limit = min(label_limit, _SHARED_LABELS_FOR_ARCS // len(self._types))
        failures = 0

        def marked_arcs(unit_type: int) -> Found | None:
            nonlocal failures
            if self._budget.out_of_time() or allowed.pools[unit_type] or failures >= _MOST_FAILURES:
                return None
            below = self._least[unit_type] + self.gap
            request = Request(below, routes=0, slack=self.gap, label_limit=label_limit, heuristic=False)
            _, duals, visits, arcs = self._problem(allowed, unit_type)
            found = labelled(self._types[unit_type], duals, visits, arcs, request)
            failures = 0 if found.complete else failures + 1
            return found

        visits = allowed.visits.copy()
        arcs = list(allowed.arcs)
        for unit_type, found in enumerate(self._threads.map(marked_arcs, range(len(self._types)))):
            if (
                found is None or not found.complete
            ):  # A labelling that was cut short has not marked all it should.
                continue
            graph = self._types[unit_type].graph
            can_enter = found.arcs[:-1].any(axis=1)
            can_leave = found.arcs[:, :-1].any(axis=0)
            visits[unit_type, graph.incidents] &= can_enter & can_leave
            has_deleted_arcs = len(arcs[unit_type]) > 0
            if has_deleted_arcs or (not graph.ordered and found.arcs.mean() < density):
                arcs[unit_type] = found.arcs
        return replace(allowed, visits=visits, arcs=tuple(arcs))

    def _problem(self, allowed: Restrictions, unit_type: int) -> tuple[Graph, Duals, Flags, Flags]:
        graph = self._types[unit_type].graph
        return graph, self._duals[unit_type], allowed.visits[unit_type], allowed.arcs[unit_type]
