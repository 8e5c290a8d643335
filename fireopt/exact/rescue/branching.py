"""Branching, on whether a group of unit types makes a visit or uses an arc.

A group is all types of one kind, or one type. Units that are alike but not identical can take over each other's
visits at little cost, so a decision on their whole kind moves the bound more than one on a single type.

| Decision | Down | Up |
|---|---|---|
| Visit | None of the group visits the incident | One of them does. In a RUASP no other type does |
| Arc (i, j) | None of the group goes from i to j | They leave i only for j, and reach j only from i |

The arc's two branches cover every plan because such a group visits an incident at most once. Where identical units
are separate types, the down branch on a visit bars all that no decision has told apart (orbital branching). The
most fractional candidates are compared by strong branching (`tableau.py`), with the product rule.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.graph import UnitType
from fireopt.exact.rescue.master import Master, MasterSolution
from fireopt.exact.rescue.restrictions import Restrictions
from fireopt.exact.rescue.rows import Rows

WHOLE = 1e-6
_MOST_TABLEAU_ROWS = 1500


class Decision(NamedTuple):
    """On a visit to `incident`, or on the arc to it from the incident `origin`."""

    group: tuple[int, ...]
    incident: int
    origin: int | None = None
    up: bool = False


class Brancher:
    def __init__(self, types: Sequence[UnitType], collaborative: bool) -> None:
        self._types, self._collaborative = types, collaborative
        kinds, once = defaultdict(list), defaultdict(list)
        for at, unit_type in enumerate(types):
            kinds[unit_type.kind].append(at)
            if unit_type.visits_once and not unit_type.graph.ordered:
                once[unit_type.kind if collaborative else 0].append(at)
        singles = [(at,) for at in range(len(types))]
        self._groups = singles + [tuple(kind) for kind in kinds.values() if len(kind) > 1]
        self._members = np.zeros((len(self._groups), len(types)))
        for members, group in zip(self._members, self._groups, strict=True):
            members[list(group)] = 1
        several = [(at,) for at, unit_type in enumerate(types) if len(unit_type.units) > 1]
        self._arc_groups = list(dict.fromkeys([*map(tuple, once.values()), *several]))

    def candidates(
        self, master: Master, solution: MasterSolution, made: Sequence[Decision]
    ) -> Iterator[tuple[Decision, float]]:
        """Each decision whose two branches both cut the solution off, and its fractionality."""
        past = {decision._replace(up=False) for decision in made}
        found = chain(self._fractional_visits(solution), self._fractional_arcs(master, solution))
        return (candidate for candidate in found if candidate[0] not in past)

    def _fractional_visits(self, solution: MasterSolution) -> Iterator[tuple[Decision, float]]:
        visits = self._members @ solution.visits
        fractionality = np.minimum(visits, 1 - visits)
        for group, incident in np.argwhere(fractionality > WHOLE).tolist():
            yield Decision(self._groups[group], incident), fractionality[group, incident]

    def _fractional_arcs(self, master: Master, solution: MasterSolution) -> Iterator[tuple[Decision, float]]:
        incidents, width = master.incidents_of(solution.columns), master.incidents + 1
        for group in self._arc_groups:
            own = np.isin(solution.columns.types, group) & (solution.values < 1 - WHOLE)
            arcs, position = np.unique(incidents[own, :-1] * width + incidents[own, 1:], return_inverse=True)
            flows = np.bincount(
                position.ravel(), np.repeat(solution.values[own], max(incidents.shape[1] - 1, 0))
            )
            visits = solution.visits[list(group)].sum(axis=0).tolist()
            for arc, flow in zip(arcs.tolist(), flows.tolist(), strict=True):
                origin, to = divmod(arc, width)
                if (
                    to < master.incidents
                    and (fraction := min(flow, max(visits[origin], visits[to]) - flow)) > WHOLE
                ):
                    yield Decision(group, to, origin), fraction

    def choose(
        self,
        master: Master,
        solution: MasterSolution,
        candidates: dict[Decision, float],
        cutoff: float,
        trials: int,
    ) -> Decision:
        """The master must just have been solved."""
        stakes = np.zeros(master.incidents)
        np.add.at(stakes, master.rows.incidents[:, 0], np.abs(solution.duals) * ~master.rows.is_cut)
        by_merit = sorted(candidates, key=lambda d: -candidates[d] * stakes[d.incident] * len(d.group) ** 0.5)
        families = [[d for d in by_merit if (d.origin is None) == on_visit] for on_visit in (True, False)]
        shortlist = [family[rank] for rank in range(trials) for family in families if rank < len(family)][
            :trials
        ]
        tableau = master.tableau() if len(shortlist) > 1 and len(master.rows) <= _MOST_TABLEAU_ROWS else None
        if tableau is None:
            return shortlist[0]
        gap = max(cutoff - solution.cost, 1e-9 * master.ceiling)
        padded = np.pad(
            master.incidents_of(master.columns), ((0, 0), (1, 1)), constant_values=master.incidents
        )

        def score(decision: Decision) -> float:
            effects = self._effects(decision, master, padded)
            return math.prod(max(tableau.rise(*effect, 1.5 * gap), 1e-3 * gap) for effect in effects)

        return max(shortlist, key=score)

    def _effects(self, decision: Decision, master: Master, routes: Ints) -> list[tuple[Flags, Floats | None]]:
        """For each branch, the master's columns that it bars, and its row."""
        members = np.zeros(len(self._types), dtype=np.bool_)
        members[list(decision.group)] = True
        own, visits = members[master.columns.types], master.visits[:, decision.incident]
        if decision.origin is not None:
            arcs = np.zeros(len(own), dtype=np.int64)
            near = np.flatnonzero(own & (visits > 0))
            arcs[near] = (
                (routes[near, :-1] == decision.origin) & (routes[near, 1:] == decision.incident)
            ).sum(axis=1)
            return [(arcs > 0, None), (own & (visits + master.visits[:, decision.origin] > 2 * arcs), None)]
        up = (np.zeros_like(own), 1.0 * own * visits) if self._collaborative else (~own & (visits > 0), None)
        return [(own & (visits > 0), None), up]

    def branches(
        self, decision: Decision, made: Sequence[Decision], allowed: Restrictions
    ) -> tuple[Decision, Decision]:
        up, types = decision._replace(up=True), self._types
        # Twins' pools may hold different orders of equal cost, and are then not symmetric.
        if decision.origin is not None or len(decision.group) > 1 or any(allowed.pools):
            return up, decision
        (one,) = decision.group
        twins = tuple(
            at
            for at, other in enumerate(types)
            if other.graph is types[one].graph
            and all((at in past.group) == (one in past.group) for past in made)
        )
        return up, decision._replace(group=twins)

    def apply(self, decision: Decision, allowed: Restrictions) -> tuple[Restrictions, Rows | None]:
        """A branch's restrictions, and its row if it has one."""
        members = np.zeros(len(self._types), dtype=np.bool_)
        members[list(decision.group)] = True
        if decision.origin is not None:
            return self._with_arc(decision, allowed), None
        if decision.up and self._collaborative:
            return allowed, Rows.linear([decision.incident], members[np.newaxis], 1)
        visits = allowed.visits.copy()
        visits[members != decision.up, decision.incident] = False
        return replace(allowed, visits=visits), None

    def _with_arc(self, decision: Decision, allowed: Restrictions) -> Restrictions:
        arcs = list(allowed.arcs)
        for at in decision.group:
            incidents = np.append(self._types[at].graph.incidents, -1)
            own = arcs[at] if len(arcs[at]) else np.ones((len(incidents),) * 2, dtype=np.bool_)
            to, origin = (incidents == decision.incident)[:, np.newaxis], incidents == decision.origin
            arcs[at] = own & (to == origin if decision.up else ~(to & origin))
        return replace(allowed, arcs=tuple(arcs))
