"""A memetic search: a small population of fleets, each improved by simulated annealing.

A round draws a member, changes it with one of the `perturbations`, and anneals the result. The child joins the
`Population`. A round's length is counted in moves and not in seconds, so a run on one thread repeats.
"""

import math
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.location.annealing import annealed, typical_change
from fireopt.heuristics.location.covering import covering
from fireopt.heuristics.location.data import Data
from fireopt.heuristics.location.fleet import cost_of, new_fleet, service_costs
from fireopt.heuristics.location.parameters import SearchParameters
from fireopt.heuristics.location.perturbations import crossed, regrouped, resized, restocked
from fireopt.heuristics.location.population import TIE, Member, Population
from fireopt.runtime.incumbent import Incumbent
from fireopt.runtime.threads import ThreadPool

# A parent is the cheaper of two members, which favours good fleets only mildly.
_TOURNAMENT_SIZE = 2
# The shares of rounds that reheat a member, and that regroup, resize or restock it. The rest cross two members.
_REHEATING = 0.03
_REGROUPING = 0.45
_RESIZING = 0.1
_RESTOCKING = 0.17
# The first rounds anneal the first fleet as it is, because it is far from a local optimum.
_OPENING_ROUNDS = 2
# Long rounds start at this share of their length and double, so that a short run ends on a cooled fleet.
_FIRST_LONG_ROUND = 0.025
_MOST_DOUBLINGS = 6
# A fleet of a new size needs this many times a short round's temperature and length to adapt.
_ADAPTING = 2
# It keeps its size for this share of its round. Otherwise the annealing would undo the change at once.
_FIXED_SIZE_SHARE = 0.75
# Most regroupings are hopeless. One gets its full round only if a trial, of this share of the round, ends within
# this many typical changes of its parent's cost.
_TRIAL_SHARE = 0.2
_TRIAL_MARGIN = 3
# A fleet from the LP has had no local search yet, so it gets this many short rounds.
_POLISHING_ROUNDS = 3
# The scale of temperatures is measured again after this many rounds, or once the cost has fallen to this share.
_RESCALING_ROUNDS = 16
_RESCALING_COST = 0.99
# A small instance has few fleets. Its patience and its moves for each vehicle are at most these multiples of the
# number of places for a vehicle.
_PATIENCE_PER_PLACE = 5
_MOVES_PER_PLACE = 10


class _Annealing(NamedTuple):
    """How one fleet is annealed."""

    moves: int
    temperature: float  # the first, in typical changes
    fixed_size_share: float = 0.0


class Searcher:
    """The search, which offers its fleets to `incumbent`.

    Several threads may run rounds at once, each with its own generator.
    """

    def __init__(
        self,
        data: Data,
        counts: Ints,
        incumbent: Incumbent[Ints] | None = None,
        parameters: SearchParameters | None = None,
    ) -> None:
        self.data = data
        self.incumbent = incumbent or Incumbent()
        self.parameters = parameters or SearchParameters()
        self.rounds = 0
        self._last_improving_round = 0
        self._places = int(data.most.sum())
        self._typical_change = 0.0
        self._cost_when_scaled = math.inf
        first = self.offer(counts)
        self._population = Population(first, self.parameters.population, self.parameters.niche_radius)

    @property
    def best(self) -> Ints:
        assert self.incumbent.solution is not None
        return self.incumbent.solution

    @property
    def cost(self) -> float:
        return self.incumbent.objective

    @property
    def stalled(self) -> bool:
        """Whether the rounds since the last improvement outnumber both the patience and the rounds before it."""
        if self.parameters.patience is None:
            return False
        patience = min(self.parameters.patience, _PATIENCE_PER_PLACE * self._places)
        return self.rounds - self._last_improving_round >= max(patience, self._last_improving_round)

    def offer(self, counts: Ints) -> Member:
        """Evaluate a fleet that obeys its bounds, capacities and limits, and keep it if it is the best so far."""
        fleet = new_fleet(self.data, counts)
        member = Member(cost_of(self.data, fleet), counts.copy(), service_costs(fleet))
        if member.cost < self.cost * (1 - TIE):
            self._last_improving_round = self.rounds
        self.incumbent.offer(member.counts, member.cost)
        return member

    def run(self, budget: Budget, moves: float = math.inf) -> None:
        """Run rounds on each of the budget's threads, for so many moves or else until the search has stalled."""

        def work(thread: int) -> None:
            random = np.random.default_rng([budget.seed, thread])
            if moves == math.inf:
                while not (budget.out_of_time() or self.stalled):
                    self.next_round(random, budget)
                return
            moves_left = (moves + thread) // budget.threads
            while moves_left > 0 and not budget.out_of_time():
                moves_left -= self.next_round(random, budget, moves_left)

        ThreadPool(budget).run(work)

    def next_round(self, random: np.random.Generator, budget: Budget, most_moves: float = math.inf) -> int:
        """Change one member and anneal it. Returns the number of moves tried."""
        parent = self._population.draw(random, _TOURNAMENT_SIZE)
        choice = 0.0 if self.rounds < _OPENING_ROUNDS else random.random()
        self.rounds += 1
        if choice < _REHEATING:
            counts = parent.counts
            annealing = self._long_annealing(random)
        elif choice < _REHEATING + _REGROUPING:
            return self._regrouping_round(parent, random, budget, most_moves)
        elif choice < _REHEATING + _REGROUPING + _RESIZING:
            counts = resized(self.data, parent.counts, random)
            annealing = self._adapting_annealing()
        elif choice < _REHEATING + _REGROUPING + _RESIZING + _RESTOCKING:
            counts = restocked(self.data, parent.counts, random)
            annealing = self._short_annealing()
        else:
            counts = crossed(self.data, parent.counts, self._population.draw(random).counts, random)
            annealing = self._short_annealing()
        moves = int(min(most_moves, annealing.moves))
        self._improve(counts, annealing._replace(moves=moves), random, budget)
        return moves

    def polish(self, counts: Ints, random: np.random.Generator, budget: Budget) -> int:
        """Anneal a fleet from elsewhere. Returns the number of moves tried."""
        annealing = self._short_annealing(_POLISHING_ROUNDS)
        self.rounds += 1
        self._improve(counts, annealing, random, budget)
        return annealing.moves

    def _regrouping_round(
        self, parent: Member, random: np.random.Generator, budget: Budget, most_moves: float
    ) -> int:
        """A brief trial of a regrouped fleet, and the rest of its round if it is promising. Returns the moves tried."""
        annealing = self._adapting_annealing()
        trial_moves = int(min(most_moves, 1 + _TRIAL_SHARE * annealing.moves))
        counts = regrouped(self.data, parent.counts, parent.service, random)
        child = self._improve(counts, annealing._replace(moves=trial_moves), random, budget)
        if child is None or child.cost > parent.cost + _TRIAL_MARGIN * self._typical_change:
            return trial_moves
        further_moves = int(min(most_moves, annealing.moves)) - trial_moves
        self._improve(child.counts, _Annealing(further_moves, annealing.temperature), random, budget)
        return trial_moves + further_moves

    def _short_annealing(self, length: float = 1.0) -> _Annealing:
        return _Annealing(self._moves(length * self.parameters.short_round), self.parameters.temperature)

    def _adapting_annealing(self) -> _Annealing:
        moves = self._moves(_ADAPTING * self.parameters.short_round)
        return _Annealing(moves, _ADAPTING * self.parameters.temperature, _FIXED_SIZE_SHARE)

    def _long_annealing(self, random: np.random.Generator) -> _Annealing:
        """After the opening rounds, its temperature is log-uniform between the usual one and the hot one."""
        temperature = self.parameters.temperature
        exponent = random.random()
        if self.rounds > _OPENING_ROUNDS:
            temperature *= (self.parameters.hot_temperature / temperature) ** exponent
        share = min(_FIRST_LONG_ROUND * 2 ** min(self.rounds, _MOST_DOUBLINGS), 1.0)
        return _Annealing(self._moves(share), temperature)

    def _moves(self, share: float) -> int:
        """The moves in that share of a long round."""
        per_vehicle = min(self.parameters.moves_per_vehicle, _MOVES_PER_PLACE * self._places)
        return 1 + int(share * per_vehicle * (self.best.sum() + 1))

    def _improve(
        self, counts: Ints, annealing: _Annealing, random: np.random.Generator, budget: Budget
    ) -> Member | None:
        """Repair a fleet, anneal it, and admit the result. None if it cannot be repaired, or the time is up."""
        if budget.out_of_time():
            return None
        feasible = covering(self.data, counts, random, budget)
        if feasible is None:
            return None
        if self.cost < self._cost_when_scaled * _RESCALING_COST or self.rounds % _RESCALING_ROUNDS == 0:
            self._typical_change = typical_change(self.data, self.best, random)
            self._cost_when_scaled = self.cost
        first = annealing.temperature * self._typical_change
        temperatures = (first, first * self.parameters.cooling)
        best = annealed(
            self.data, feasible, annealing.moves, temperatures, random, budget, annealing.fixed_size_share
        )
        child = self.offer(best)
        self._population.admit(child)
        return child
