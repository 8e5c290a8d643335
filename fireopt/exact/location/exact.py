"""The `exact` method: a first fleet from `search`, and then the `Stages` that bound it and improve it."""

from dataclasses import replace
from typing import Any

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.core.run import Outcome, Run
from fireopt.exact.location.facility_fleets import is_facility_location
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.location.set_cover import cover_with_solver
from fireopt.exact.location.stages import Stages
from fireopt.heuristics.location.construction import grown
from fireopt.heuristics.location.covering import covering, greedy_fleet
from fireopt.heuristics.location.data import Data, data_in_time, move_effort
from fireopt.heuristics.location.memetic import Searcher
from fireopt.heuristics.location.search import budget_for_fleets
from fireopt.instances.location import LocationInstance, LocationPlan, assign_fleet
from fireopt.runtime.incumbent import Incumbent

# Before any bound, the search gets so many rounds for each vehicle, and at most so many steps: a second or two.
_FIRST_ROUNDS_PER_VEHICLE = 0.5
_MOST_FIRST_STEPS = 3e8


def exact(instance: LocationInstance, run: Run[LocationPlan], **options: Any) -> Outcome[LocationPlan]:
    """The best plan found, and a lower bound on every plan."""
    if run.cold:
        options = options | {"search_share": 0.0, "covering_attempts": 0}
    parameters = ExactParameters(**options)
    fleet_run = replace(run, budget=budget_for_fleets(instance, run.budget))
    outcome: Outcome[LocationPlan] = Outcome(solver=run.solver)
    if run.start is not None:
        outcome.warm_start = "accepted"
    fleet = _best_fleet(instance, fleet_run, outcome, parameters)
    if fleet is not None:
        outcome.plan = assign_fleet(instance, fleet)
    run.budget.ran_out_of_time |= fleet_run.budget.ran_out_of_time
    return outcome


def _best_fleet(
    instance: LocationInstance,
    run: Run[LocationPlan],
    outcome: Outcome[LocationPlan],
    parameters: ExactParameters,
) -> Ints | None:
    """The best fleet found, or None if the time ran out before any. The bound is left in `outcome`."""
    data = data_in_time(instance, run.budget)
    if data is None:
        return greedy_fleet(instance) if run.start is None else run.start.fleet(instance)
    counts = _feasible_fleet(instance, data, run, outcome, parameters)
    if counts is None:
        return None
    incumbent = Incumbent[Ints](run.solver_gap, report=run.budget.report)
    if run.start is not None or run.cold:
        searcher = Searcher(data, counts, incumbent, parameters)
    else:
        outcome.started_from = "search"
        searcher = Searcher(data, grown(data, counts, run.budget), incumbent, parameters)
        _search_briefly(searcher, run.budget, parameters)
    Stages(instance, run, outcome, parameters, searcher).run()
    return searcher.best


def _feasible_fleet(
    instance: LocationInstance,
    data: Data,
    run: Run[LocationPlan],
    outcome: Outcome[LocationPlan],
    parameters: ExactParameters,
) -> Ints | None:
    """The user's start, or else any feasible fleet, without the vehicles that `Data` rules out as useless."""
    counts: Ints | None
    if run.start is not None:
        counts = run.start.fleet(instance)
    else:
        budget = run.budget
        counts = covering(
            data, instance.smallest_fleet, budget.random(), budget, parameters.covering_attempts
        )
    if counts is None:
        counts = cover_with_solver(instance, run, outcome)
    return None if counts is None else np.minimum(counts, data.most)


def _search_briefly(searcher: Searcher, budget: Budget, parameters: ExactParameters) -> None:
    """The rounds before any bound. The Lagrangian relaxation finds good fleets itself, so it gets only one."""
    uses_lagrangian = parameters.lagrangian and is_facility_location(searcher.data)
    rounds_per_vehicle = 0 if uses_lagrangian else _FIRST_ROUNDS_PER_VEHICLE
    random = budget.random()
    moves_left = _MOST_FIRST_STEPS // move_effort(searcher.data)
    while (
        moves_left > 0
        and searcher.rounds <= rounds_per_vehicle * searcher.best.sum()
        and not budget.out_of_time()
    ):
        moves_left -= searcher.next_round(random, budget, moves_left)
