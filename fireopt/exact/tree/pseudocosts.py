"""Pseudocosts: how much each branching candidate has improved the bound so far, for each unit of distance.

They only choose where to branch, so no bound depends on them. A candidate is whatever a tree numbers: a column, or a
kind of branch. Each estimate counts a prior as one more observation, so that an untried candidate has one too.

Achterberg, Koch and Martin (2005), Branching rules revisited, Oper. Res. Lett. 33.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats

DOWN = 0
UP = 1

# A gain over a shorter distance is mostly noise, which dividing by that distance would magnify.
_LEAST_DISTANCE = 0.05


class Branch(NamedTuple):
    """How a node came from its parent: the candidate, `DOWN` or `UP`, and how far the branch moved its value."""

    candidate: int
    side: int
    distance: float = 1.0


class Pseudocosts:
    """The gains observed on each side of a number of candidates. Threads may share it."""

    def __init__(self, candidates: int) -> None:
        self._gains = np.zeros((2, candidates))
        self._counts = np.zeros((2, candidates))
        self._lock = threading.Lock()

    def record(self, branch: Branch | None, gain: float) -> None:
        """Learn from a solved node. One with no branch, or an infeasible one, teaches nothing."""
        if branch is None or not math.isfinite(gain):
            return
        with self._lock:
            self._gains[branch.side, branch.candidate] += max(gain, 0.0) / max(
                branch.distance, _LEAST_DISTANCE
            )
            self._counts[branch.side, branch.candidate] += 1

    def estimates(self, prior: Floats) -> Floats:
        """By [side][candidate], the mean gain. The prior is by candidate, or by side as `average` gives it."""
        with self._lock:
            return (self._gains + prior) / (self._counts + 1)

    def average(self, prior: float) -> Floats:
        """By [side][0], the mean gain over all candidates."""
        with self._lock:
            gains = self._gains.sum(axis=1, keepdims=True)
            counts = self._counts.sum(axis=1, keepdims=True)
        mean: Floats = (gains + prior) / (counts + 1)
        return mean
