"""Our heuristic: independent restarts, until they agree.

Where units can swap work, a restart anneals a random construction (`annealing.py`), and then reorders the routes by
iterated local search (`sequencing.py`) if some are long. Where they cannot, only the orders are left to choose, and
a restart is iterated local search from a randomised greedy order of each route.

Units that differ only in their starts are reordered together, and so go on swapping work. With time windows the
annealing is that of `timed_annealing.py`, and `tardiness.py` does the reordering where it applies.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fireopt.core.budget import Budget
from fireopt.heuristics.rescue.annealing import Annealer
from fireopt.heuristics.rescue.arrays import Arrays, arrays_of, feasibility_problem
from fireopt.heuristics.rescue.parameters import SearchParameters
from fireopt.heuristics.rescue.sched import sched_routes
from fireopt.heuristics.rescue.sequencing import Sequencer
from fireopt.heuristics.rescue.tardiness import TardinessSequencer, is_tardiness_problem
from fireopt.heuristics.rescue.timed_annealing import TimedAnnealer
from fireopt.instances.rescue import RescueInstance, RescuePlan
from fireopt.runtime.incumbent import Incumbent
from fireopt.runtime.threads import ThreadPool

Routes = list[list[int]]

# Annealing orders a shorter route well enough by itself.
_LONG_ROUTE = 12
# On longer routes reordering gains far more than annealing, which is cut short unless it is needed to swap work.
_ANNEALED_ROUTE = 40
# Up to this many stops, short restarts that agree are rarely wrong.
_LONG_TOUR = 60
# Reordering matters more the longer a route is. Its share is the route's length over this, within the limits below.
_STOPS_FOR_ALL_EFFORT = 1000
_LEAST_REORDERING_SHARE = 0.05
_MOST_REORDERING_SHARE = 0.5
# Two restarts agree if their costs differ by no more than this share.
_SAME_COST = 1e-9
# Coolings stop doubling here, and on a small instance at `_MOVES_PER_TRIPLE` × incidents³ moves.
_MOST_MOVES_PER_INCIDENT = 25_000
_MOVES_PER_TRIPLE = 10
# Without a time limit, restarts that never agree end after so many without a gain.
_IDLE_RESTARTS = 50
# Coolings of phase 1, each twice as long as the last: for a first plan, and for a restart.
_FIRST_PHASE_ONE_COOLINGS = 9
_LATER_PHASE_ONE_COOLINGS = 2
# A restart begins with phase 1 with twice the chance that a leg is unreachable, up to this.
_MOST_CHANCE_OF_PHASE_ONE = 0.7


def search(instance: RescueInstance, budget: Budget, **options: Any) -> RescuePlan | None:
    """Search from SCHED's plan, or with time windows from insertions. The options are the fields of `SearchParameters`.

    An iteration is one move of annealing. With an iteration budget each thread makes one cooling, of its share.
    """
    parameters = SearchParameters(**options)
    random = budget.random()
    instance.require_feasible()
    data = arrays_of(instance)
    start = sched_routes(instance) if data.windows is None else _inserted_routes(data, random, parameters)
    if start is None:
        start = feasible_routes(data, random, budget)
    if start is None:
        return None
    incumbent: Incumbent[Routes] = Incumbent(report=budget.report)
    restarts = Restarts(data, incumbent, parameters)
    if budget.iterations is None:
        restarts.improve(start, 0, random, budget)
        restarts.run(random, budget)
    else:
        randoms = [random, *random.spawn(budget.threads - 1)]
        moves = budget.iterations // budget.threads
        ThreadPool(budget).run(lambda thread: restarts.improve(start, moves, randoms[thread], budget))
    return RescuePlan.from_positions(instance, incumbent.solution or start)


def _annealer(
    data: Arrays, start: Sequence[Sequence[int]], random: np.random.Generator, parameters: SearchParameters
) -> Annealer | TimedAnnealer:
    if data.windows is None:
        return Annealer(data, start, random, parameters)
    return TimedAnnealer(data, data.windows, start, random, parameters)


def _inserted_routes(
    data: Arrays, random: np.random.Generator, parameters: SearchParameters
) -> Routes | None:
    """The routes of one pass of cheapest insertions, unless that leaves a need unmet."""
    annealer = _annealer(data, [[] for _ in data.available_at], random, parameters)
    return annealer.best() if annealer.cost < math.inf else None


def feasible_routes(
    data: Arrays, random: np.random.Generator, budget: Budget, coolings: int = _FIRST_PHASE_ONE_COOLINGS
) -> Routes | None:
    """Phase 1: search unreachable legs and missed deadlines away, within the budget's iterations. None if it fails."""
    parameters = SearchParameters()
    incumbent: Incumbent[Routes] = Incumbent()
    restarts = Restarts(feasibility_problem(data), incumbent, parameters)
    moves_left = math.inf if budget.iterations is None else budget.iterations
    for doublings in range(coolings):
        moves = int(min(moves_left, parameters.moves_per_incident * len(data.severity) * 2**doublings))
        restarts.improve([[] for _ in data.available_at], moves, random, budget)
        if incumbent.objective == 0:
            return incumbent.solution
        moves_left -= moves
        if moves_left == 0 or budget.out_of_time():
            break
    return None


class Restarts:
    """A series of restarts, which offers each one's plan to the incumbent and counts how many agree."""

    def __init__(self, data: Arrays, incumbent: Incumbent[Routes], parameters: SearchParameters) -> None:
        self._data = data
        self._incumbent = incumbent
        self._parameters = parameters
        self._moves_per_incident = parameters.moves_per_incident
        self._is_tardiness = data.windows is not None and is_tardiness_problem(data, data.windows)
        self._agreeing = 0  # restarts in a row that ended at the best cost
        self._idle = 0  # restarts in a row without a gain
        self._best = math.inf  # as of the last restart to begin or end
        unreachable = np.count_nonzero(np.isinf(data.travel)) / max(1, data.travel.size)
        self._chance_of_phase_one = min(_MOST_CHANCE_OF_PHASE_ONE, 2 * unreachable)

    @property
    def _only_reorders(self) -> bool:
        """Whether a restart needs no annealing."""
        return self._data.assignment_is_forced and (self._data.windows is None or self._is_tardiness)

    @cached_property
    def _interchangeable(self) -> list[list[int]]:
        return self._data.interchangeable_units()

    @cached_property
    def _tours_suffice(self) -> bool:
        """Whether only interchangeable units can swap work, so that reordering reaches every plan."""
        return self._data.is_forced_among([units[0] for units in self._interchangeable])

    @property
    def next_moves(self) -> int:
        """The length of the next restart's cooling."""
        return self._moves_per_incident * len(self._data.severity)

    def reorders(self, routes: Routes) -> bool:
        """Whether the routes are worth reordering after a cooling."""
        return max(map(len, routes)) >= _LONG_ROUTE

    def is_done(self, budget: Budget) -> bool:
        if self._incumbent.objective == 0 or budget.out_of_time():
            return True
        if math.isinf(budget.seconds) and self._idle >= _IDLE_RESTARTS:
            return True
        return self._agreeing >= self._parameters.agreeing_restarts and not self._parameters.use_all_time

    def run(self, random: np.random.Generator, budget: Budget) -> None:
        """Restart until done, on each of the budget's threads. There must be an incumbent."""
        randoms = [random, *random.spawn(budget.threads - 1)]

        def keep_restarting(thread: int) -> None:
            while not self.is_done(budget):
                self.restart(randoms[thread], budget)

        # On very long routes, the time may not be enough for a restart to catch up with the incumbent.
        routes = self._incumbent.solution
        if routes is not None and self.reorders(routes) and not self.is_done(budget):
            self._reorder(routes, 0, random, budget, math.inf)
        ThreadPool(budget).run(keep_restarting)

    def restart(self, random: np.random.Generator, budget: Budget) -> None:
        """Make one restart, which hurries if the time left is short. There must be an incumbent."""
        data = self._data
        self._best = self._incumbent.objective
        # Unreachable legs cut plans off from each other, and a construction finds only those that are easy to reach.
        fresh = None
        if random.random() < self._chance_of_phase_one:
            fresh = feasible_routes(data, random, budget, _LATER_PHASE_ONE_COOLINGS)
        feasible = fresh or self._incumbent.solution
        assert feasible is not None
        if self._only_reorders:
            seconds = budget.remaining()
            cost = self._reorder(feasible, self.next_moves, random, budget, seconds, afresh=fresh is None)
        else:
            annealer = _annealer(data, fresh or [[] for _ in feasible], random, self._parameters)
            if annealer.cost == math.inf:
                annealer = _annealer(data, feasible, random, self._parameters)
            cost = self._anneal(annealer, self.next_moves, random, budget, hurry=True)
        self._count(cost)

    def improve(
        self, start: Sequence[Sequence[int]], moves: int, random: np.random.Generator, budget: Budget
    ) -> None:
        """Meet the needs that some routes leave unmet, and make one cooling from there."""
        annealer = _annealer(self._data, start, random, self._parameters)
        self._incumbent.offer(annealer.best(), annealer.cost)
        if moves == 0 or not 0 < annealer.cost < math.inf:
            return
        if self._only_reorders and self.reorders(annealer.best()):
            self._reorder(annealer.best(), moves, random, budget, math.inf)
        else:
            self._anneal(annealer, moves, random, budget, hurry=False)

    def _count(self, cost: float) -> None:
        """Count a restart that ended at `cost`. Threads may lose each other's counts, which only delays the end."""
        best = self._best
        self._best = self._incumbent.objective
        agrees = math.isclose(cost, best, rel_tol=_SAME_COST)
        if agrees:
            self._agreeing += 1
            self._idle += 1
        elif cost < best:
            self._agreeing = 1
            self._idle = 0
        else:
            self._agreeing = 0
            self._idle += 1
        # Short restarts of a long tour can all end in one poor local optimum, so they lengthen even if they agree.
        if not agrees or self._has_long_tour:
            self._lengthen()

    @property
    def _has_long_tour(self) -> bool:
        longest = max(map(len, self._incumbent.solution or [[]]))
        return self._only_reorders and not self._is_tardiness and longest > _LONG_TOUR

    def _lengthen(self) -> None:
        longest = min(_MOST_MOVES_PER_INCIDENT, _MOVES_PER_TRIPLE * len(self._data.severity) ** 2)
        if self._moves_per_incident < longest:
            self._moves_per_incident *= 2

    def _anneal(
        self,
        annealer: Annealer | TimedAnnealer,
        moves: int,
        random: np.random.Generator,
        budget: Budget,
        *,
        hurry: bool,
    ) -> float:
        """Cool, reorder the routes if some are long, and return the cost."""
        longest = max(map(len, annealer.best()))
        time_share = 1 - reordering_share(longest)
        move_share = 1.0
        if longest > _ANNEALED_ROUTE and not self._is_tardiness and self._tours_suffice:
            move_share = (_ANNEALED_ROUTE / longest) ** 2
        seconds = time_share * budget.remaining() if hurry else math.inf
        annealer.cool(int(move_share * moves), budget, self._incumbent, seconds)
        routes = annealer.best()
        if annealer.cost == 0 or budget.out_of_time() or not self.reorders(routes):
            return annealer.cost
        return self._reorder(routes, moves, random, budget, budget.remaining() if hurry else math.inf)

    def _reorder(
        self,
        routes: Routes,
        moves: int,
        random: np.random.Generator,
        budget: Budget,
        seconds: float,
        *,
        afresh: bool = False,
    ) -> float:
        """Reorder each tour with an effort in proportion to `moves`, within `seconds`, and return the cost."""
        visits = sum(map(len, routes))
        reordered = list(routes)
        for tour in self._tours(routes):
            stops = sum(map(len, tour.values()))
            if stops < 2 or budget.out_of_time():
                continue
            deadline = budget.elapsed() + seconds * stops / visits
            sequencer = self._sequencer(tour, random)
            if afresh:
                sequencer.construct()
            sequencer.descend(budget)
            share = reordering_share(max(map(len, tour.values())))
            perturbations = moves * stops / len(self._data.severity) * share
            patience = self._parameters.idle_perturbations * stops
            sequencer.cool(int(perturbations), patience, budget, deadline - budget.elapsed())
            for unit, route in sequencer.best().items():
                reordered[unit] = route
        cost = math.fsum(self._data.route_cost(unit, route) for unit, route in enumerate(reordered))
        self._incumbent.offer(reordered, cost)
        return cost

    def _tours(self, routes: Routes) -> Iterator[dict[int, list[int]]]:
        """The routes that are reordered together, by unit. Two that share an incident could end up with it twice."""
        for units in self._interchangeable:
            stops = [stop for unit in units for stop in routes[unit]]
            if self._is_tardiness or len(set(stops)) < len(stops):
                yield from ({unit: routes[unit]} for unit in units)
            else:
                yield {unit: routes[unit] for unit in units}

    def _sequencer(
        self, tour: dict[int, list[int]], random: np.random.Generator
    ) -> Sequencer | TardinessSequencer:
        if self._data.windows is not None and self._is_tardiness:
            [(unit, route)] = tour.items()
            return TardinessSequencer(self._data, self._data.windows, unit, route, random)
        return Sequencer(self._data, tour, random)


def reordering_share(stops: int) -> float:
    """The perturbations for each move of a cooling, and the share of the time, that a route of this length gets."""
    return min(_MOST_REORDERING_SHARE, max(_LEAST_REORDERING_SHARE, stops / _STOPS_FOR_ALL_EFFORT))
