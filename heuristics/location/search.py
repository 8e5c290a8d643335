"""Rounds of simulated annealing, each from the best fleet after a change of its size."""

import math

import numpy as np

from fireopt.heuristics.budget import Budget
from fireopt.heuristics.location.annealing import anneal, sample_costs
from fireopt.heuristics.location.data import Data, data_of, move_effort
from fireopt.heuristics.location.fleet import (
    SOURCE,
    TARGET,
    Fleet,
    cost_of,
    is_legal,
    make,
    new_fleet,
    no_move,
)
from fireopt.heuristics.location.stingy import stingy_interchange_fleet
from fireopt.instances.location import LocationInstance, LocationPlan, assign_fleet
from fireopt.instances.matrix import Ints

_MOVES_PER_ITERATION = 100
# The steps of one compiled call, between two looks at the clock.
_BATCH_EFFORT = 20_000_000
# Stingy-Interchange gives the first fleet unless it would take more steps than this.
_STINGY_EFFORT = 3_000_000_000
# A round's first temperature, as a share of a typical move's rise in cost, and its last as a share of that.
_HEAT, _COOLING = (0.03, 0.6), 0.05
_ROUND_MOVES_PER_VEHICLE = 1000
_STALLED_ROUNDS = 150


def search(instance: LocationInstance, budget: Budget) -> LocationPlan:
    """An iteration is 100 moves tried. Without an iteration budget, it ends when rounds have stopped helping."""
    data = data_of(instance)
    searcher = Searcher(data, first_fleet(instance, data, budget), budget)
    patience = min(_STALLED_ROUNDS, 3 * int(data.most.sum()))
    moves_left = math.inf if budget.iterations is None else budget.iterations * _MOVES_PER_ITERATION
    last_gain = 0
    while moves_left and not budget.expired():
        if budget.iterations is None and searcher.rounds - last_gain >= max(patience, last_gain):
            break
        before = searcher.cost
        moves_left -= searcher.next_round(budget, moves_left)
        if searcher.cost < before * (1 - 1e-9):
            last_gain = searcher.rounds
    return assign_fleet(instance, searcher.best)


def first_fleet(instance: LocationInstance, data: Data, budget: Budget) -> Ints:
    if int(data.most.sum()) * data.most.size * move_effort(data) > _STINGY_EFFORT:
        return instance.smallest_fleet
    return stingy_interchange_fleet(instance, data, budget)


class Searcher:
    """Keeps the best fleet that it has found or been offered."""

    def __init__(self, data: Data, counts: Ints, budget: Budget) -> None:
        self.data = data
        self.best, self.cost = counts.copy(), math.inf
        self.rounds = 0
        self._budget = budget
        self._random = budget.random()
        self._batch = 1 + _BATCH_EFFORT // move_effort(data)
        self.offer(counts)

    def offer(self, counts: Ints) -> float:
        """Value a legal fleet, and keep it if it is the best."""
        cost = cost_of(self.data, new_fleet(self.data, counts))
        if cost < self.cost:
            self.best, self.cost = counts.copy(), cost
            self._budget.report(cost)
        return cost

    def next_round(self, budget: Budget, most_moves: float = math.inf) -> int:
        """One round from the best fleet. Returns the moves tried."""
        # Short rounds come first, so that a short run ends on a cooled fleet.
        growth = min(0.1 * (self.rounds + 1), 1 + self.rounds / 50)
        moves = int(min(most_moves, self._round_length() * growth))
        self._round(self.best, moves, budget, resize=self.rounds > 0 and self._random.random() < 0.5)
        self.rounds += 1
        return moves

    def polish(self, counts: Ints, budget: Budget) -> int:
        """One short, cool round from a legal fleet. Returns the moves tried."""
        self.offer(counts)
        moves = self._round_length() // 3
        self._round(counts, moves, budget, heat=_HEAT[0])
        return moves

    def _round_length(self) -> int:
        return min(_ROUND_MOVES_PER_VEHICLE, 10 * int(self.data.most.sum()) + 10) * (int(self.best.sum()) + 1)

    def _round(
        self, counts: Ints, moves: int, budget: Budget, resize: bool = False, heat: float | None = None
    ) -> None:
        if budget.expired():
            return
        data, fleet = self.data, new_fleet(self.data, counts)
        heat = heat or math.exp(self._random.uniform(*np.log(_HEAT)))
        temperature = heat * self._typical_rise(fleet)
        if resize:
            self._resize(fleet)
        found, found_cost = self.best.copy(), self.cost
        # A new size is held until the other vehicles have adapted to it.
        held = moves * 3 // 4 if resize else 0
        for first, end in ((0, held), (held, moves)):
            for start in range(first, end, self._batch):
                if budget.expired():
                    break
                progress = np.arange(start, min(start + self._batch, end)) / moves
                temperatures = temperature * _COOLING**progress
                found_cost = anneal(data, fleet, temperatures, end == moves, found, found_cost, self._random)
        self.offer(fleet.counts[:-1])
        if found_cost < self.cost:
            self.offer(found)

    def _typical_rise(self, fleet: Fleet) -> float:
        cost = cost_of(self.data, fleet)
        rises = np.abs(sample_costs(self.data, fleet, min(200, 10 + self._batch), self._random) - cost)
        rises = rises[rises > 1e-9 * cost]
        return float(np.quantile(rises, 0.25)) if len(rises) else 0.0

    def _resize(self, fleet: Fleet) -> None:
        """Add or remove a vehicle of some types, or give one station a new count of one type.

        Annealing rarely does either, because it pays only after several more moves.
        """
        data, random = self.data, self._random
        types = len(data.needs)
        end = TARGET if random.random() < 0.5 else SOURCE
        style = random.random()
        kinds = np.flatnonzero(random.random(types) < (1.0 if style < 0.4 else 0.5))
        repeats = 1
        if style > 0.7 or not len(kinds):
            kinds, repeats = random.integers(types, size=1), int(random.integers(1, data.most.max() + 2))
        for kind in kinds:
            counts = fleet.counts[:-1, kind]
            room = (counts < data.most[:, kind]) & (fleet.loads[:-1] < data.capacities)
            stations = np.flatnonzero(room if end == TARGET else counts > data.least[:, kind])
            if len(stations):
                move = no_move(data)
                move[kind, end] = random.choice(stations)
                for _ in range(repeats):
                    if is_legal(data, fleet, move):
                        make(data, fleet, move)
