"""One chain of simulated annealing, with the working space that a thread needs for itself."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fireopt.core.incumbent import Incumbent
from fireopt.heuristics.helicopters.lns.annealing import Best, anneal, new_workspace
from fireopt.heuristics.helicopters.lns.circuits import anneal_circuits
from fireopt.heuristics.helicopters.lns.cooling import Cooling
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.plans import parked_roster
from fireopt.heuristics.helicopters.lns.roster import Roster, copy_of

_FLUID_STEPS_PER_CIRCUIT, _MOST_FLUID_TERMS = 250, 2_000_000
# Helicopter-intervals to route between two looks at the clock.
_BATCH = 20_000


class Annealer:
    """It offers each complete roster that is its best so far to the incumbent. `routes` counts its work."""

    def __init__(
        self, day: Day, incumbent: Incumbent[Roster], circuit_moves: float, random: np.random.Generator
    ) -> None:
        self._day, self._incumbent, self._circuit_moves, self._random = day, incumbent, circuit_moves, random
        self._parked = parked_roster(day)
        self._roster, self._best = copy_of(day, self._parked), Best(len(day.capacity) + 1, -math.inf)
        self._space = new_workspace(day, self._parked)
        self.routes = 0

    def best_roster(self) -> Roster:
        """A copy of the incumbent, or while there is none, of the roster that strands the fewest."""
        return copy_of(self._day, self._incumbent.solution or self._roster)

    def construct(self) -> Roster:
        """Promising circuits, and each helicopter's best route in turn. Parking keeps it a place to end."""
        day, roster = self._day, copy_of(self._day, self._parked)
        steps = min(
            _FLUID_STEPS_PER_CIRCUIT * roster.since.size,
            _MOST_FLUID_TERMS // roster.since.shape[1] // len(day.capacity),
        )
        anneal_circuits(day, roster.point, roster.since, self._space.circuits, steps, self._random)
        self.anneal(roster, 0, 0.0, reroute=self._space.chosen.tolist())
        return roster

    def cool(self, roster: Roster, cooling: Cooling, enough: Callable[[], bool]) -> None:
        batch = max(1, _BATCH // self._day.intervals)
        while not enough() and (step := cooling.take(batch)):
            self.anneal(roster, *step)

    def anneal(self, roster: Roster, moves: int, temperature: float, reroute: Sequence[int] = ()) -> None:
        """Moves at one temperature, which is a share of a typical drop, after new routes for those in `reroute`."""
        day, space, before = self._day, self._space, self._best
        if reroute:
            space.chosen[:] = list(dict.fromkeys([*reroute, *space.chosen.tolist()]))
        self._best, routes = anneal(
            day,
            roster,
            self._roster.memory,
            before,
            space,
            len(reroute),
            moves,
            temperature * float(day.drop_value.mean()),
            self._circuit_moves,
            self._random,
        )
        self.routes += routes
        if self._best != before and not self._best.stranded:
            self._incumbent.offer(copy_of(day, self._roster), self._best.value)
