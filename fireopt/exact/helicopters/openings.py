"""Where a node's routes may work, and in which order.

Until the time of a change is fixed, both the old circuit's points and the new one's are open. But circuits follow
each other in time, so no leg leads from a later circuit back to an earlier one. Without that rule a helicopter
could serve the new fire from the old water point all day, and only many branches on the time would stop it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

CLOSED = -1


class Openings(NamedTuple):
    """By [trajectory, point, interval], the first and the last circuit that may have the point then."""

    earliest: NDArray[np.int16]
    latest: NDArray[np.int16]  # CLOSED if none may

    @classmethod
    def in_any_order(cls, is_open: NDArray[np.bool_]) -> "Openings":
        return cls(np.zeros(is_open.shape, dtype=np.int16), np.where(is_open, 0, CLOSED).astype(np.int16))

    @property
    def is_open(self) -> NDArray[np.bool_]:
        return np.asarray(self.latest != CLOSED)

    def within(self, is_open: NDArray[np.bool_]) -> "Openings":
        return Openings(self.earliest, np.where(is_open, self.latest, np.int16(CLOSED)))
