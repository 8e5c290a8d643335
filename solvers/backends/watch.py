"""Where a back end reads its settings and reports what it finds."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fireopt.core.arrays import Floats
from fireopt.core.settings import Settings
from fireopt.runtime.deadline import Deadline
from fireopt.solvers.matrices.matrices import SOLVER_INFINITY

# "solved" means that the gap asked for was reached. "unbounded" may also mean infeasible: we find out which.
# "failed" is numerical trouble, after which a second try with other tolerances is worth while.
Ending = Literal["solved", "infeasible", "unbounded", "time_limit", "interrupted", "solver_limit", "failed"]
# A row's lower side, its coefficients by column, and its upper side.
Row = tuple[float, dict[int, float], float]
# `separation(values, fractional)` gives the lazy rows or cuts that a point violates, each under a number of its own.
Separation = Callable[[Floats, bool], dict[int, Row]]
# Cuts tail off, so one node gets at most this many rounds of them.
CUT_ROUNDS = 20


class Watch:
    """One call of a back end. Solutions are passed on at once, so they survive a solver that never returns.

    Attributes:
        settings: The time limit, gap, threads, seed and options of this call.
        careful: Whether an earlier answer failed the check, so that tolerances should be tight.
        presolve: False if the model is so badly scaled that a second opinion should do without presolving.
        wants_duals: Whether `priced` should be called.
        separation: For a back end that declares `lazy`, the source of lazy rows and cuts, if there are any.
        must_be_awaited: For the back end to set if it cannot be left running when it overruns.
        interrupt: For the back end to set to a function that stops its solver. Another thread calls it, again and
            again, once the solver should stop.
        loading_deadline: Its `check()` ends the call if the time runs out while the model is loaded.
        nodes: For the back end to set: the branch-and-bound nodes so far.
        start_accepted: For the back end to set to False if its solver turned the warm start down.
    """

    def __init__(
        self,
        settings: Settings,
        sign: float,
        on_solution: Callable[[Floats], object],
        on_bound: Callable[[float], object],
    ) -> None:
        self.settings = settings
        self.careful = False
        self.presolve = True
        self.wants_duals = False
        self.separation: Separation | None = None
        self.must_be_awaited = False
        self.interrupt: Callable[[], object] = lambda: None
        self.loading_deadline = Deadline(settings.time_limit, settings.stop)
        self.start_accepted = True
        self.abandoned = False
        self.nodes = 0
        self.deadline = time.perf_counter() + settings.time_limit
        self.loaded: float | None = None
        self.objective: float | None = None
        self.values: Floats | None = None
        self.bound: float | None = None
        self.cutoff: float | None = None
        self.duals: Floats | None = None
        self.notes: list[str] = []
        self.error: BaseException | None = None
        self._sign = sign
        self._on_solution = on_solution
        self._on_bound = on_bound

    def with_user_options(
        self, ours: Mapping[str, Any], careful: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        """A solver's native options, overridden by the user's in any case of letters.

        Args:
            ours: Those that stand for the settings.
            careful: Those that tighten the tolerances, which are added if this call is `careful`.
        """
        options = {**ours, **careful} if careful and self.careful else ours
        theirs = {str(name).lower() for name in self.settings.options}
        kept = {name: value for name, value in options.items() if name.lower() not in theirs}
        return {**kept, **self.settings.options}

    def begin_search(self) -> float:
        """Note that the model is loaded, and return the seconds that are left, which may be infinite."""
        self.loaded = time.perf_counter()
        return 0.0 if self.settings.stop.is_set() else max(0.0, self.deadline - self.loaded)

    def should_stop(self) -> bool:
        """Whether the solver should return as soon as it can."""
        return self.abandoned or self.error is not None or self.settings.stop.is_set()

    def found(self, objective: float, values: ArrayLike) -> None:
        """Report the solver's best solution.

        Args:
            objective: Its value by the solver's reckoning, the offset included.
            values: One for each column.
        """
        solution = np.array(values, dtype=np.float64)
        is_new = self.values is None or not np.array_equal(solution, self.values)
        self.objective = float(objective)
        self.values = solution
        if is_new:
            self._pass_on(lambda: self._on_solution(solution))

    def proved(self, bound: float, *, final: bool = False) -> None:
        """Report a bound on the objective, the offset included.

        Args:
            bound: It is ignored if it is infinite, or weaker than an earlier one.
            final: Take it even if it is weaker.
        """
        known = -math.inf if self.bound is None else self._sign * self.bound
        if abs(bound) < SOLVER_INFINITY and (final or self._sign * bound > known):
            self.bound = float(bound)
            self._pass_on(lambda: self._on_bound(bound))

    def pruned_at(self, cutoff: float) -> None:
        """Report that an option made the solver ignore solutions, so that its bound and "infeasible" say less.

        Args:
            cutoff: Solutions whose objective is no better than this may have been ignored.
        """
        if abs(cutoff) < SOLVER_INFINITY and (self.cutoff is None or self._sign * (cutoff - self.cutoff) < 0):
            self.cutoff = float(cutoff)

    def ending_at_limit(self, ending: Ending) -> Ending:
        """The ending, or the limit if one was reached. A solver that is cut short may call the model infeasible.

        Args:
            ending: What the solver says.
        """
        if ending == "solved":
            return ending
        if self.should_stop():
            return "interrupted"
        return "time_limit" if time.perf_counter() >= self.deadline else ending

    def priced(self, duals: ArrayLike) -> None:
        """Report an LP's duals.

        Args:
            duals: For each row, the objective's rate of change with the row's binding side.
        """
        self.duals = np.array(duals, dtype=np.float64)

    def note(self, sentence: str) -> None:
        """Tell the user something, such as that a setting could not be passed on.

        Args:
            sentence: It goes into the result's `notes`.
        """
        self.notes.append(sentence)

    def note_unused(self, solver: str, *names: str) -> None:
        """Tell the user of settings that they changed, and that the solver does not have.

        Args:
            solver: Its name.
            *names: Fields of `Settings`.
        """
        for name in names:
            if getattr(self.settings, name) != getattr(Settings, name):
                words = "number of threads" if name == "threads" else name
                self.note(f"The {words} was not passed on: we know of no such option of {solver}.")

    def _pass_on(self, call: Callable[[], object]) -> None:
        try:
            if not self.abandoned and self.error is None:
                call()
        except BaseException as error:  # It cannot cross a solver's C code, and is raised after the call.
            self.error = error
