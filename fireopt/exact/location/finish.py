"""Hands what the cuts leave open to the solver, as the `tight` model with some of its columns fixed."""

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.errors import NotApplicableError
from fireopt.core.records import without_slip_warnings
from fireopt.core.run import Outcome, Run
from fireopt.exact.formulation import build_in_time, infeasibility
from fireopt.heuristics.location.search import Searcher
from fireopt.instances.location import LocationInstance, LocationPlan, assign_fleet
from fireopt.models.location import tight
from fireopt.solvers.pyomo_solve import solve_model


def finish_with_solver(
    instance: LocationInstance,
    run: Run[LocationPlan],
    outcome: Outcome[LocationPlan],
    searcher: Searcher,
    least: Ints,
    most: Ints,
    bound_outside: float,
) -> float:
    """Search the fleets from `least` to `most`, and return a bound. None outside them beats `bound_outside`."""
    try:
        model = build_in_time(tight, instance, run, outcome)
    except NotApplicableError:
        outcome.notes.append("The model that could close the gap does not fit in memory.")
        return 0.0
    if model is None:
        return 0.0
    # With the best fleet inside the box, the model has a solution and the solver has a start.
    least, most = np.minimum(least, searcher.best), np.maximum(most, searcher.best)
    for (station, kind, count), has in model.has.items():
        has.bounds = (int(count <= least[station, kind]), int(count <= most[station, kind]))
    tight.load_plan(model, instance, assign_fleet(instance, searcher.best))
    settings = run.solver_settings(
        on_progress=lambda seen: run.budget.report(
            seen.objective, None if seen.bound is None else min(seen.bound, bound_outside)
        )
    )
    result = solve_model(model, settings, warm_start=True)
    outcome.count(result, run.settings.solver)
    if result.values is not None:
        searcher.offer(tight.read_plan(model, instance).fleet(instance))
    return min(result.bound or 0.0, bound_outside)


def cover_with_solver(
    instance: LocationInstance, run: Run[LocationPlan], outcome: Outcome[LocationPlan]
) -> Ints | None:
    """Any legal fleet, or None if the time runs out. Raises `InfeasibleError` if there is none.

    Without costs, `tight` is a set covering model, with one row for each need.
    """
    with without_slip_warnings():
        free = instance.replace(
            travel_cost=np.where(
                np.broadcast_to(instance.reachable, (*instance.times.shape, len(instance.vehicle_types))),
                0,
                np.inf,
            ),
            install_cost=np.zeros_like(instance.fleet_costs[:, :, 1:]),
            damage=None,
        )
    if (model := build_in_time(tight, free, run, outcome)) is None:
        return None
    result = solve_model(model, run.solver_settings())
    outcome.count(result, run.settings.solver)
    if result.status == "infeasible":
        raise infeasibility(tight, model, run)
    return None if result.values is None else tight.read_plan(model, free).fleet(free)
