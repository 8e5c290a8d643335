"""One chain of simulated annealing, with the working space that a thread needs for itself."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fireopt.heuristics.helicopters.lns.annealing import Best, anneal, new_workspace
from fireopt.heuristics.helicopters.lns.circuits import anneal_circuits
from fireopt.heuristics.helicopters.lns.cooling import Cooling
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.plans import parked_roster
from fireopt.heuristics.helicopters.lns.roster import Roster, copy_of
from fireopt.runtime.incumbent import Incumbent

# A construction anneals the circuits for this many steps each. It cannot be interrupted, so on a large day it makes
# only as many steps as evaluate this many pairs of a helicopter and a circuit. The later moves change circuits too.
_FLUID_STEPS_PER_CIRCUIT = 250
_MAX_FLUID_TERMS = 2_000_000
# Moves × intervals between two looks at the clock, which is some milliseconds.
_BATCH = 20_000


class Annealer:
    """A chain, which offers each complete roster that is its best so far to the incumbent.

    Attributes:
        routes: The number of routes that it has searched, as a count of its work.
    """

    def __init__(
        self, day: Day, incumbent: Incumbent[Roster], circuit_moves: float, random: np.random.Generator
    ) -> None:
        self.routes = 0
        self._day = day
        self._incumbent = incumbent
        self._circuit_moves = circuit_moves
        self._random = random
        self._parked = parked_roster(day)
        self._best_roster = copy_of(day, self._parked)
        self._best = Best(stranded=len(day.capacity) + 1, value=-math.inf)
        self._space = new_workspace(day, self._parked)

    def has_reached(self, objective: float) -> bool:
        """Whether this chain's own best roster is complete, and has this value."""
        return self._best == Best(stranded=0, value=objective)

    @property
    def best_roster(self) -> Roster:
        """This chain's own best, which may strand helicopters. Further moves overwrite it."""
        return self._best_roster

    def construct(self) -> Roster:
        """A new roster: promising circuits, and then each helicopter's best route in turn.

        The others are parked meanwhile, so that each keeps a slot in which to end its day.
        """
        day = self._day
        roster = copy_of(day, self._parked)
        terms_per_step = roster.since.shape[1] * len(day.capacity)
        steps = min(_FLUID_STEPS_PER_CIRCUIT * roster.since.size, _MAX_FLUID_TERMS // terms_per_step)
        anneal_circuits(day, roster.point, roster.since, self._space.circuits, steps, self._random)
        self.anneal(roster, moves=0, temperature=0.0, reroute=self._space.chosen.tolist())
        return roster

    def cool(self, roster: Roster, cooling: Cooling, should_stop: Callable[[], bool]) -> None:
        """Anneal a roster until the pass is over."""
        batch = max(1, _BATCH // self._day.intervals)
        while not should_stop() and (step := cooling.take(batch)):
            moves, temperature = step
            self.anneal(roster, moves, temperature)

    def anneal(self, roster: Roster, moves: int, temperature: float, reroute: Sequence[int] = ()) -> None:
        """Give the helicopters in `reroute` new routes, and then make moves at a temperature, in typical drops."""
        chosen = self._space.chosen
        if reroute:
            chosen[:] = list(dict.fromkeys([*reroute, *chosen.tolist()]))
        before = self._best
        self._best, routes = anneal(
            self._day,
            roster,
            self._best_roster.memory,
            before,
            self._space,
            len(reroute),
            moves,
            temperature * float(self._day.drop_value.mean()),
            self._circuit_moves,
            self._random,
        )
        self.routes += routes
        if self._best != before and self._best.stranded == 0:
            self._incumbent.offer(copy_of(self._day, self._best_roster), self._best.value)
