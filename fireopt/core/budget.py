"""The limits of a run: its time, iterations, threads, seed and stop signal."""

import math
import threading
from collections.abc import Callable

import numpy as np

from fireopt.core import clock

Listener = Callable[[float | None, float | None], None]


class Budget:
    """What a method may spend, and where it reports its progress. The clock starts when the budget is made.

    With `iterations` set, a heuristic's course must depend on the seed and that count alone, so that runs
    repeat. Time then only cuts it short.
    """

    def __init__(
        self,
        seconds: float = math.inf,
        *,
        iterations: int | None = None,
        seed: int = 0,
        threads: int = 1,
        stop: threading.Event | None = None,
        listener: Listener | None = None,
    ) -> None:
        self.seconds = seconds
        self.iterations = iterations
        self.seed = seed
        self.threads = threads
        self.stop = stop or threading.Event()
        self.ran_out_of_time = False
        self._iterations_begun = 0
        self._listener = listener
        self._random = np.random.default_rng(seed)
        self._started = clock.now()

    def elapsed(self) -> float:
        """The seconds since the budget was made, less those spent compiling."""
        return clock.now() - self._started

    def remaining(self) -> float:
        """The seconds that are left, which are none once the user has asked to stop."""
        return 0.0 if self.stop.is_set() else max(0.0, self.seconds - self.elapsed())

    def expired(self, reserve: float = 0.0) -> bool:
        """Whether the iterations or the time are used up. Call it once in each iteration: each call counts as one."""
        if self.iterations is not None and self._iterations_begun >= self.iterations:
            return True
        self._iterations_begun += 1
        return self.out_of_time(reserve)

    def out_of_time(self, reserve: float = 0.0) -> bool:
        """Whether no more than `reserve` seconds are left, or the user has asked to stop. It counts no iteration."""
        is_out = self.remaining() <= reserve
        self.ran_out_of_time |= is_out
        return is_out

    def random(self) -> np.random.Generator:
        """The random generator, which is seeded once and goes on from call to call. Threads must spawn their own."""
        return self._random

    def part(
        self, share: float = 1.0, *, seconds: float = math.inf, iterations: int | None = None
    ) -> "Budget":
        """A budget for one phase: `share` of the time left, at most `seconds`, and by default as many iterations."""
        allowed = min(seconds, share * self.remaining()) if share else 0.0
        return self._with(allowed, self.iterations if iterations is None else iterations, self._listener)

    def reporting_to(self, listener: Listener | None) -> "Budget":
        """The whole budget afresh, with another listener."""
        return self._with(self.seconds, self.iterations, listener)

    def silenced(self) -> "Budget":
        """A budget for the time left that reports nothing, for work whose values are not the instance's."""
        return self._with(self.remaining(), self.iterations, None)

    def _with(self, seconds: float, iterations: int | None, listener: Listener | None) -> "Budget":
        budget = Budget(
            seconds,
            iterations=iterations,
            seed=self.seed,
            threads=self.threads,
            stop=self.stop,
            listener=listener,
        )
        budget._random = self._random
        return budget

    def report(self, objective: float | None = None, bound: float | None = None) -> None:
        """Tell the progress display of a feasible plan's objective, or of a bound on the whole problem."""
        if self._listener:
            self._listener(objective, bound)
