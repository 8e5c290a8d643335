"""The volume algorithm, which raises a Lagrangian bound. It only chooses multipliers, and any give a valid bound.

It steps from the best multipliers so far along a running mean of the subgradients, with Polyak's step length.

Barahona and Anbil (2000), The volume algorithm: producing primal solutions with a subgradient method,
Mathematical Programming 87(3), 385-399.
"""

from collections.abc import Callable

import numpy as np

from fireopt.core.arrays import Floats

# The step factor grows after a gain in a direction that still rises, and shrinks after some steps without a gain.
_FIRST_STEP = 0.1
_LEAST_STEP = 1e-3
_GREATEST_STEP = 2.0
_GROWTH = 1.2
_SHRINKAGE = 0.7
_FAILURES_PER_SHRINKAGE = 5
# The limits on the newest subgradient's weight in the direction.
_LEAST_WEIGHT = 0.02
_GREATEST_WEIGHT = 0.2
# It ends when so many iterations have closed less than this share of the gap.
_WINDOW = 30
_LEAST_PROGRESS = 0.02
# Guards the divisions by a squared length.
_TINY = 1e-12


def maximise(
    evaluate: Callable[[Floats], tuple[float, Floats]],
    multipliers: Floats,
    target: Callable[[], float],
    should_stop: Callable[[], bool],
) -> Floats:
    """The best multipliers found from the given ones.

    `evaluate` returns the bound and a subgradient, and `target` a value that no bound exceeds.
    """
    best, direction = evaluate(multipliers)
    history = [best]
    step = _FIRST_STEP
    failures = 0
    while not should_stop():
        gap = target() - best
        has_stalled = len(history) > _WINDOW and best - history[-_WINDOW] <= _LEAST_PROGRESS * gap
        if gap <= 0 or has_stalled:
            break
        trial = multipliers + step * gap / max(float(direction @ direction), _TINY) * direction
        value, subgradient = evaluate(trial)
        if value > best:
            best = value
            multipliers = trial
            failures = 0
            if subgradient @ direction > 0:
                step = min(_GREATEST_STEP, _GROWTH * step)
        else:
            failures += 1
            if failures % _FAILURES_PER_SHRINKAGE == 0:
                step = max(_LEAST_STEP, _SHRINKAGE * step)
        # The weight that makes the new direction shortest.
        change = subgradient - direction
        weight = -(direction @ change) / max(float(change @ change), _TINY)
        direction = direction + np.clip(weight, _LEAST_WEIGHT, _GREATEST_WEIGHT) * change
        history.append(best)
    return multipliers
