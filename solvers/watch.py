"""Where a back end reads its settings and reports what it finds."""

import math
import time
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fireopt.core.arrays import Floats
from fireopt.core.settings import Settings
from fireopt.solvers.matrices import SOLVER_INFINITY

# "solved" means that the gap asked for was reached. "unbounded" may also mean infeasible: we find out which.
# "failed" is numerical trouble, after which a second try with other tolerances is worth while.
Ending = Literal["solved", "infeasible", "unbounded", "time_limit", "interrupted", "solver_limit", "failed"]


class Watch:
    """One call of a back end. Solutions are passed on at once, so they survive a solver that never returns.

    Attributes:
        settings: The time limit, gap, threads, seed and options of this call.
        careful: Whether an earlier answer failed the check, so that tolerances should be tight.
        presolve: False if the model is so badly scaled that a second opinion should do without presolving.
        wants_duals: Whether `priced` should be called.
        must_be_awaited: For the back end to set if it cannot be left running when it overruns.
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
        self.careful = self.wants_duals = self.abandoned = self.must_be_awaited = False
        self.presolve = self.start_accepted = True
        self.nodes = 0
        self.deadline = time.perf_counter() + settings.time_limit
        self.loaded: float | None = None
        self.objective: float | None = None
        self.values: Floats | None = None
        self.bound: float | None = None
        self.duals: Floats | None = None
        self.notes: list[str] = []
        self.error: BaseException | None = None
        self._sign, self._on_solution, self._on_bound = sign, on_solution, on_bound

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
        self.objective, self.values = float(objective), solution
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

    def _pass_on(self, call: Callable[[], object]) -> None:
        try:
            if not self.abandoned and self.error is None:
                call()
        except BaseException as error:  # It cannot cross a solver's C code, and is raised after the call.
            self.error = error
