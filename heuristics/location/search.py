"""A memetic search: a small population of fleets, each improved by simulated annealing.

A round perturbs one member, or crosses it with another, and anneals the result. The child joins the `Population`,
whose niches keep it varied.
"""

import math
from typing import Any

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.core.incumbent import Incumbent
from fireopt.core.threads import side_by_side
from fireopt.heuristics.location.annealing import annealed, typical_change
from fireopt.heuristics.location.construction import covering, first_fleet
from fireopt.heuristics.location.data import Data, data_of
from fireopt.heuristics.location.fleet import cost_of, new_fleet, service_costs
from fireopt.heuristics.location.parameters import SearchParameters
from fireopt.heuristics.location.perturbations import crossed, regrouped, resized, restocked
from fireopt.heuristics.location.population import TIE, Member, Population
from fireopt.instances.location import LocationInstance, LocationPlan, assign_fleet

_MOVES_PER_ITERATION = 100
_FIRST_LONG_ROUNDS = _TOURNAMENT = 2
# The shares of rounds that are long, that regroup, that resize and that restock. The rest cross two fleets.
_LONG, _REGROUPING, _RESIZING, _RESTOCKING = 0.03, 0.45, 0.1, 0.17
# A regrouped fleet's trial is this share of its round, and must end within so many typical changes of its parent.
_TRIAL, _TRIAL_MARGIN = 0.2, 3
# A resized fleet keeps its size for this share of its round.
_HELD = 0.75
# What naming and checking a plan takes for each vehicle sent.
_SECONDS_PER_TRIP = 8e-6


def search(instance: LocationInstance, budget: Budget, **options: Any) -> LocationPlan | None:
    """An iteration is 100 moves tried. Without an iteration budget, it ends when rounds have stopped helping."""
    parameters, data = SearchParameters(**options), data_of(instance)
    part = budget_for_fleets(instance, budget)
    counts = first_fleet(data, instance.smallest_fleet, part, parameters.covering_attempts)
    if counts is not None:
        searcher = Searcher(data, counts, Incumbent(report=budget.report), parameters)
        searcher.run(
            part, math.inf if budget.iterations is None else budget.iterations * _MOVES_PER_ITERATION
        )
    budget.has_expired |= part.has_expired
    return None if counts is None else assign_fleet(instance, searcher.best)


def budget_for_fleets(instance: LocationInstance, budget: Budget) -> Budget:
    """`budget`, less the time that it takes to turn a fleet into a checked plan."""
    reserve = min(_SECONDS_PER_TRIP * int(instance.needs.sum()), budget.remaining() / 2)
    return budget.part(seconds=budget.remaining() - reserve)


class Searcher:
    """Offers its fleets to `incumbent`. Several threads may run rounds at once, each with its own generator."""

    def __init__(
        self,
        data: Data,
        counts: Ints,
        incumbent: Incumbent[Ints] | None = None,
        parameters: SearchParameters | None = None,
    ) -> None:
        self.data, self.incumbent = data, incumbent or Incumbent()
        self.parameters = parameters or SearchParameters()
        self.rounds = self._last_gain = 0
        self._scale = math.inf, 0.0
        self._population = Population(
            self.offer(counts), self.parameters.population, self.parameters.niche_radius
        )

    @property
    def best(self) -> Ints:
        assert self.incumbent.solution is not None
        return self.incumbent.solution

    @property
    def cost(self) -> float:
        return self.incumbent.objective

    @property
    def stalled(self) -> bool:
        """Whether the rounds since the last gain outnumber both the patience and the rounds before it."""
        if self.parameters.patience is None:
            return False
        patience = min(self.parameters.patience, 5 * int(self.data.most.sum()))
        return self.rounds - self._last_gain >= max(patience, self._last_gain)

    def offer(self, counts: Ints) -> Member:
        """Value a fleet that keeps its bounds, capacities and limits."""
        fleet, before = new_fleet(self.data, counts), self.cost
        member = Member(cost_of(self.data, fleet), counts.copy(), service_costs(fleet))
        if self.incumbent.offer(member.counts, member.cost) and member.cost < before * (1 - TIE):
            self._last_gain = self.rounds
        return member

    def run(self, budget: Budget, moves: float = math.inf) -> None:
        """Run rounds on each of the budget's threads, for so many moves or else until the search has stalled."""

        def work(thread: int) -> None:
            random = np.random.default_rng([budget.seed, thread])
            left = (moves + thread) // budget.threads if moves < math.inf else moves
            while left and not budget.expired() and (moves < math.inf or not self.stalled):
                left -= self.next_round(random, budget, left)

        side_by_side(work, budget)

    def next_round(self, random: np.random.Generator, budget: Budget, most_moves: float = math.inf) -> int:
        """Change one member and anneal it. Returns the moves tried."""
        data, tuning, parent = self.data, self.parameters, self._population.draw(random, _TOURNAMENT)
        counts, heat, share, held = parent.counts, tuning.temperature, tuning.short_round, 0.0
        style = 0.0 if self.rounds < _FIRST_LONG_ROUNDS else random.random()
        self.rounds += 1
        if style < _LONG:
            # The first rounds are short, so that a short run ends on a cooled fleet.
            heat *= (tuning.hot_temperature / heat) ** (random.random() * (self.rounds > _FIRST_LONG_ROUNDS))
            share = min(0.025 * 2 ** min(self.rounds, 6), 1.0)
        elif style < _LONG + _REGROUPING:
            return self._regroup(parent, random, budget, most_moves)
        elif style < _LONG + _REGROUPING + _RESIZING:
            counts, heat, share, held = resized(data, counts, random), 2 * heat, 2 * share, _HELD
        elif style < _LONG + _REGROUPING + _RESIZING + _RESTOCKING:
            counts = restocked(data, counts, random)
        else:
            counts = crossed(data, counts, self._population.draw(random).counts, random)
        moves = int(min(most_moves, self._round_length(share)))
        self._improve(counts, moves, heat, held, random, budget)
        return moves

    def polish(self, counts: Ints, random: np.random.Generator, budget: Budget, length: float = 1.0) -> int:
        """Anneal a fleet from elsewhere briefly. Returns the moves tried."""
        moves = self._round_length(3 * length * self.parameters.short_round)
        self.rounds += 1
        self._improve(counts, moves, self.parameters.temperature, 0.0, random, budget)
        return moves

    def _regroup(self, parent: Member, random: np.random.Generator, budget: Budget, most_moves: float) -> int:
        """Most regroupings are hopeless, so a brief trial decides which get a whole round."""
        heat, length = 2 * self.parameters.temperature, self._round_length(2 * self.parameters.short_round)
        trial = int(min(most_moves, 1 + _TRIAL * length))
        counts = regrouped(self.data, parent.counts, parent.service, random)
        child = self._improve(counts, trial, heat, _HELD, random, budget)
        if child is None or child.cost > parent.cost + _TRIAL_MARGIN * self._scale[1]:
            return trial
        moves = int(min(most_moves - trial, length - trial))
        self._improve(child.counts, moves, heat, 0.0, random, budget)
        return trial + moves

    def _round_length(self, share: float) -> int:
        per_vehicle = min(self.parameters.moves_per_vehicle, 10 * int(self.data.most.sum()))
        return 1 + int(share * per_vehicle * (self.best.sum() + 1))

    def _improve(
        self, counts: Ints, moves: int, heat: float, held: float, random: np.random.Generator, budget: Budget
    ) -> Member | None:
        if budget.expired() or (legal := covering(self.data, counts, random, budget, 0)) is None:
            return None
        if self.cost < self._scale[0] * 0.99 or self.rounds % 16 == 0:
            self._scale = self.cost, typical_change(self.data, self.best, random)
        first = heat * self._scale[1]
        temperatures = first, first * self.parameters.cooling
        child = self.offer(annealed(self.data, legal, moves, temperatures, random, budget, held))
        self._population.admit(child)
        return child
