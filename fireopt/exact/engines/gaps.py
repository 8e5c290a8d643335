"""How much of a front is proven.

Each limit ε on the engines has a best time with at most ε engines, and a bound on all such dispatches. The front's gap
is the widest of their gaps, so a front is `optimal` only if every limit is proven. A limit with no bound, with no
dispatch although one may exist, or with a bound that a feasible dispatch beats, has an infinite gap.
"""

import math
from collections.abc import Sequence

from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.core.run import Outcome, Run
from fireopt.instances.engines import EnginesPlan

# Beside a time of 0, a bound this near is rounding error.
_ZERO = 1e-12


def record_gaps(
    outcome: Outcome[EnginesPlan], times: Sequence[float], bounds: Sequence[float], run: Run[EnginesPlan]
) -> None:
    """Set the outcome's bound and gap from each limit's best time and bound, both infinite where it is infeasible."""
    gaps = [_gap(time, bound) for time, bound in zip(times, bounds, strict=True)]
    outcome.front_gap = max(gaps)
    outcome.bound = None if _is_beaten(times[-1], bounds[-1]) else bounds[-1]
    if beaten := list(map(_is_beaten, times, bounds)).count(True):
        outcome.withdrawn.append(
            f"At {beaten} of the engine counts the bound is withdrawn, because a feasible dispatch beats it."
        )
    proven = [gap for gap in gaps if gap <= max(run.gap, OPTIMALITY_GAP)]
    if len(proven) < len(gaps):
        widest = f" The widest gap is {max(gaps):.3%}." if max(gaps) < math.inf else ""
        outcome.notes.append(f"{len(proven)} of the {len(gaps)} engine counts are proven.{widest}")


def _is_beaten(time: float, bound: float) -> bool:
    return bound > time + OPTIMALITY_GAP * abs(time) + _ZERO


def _gap(time: float, bound: float) -> float:
    if _is_beaten(time, bound):
        return math.inf
    # This also covers a limit that is proven infeasible.
    if bound >= time or (time == 0 and bound >= -_ZERO):
        return 0.0
    return (time - bound) / abs(time) if 0 < abs(time) < math.inf else math.inf
