"""How an exact method divides its work between the primal search and the proof. No bound depends on it."""

import threading


class WorkShare:
    """An account of the work that the proof may do before the search's next turn. Threads may share it.

    Work is in any one unit. Counted work, such as moves or LP nonzeros, keeps a run repeatable; seconds do not.

    Args:
        head_start: The work that the proof may do before the search's first turn.
    """

    def __init__(self, head_start: float = 0.0) -> None:
        self._credit = head_start
        self._lock = threading.Lock()

    @property
    def search_is_due(self) -> bool:
        return self._credit < 0

    def proved(self, work: float) -> None:
        """Count some work of the proof."""
        with self._lock:
            self._credit -= work

    def searched(self, work: float, proof_ratio: float) -> None:
        """Count some work of the search, which allows the proof `proof_ratio` times as much."""
        with self._lock:
            self._credit += work * proof_ratio
