"""The `search` method: a feasible fleet, grown by the ADD heuristic, and then improved by the memetic `Searcher`."""

import math
from typing import Any

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.location.construction import grown
from fireopt.heuristics.location.covering import covering, greedy_fleet
from fireopt.heuristics.location.data import data_in_time
from fireopt.heuristics.location.memetic import Searcher
from fireopt.heuristics.location.parameters import SearchParameters
from fireopt.instances.location import LocationInstance, LocationPlan, assign_fleet
from fireopt.runtime.incumbent import Incumbent

_MOVES_PER_ITERATION = 100
# The measured time that naming and checking a plan takes, for each vehicle that it sends.
_SECONDS_PER_TRIP = 1.2e-5
# And that of assigning the fleet and taking the instance's digest, for each pair of a station and an incident.
_SECONDS_PER_PAIR = 4e-8


def search(instance: LocationInstance, budget: Budget, **options: Any) -> LocationPlan | None:
    """The best plan found. An iteration is 100 moves tried; without a count, it ends when rounds stop helping."""
    parameters = SearchParameters(**options)
    fleet_budget = budget_for_fleets(instance, budget)
    counts = _best_fleet(instance, fleet_budget, parameters)
    budget.ran_out_of_time |= fleet_budget.ran_out_of_time
    return None if counts is None else assign_fleet(instance, counts)


def budget_for_fleets(instance: LocationInstance, budget: Budget) -> Budget:
    """`budget`, less the time that it takes to turn a fleet into a checked plan, but at least half of it."""
    finishing = _SECONDS_PER_TRIP * int(instance.needs.sum()) + _SECONDS_PER_PAIR * instance.times.size
    reserve = min(finishing, budget.remaining() / 2)
    return budget.part(seconds=budget.remaining() - reserve)


def _best_fleet(instance: LocationInstance, budget: Budget, parameters: SearchParameters) -> Ints | None:
    data = data_in_time(instance, budget)
    if data is None:
        return greedy_fleet(instance)
    counts = covering(data, instance.smallest_fleet, budget.random(), budget, parameters.covering_attempts)
    if counts is None or budget.out_of_time():
        return counts
    searcher = Searcher(data, grown(data, counts, budget), Incumbent(report=budget.report), parameters)
    moves = math.inf if budget.iterations is None else budget.iterations * _MOVES_PER_ITERATION
    searcher.run(budget, moves)
    return searcher.best
