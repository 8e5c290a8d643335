"""Solves a model with lazy rows or cuts, in rounds. Bounds are as minimised.

Each round is an ordinary checked solve of the model with the rows found so far. That is a relaxation, so its bound, and
its infeasibility, hold for the whole model. Its solutions count only once the `Pool` has passed them. The rounds end
when the incumbent is within the gap of the best bound, or a round has found no new row.

SCIP also adds rows in its tree. They are rows of the whole model too, so its bound holds, and one round is nearly
always enough. Any other solver gets its cuts beforehand, at the optimum of the continuous relaxation.
"""

import math
from dataclasses import replace

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.progress import Progress
from fireopt.core.settings import ModelError, Settings, SolverResult
from fireopt.solvers.backends.by_name import backend_named
from fireopt.solvers.backends.watch import CUT_ROUNDS, Ending
from fireopt.solvers.lazy.pool import Pool
from fireopt.solvers.matrices.equilibration import is_badly_scaled
from fireopt.solvers.proof.calling import Answer, Caller
from fireopt.solvers.proof.proving import Proof
from fireopt.solvers.proof.state import SolveState
from fireopt.solvers.proof.status import conclusion, is_valid_start, solve_state

# An unbounded relaxation has no optimum to separate. One is taken with the missing variable bounds set to this.
_ARTIFICIAL_BOUND = 1e6


class Rounds:
    """One solve. Afterwards, `duals` are those of the rows of `matrices`, the last relaxation, or None."""

    def __init__(self, pool: Pool, wants_duals: bool) -> None:
        state = pool.state
        self.matrices = state.matrices
        self.duals: Floats | None = None
        self._pool = pool
        self._state = state
        self._wants_duals = wants_duals
        self._caller = Caller(state, backend_named(state.settings.solver), state.settings, state.deadline)
        self._in_tree = self._caller.backend.lazy and not state.matrices.is_lp
        self._bounds: list[float] = []
        self._shown_bound = -math.inf
        self._results: list[SolverResult] = []

    def solve(self, start: Floats | None) -> SolverResult:
        state = self._state
        is_passed = False
        try:
            if start is not None and is_valid_start(state, start):
                self._pool.offer(start)
                is_passed = state.best is not None
            ending = self._search()
        except KeyboardInterrupt:
            if state.settings.stop.is_set():
                raise
            state.settings.stop.set()
            ending = "interrupted"
        finally:
            self._pool.close()
        self._pool.recheck_incumbent()
        result = self._conclude(ending)
        if start is not None and self._caller.backend.starts:
            result = replace(result, warm_start="accepted" if is_passed else "rejected")
        return result

    def _search(self) -> Ending:
        """Each further round has a row that the last one lacked, so no relaxation is solved twice."""
        pool = self._pool
        if pool.cuts is not None and not self._in_tree:
            self._cut_root()
        while True:
            pool.recheck_incumbent()
            known = len(pool)
            result = self._round()
            if result.status == "unbounded":
                if pool.lazy is None:
                    return "unbounded"
                self._separate_unbounded(known)
            pool.recheck_incumbent()
            if self._bound() == math.inf:
                return "infeasible"
            if self._state.is_within_gap(self._bound()):
                return "solved"
            if result.stop in ("time_limit", "interrupted") or not self._caller.remaining():
                return "time_limit"
            is_users_limit = result.stop == "solver_limit" and bool(self._state.settings.options)
            if len(pool) == known or is_users_limit:
                return "solver_limit"

    def _round(self) -> SolverResult:
        """Solve the relaxation from the incumbent, and keep its bound."""
        pool = self._pool
        sign = self.matrices.sign
        self.matrices = pool.relaxation()
        settings = replace(self._settings(), on_progress=self._show)
        state = SolveState(self.matrices, settings, on_solution=pool.offer)
        in_tree = self._in_tree and not state.badly_scaled
        result, self.duals = solve_state(
            state, self._state.values, duals=self._wants_duals, pool=pool if in_tree else None
        )
        self._results.append(result)
        if in_tree and is_badly_scaled(pool.relaxation()):
            # The tree took those rows unscaled, and had no second opinion. The next round has both.
            return result
        if result.status == "infeasible":
            self._bounds.append(math.inf)
        elif result.bound is not None:
            self._bounds.append(sign * result.bound)
        return result

    def _cut_root(self) -> None:
        """Separate the optimum of the continuous relaxation, again and again."""
        for _ in range(CUT_ROUNDS):
            if not self._caller.remaining():
                return
            result, _duals = solve_state(SolveState(self._pool.relaxation().relaxed(), self._settings()))
            self._results.append(result)
            if result.values is None or not len(self._pool.cut_off(result.values)):
                return

    def _separate_unbounded(self, known: int) -> None:
        """Look for rows far out. Without one, nothing can be said: a separator judges points, not directions."""
        matrices = self.matrices
        bounded = replace(
            matrices,
            lower=np.where(np.isinf(matrices.lower), -_ARTIFICIAL_BOUND, matrices.lower),
            upper=np.where(np.isinf(matrices.upper), _ARTIFICIAL_BOUND, matrices.upper),
        )
        result, _duals = solve_state(SolveState(bounded, self._settings(), on_solution=self._pool.offer))
        self._results.append(result)
        if len(self._pool) == known and self._caller.remaining():
            raise ModelError(
                "the model is unbounded with the lazy rows found so far, and no further one was found; "
                "give its variables bounds"
            )

    def _settings(self) -> Settings:
        """The user's settings for the time that is left, without progress."""
        return replace(self._state.settings, time_limit=self._caller.remaining(), on_progress=None)

    def _bound(self) -> float:
        """The best bound of any round, unless a solution has since contradicted it."""
        return max((bound for bound in self._bounds if not self._state.refutes(bound)), default=-math.inf)

    def _show(self, progress: Progress) -> None:
        """A round's bound is progress. Its objective is not, since the separator may reject that solution."""
        if progress.bound is not None and self.matrices.sign * progress.bound > self._shown_bound:
            self._shown_bound = self.matrices.sign * progress.bound
            self._state.show_bound(progress.bound)

    def _conclude(self, ending: Ending) -> SolverResult:
        state = self._state
        if self._results:
            state.notes.extend(self._results[-1].notes)
        result = conclusion(self._caller, Proof(ending, self._bound(), Answer(ending)))
        if result.status != "optimal":
            self.duals = None
        loading_seconds = sum(each.build_seconds for each in self._results)
        return replace(
            result,
            nodes=sum(each.nodes for each in self._results),
            build_seconds=loading_seconds,
            solve_seconds=max(0.0, state.elapsed() - loading_seconds),
            notes=tuple(state.notes),
            counters={
                "lazy rows": self._pool.kinds.count("lazy rows"),
                "cuts": self._pool.kinds.count("cuts"),
                "rounds": len(self._results),
            },
        )
