"""Our heuristic: a large-neighbourhood search under simulated annealing.

With the circuits and the other helicopters fixed, one helicopter's best day is a resource-constrained longest path.
A move ruins a span of the day for a few helicopters, perhaps after a change of circuits, and recreates their routes
one by one. The search runs in rounds of growing length, each with fresh starts and then a return to the best plan.

Shaw (1998), Using constraint programming and local search methods to solve vehicle routing problems, CP98.
Schrimpf, Schneider, Stamm-Wilbrandt and Dueck (2000), Record breaking optimization results using the ruin and
recreate principle, J. Comput. Phys. 159.
"""

import math
from collections.abc import Callable
from typing import Any

from fireopt.core.budget import Budget
from fireopt.core.incumbent import Incumbent
from fireopt.core.threads import side_by_side
from fireopt.heuristics.helicopters.lns.annealer import Annealer
from fireopt.heuristics.helicopters.lns.cooling import Cooling
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.plans import plan_of
from fireopt.heuristics.helicopters.lns.preprocessing import path_day
from fireopt.heuristics.helicopters.lns.roster import Roster
from fireopt.heuristics.helicopters.parameters import SearchParameters
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan
from fireopt.instances.helicopters.lexicographic import as_weighted

_GROWTH = 3


def search(instance: HelicoptersInstance, budget: Budget, **options: Any) -> HelicoptersPlan | None:
    """A good plan in seconds, at any size.

    Args:
        instance: The day.
        budget: An iteration is one move. Without a number of them, the search ends once longer rounds have
            stopped helping. Each thread runs a chain of its own, and they share the moves.
        **options: The fields of `SearchParameters`.
    """
    incumbent = Incumbent[Roster](maximise=True, report=budget.report)
    rounds = Rounds(
        path_day(as_weighted(instance)), incumbent, SearchParameters(**options), budget, budget.threads
    )
    rounds.construct()
    if budget.iterations is not None:
        rounds.improve(budget.iterations, budget)
    else:
        while not (budget.expired() or rounds.stalled):
            rounds.next_round(budget)
    return incumbent.solution and plan_of(instance, incumbent.solution)


class Rounds:
    """Rounds of annealing, each longer than the one before."""

    def __init__(
        self,
        day: Day,
        incumbent: Incumbent[Roster],
        parameters: SearchParameters,
        budget: Budget,
        chains: int = 1,
    ) -> None:
        self._incumbent, self._parameters = incumbent, parameters
        self._chains = [
            Annealer(day, incumbent, parameters.circuit_moves, random)
            for random in budget.random().spawn(chains)
        ]
        self._moves = parameters.first_moves * len(day.capacity)
        self._round_seconds = 0.0
        self.idle_rounds = 0

    @property
    def stalled(self) -> bool:
        return self.idle_rounds >= self._parameters.patience

    @property
    def routes(self) -> int:
        return sum(chain.routes for chain in self._chains)

    def construct(self) -> None:
        self._chains[0].construct()

    def next_round(self, budget: Budget, enough: Callable[[], bool] = bool) -> None:
        """If there would be no time for a longer round after this one, this one takes all the time."""
        before, began = self._incumbent.objective, budget.elapsed()
        is_last = self._round_seconds * _GROWTH * (1 + _GROWTH) > budget.remaining()
        self.improve(math.inf if is_last else self._moves, budget, enough)
        self._moves, self._round_seconds = self._moves * _GROWTH, budget.elapsed() - began
        after = self._incumbent.objective
        self.idle_rounds = 0 if after > before + 1e-9 * abs(after) else self.idle_rounds + 1

    def improve(self, moves: float, budget: Budget, enough: Callable[[], bool] = bool) -> None:
        """Give half of the moves, or of the time if they have no end, to fresh starts, and half to the best."""
        parameters, chains = self._parameters, len(self._chains)
        exploring = parameters.hot, parameters.warm
        # Only the colder pass feels the terms beside the drops.
        polishing = math.sqrt(parameters.hot * parameters.warm), parameters.cold
        starts = math.ceil(parameters.fresh_starts / chains)
        passes = [(True, exploring, 0.5 / starts) for _ in range(starts)]
        passes += [(False, exploring, 0.25), (False, polishing, 0.25)]
        shares_left = sum(share for *_, share in passes)
        for is_fresh, temperatures, share in passes:
            if math.isfinite(moves):
                part = budget
                own_moves: float = round(moves * share / shares_left)
                moves -= own_moves
            else:
                part = budget.part(share / shares_left)
                own_moves = math.inf
            shares_left -= share
            if own_moves and not (budget.expired() or enough()):
                cooling = Cooling(own_moves, temperatures, part, chains)
                self._cool_all(is_fresh, cooling, part, enough)
        budget.expired()

    def _cool_all(self, is_fresh: bool, cooling: Cooling, budget: Budget, enough: Callable[[], bool]) -> None:
        start = None if is_fresh else [chain.best_roster() for chain in self._chains]

        def cool(number: int) -> None:
            chain = self._chains[number]
            chain.cool(start[number] if start else chain.construct(), cooling, enough)

        side_by_side(cool, budget, len(self._chains))
