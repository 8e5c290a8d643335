"""Time windows: the names of their fields, and when two times count as the same."""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats

WINDOW_FIELDS = ("release", "due", "deadline")

# Times are sums of decimals, so a visit that takes 0.1 + 0.2 is done by 0.3. A time may be passed by this share of it.
SAME_TIME = 1e-12
ON_TIME = 1 + SAME_TIME


class Windows(NamedTuple):
    """The time windows, by incident."""

    release: Floats  # 0 for none
    due: Floats  # 0 for none
    deadline: Floats  # inf for none

    def lateness(self, incidents: int | list[int], completion: float | Floats) -> Floats:
        """By how much visits that are completed at these times miss their due dates."""
        due = self.due[incidents]
        return np.where(completion > due * ON_TIME, completion - due, 0.0)


def horizon(
    windows: Windows, available_at: float, travel: Floats, work: Floats, incidents: list[int]
) -> float:
    """A time by which one unit completes any route over these incidents that has no repeats or unreachable legs.

    It never waits after the last release, and each visit then takes at most its work and its longest way in.
    """
    legs = travel[:, incidents]
    longest = legs.max(axis=0, where=np.isfinite(legs), initial=0.0)
    begins = windows.release[incidents].max(initial=available_at)
    return float(begins + longest.sum() + work[incidents].sum())
