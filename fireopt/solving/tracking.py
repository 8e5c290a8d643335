"""Follows a solve: its incumbent and bound over time, and Ctrl-C."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fireopt.core import clock
from fireopt.core.progress import OPTIMALITY_GAP, Progress

# Closer improvements than this share of the time so far replace the entry before, which keeps histories short.
_RESOLUTION = 0.01


class Tracker:
    """Keeps the best objective and bound reported so far."""

    def __init__(self, maximise: bool, on_progress: Callable[[Progress], None] | None) -> None:
        self.history: list[Progress] = []
        self._best, self._tightest = (max, min) if maximise else (min, max)
        self._on_progress = on_progress
        self._takes_objectives = self._takes_bounds = True
        self._started = clock.now()
        self._lock = threading.RLock()

    def report(self, objective: float | None, bound: float | None) -> None:
        with self._lock:
            self._record(objective, bound)

    def _record(self, objective: float | None, bound: float | None) -> None:
        objective, bound = (
            objective if self._takes_objectives else None,
            bound if self._takes_bounds else None,
        )
        before = self.history[-1] if self.history else Progress(0.0, None, None)
        objective = self._best(_known(objective, before.objective), default=None)
        bound = self._tightest(_known(bound, before.bound), default=None)
        if (objective, bound) == before[1:]:
            return
        progress = Progress(max(before.seconds, clock.now() - self._started), objective, bound)
        if len(self.history) > 50 and progress.seconds < self.history[-2].seconds * (1 + _RESOLUTION):
            self.history.pop()
        self.history.append(progress)
        if self._on_progress:
            self._on_progress(progress)

    @contextmanager
    def muted(self, *, objectives: bool) -> Iterator[None]:
        """While a warm start is sought. Its method's bounds may be another model's, and are never kept."""
        self._takes_objectives, self._takes_bounds = not objectives, False
        try:
            yield
        finally:
            self._takes_objectives = self._takes_bounds = True

    def unbacked(self, last: Progress) -> float | None:
        """The best objective reported, if the run's plan is not as good."""
        reported = self.history[-1].objective if self.history else None
        return None if self._is_backed(reported, last.objective) else reported

    def history_ending_in(self, last: Progress) -> tuple[Progress, ...]:
        """The history, less any objective or bound that the run's checked result does not bear out."""
        kept: list[Progress] = []
        for seconds, objective, bound in self.history:
            if not self._is_backed(objective, last.objective):
                objective = kept[-1].objective if kept else None
            if last.bound is None or not (last.objective is None or self._is_backed(last.objective, bound)):
                bound = None
            if (objective, bound) != (kept[-1][1:] if kept else (None, None)):
                kept.append(Progress(seconds, objective, bound))
        return (*kept, last)

    def _is_backed(self, value: float | None, by: float | None) -> bool:
        """Whether `value` is no better than `by`, but for rounding."""
        if value is None or by is None:
            return value is None
        return self._best(value, by) == by or math.isclose(value, by, rel_tol=OPTIMALITY_GAP, abs_tol=1e-9)


def _known(*values: float | None) -> list[float]:
    return [float(value) for value in values if value is not None and math.isfinite(value)]


@contextmanager
def stop_on_interrupt(stop: threading.Event) -> Iterator[None]:
    """The first Ctrl-C sets `stop`, so that the method returns its best plan. A second one raises."""

    def interrupted(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, interrupted)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
