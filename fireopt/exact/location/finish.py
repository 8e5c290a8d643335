"""Hands what the cuts leave open to the solver, as the `tight` model with some of its columns fixed."""

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.errors import NotApplicableError
from fireopt.core.run import Outcome, Run
from fireopt.core.settings import ModelError
from fireopt.exact.formulation import build_in_time
from fireopt.heuristics.location.memetic import Searcher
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
    try:
        result = solve_model(model, settings, warm_start=True)
    except ModelError:
        return 0.0
    outcome.count(result, run.settings.solver)
    if result.values is not None:
        searcher.offer(tight.read_plan(model, instance).fleet(instance))
    if result.status == "infeasible":
        return 0.0
    return min(result.bound or 0.0, bound_outside)
