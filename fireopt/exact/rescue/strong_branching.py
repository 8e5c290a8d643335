"""Strong branching: which candidate to branch on. Any choice is valid.

A few candidates are tried on the restricted master, without pricing (`tableau.py`), and the one with the largest
product of its two branches' rises in cost is taken. A decision that is good at one node is mostly good at others. So
half of a node's trials go to the decisions that did best before, and the others to untried ones.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.rescue.branching import Decision
from fireopt.exact.rescue.master import Master, MasterSolution

# The number of trials is halved at each level of the tree, down to this.
_LEAST_TRIALS = 6
# The tableau is dense, and too slow to make for a larger master.
_MOST_TABLEAU_ROWS = 1500
# An arc is expected to do this much as well as a visit to its incident.
_ARC_PROMISE = 0.5
# As shares of the gap: a trial ends at this rise, and a smaller rise than that counts as that, to keep products apart.
_ENOUGH_RISE = 1.5
_LEAST_RISE = 1e-3
# As a share of the reference cost.
_LEAST_GAP = 1e-9
# Fractionalities that agree to so many decimals count as equal.
_DECIMALS = 6


class _Effect(NamedTuple):
    """What a branch does to the master's routes."""

    barred: Flags
    row: Floats | None = None  # its left side must be at least 1


class StrongBranching:
    """The choices of one tree, with at most `most_trials` trials for each."""

    def __init__(self, most_trials: int, collaborative: bool, budget: Budget) -> None:
        self._most_trials = most_trials
        self._collaborative = collaborative
        self._budget = budget
        # By decision, its last product of rises ÷ f (1 − f), for the fractionality f that it had.
        self._rates: dict[Decision, float] = {}

    def choose(
        self,
        master: Master,
        solution: MasterSolution,
        candidates: dict[Decision, float],
        cutoff: float,
        depth: int,
    ) -> Decision:
        """The best of the candidates, which come with their fractionality. The master must just be solved."""
        trials = min(self._most_trials, max(self._most_trials >> depth, _LEAST_TRIALS))
        # With cycles, an arc's fractionality can pass ½.
        spread = {decision: share * max(1 - share, share) for decision, share in candidates.items()}
        shortlist = self._shortlist(_by_promise(master, solution, candidates), spread, trials)
        tableau = master.tableau() if len(shortlist) > 1 and len(master.rows) <= _MOST_TABLEAU_ROWS else None
        if tableau is None:
            return shortlist[0]

        gap = max(cutoff - solution.cost, _LEAST_GAP * master.reference_cost)
        scores = dict.fromkeys(shortlist, 0.0)
        for decision in shortlist:
            if self._budget.out_of_time():
                break
            rises = [tableau.rise(*effect, _ENOUGH_RISE * gap) for effect in self._effects(decision, master)]
            scores[decision] = math.prod(max(rise, _LEAST_RISE * gap) for rise in rises)
            self._rates[decision] = scores[decision] / spread[decision]
            if min(rises) >= _ENOUGH_RISE * gap:
                break
        return max(shortlist, key=scores.__getitem__)

    def _shortlist(
        self, ranked: list[Decision], spread: dict[Decision, float], trials: int
    ) -> list[Decision]:
        """The tried decisions with the best estimates, and the most promising of the others."""
        untried = [decision for decision in ranked if decision not in self._rates]
        tried = [decision for decision in ranked if decision in self._rates]
        tried.sort(key=lambda decision: -self._rates[decision] * spread[decision])
        return (tried[: max(trials // 2, trials - len(untried))] + untried)[:trials]

    def _effects(self, decision: Decision, master: Master) -> Iterable[_Effect]:
        if decision.origin is None:
            return _effects_of_visit(decision, master, self._collaborative)
        return _effects_of_arc(decision, master, master.incidents_of(master.columns))


def _by_promise(
    master: Master, solution: MasterSolution, candidates: dict[Decision, float]
) -> list[Decision]:
    """The candidates by falling fractionality × the incident's duals × √(types in the group).

    Those on one incident with the same fractionality mostly split the solution alike, so the first stands for all.
    """
    stakes = np.zeros(master.incidents)
    np.add.at(stakes, master.rows.incidents[:, 0], np.where(master.rows.is_cut, 0.0, np.abs(solution.duals)))
    rounded = {decision: round(float(share), _DECIMALS) for decision, share in candidates.items()}

    def promise(decision: Decision) -> float:
        weight = math.sqrt(len(decision.group)) * (1 if decision.origin is None else _ARC_PROMISE)
        return float(rounded[decision] * stakes[decision.incident] * weight)

    distinct: dict[tuple[int, int | None, float], Decision] = {}
    for decision in sorted(candidates, key=promise, reverse=True):
        distinct.setdefault((decision.incident, decision.origin, rounded[decision]), decision)
    return list(distinct.values())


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
