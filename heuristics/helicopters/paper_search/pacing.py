"""How long `sa` and `ils` go on. The paper does not give its parameters."""

from collections.abc import Iterator

from fireopt.core.budget import Budget
from fireopt.instances.helicopters.arrays import DayArrays

# In place of no limit, since compiled code counts in 64 bits.
MAX_MOVES = 10**18
# Batches grow and shrink so as to take about this long. Their sizes do not affect the course of the search.
_SECONDS_PER_BATCH = 0.05
_FIRST_BATCH = 16
_LARGEST_BATCH = 4096


def ample_moves(day: DayArrays) -> int:
    """The number n in the options' defaults: a moment's moves on a tiny day, and over a minute's on a big one."""
    return int(100 * (day.helicopters * day.intervals) ** 1.5)


def batch_sizes(budget: Budget) -> Iterator[int]:
    """How many moves to make before the next look at the clock, until the time is up."""
    size = _FIRST_BATCH
    while not budget.out_of_time():
        began = budget.elapsed()
        yield size
        was_quick = budget.elapsed() - began < _SECONDS_PER_BATCH / 2
        size = min(2 * size, _LARGEST_BATCH) if was_quick else max(1, 3 * size // 4)
