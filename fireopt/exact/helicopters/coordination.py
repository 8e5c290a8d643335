"""Decides when the trajectories' trees are to be grown again at other multipliers. No bound depends on it.

A new round throws away most of the present trees. So it is begun only if `level_method` promises clearly more than
those trees have gained of late.
"""

import math
from dataclasses import replace

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.exact.helicopters.decomposition import Round, Subproblem
from fireopt.exact.helicopters.level_method import Evaluation, Plane, next_trial
from fireopt.exact.helicopters.rows import Rows
from fireopt.heuristics.helicopters.lns.roster import Roster
from fireopt.runtime.incumbent import Incumbent

# Each tree adds this many of its open nodes' solutions to the model.
_PLANES_PER_ROUND = 10
# A round is first judged once each tree has this many nodes, and again whenever its work has grown by this factor.
_MIN_NODES = 12
_WORK_BETWEEN_CHECKS = 1.3
# New multipliers must promise this share of the gap, and this many times what the trees gained since the last check.
_MIN_GAIN = 0.05
_LEAD_OVER_TREES = 2.0
# After this many rounds in a row that lower no bound, the model is not trusted any more.
_MAX_NULL_STEPS = 8


class Coordinator:
    """Judges one round after another.

    Attributes:
        is_settled: Whether the last check found no multipliers that promise much.
        work: The counted work of the level method.
        work_of_ended_rounds: That of the earlier rounds whose trees all came to an end.
    """

    def __init__(self, shared: Rows, trajectories: int, incumbent: Incumbent[Roster]) -> None:
        self.is_settled = False
        self.work = 0.0
        self.work_of_ended_rounds = 0.0
        self._shared = shared
        self._incumbent = incumbent
        self._planes: list[list[Plane]] = [[] for _ in range(trajectories)]
        self._seen: list[Evaluation] = []
        self._best_earlier_bound = math.inf
        self._null_steps = 0
        self._work_at_next_check = 0.0
        self._bound_at_last_check = math.inf

    def next_multipliers(self, present: Round, cutoff: float, *, has_ended: bool) -> Floats | None:
        """The multipliers of a round that is to replace the present one now, or None to go on with that."""
        bound = present.bound
        gap = min(bound, self._best_earlier_bound) - cutoff
        if not (math.isfinite(bound) and gap > 0 and (has_ended or self._is_due(present))):
            return None
        progress = 0.0 if has_ended else self._bound_at_last_check - bound
        self._work_at_next_check = _WORK_BETWEEN_CHECKS * present.work
        self._bound_at_last_check = bound
        if _LEAD_OVER_TREES * progress > gap:
            return None

        planes = [
            old + self._planes_of(own) for old, own in zip(self._planes, present.subproblems, strict=True)
        ]
        bounds = np.array([subproblem.tree.bound for subproblem in present.subproblems])
        seen = [*self._seen, Evaluation(present.multipliers, bounds)]
        trial = next_trial(self._shared, planes, seen)
        self.work += trial.work
        self.is_settled = trial.gain <= _MIN_GAIN * gap or self._null_steps >= _MAX_NULL_STEPS
        if self.is_settled or trial.gain <= _LEAD_OVER_TREES * progress:
            return None

        self._planes = planes
        self._seen = seen
        self._null_steps = 0 if bound < self._best_earlier_bound else self._null_steps + 1
        self._best_earlier_bound = min(bound, self._best_earlier_bound)
        self._work_at_next_check = 0.0
        self._bound_at_last_check = math.inf
        if has_ended:
            self.work_of_ended_rounds += present.work
        return trial.multipliers

    def _is_due(self, present: Round) -> bool:
        is_grown = all(
            own.tree.nodes >= _MIN_NODES or own.tree.bound <= own.cutoff() for own in present.subproblems
        )
        return is_grown and present.work >= self._work_at_next_check

    def _planes_of(self, subproblem: Subproblem) -> list[Plane]:
        """The planes of the incumbent's part, and of the solutions that hold up the tree's bound."""
        roster = self._incumbent.solution
        assert roster is not None
        rows = replace(subproblem.relaxation.rows, can_bind=self._shared.can_bind)
        planes = []
        for value, routes in [
            subproblem.part_of(roster),
            *subproblem.tree.solutions.highest(_PLANES_PER_ROUND),
        ]:
            columns = subproblem.columns(rows, routes)
            is_entry = columns.is_entry()
            weighted = columns.coefficient[is_entry] * np.repeat(routes.weight, columns.length)
            use = np.bincount(columns.row[is_entry], weighted, len(rows.limit)).astype(np.float64)
            # A subproblem's values are net of what it pays at the round's multipliers, and a plane's is not.
            planes.append(Plane(value + float(use @ rows.fixed_multiplier), use))
        return planes
