"""The branching rule: a ring with much damage at stake, else a type's total, else a place by its pseudocosts."""

import math
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.exact.location.master import Master

INTEGRALITY = 1e-6
# A ring is branched on while more than this share of the cost is at stake in it. Below that, a place gains more.
_LEAST_STAKE = 3e-4


class Branch(NamedTuple):
    """How a node came from its parent: the column, 0 for down or 1 for up, and how far its value moved."""

    column: int
    up: int
    distance: float


class Pseudocosts:
    """By [down or up][column], the bound's mean rise for each unit of distance."""

    def __init__(self, columns: int) -> None:
        self._gains, self._trials = np.zeros((2, 2, columns))

    def learn(self, branch: Branch | None, gain: float) -> None:
        if branch is not None and math.isfinite(gain):
            self._gains[branch.up, branch.column] += max(gain, 0.0) / max(branch.distance, 0.05)
            self._trials[branch.up, branch.column] += 1

    def choose(self, master: Master, values: Floats, lower: Floats, upper: Floats) -> int | None:
        """The column to branch on, or None if the point is whole."""
        down, fleet, places = values - np.floor(values), len(master.columns), master.columns.places
        fractional = (np.minimum(down, 1 - down) > INTEGRALITY) & (lower < values) & (values < upper)
        if not fractional.any():
            return None
        if fractional[fleet:].any():
            scores = np.where(fractional[fleet:], master.ring_scores(values), -1.0)
            if scores.max() > _LEAST_STAKE * master.reference_cost or not fractional[:fleet].any():
                return fleet + int(np.argmax(scores))
            fractional[fleet:] = False
        if fractional[places:].any():
            fractional[:places] = False
        usual = (self._gains.sum(axis=1) + 1e-9 * master.reference_cost) / (self._trials.sum(axis=1) + 1)
        gains = (self._gains + usual[:, None]) / (self._trials + 1)
        return int(np.argmax(np.where(fractional, gains[0] * down * gains[1] * (1 - down), -1.0)))
