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
from typing import Any, NamedTuple

from fireopt.core.budget import Budget
from fireopt.heuristics.helicopters.lns.annealer import Annealer
from fireopt.heuristics.helicopters.lns.cooling import Cooling
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.plans import plan_of
from fireopt.heuristics.helicopters.lns.preprocessing import path_day
from fireopt.heuristics.helicopters.lns.roster import Roster, copy_of
from fireopt.heuristics.helicopters.parameters import SearchParameters
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan
from fireopt.instances.helicopters.lexicographic import as_weighted
from fireopt.runtime.incumbent import Incumbent
from fireopt.runtime.threads import ThreadPool

# Each round has this many times the moves of the one before, so the earlier rounds together cost half of the last.
_GROWTH = 3
# A gain below this share of the objective is rounding.
_MIN_GAIN = 1e-9


def search(instance: HelicoptersInstance, budget: Budget, **options: Any) -> HelicoptersPlan | None:
    """A good plan in seconds, at any size.

    Args:
        instance: The day.
        budget: An iteration is one move. Without a number of them, the search ends once longer rounds have
            stopped helping. Each thread runs a chain of its own, and they share the moves.
        **options: The fields of `SearchParameters`.
    """
    incumbent = Incumbent[Roster](maximise=True, report=budget.report)
    day = path_day(as_weighted(instance))
    rounds = Rounds(day, incumbent, SearchParameters(**options), budget, chains=budget.threads)
    rounds.construct()
    if budget.iterations is not None:
        rounds.improve(budget.iterations, budget)
    else:
        while not (budget.out_of_time() or rounds.stalled):
            rounds.next_round(budget)
    best = rounds.best_roster()
    return None if best is None else plan_of(instance, best)


class _Pass(NamedTuple):
    """One cooling within a round."""

    is_fresh: bool  # whether it begins with a new construction, and not with the best roster
    hot: float
    cold: float
    share: float  # of the round's moves


class Rounds:
    """Rounds of annealing, each longer than the one before.

    Attributes:
        idle_rounds: The number of rounds since the incumbent last improved.
    """

    def __init__(
        self,
        day: Day,
        incumbent: Incumbent[Roster],
        parameters: SearchParameters,
        budget: Budget,
        chains: int = 1,
    ) -> None:
        self.idle_rounds = 0
        self._day = day
        self._incumbent = incumbent
        self._parameters = parameters
        self._chains = [
            Annealer(day, incumbent, parameters.circuit_moves, random)
            for random in budget.random().spawn(chains)
        ]
        self._moves = parameters.first_moves * len(day.capacity)
        self._last_round_seconds = 0.0

    @property
    def stalled(self) -> bool:
        return self.idle_rounds >= self._parameters.patience

    @property
    def routes(self) -> int:
        """The number of routes searched so far."""
        return sum(chain.routes for chain in self._chains)

    def best_roster(self) -> Roster | None:
        """The incumbent. If several chains have reached its value, it is the first one's, whichever was quicker."""
        tied = [chain for chain in self._chains if chain.has_reached(self._incumbent.objective)]
        return tied[0].best_roster if len(tied) > 1 else self._incumbent.solution

    def construct(self) -> None:
        """Make a first roster."""
        self._chains[0].construct()

    def next_round(self, budget: Budget, should_stop: Callable[[], bool] = lambda: False) -> None:
        """Run the next round. If there would be no time for a longer one after it, it takes all the time."""
        before = self._incumbent.objective
        began = budget.elapsed()
        this_and_next = self._last_round_seconds * (_GROWTH + _GROWTH**2)
        self.improve(math.inf if this_and_next > budget.remaining() else self._moves, budget, should_stop)
        self._moves *= _GROWTH
        self._last_round_seconds = budget.elapsed() - began
        after = self._incumbent.objective
        self.idle_rounds = 0 if after > before + _MIN_GAIN * abs(after) else self.idle_rounds + 1

    def improve(self, moves: float, budget: Budget, should_stop: Callable[[], bool] = lambda: False) -> None:
        """Run one round of so many moves, or of all the budget's time if they are infinite."""
        passes = self._passes()
        shares_left = sum(each.share for each in passes)
        for each in passes:
            if math.isfinite(moves):
                own_budget = budget
                own_moves: float = round(moves * each.share / shares_left)
                moves -= own_moves
            else:
                own_budget = budget.part(each.share / shares_left)
                own_moves = math.inf
            shares_left -= each.share
            if own_moves > 0 and not (budget.out_of_time() or should_stop()):
                self._run_pass(each, own_moves, own_budget, should_stop)
        # The budget notes whether the time has cut the round short.
        budget.out_of_time()

    def _passes(self) -> list[_Pass]:
        """Half of a round goes to fresh starts, and half to the best roster: first exploring, and then polishing."""
        parameters = self._parameters
        starts = math.ceil(parameters.fresh_starts / len(self._chains))
        fresh = [_Pass(True, parameters.hot, parameters.warm, share=0.5 / starts) for _ in range(starts)]
        exploring = _Pass(False, parameters.hot, parameters.warm, share=0.25)
        # Only this colder pass feels the terms beside the drops.
        polishing = _Pass(False, math.sqrt(parameters.hot * parameters.warm), parameters.cold, share=0.25)
        return [*fresh, exploring, polishing]

    def _run_pass(self, this: _Pass, moves: float, budget: Budget, should_stop: Callable[[], bool]) -> None:
        """Let every chain cool a roster, each on its own thread."""
        chains = len(self._chains)
        if budget.iterations is None:
            coolings = [Cooling(moves, this.hot, this.cold, budget, chains)] * chains
        else:
            # Each chain gets its own moves, so that the plan does not depend on the threads' speeds.
            own_moves = [(moves + number) // chains for number in range(chains)]
            coolings = [Cooling(own, this.hot, this.cold, budget, chains=1) for own in own_moves]
        best = self.best_roster()
        starts = [copy_of(self._day, best or chain.best_roster) for chain in self._chains]

        def cool(number: int) -> None:
            chain = self._chains[number]
            chain.cool(chain.construct() if this.is_fresh else starts[number], coolings[number], should_stop)

        ThreadPool(budget, chains).run(cool)
