"""Cutting planes for the master.

Each need has the row Σ_r (1 if route r meets it) λ_r ≥ 1. Adding the rows of an odd set S of needs, halving, and
rounding up gives the rank-1 Chvátal–Gomory cut

    Σ_r ⌈(needs of S that route r meets) / 2⌉ λ_r ≥ ⌈|S| / 2⌉,

which every integer solution satisfies. Two families are of this form.

- **{0, ½} cuts.** S is three or five needs of one incident. The coefficient then depends only on the type that
  visits, so the cut is *robust*: its dual is earned by a visit, and the pricing problem keeps its form.
- **Subset-row cuts**, in covering form. S is three needs of several incidents, and each label carries the cut's parity.

A third family, also robust, is a dominance rule and may cut off plans, though never all optimal ones.

- **One visit of a kind.** Types of one kind meet the same needs. If all their stops are removable (`graph.py`), a
  second visit of theirs to an incident can be left out at no cost. So together they visit it at most once.

Jepsen, Petersen, Spoorendonk and Pisinger (2008), Subset-row inequalities applied to the vehicle-routing problem
with time windows, Operations Research 56(2), 497-511.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations, islice

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.graph import UnitType
from fireopt.exact.rescue.master import Master, MasterSolution
from fireopt.exact.rescue.rows import Rows
from fireopt.heuristics.rescue.arrays import Arrays, needs_of
from fireopt.jit.decorators import compiled

# These only choose among valid cuts. Subset-row cuts slow the pricing, so they must be violated by more.
_LEAST_ZERO_HALF_VIOLATION = 0.02
_LEAST_SUBSET_ROW_VIOLATION = 0.1
_TOLERANCE = 1e-6
# The sets of each size that are kept for an incident with many needs.
_SETS_PER_INCIDENT = 60
# Subset-row cuts in one round: in all, and on any one incident.
_CUTS_PER_ROUND = 60
_CUTS_PER_INCIDENT = 6
# So many violated triples are listed, and a round's cuts come from the so many most violated.
_MOST_TRIPLES = 100_000
_TRIPLES_TRIED = 2000
# Violations are rounded before sorting, so that rounding error does not break their ties.
_DECIMALS = 6


class Separator:
    """Finds the cuts that a solution violates.

    Attributes:
        meets: By [need][type], whether the type meets the need.
    """

    def __init__(self, data: Arrays, types: Sequence[UnitType], zero_half: bool) -> None:
        self.meets = data.meets[:, [unit_type.units[0] for unit_type in types]]
        self._owner = data.need_owner
        self._zero_half_cuts = self._cuts_on(_odd_sets(data) if zero_half else [])
        # In a RUASP the needs' equations already allow only one visit.
        limited = np.array([data.collaborative and unit_type.visits_once for unit_type in types])
        kinds = np.array([unit_type.kind for unit_type in types])
        # By [kind][type]: 1 for the types that share one visit.
        self._sharing = (limited & (kinds == np.unique(kinds[limited])[:, np.newaxis])).astype(np.int16)

    def _cuts_on(self, sets: list[list[int]]) -> Rows:
        """The {0, ½} cut of each set of one incident's needs."""
        met = np.array([self.meets[needs].sum(axis=0) for needs in sets]).reshape(
            len(sets), self.meets.shape[1]
        )
        incidents = self._owner[[needs[0] for needs in sets]]
        return Rows.linear(incidents, (met + 1) // 2, [(len(needs) + 1) // 2 for needs in sets], cut=True)

    def robust_cuts(self, master: Master, solution: MasterSolution) -> Rows | None:
        """Each incident's most violated {0, ½} cut, and the violated limits of one visit of a kind."""
        known = self._zero_half_cuts
        incidents = known.incidents[:, 0]
        violation = known.demand - np.einsum("ct,tc->c", known.weights[:, 0], solution.visits[:, incidents])
        violated = np.count_nonzero(violation > _LEAST_ZERO_HALF_VIOLATION)
        worst_first = np.argsort(-violation, kind="stable")[:violated]
        _, first_of_incident = np.unique(incidents[worst_first], return_index=True)
        cuts = known[worst_first[first_of_incident]]

        kinds, incidents = np.nonzero(self._sharing @ solution.visits > 1 + _TOLERANCE)
        # While the duals press against their box, second visits are mostly the box's doing, and go away by themselves.
        if len(kinds) > 0 and not solution.at_box.any():
            cuts += Rows.linear(incidents, -self._sharing[kinds], -1, cut=True)
        return _not_yet_in(master, cuts)

    def subset_row_cuts(self, master: Master, solution: MasterSolution) -> Rows | None:
        """The most violated cuts on three needs, spread over the incidents."""
        visited = np.zeros((len(solution.values), master.incidents + 1), dtype=np.bool_)
        np.put_along_axis(visited, master.incidents_of(solution.columns), True, axis=1)
        met = visited[:, self._owner] & self.meets.T[solution.columns.types]
        triples = self._spread(violated_triples(np.ascontiguousarray(met.T), solution.values))

        incidents = self._owner[triples]
        weights = self.meets[triples].astype(np.int16)
        for slot in (2, 1):  # Needs of one incident, which are next to each other, share a slot.
            same = incidents[:, slot] == incidents[:, slot - 1]
            weights[same, slot - 1] += weights[same, slot]
            weights[same, slot] = 0
        return _not_yet_in(master, Rows.subset_rows(incidents, weights))

    def _spread(self, triples: list[list[int]]) -> Ints:
        """The first triples that span several incidents, within the limits of one round."""
        chosen: list[list[int]] = []
        owner = self._owner.tolist()
        cuts_on: Counter[int] = Counter()
        for needs in triples:
            incidents = {owner[need] for need in needs}
            if len(incidents) > 1 and all(cuts_on[incident] < _CUTS_PER_INCIDENT for incident in incidents):
                cuts_on.update(incidents)
                chosen.append(needs)
                if len(chosen) == _CUTS_PER_ROUND:
                    break
        return np.array(chosen, dtype=np.int64).reshape(-1, 3)


def _odd_sets(data: Arrays) -> list[list[int]]:
    """Sets of three or five needs of one incident."""
    return [
        list(needs)
        for incident in range(len(data.severity))
        for size in (3, 5)
        for needs in islice(combinations(needs_of(data, incident), size), _SETS_PER_INCIDENT)
    ]


def violated_triples(met: Flags, values: Floats) -> list[list[int]]:
    """Rising triples of needs whose cut is violated, the most violated first, from `met[need][route]`."""
    triples = np.empty((_MOST_TRIPLES, 3), np.int64)
    violations = np.empty(_MOST_TRIPLES)
    together = (met * values) @ met.T
    count = _find_triples(met, values, together, np.empty(len(values), np.int64), triples, violations)
    worst_first = np.argsort(-violations[:count].round(_DECIMALS), kind="stable")
    found: list[list[int]] = triples[worst_first[:_TRIPLES_TRIED]].tolist()
    return found


@compiled
def _find_triples(
    met: Flags, values: Floats, together: Floats, shared: Ints, triples: Ints, violations: Floats
) -> int:
    """List violated triples and their violations, and return their number. `shared` is work space.

    Let y(A) be the value of the routes that meet all the needs in A, which `together` has for one need or two. A
    route that meets 1, 2 or 3 needs has the coefficient 1, 1 or 2, so by inclusion and exclusion the left side is

        y(a) + y(b) + y(c) − y(ab) − y(ac) − y(bc) + 2 y(abc).

    With covered needs that is at least 2 if some pair shares no route.
    """
    count = 0
    for a in range(len(met)):
        for b in range(a + 1, len(met)):
            if together[a, b] <= _TOLERANCE:
                continue
            shared_routes = 0
            for route in range(len(values)):
                if met[a, route] and met[b, route]:
                    shared[shared_routes] = route
                    shared_routes += 1
            of_pair = 2 + together[a, b] - together[a, a] - together[b, b]
            for c in range(b + 1, len(met)):
                violation = of_pair + together[a, c] + together[b, c] - together[c, c]
                if violation <= _LEAST_SUBSET_ROW_VIOLATION:
                    continue
                for at in range(shared_routes):
                    if met[c, shared[at]]:
                        violation -= 2 * values[shared[at]]
                if violation > _LEAST_SUBSET_ROW_VIOLATION and count < len(triples):
                    triples[count, 0] = a
                    triples[count, 1] = b
                    triples[count, 2] = c
                    violations[count] = violation
                    count += 1
    return count


def _not_yet_in(master: Master, cuts: Rows) -> Rows | None:
    """The cuts that the master lacks, or None. An artificial column can keep one violated that it already has."""
    if not cuts:
        return None
    known = set(master.rows[master.rows.is_cut].identities())
    return cuts[np.array([identity not in known for identity in cuts.identities()])] or None
