"""Strong branching: which candidate to branch on. Any choice is valid.

The most promising candidates are tried on the restricted master, without pricing (`tableau.py`), and the one with the
largest product of its two branches' rises in cost is taken.
"""

import math
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.branching import Decision
from fireopt.exact.rescue.master import Master, MasterSolution

# The tableau is dense, and too slow to make for a larger master.
_MOST_TABLEAU_ROWS = 1500
# As shares of the gap: a trial ends at this rise, and a smaller rise than that counts as that, to keep products apart.
_ENOUGH_RISE = 1.5
_LEAST_RISE = 1e-3
# As a share of the reference cost.
_LEAST_GAP = 1e-9


class _Effect(NamedTuple):
    """What a branch does to the master's routes."""

    barred: Flags
    row: Floats | None = None  # its left side must be at least 1


def choose(
    master: Master,
    solution: MasterSolution,
    candidates: dict[Decision, float],
    cutoff: float,
    trials: int,
    collaborative: bool,
) -> Decision:
    """The best of `trials` of the candidates, which come with their fractionality. The master must just be solved."""
    shortlist = _by_promise(master, solution, candidates)[:trials]
    tableau = master.tableau() if len(shortlist) > 1 and len(master.rows) <= _MOST_TABLEAU_ROWS else None
    if tableau is None:
        return shortlist[0]
    gap = max(cutoff - solution.cost, _LEAST_GAP * master.reference_cost)
    routes = master.incidents_of(master.columns)

    def score(decision: Decision) -> float:
        if decision.origin is None:
            effects = _effects_of_visit(decision, master, collaborative)
        else:
            effects = _effects_of_arc(decision, master, routes)
        rises = [tableau.rise(effect.barred, effect.row, _ENOUGH_RISE * gap) for effect in effects]
        return math.prod(max(rise, _LEAST_RISE * gap) for rise in rises)

    return max(shortlist, key=score)


def _by_promise(
    master: Master, solution: MasterSolution, candidates: dict[Decision, float]
) -> list[Decision]:
    """Visits and arcs in turn, each by falling fractionality × the incident's duals × √(types in the group)."""
    stakes = np.zeros(master.incidents)
    np.add.at(stakes, master.rows.incidents[:, 0], np.where(master.rows.is_cut, 0.0, np.abs(solution.duals)))
    ranked = sorted(candidates, key=lambda d: -candidates[d] * stakes[d.incident] * len(d.group) ** 0.5)
    visits = [decision for decision in ranked if decision.origin is None]
    arcs = [decision for decision in ranked if decision.origin is not None]
    return [decision for pair in zip_longest(visits, arcs) for decision in pair if decision is not None]


def _effects_of_visit(decision: Decision, master: Master, collaborative: bool) -> tuple[_Effect, _Effect]:
    in_group = decision.members(len(master.types))[master.columns.types]
    visits = master.visits[:, decision.incident]
    down = _Effect(in_group & (visits > 0))
    if collaborative:
        return down, _Effect(np.zeros_like(in_group), np.where(in_group, visits, 0.0))
    return down, _Effect(~in_group & (visits > 0))


def _effects_of_arc(decision: Decision, master: Master, routes: Ints) -> tuple[_Effect, _Effect]:
    in_group = decision.members(len(master.types))[master.columns.types]
    visits = master.visits[:, decision.incident]
    visiting = np.flatnonzero(in_group & (visits > 0))
    is_the_arc = (routes[visiting, :-1] == decision.origin) & (routes[visiting, 1:] == decision.incident)
    uses = np.zeros(len(routes), dtype=np.int64)
    uses[visiting] = is_the_arc.sum(axis=1)
    # Each use of the arc accounts for one visit to each of its ends, and the up branch allows no others.
    has_other_visits = visits + master.visits[:, decision.origin] > 2 * uses
    return _Effect(uses > 0), _Effect(in_group & has_other_visits)
