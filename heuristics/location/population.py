"""The fleets that a search keeps, with niches: of two that serve the incidents alike, the costlier leaves first.

Fleets of about one cost can differ in size and in where their groups stand, and only the one that is polished looks
good. Niches keep the others until they have been polished too.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints

# Costs that differ by at most this share are taken as equal.
TIE = 1e-9


class Member(NamedTuple):
    """A fleet of the population."""

    cost: float
    counts: Ints
    service: Floats  # [incident]: its least travel and least damage


class Population:
    """At most `size` fleets of distinct costs, cheapest first. Several threads may use it at once.

    Two members share a niche if their incidents' costs differ by at most `niche_radius` of the total.
    """

    def __init__(self, first: Member, size: int, niche_radius: float) -> None:
        self._members = [first]
        self._size = size
        self._niche_radius = niche_radius
        self._lock = threading.Lock()

    def draw(self, random: np.random.Generator, tournament: int = 1) -> Member:
        """The cheapest of `tournament` members, drawn at random."""
        members = self._members
        return members[int(random.integers(len(members), size=tournament).min())]

    def admit(self, child: Member) -> None:
        """Add a fleet unless its cost is a member's. If there are then too many, the most redundant leaves."""
        with self._lock:
            if any(math.isclose(child.cost, member.cost, rel_tol=TIE) for member in self._members):
                return
            members = sorted([*self._members, child], key=lambda member: member.cost)
            if len(members) > self._size:
                del members[self._most_redundant(members)]
            self._members = members

    def _most_redundant(self, members: list[Member]) -> int:
        """The position of the member nearest to a cheaper one in its niche, or else of the most expensive."""
        service = np.array([member.service for member in members])
        distances = [
            np.abs(service[:rank] - service[rank]).sum(axis=1).min() for rank in range(1, len(members))
        ]
        crowded = min(distances) <= self._niche_radius * service[0].sum()
        return 1 + int(np.argmin(distances)) if crowded else len(members) - 1
