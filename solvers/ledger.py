"""What one solve has established, over all the solver calls that it takes."""

import math
import time
from typing import NamedTuple

from fireopt.core.arrays import Floats
from fireopt.core.progress import Progress
from fireopt.core.settings import Settings
from fireopt.solvers.checker import Checker, Violation
from fireopt.solvers.equilibration import is_badly_scaled
from fireopt.solvers.evaluating import Evaluation
from fireopt.solvers.matrices import Matrices

_BOUND_REPORT_SECONDS = 0.1


class Incumbent(NamedTuple):
    """A solution that has passed the checker. Its objective is as minimised."""

    objective: Evaluation
    values: Floats


class Ledger:
    """The best checked solution, the progress shown, the effort spent, and the notes for the user."""

    def __init__(self, matrices: Matrices, settings: Settings) -> None:
        self.started = time.perf_counter()
        self.deadline = self.started + settings.time_limit
        self.matrices, self.settings = matrices, settings
        self.checker = Checker(matrices)
        self.badly_scaled = is_badly_scaled(matrices)
        self.best: Incumbent | None = None
        self.history: list[Progress] = []
        self.notes: list[str] = []
        self.nodes = 0
        self.loading_seconds = 0.0
        self._shown_bound: float | None = None

    @property
    def value(self) -> float:
        """The best objective as minimised: infinite without a solution."""
        return math.inf if self.best is None else self.best.objective.value

    @property
    def objective(self) -> float | None:
        return None if self.best is None else self.matrices.sign * self.value + 0.0

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def remaining(self) -> float:
        return 0.0 if self.settings.stop.is_set() else max(0.0, self.deadline - time.perf_counter())

    def offer(self, values: Floats) -> Violation | None:
        """Round and check a solver's values, and keep them if they are the best. Returns what they break."""
        values = self.checker.rounded(values)
        if (violation := self.checker.violation(values)) is not None:
            return violation
        value, size = self.checker.objective(values)
        if self.matrices.sign * value <= self.value:
            self.best = Incumbent(Evaluation(self.matrices.sign * value, size), values)
            self.record(self._shown_bound)
        return None

    def show_bound(self, bound: float) -> None:
        self._shown_bound = bound
        if not self.history or self.elapsed() > self.history[-1].seconds + _BOUND_REPORT_SECONDS:
            self.record(bound)

    def record(self, bound: float | None) -> None:
        progress = Progress(self.elapsed(), self.objective, bound)
        if progress[1:] != (self.history[-1][1:] if self.history else (None, None)):
            self.history.append(progress)
            if self.settings.on_progress:
                self.settings.on_progress(progress)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)
