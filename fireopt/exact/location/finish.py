"""The solver's bound on what the cuts leave open: the `tight` model, with the counts held within given ranges.

The model values every fleet within the ranges exactly, conflicts included. The caller has a bound on all other fleets.
The lower of the two holds for the whole problem.
"""

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.errors import NotApplicableError
from fireopt.core.progress import Progress
from fireopt.core.run import Outcome, Run
from fireopt.core.settings import ModelError
from fireopt.exact.formulation.driver import build_in_time
from fireopt.heuristics.location.memetic import Searcher
from fireopt.instances.location import LocationInstance, LocationPlan, assign_fleet
from fireopt.models.location import tight
from fireopt.solvers.solving import solve_model


def finish_with_solver(
    instance: LocationInstance,
    run: Run[LocationPlan],
    outcome: Outcome[LocationPlan],
    searcher: Searcher,
    counts: tuple[Ints, Ints],
    outside_bound: float,
) -> float | None:
    """Search the fleets between the least and the most `counts`, and offer the best to `searcher`.

    No other fleet may beat `outside_bound`. Returns a bound on every fleet, or None if the solver gives none.
    """

    def report(progress: Progress) -> None:
        bound = None if progress.bound is None else min(progress.bound, outside_bound)
        run.budget.report(progress.objective, bound)

    # With the best fleet inside the ranges, the model has a solution and the solver has a start.
    least = np.minimum(counts[0], searcher.best)
    most = np.maximum(counts[1], searcher.best)
    try:
        model = build_in_time(tight, instance, run, outcome)
        if model is None or run.budget.out_of_time():
            return None
        for (station, kind, count), has in model.has.items():
            has.setlb(1 if count <= least[station, kind] else 0)
            has.setub(1 if count <= most[station, kind] else 0)
        tight.load_plan(model, instance, assign_fleet(instance, searcher.best))
        result = solve_model(model, run.solver_settings(on_progress=report), warm_start=True)
    except (NotApplicableError, ModelError) as error:
        outcome.notes.append(f"The solver could not take over from the tree: {error}")
        return None
    outcome.count(result, run.solver)
    if result.values is not None:
        searcher.offer(tight.read_plan(model, instance).fleet(instance))
    # The model has a solution, so a solver that calls it infeasible has failed.
    if result.status == "infeasible" or result.bound is None:
        return None
    return min(result.bound, outside_bound)
