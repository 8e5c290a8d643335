"""Where a node's routes may work, and the circuit-order rule.

A point is open in an interval if some circuit that may be in force then may have that point. Until the time of a
change is fixed, both the old circuit's points and the new one's are open. A helicopter could then serve the new fire
from the old water point all day, and only many branches on the time would stop it. The circuit-order rule forbids
a leg from point i, left after interval s, to point j, reached in interval t, if

    first_circuit[i, s] > last_circuit[j, t].

Proof. In a plan of the node, let circuit c be in force in s and circuit d in t. Circuits follow each other in time, so
first_circuit[i, s] ≤ c ≤ d ≤ last_circuit[j, t].
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags

CLOSED = -1


class Openings(NamedTuple):
    """By [trajectory, point, interval], the first and the last circuit that may have the point then."""

    first_circuit: NDArray[np.int16]
    last_circuit: NDArray[np.int16]  # CLOSED if none may

    @classmethod
    def in_any_order(cls, is_open: Flags) -> "Openings":
        """Openings on which the circuit-order rule forbids nothing."""
        return cls(np.zeros(is_open.shape, dtype=np.int16), np.where(is_open, 0, CLOSED).astype(np.int16))

    @property
    def is_open(self) -> Flags:
        return np.asarray(self.last_circuit != CLOSED)

    def within(self, is_open: Flags) -> "Openings":
        """These openings, less those outside `is_open`. Pricing on them is heuristic."""
        return Openings(self.first_circuit, np.where(is_open, self.last_circuit, np.int16(CLOSED)))
