"""The branching rules: on whether a group of unit types makes a visit, or uses an arc.

Units that are alike but not identical can take over each other's visits at little cost, so a decision on all types of
a kind moves the bound more than one on a single type. Both are candidates, and `strong_branching.py` picks one.

| Decision | Down | Up |
|---|---|---|
| Visit to j | None of the group visits j | One of them does. In a RUASP: no other type does |
| Arc (i, j) | None of the group goes from i to j | They leave i only for j, and reach j only from i |

**The two branches cover a node.** For a visit that is plain. Arcs are branched on only for groups that need at most one
visit to an incident between them (`graph.py`). If such a group goes from i to j, that is its only way out of i and
into j, so the plan is in the up branch.

**Orbital branching.** Twins are identical units that are separate types. Take those that no decision so far has told
apart. If one of them visits j, swapping two routes gives a plan of the same cost in which a chosen one does. So the up
branch on that one covers all these plans, and the down branch bars the visit for all of them.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags
from fireopt.exact.rescue.graph import UnitType
from fireopt.exact.rescue.master import Master, MasterSolution
from fireopt.exact.rescue.restrictions import Restrictions
from fireopt.exact.rescue.rows import Rows

# A value this near an integer is taken for it.
INTEGRALITY = 1e-6

Group = tuple[int, ...]


class Decision(NamedTuple):
    """A branch on a group's visit to `incident`, or on its arc to there from the incident `origin`."""

    group: Group
    incident: int
    origin: int | None = None
    up: bool = False

    def members(self, types: int) -> Flags:
        """By type, whether it is in the group."""
        members = np.zeros(types, dtype=np.bool_)
        members[list(self.group)] = True
        return members


class Brancher:
    """Finds the decisions that cut a solution off, and applies them."""

    def __init__(self, types: Sequence[UnitType], collaborative: bool) -> None:
        self._types = types
        self._collaborative = collaborative
        by_kind = defaultdict(list)
        visiting_once = defaultdict(list)
        for position, unit_type in enumerate(types):
            by_kind[unit_type.kind].append(position)
            if unit_type.visits_once and not unit_type.graph.ordered:
                # In a RUASP, all types together make one visit.
                visiting_once[unit_type.kind if collaborative else 0].append(position)

        singles = [(position,) for position in range(len(types))]
        self._visit_groups = singles + [tuple(kind) for kind in by_kind.values() if len(kind) > 1]
        self._membership = np.zeros((len(self._visit_groups), len(types)))
        for members, group in zip(self._membership, self._visit_groups, strict=True):
            members[list(group)] = 1
        # A type of several units can have integer visits and still be fractional, so it needs its arcs.
        aggregated = [(position,) for position, unit_type in enumerate(types) if len(unit_type.units) > 1]
        self._arc_groups = list(dict.fromkeys([*map(tuple, visiting_once.values()), *aggregated]))

    def candidates(
        self, master: Master, solution: MasterSolution, made: Sequence[Decision]
    ) -> Iterator[tuple[Decision, float]]:
        """Each decision not yet made whose two branches both cut the solution off, and its fractionality."""
        past = {decision._replace(up=False) for decision in made}
        for decision, fractionality in chain(
            self._fractional_visits(solution), self._fractional_arcs(master, solution)
        ):
            if decision not in past:
                yield decision, fractionality

    def _fractional_visits(self, solution: MasterSolution) -> Iterator[tuple[Decision, float]]:
        visits = self._membership @ solution.visits
        fractionality = np.minimum(visits, 1 - visits)
        for group, incident in np.argwhere(fractionality > INTEGRALITY).tolist():
            yield Decision(self._visit_groups[group], incident), fractionality[group, incident]

    def _fractional_arcs(self, master: Master, solution: MasterSolution) -> Iterator[tuple[Decision, float]]:
        incidents = master.incidents_of(solution.columns)
        padding = master.incidents
        base = padding + 1  # An arc is numbered origin × base + destination.
        arcs_per_route = max(incidents.shape[1] - 1, 0)
        for group in self._arc_groups:
            own = np.isin(solution.columns.types, group) & (solution.values < 1 - INTEGRALITY)
            arcs, position = np.unique(incidents[own, :-1] * base + incidents[own, 1:], return_inverse=True)
            flows = np.bincount(position.ravel(), np.repeat(solution.values[own], arcs_per_route))
            visits = solution.visits[list(group)].sum(axis=0).tolist()
            for arc, flow in zip(arcs.tolist(), flows.tolist(), strict=True):
                origin, to = divmod(arc, base)
                if to == padding:
                    continue
                # Down removes the arc's flow, and up the other flow through one of its ends.
                fractionality = min(flow, max(visits[origin], visits[to]) - flow)
                if fractionality > INTEGRALITY:
                    yield Decision(group, to, origin), fractionality

    def branches(
        self, decision: Decision, made: Sequence[Decision], allowed: Restrictions
    ) -> tuple[Decision, Decision]:
        """The up and the down branch of a candidate, given the decisions `made` above it."""
        up = decision._replace(up=True)
        # Twins' pools may hold different orders of equal cost, and are then not symmetric.
        if decision.origin is not None or len(decision.group) > 1 or any(allowed.pools):
            return up, decision
        chosen = decision.group[0]
        orbit = tuple(
            position
            for position, other in enumerate(self._types)
            if other.graph is self._types[chosen].graph
            and all((position in past.group) == (chosen in past.group) for past in made)
        )
        return up, decision._replace(group=orbit)

    def apply(self, decision: Decision, allowed: Restrictions) -> tuple[Restrictions, Rows | None]:
        """A branch's restrictions, and its row if it has one."""
        if decision.origin is not None:
            return self._with_arc(decision, allowed), None
        members = decision.members(len(self._types))
        if decision.up and self._collaborative:
            return allowed, Rows.linear([decision.incident], members[np.newaxis], 1)
        barred = ~members if decision.up else members
        visits = allowed.visits.copy()
        visits[barred, decision.incident] = False
        return replace(allowed, visits=visits), None

    def _with_arc(self, decision: Decision, allowed: Restrictions) -> Restrictions:
        arcs = list(allowed.arcs)
        for position in decision.group:
            incidents = np.append(self._types[position].graph.incidents, -1)  # with the start or end
            enters = (incidents == decision.incident)[:, np.newaxis]
            leaves = incidents == decision.origin
            barred = enters ^ leaves if decision.up else enters & leaves
            arcs[position] = arcs[position] & ~barred if len(arcs[position]) else ~barred
        return replace(allowed, arcs=tuple(arcs))
