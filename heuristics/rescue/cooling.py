"""The schedule of temperatures that both kinds of annealing follow."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from fireopt.core.budget import Budget


class Batch(NamedTuple):
    """Some steps of annealing, and the temperatures of the first and the last."""

    steps: int
    first_temperature: float
    last_temperature: float


def cooling(
    steps: int, batch_size: int, hot: float, cold: float, budget: Budget, seconds: float = math.inf
) -> Iterator[Batch]:
    """A geometric cooling in batches, between which the clock is read.

    It cools faster where that is needed to end within `seconds`. Without those, the clock can only cut it short,
    so that a seed repeats its course.
    """
    began = budget.elapsed()
    for done in range(0, steps, batch_size):
        used = budget.elapsed() - began
        if budget.out_of_time() or used >= seconds:
            return
        count = min(batch_size, steps - done)
        first = max(used / seconds, done / steps)
        last = max(used / seconds, (done + count) / steps)
        yield Batch(count, hot * (cold / hot) ** first, hot * (cold / hot) ** last)
