"""How long a method may run, and where it reports its progress."""

import math
import threading
from collections.abc import Callable

import numpy as np

from fireopt.core import clock

Listener = Callable[[float | None, float | None], None]


class Budget:
    """Time, iterations, threads and a seed. The clock starts when the budget is made.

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
        self.has_expired = False
        self._listener = listener
        self._random = np.random.default_rng(seed)
        self._started = clock.now()

    def elapsed(self) -> float:
        return clock.now() - self._started

    def remaining(self) -> float:
        return 0.0 if self.stop.is_set() else max(0.0, self.seconds - self.elapsed())

    def expired(self, reserve: float = 0.0) -> bool:
        """Whether the time is up, but for `reserve` seconds kept for finishing, or the user has asked to stop."""
        expired = self.remaining() <= reserve
        self.has_expired |= expired
        return expired

    def random(self) -> np.random.Generator:
        """The random generator, which is seeded once and goes on from call to call. Threads must spawn their own."""
        return self._random

    def part(
        self, share: float = 1.0, *, seconds: float = math.inf, iterations: int | None = None
    ) -> "Budget":
        """A budget for one phase: `share` of the time left, at most `seconds`, and by default as many iterations."""
        allowed = min(seconds, share * self.remaining())
        return Budget(
            allowed,
            iterations=self.iterations if iterations is None else iterations,
            seed=self.seed,
            threads=self.threads,
            stop=self.stop,
            listener=self._listener,
        )

    def report(self, objective: float | None = None, bound: float | None = None) -> None:
        """Tell the progress display of a legal plan's objective, or of a bound on the whole problem."""
        if self._listener:
            self._listener(objective, bound)
