"""One thread's linear relaxation of the `MasterProblem`, with the cuts that it holds now.

Whichever method solves it, the bound is `MasterProblem.relaxation` of the duals that come out. The one other thing
taken from the solver is "infeasible", which `IncrementalLP` says only after checking a Farkas certificate.
"""

import math

import numpy as np

from fireopt.core.budget import Budget
from fireopt.exact.location.columns import Bounds
from fireopt.exact.location.cut_rows import CutRows
from fireopt.exact.location.master import MasterProblem, Relaxation
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.location.rough_solve import solve_roughly

# A full rough solve has this many sweeps. More gain little, because the next cuts change the LP.
FULL_SWEEPS = 80
# The measured time of one sweep, as a share of a simplex solve of the same rows.
_SWEEP_EFFORT = 0.006
# Without rings, the simplex method is quick enough to take over from this gap down.
_LEAST_ROUGH_GAP_WITHOUT_RINGS = 0.005
# A cut is dropped once it has been idle for this many solves. Rings bring far more cuts, so theirs go sooner. The
# proximal method gives a dual to every cut that is nearly binding, so one without a dual can go at once.
_IDLE_SOLVES = 6
_IDLE_SOLVES_WITH_RINGS = 3
_IDLE_ROUGH_SOLVES = 1


class MasterLP:
    """The LP, solved within one node's bounds at a time. Its cuts hold for every fleet within `global_bounds`."""

    def __init__(
        self, problem: MasterProblem, budget: Budget, parameters: ExactParameters, random: np.random.Generator
    ) -> None:
        self.problem = problem
        self.budget = budget
        self.parameters = parameters
        self.random = random
        self.cuts = CutRows(problem.costs, problem.permanent_rows(), budget)
        self.global_bounds = problem.bounds
        self.slots = problem.fleet.slots_within(problem.data.most)
        # The bounds of the latest solve.
        self.node_bounds = problem.bounds
        # The nonzeros of each LP solved and the needs of each separation: work that repeats from run to run.
        self.effort = 0

    def size(self) -> dict[str, int]:
        matrix = self.cuts.rows.matrix
        return {"variables": matrix.shape[1], "constraints": matrix.shape[0], "nonzeros": matrix.nnz}

    def tighten(self, bounds: Bounds) -> None:
        """Give up for good the fleets outside `bounds`. Later cuts leave out the slots that are fixed at 0."""
        fleet = self.problem.fleet
        lower, upper = self.global_bounds.intersection(bounds)
        usable = fleet.counts_of(upper)
        # Slots fill in order, so those after an empty one are empty too.
        columns = self.problem.layout.fleet
        upper[columns] = np.minimum(upper[columns], fleet.values_of(usable))
        self.global_bounds = Bounds(lower, upper)
        self.slots = self.slots._replace(usable=usable)

    def solve(self, bounds: Bounds, gap: float = 0.0, sweeps: int = FULL_SWEEPS) -> Relaxation | None:
        """The relaxation within `bounds`, or None if the time ran out or the LP solver failed.

        Where the `gap` that is left to close is wide, a large LP is solved only roughly, in so many `sweeps`.
        """
        if self.budget.out_of_time():
            return None
        self.node_bounds = bounds
        if self.solves_roughly(gap):
            return self._solve_roughly(bounds, sweeps)
        return self._solve_with_simplex(bounds)

    def solves_roughly(self, gap: float) -> bool:
        """Whether `solve` would use the proximal method. After the simplex method has taken over, it never does."""
        least_gap = self.parameters.rough_gap
        if not self.problem.has_rings:
            least_gap = max(least_gap, _LEAST_ROUGH_GAP_WITHOUT_RINGS)
        is_large = len(self.problem.costs) >= self.parameters.rough_columns
        return self.cuts.is_rough and is_large and gap > least_gap * self.problem.reference_cost

    def drop_idle_cuts(self) -> None:
        if self.cuts.is_rough:
            self.cuts.drop_idle(_IDLE_ROUGH_SOLVES)
        elif self.problem.has_rings:
            self.cuts.drop_idle(_IDLE_SOLVES_WITH_RINGS)
        else:
            self.cuts.drop_idle(_IDLE_SOLVES)

    def _solve_roughly(self, bounds: Bounds, sweeps: int) -> Relaxation:
        self.effort += int(_SWEEP_EFFORT * sweeps * self.cuts.rows.matrix.nnz)
        values, duals = solve_roughly(self.problem, self.cuts, bounds, sweeps, self.random)
        self.cuts.age(in_use=duals > 0)
        return self.problem.relaxation(self.cuts.rows, bounds, values, duals)

    def _solve_with_simplex(self, bounds: Bounds) -> Relaxation | None:
        self.effort += self.cuts.rows.matrix.nnz
        all_bounds = self.problem.all_bounds(bounds, math.inf)
        solution = self.cuts.solve_with_simplex(all_bounds)
        if solution.status == "infeasible":
            return Relaxation(math.inf, all_bounds.lower, np.zeros_like(bounds.lower))
        if solution.status != "optimal":
            return None
        if self.problem.has_rings:
            # Many binding cuts then have no dual value, and only slow the LP.
            self.cuts.age(in_use=solution.duals > 0)
        else:
            self.cuts.age(in_use=self.cuts.binding(solution.values))
        return self.problem.relaxation(self.cuts.rows, bounds, solution.values, solution.duals)
