"""The state of one solve, over all the solver calls that it takes.

The incumbent changes only in `offer`, and only to a solution that the checker has passed. Every objective that a solve
reports is therefore that of a checked solution.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from fireopt.core.arrays import Floats
from fireopt.core.progress import OPTIMALITY_GAP, Progress
from fireopt.core.settings import Settings
from fireopt.solvers.matrices.checker import Checker
from fireopt.solvers.matrices.equilibration import is_badly_scaled
from fireopt.solvers.matrices.matrices import Matrices
from fireopt.solvers.matrices.tolerances import SOLVING_ERROR

# A solver improves its bound far more often than anyone wants to hear of it.
_BOUND_REPORT_SECONDS = 0.1


class CheckedSolution(NamedTuple):
    """Values that have passed the checker, their objective as minimised, and the size of its terms."""

    values: Floats
    objective: float
    size: float


class SolveState:
    """The best checked solution, the progress shown, the effort spent, and the notes for the user.

    `on_solution` is told of every solution that passes the checker.
    """

    def __init__(
        self, matrices: Matrices, settings: Settings, on_solution: Callable[[Floats], object] = lambda _: None
    ) -> None:
        self._on_solution = on_solution
        self._started = time.perf_counter()
        self.deadline = self._started + settings.time_limit
        self.matrices = matrices
        self.settings = settings
        self.checker = Checker(matrices)
        self.badly_scaled = is_badly_scaled(matrices)
        self.best: CheckedSolution | None = None
        self.history: list[Progress] = []
        self.notes: list[str] = []
        self.nodes = 0
        self.loading_seconds = 0.0
        self._shown_bound: float | None = None

    @property
    def upper_bound(self) -> float:
        """The best objective as minimised: infinite without a solution."""
        return math.inf if self.best is None else self.best.objective

    @property
    def objective(self) -> float | None:
        """The best objective, with the model's own sign. Adding 0 turns -0.0 into 0.0."""
        return None if self.best is None else self.matrices.sign * self.best.objective + 0.0

    @property
    def values(self) -> Floats | None:
        return None if self.best is None else self.best.values

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def offer(self, values: Floats) -> bool:
        """Round and check a solver's values, and keep them if they are the best. Returns whether they pass."""
        values = self.checker.rounded(values)
        if self.checker.violation(values) is not None:
            return False
        self._on_solution(values)
        objective, size = self.checker.objective(values)
        if self.matrices.sign * objective <= self.upper_bound:
            self.best = CheckedSolution(values, self.matrices.sign * objective, size)
            self.record(self._shown_bound)
        return True

    def refutes(self, bound: float) -> bool:
        """Whether the incumbent is better than a bound, as minimised, by more than rounding explains."""
        if self.best is None:
            return False
        rounding = OPTIMALITY_GAP * abs(self.best.objective) + SOLVING_ERROR * self.best.size
        return bound - self.best.objective > rounding

    def is_within_gap(self, bound: float) -> bool:
        """Whether the incumbent is within the gap asked for of a bound, as minimised."""
        if self.best is None:
            return False
        objective = self.best.objective
        gap = max(self.settings.gap, OPTIMALITY_GAP)
        return bound >= objective or objective - bound <= gap * abs(objective)

    def show_bound(self, bound: float) -> None:
        self._shown_bound = bound
        if not self.history or self.elapsed() > self.history[-1].seconds + _BOUND_REPORT_SECONDS:
            self.record(bound)

    def record(self, bound: float | None) -> None:
        """Add the incumbent and a bound to the history, if either is new."""
        last = self.history[-1] if self.history else Progress(0.0, None, None)
        if self.objective != last.objective or bound != last.bound:
            self.history.append(Progress(self.elapsed(), self.objective, bound))
            if self.settings.on_progress:
                self.settings.on_progress(self.history[-1])

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)
