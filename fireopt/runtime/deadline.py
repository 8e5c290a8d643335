"""How long Python loops, such as those that build a model or load it into a solver, keep to a time limit."""

import threading
import time

# Work may go on for this long after the limit, so that a small model and its warm start survive a limit of zero.
GRACE_SECONDS = 0.5


class OutOfTime(BaseException):
    """A deadline has passed. Like `KeyboardInterrupt`, it is no `Exception`, so that error handlers let it through."""


class Deadline:
    """The moment at which `seconds` have passed or `stop` is set, whichever is first, plus `GRACE_SECONDS`."""

    def __init__(self, seconds: float, stop: threading.Event) -> None:
        self._limit = time.perf_counter() + seconds
        self._stop = stop

    def check(self) -> None:
        """Raise `OutOfTime` if the deadline has passed. It is cheap enough to call for each row of a model."""
        now = time.perf_counter()
        if self._stop.is_set():
            self._limit = min(self._limit, now)
        if now > self._limit + GRACE_SECONDS:
            raise OutOfTime
