"""Cutting planes for the master.

Adding the rows of an odd set S of needs, halving and rounding up gives the rank-1 Chvátal–Gomory cut

    Σ_r ⌈(needs of S that route r meets) / 2⌉ λ_r ≥ ⌈|S| / 2⌉.

If S belongs to one incident, this is a {0, ½} cut whose coefficient depends only on the unit that visits, and the
pricing is unchanged. Otherwise it is the covering form of a subset-row cut, and each label carries its parity.

A third family is a dominance rule: units of one kind that take no short cuts need not visit an incident twice.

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
from fireopt.heuristics.compiled import compiled
from fireopt.heuristics.rescue.arrays import Arrays

_LEAST_VIOLATION, _LEAST_SUBSET_ROW_VIOLATION, _TOLERANCE = 0.02, 0.1, 1e-6
_SETS_PER_INCIDENT = 60
_CUTS_PER_ROUND, _CUTS_PER_INCIDENT = 60, 6
_MOST_TRIPLES, _TRIPLES_TRIED = 100_000, 2000


class Separator:
    def __init__(self, data: Arrays, types: Sequence[UnitType], zero_half: bool) -> None:
        self._owner, self.meets = data.need_owner, data.meets[:, [t.units[0] for t in types]]
        sets = [
            list(needs)
            for incident in np.flatnonzero((np.diff(data.first_need) >= 3) & zero_half)
            for size in (3, 5)
            for needs in islice(
                combinations(range(*data.first_need[incident : incident + 2]), size), _SETS_PER_INCIDENT
            )
        ]
        met = np.array([self.meets[needs].sum(axis=0) for needs in sets]).reshape(len(sets), len(types))
        owners, demands = self._owner[[needs[0] for needs in sets]], [(len(needs) + 1) // 2 for needs in sets]
        self._zero_half = Rows.linear(owners, (met + 1) // 2, demands, cut=True)
        kinds = np.array([t.kind if t.visits_once and data.collaborative else -1 for t in types])
        self._kinds = (kinds == np.unique(kinds[kinds >= 0])[:, np.newaxis]).astype(np.int16)

    def robust_cuts(self, master: Master, solution: MasterSolution) -> Rows | None:
        """Each incident's most violated {0, ½} cut, and the limits of one visit that are passed."""
        pool = self._zero_half
        violation = pool.demand - np.einsum(
            "st,ts->s", pool.weights[:, 0], solution.visits[:, pool.incidents[:, 0]]
        )
        worst_first = np.argsort(-violation, kind="stable")[: np.count_nonzero(violation > _LEAST_VIOLATION)]
        cuts = pool[worst_first[np.unique(pool.incidents[worst_first, 0], return_index=True)[1]]]
        kinds, incidents = np.nonzero(self._kinds @ solution.visits > 1 + _TOLERANCE)
        if len(kinds) and not solution.at_box.any():
            cuts += Rows.linear(incidents, -self._kinds[kinds], -1, cut=True)
        return _new(cuts, master)

    def subset_row_cuts(self, master: Master, solution: MasterSolution) -> Rows | None:
        """The most violated cuts on three needs, spread over the incidents."""
        visited = np.zeros((len(solution.values), master.incidents + 1), dtype=np.bool_)
        np.put_along_axis(visited, master.incidents_of(solution.columns), True, axis=1)
        met = visited[:, self._owner] & self.meets.T[solution.columns.types]
        chosen: list[list[int]] = []
        owner = self._owner.tolist()
        load: Counter[int] = Counter()
        for needs in _violated_triples(np.ascontiguousarray(met.T), solution.values):
            incidents = {owner[need] for need in needs}
            if len(incidents) > 1 and all(load[incident] < _CUTS_PER_INCIDENT for incident in incidents):
                load.update(incidents)
                chosen.append(needs)
                if len(chosen) == _CUTS_PER_ROUND:
                    break
        triples = np.array(chosen, dtype=np.int64).reshape(-1, 3)
        owners, weights = self._owner[triples], self.meets[triples].astype(np.int16)
        for slot in (2, 1):  # Needs of one incident share a slot.
            same = owners[:, slot] == owners[:, slot - 1]
            weights[same, slot - 1] += weights[same, slot]
            weights[same, slot] = 0
        yes = np.ones(len(triples), dtype=np.bool_)
        return _new(Rows(owners, weights, np.full(len(triples), 2.0), ~yes, yes, yes), master)


def _violated_triples(met: Flags, values: Floats) -> list[list[int]]:
    """Rising triples of needs, the most violated first, from `met[need][route]`."""
    triples, violations = np.empty((_MOST_TRIPLES, 3), np.int64), np.empty(_MOST_TRIPLES)
    count = _find_triples(
        met, values, (met * values) @ met.T, np.empty(len(values), np.int64), triples, violations
    )
    found: list[list[int]] = triples[
        np.argsort(-violations[:count].round(6), kind="stable")[:_TRIPLES_TRIED]
    ].tolist()
    return found


@compiled
def _find_triples(
    met: Flags, values: Floats, together: Floats, shared: Ints, triples: Ints, violations: Floats
) -> int:
    """Only needs whose pairs all share routes can give a violated cut. `together` has those routes' values."""
    count = 0
    for first in range(len(met)):
        for second in range(first + 1, len(met)):
            if together[first, second] <= _TOLERANCE:
                continue
            routes = 0
            for route in range(len(values)):
                shared[routes] = route
                routes += met[first, route] and met[second, route]
            of_pair = 2 + together[first, second] - together[first, first] - together[second, second]
            for third in range(second + 1, len(met)):
                violation = (
                    of_pair + together[first, third] + together[second, third] - together[third, third]
                )
                if violation > _LEAST_SUBSET_ROW_VIOLATION:
                    for at in range(routes):
                        violation -= 2 * values[shared[at]] * met[third, shared[at]]
                if violation > _LEAST_SUBSET_ROW_VIOLATION and count < len(triples):
                    triples[count, 0], triples[count, 1], triples[count, 2] = first, second, third
                    violations[count] = violation
                    count += 1
    return count


def _new(cuts: Rows, master: Master) -> Rows | None:
    """An artificial column can keep a cut violated that the master already has."""
    if not cuts:
        return None
    known = set(master.rows[master.rows.is_cut].keys())
    return cuts[np.array([key not in known for key in cuts.keys()])] or None  # noqa: SIM118
