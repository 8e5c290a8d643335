"""The exact method: a short search for a plan, then successive sublimation or branch, cut and price."""

from typing import Any

from fireopt.core.errors import InfeasibleError
from fireopt.core.run import Outcome, Run
from fireopt.exact.rescue.graph import is_within_reach, unit_types
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.exact.rescue.primal import Primal
from fireopt.exact.rescue.simple_bound import simple_bound
from fireopt.exact.rescue.sublimation import sublimate
from fireopt.exact.rescue.tree import Tree
from fireopt.heuristics.rescue.arrays import Arrays, arrays_of, feasibility_problem
from fireopt.heuristics.rescue.sched import sched_routes
from fireopt.heuristics.rescue.search import Routes, feasible_routes
from fireopt.instances.rescue import RescueInstance, RescuePlan
from fireopt.solvers.backends import HIGHS, backend_named

_START_MOVES_PER_INCIDENT = 15
_FEASIBILITY_RESTARTS = 4


def exact(instance: RescueInstance, run: Run[RescuePlan], **options: Any) -> Outcome[RescuePlan]:
    """The options are the fields of `ExactParameters`. An iteration is one move of the first search."""
    instance.require_feasible()
    if not instance.can_help.any():
        return Outcome(RescuePlan.from_positions(instance, [[] for _ in instance.units]), bound=0.0)
    outcome: Outcome[RescuePlan] = Outcome()
    primal = Primal(arrays_of(instance), run.settings.solver_gap, ExactParameters(**options), run.budget)
    _first_plan(instance, run, primal, outcome)
    if primal.incumbent.solution is None:
        return Outcome(bound=simple_bound(primal.data))
    bound = _prove(primal, outcome)
    if outcome.solver and not backend_named(run.settings.solver).incremental:
        outcome.notes.append(
            f"Column generation solves its linear programs with {HIGHS}, whatever the solver."
        )
    if not primal.prunes(bound) and primal.parameters.heuristics and run.budget.iterations is None:
        primal.restarts.run(primal.random, run.budget)
    outcome.plan = RescuePlan.from_positions(instance, primal.incumbent.solution)
    outcome.bound = min(primal.rounded_up(bound), primal.cost)
    return outcome


def _first_plan(
    instance: RescueInstance, run: Run[RescuePlan], primal: Primal, outcome: Outcome[RescuePlan]
) -> None:
    start: Routes | None
    moves = 0
    if run.start is not None:
        start, outcome.warm_start = run.start.positions(instance), "accepted"
    elif run.cold:
        # The master needs some routes to begin with: those of one pass of insertions, with no search.
        start = [[] for _ in instance.units]
    else:
        start, outcome.started_from = sched_routes(instance), "search"
        iterations = run.budget.iterations
        moves = _START_MOVES_PER_INCIDENT * len(instance.incidents) if iterations is None else iterations
    if start is not None:
        primal.restarts.improve(start, moves, primal.random, run.budget)
    if primal.incumbent.solution is None and (start := _phase_one(primal.data, primal)) is not None:
        primal.restarts.improve(start, moves, primal.random, run.budget)


def _phase_one(data: Arrays, primal: Primal) -> Routes | None:
    """A plan without unreachable legs, by minimising their use. None if neither that nor its absence is proven."""
    if primal.parameters.heuristics and (
        routes := feasible_routes(data, primal.random, primal.budget, _FEASIBILITY_RESTARTS)
    ):
        return routes
    # Its objective is a whole number, so any bound above 0 is enough.
    parameters = primal.parameters.replace(round_bounds=True)
    relaxed = Primal(feasibility_problem(data), 0.999, parameters, primal.budget, report=False)
    relaxed.polish([[] for _ in data.available_at], 0)
    bound = _prove(relaxed, Outcome())
    if relaxed.cost == 0:
        return relaxed.incumbent.solution
    if relaxed.rounded_up(bound) >= 1:
        raise InfeasibleError(
            "each incident can be reached, but no routes meet every need without an unreachable leg"
        )
    return None


def _prove(primal: Primal, outcome: Outcome[RescuePlan]) -> float:
    """Improve the incumbent and the bound until they meet or the time is up, and return the bound."""
    bound, types = min(simple_bound(primal.data), primal.cost), []
    primal.report_bound(bound)
    if not is_within_reach(primal.data):
        if not primal.prunes(bound):
            outcome.notes.append(
                "The instance is too large for column generation, so the bound is a simple one."
            )
        return bound
    for unit_type in unit_types(primal.data, primal.parameters):
        if primal.prunes(bound) or primal.budget.expired():
            return bound
        types.append(unit_type)
    if primal.parameters.sublimation and primal.data.assignment_is_forced:
        bound = max(bound, sublimate(types, primal))
    while not (primal.prunes(bound) or primal.budget.expired()):
        tree = Tree(types, primal, bound)
        tree.search()
        bound, outcome.solver, outcome.model_size = tree.bound, HIGHS.name, tree.size
        outcome.nodes = (outcome.nodes or 0) + tree.nodes
        if not tree.outgrown:
            break
    return bound
