"""The fleets that a search keeps, with niches: of two that serve the incidents alike, the dearer leaves first.

Fleets of about one cost can differ in size and in where their groups stand, and only the one that is polished looks
good. Niches keep the others until they have been polished too.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints

TIE = 1e-9


class Member(NamedTuple):
    cost: float
    counts: Ints
    service: Floats  # [incident]: its least travel and least damage


class Population:
    """Two members share a niche if their incidents' costs differ by at most `niche_radius` of the total."""

    def __init__(self, first: Member, size: int, niche_radius: float) -> None:
        self._members, self._size, self._niche_radius = [first], size, niche_radius
        self._lock = threading.Lock()

    def draw(self, random: np.random.Generator, tournament: int = 1) -> Member:
        """The cheapest of so many, drawn at random."""
        members = self._members
        return members[int(random.integers(len(members), size=tournament).min())]

    def admit(self, child: Member) -> None:
        with self._lock:
            if any(math.isclose(child.cost, member.cost, rel_tol=TIE) for member in self._members):
                return
            members = sorted([*self._members, child], key=lambda member: member.cost)
            if len(members) > self._size:
                del members[self._most_redundant(members)]
            self._members = members

    def _most_redundant(self, members: list[Member]) -> int:
        """The member nearest to a cheaper one in its niche, or else the dearest."""
        service = np.array([member.service for member in members])
        distances = [
            np.abs(service[:rank] - service[rank]).sum(axis=1).min() for rank in range(1, len(members))
        ]
        crowded = min(distances) <= self._niche_radius * service[0].sum()
        return 1 + int(np.argmin(distances)) if crowded else len(members) - 1
