"""An incumbent's objective, a bound, and the gap between them."""

from typing import NamedTuple

OPTIMALITY_GAP = 1e-6


class Progress(NamedTuple):
    """The incumbent's objective and the bound at a moment of a solve."""

    seconds: float
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """|objective − bound| / |objective|: 0 where they are equal, and None where it is undefined."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else None


def solver_gap(gap: float) -> float:
    """The gap at which a search stops. It is a little under the one asked for, since each solver measures its own."""
    # Solvers refuse an infinite gap, and any plan is within this one.
    finite = min(gap, 1e6)
    return finite * (0.5 if gap <= OPTIMALITY_GAP else 0.999)
