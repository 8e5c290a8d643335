"""The exact method: a short search for a plan, and then successive sublimation or branch, cut and price.

If unreachable legs or deadlines leave the search without a plan, phase 1 solves a problem in which only those cost
anything (`feasibility_problem`). A plan of cost 0 there is feasible here, and a positive bound proves that none is.
"""

from typing import Any

from fireopt.core.budget import Budget
from fireopt.core.errors import InfeasibleError
from fireopt.core.run import Outcome, Run
from fireopt.exact.rescue.granularity import objective_granularity
from fireopt.exact.rescue.graph import unit_types
from fireopt.exact.rescue.level_bound import has_long_tours, level_bound
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.exact.rescue.primal import Primal
from fireopt.exact.rescue.pruning import Pruning
from fireopt.exact.rescue.reach import can_be_priced, graphs_fit
from fireopt.exact.rescue.simple_bound import simple_bound
from fireopt.exact.rescue.sublimation import sublimate
from fireopt.exact.rescue.tree import Tree
from fireopt.heuristics.rescue.arrays import Arrays, arrays_of, feasibility_problem
from fireopt.heuristics.rescue.sched import sched_routes
from fireopt.heuristics.rescue.search import Routes, feasible_routes
from fireopt.instances.rescue import RescueInstance, RescuePlan
from fireopt.solvers.backends.by_name import HIGHS, backend_named

# The first search is short, since most small instances are proven sooner than a longer one would end.
_START_MOVES_PER_INCIDENT = 15
_PHASE_ONE_COOLINGS = 4
# Phase 1 only has to tell 0 from a positive cost, so a bound of a small share of the best cost prunes.
_PHASE_ONE_GAP = 0.999
# The level bound mostly ends within seconds, and gets at most this share of the time left.
_LEVEL_BOUND_SHARE = 0.4
_NO_WAY = "each incident can be reached, but no routes meet every need without an unreachable leg"
_NO_TIME = "each need can be met in time on its own, but no routes meet them all by their deadlines"
_TOO_LARGE = "The instance is too large for column generation, so the bound is a weaker one."


def exact(instance: RescueInstance, run: Run[RescuePlan], **options: Any) -> Outcome[RescuePlan]:
    """The best plan found and a bound. The options are the fields of `ExactParameters`.

    An iteration is one move of the first search.
    """
    instance.require_feasible()
    if not instance.can_help.any():
        return Outcome(RescuePlan.from_positions(instance, [[] for _ in instance.units]), bound=0.0)
    budget = run.budget
    data = arrays_of(instance)
    parameters = ExactParameters(**options)
    granularity = objective_granularity(data) if parameters.round_bounds else 0.0
    pruning = Pruning(run.solver_gap, granularity, progress=budget)
    primal = Primal(data, pruning.incumbent, parameters, budget)
    outcome: Outcome[RescuePlan] = Outcome()

    start, moves = _start(instance, run, outcome)
    if start is not None:
        primal.restarts.improve(start, moves, primal.random, budget)
    if pruning.incumbent.solution is None:
        start = _phase_one(data, parameters, budget)
        if start is None:
            return Outcome(bound=simple_bound(data))
        primal.restarts.improve(start, moves, primal.random, budget)

    bound = _prove(data, parameters, budget, pruning, primal, outcome)
    if outcome.solver and not backend_named(run.solver).incremental:
        outcome.notes.append(
            f"Column generation solves its linear programs with {HIGHS}, whatever the solver."
        )
    if not pruning.prunes(bound) and parameters.heuristics and budget.iterations is None:
        primal.restarts.run(
            primal.random, budget
        )  # The proof has given up, and the search gets the time left.
    outcome.plan = RescuePlan.from_positions(instance, pruning.routes)
    outcome.bound = pruning.global_bound(bound)
    return outcome


def _start(
    instance: RescueInstance, run: Run[RescuePlan], outcome: Outcome[RescuePlan]
) -> tuple[Routes | None, int]:
    """The routes from which the first search starts, if there are any, and its number of moves."""
    if run.start is not None:
        outcome.warm_start = "accepted"
        return run.start.positions(instance), 0
    outcome.started_from = None if run.cold else "search"
    empty: Routes = [[] for _ in instance.units]
    if run.cold:
        # The master needs some routes to begin with: those of one pass of insertions, with no search.
        return empty, 0
    moves = run.budget.iterations
    if moves is None:
        moves = _START_MOVES_PER_INCIDENT * len(instance.incidents)
    return empty if instance.has_windows else sched_routes(instance), moves


def _phase_one(data: Arrays, parameters: ExactParameters, budget: Budget) -> Routes | None:
    """A feasible plan. None if neither that nor its absence is proven within the budget."""
    if parameters.heuristics and (
        routes := feasible_routes(data, budget.random(), budget, _PHASE_ONE_COOLINGS)
    ):
        return routes
    relaxed = feasibility_problem(data)
    granularity = 1.0 if relaxed.windows is None else objective_granularity(relaxed)
    pruning = Pruning(_PHASE_ONE_GAP, granularity, progress=None)
    primal = Primal(relaxed, pruning.incumbent, parameters, budget)
    primal.polish([[] for _ in data.available_at], 0)
    bound = _prove(relaxed, parameters, budget, pruning, primal, Outcome())
    if not pruning.prunes(bound) and parameters.heuristics and budget.iterations is None:
        primal.restarts.run(primal.random, budget)
    if pruning.cost == 0:
        return pruning.routes
    if pruning.prunes(bound):
        raise InfeasibleError(_NO_WAY if relaxed.windows is None else _NO_TIME)
    return None


def _prove(
    data: Arrays,
    parameters: ExactParameters,
    budget: Budget,
    pruning: Pruning,
    primal: Primal,
    outcome: Outcome[RescuePlan],
) -> float:
    """Improve the incumbent and the bound until they meet or the time is up, and return the bound."""
    bound = min(simple_bound(data), pruning.cost)
    pruning.report(bound)

    def is_over() -> bool:
        return pruning.prunes(bound) or budget.out_of_time()

    if is_over():
        return bound
    if not graphs_fit(data) or has_long_tours(data, pruning.routes):
        seconds = _LEVEL_BOUND_SHARE * budget.remaining()
        bound = min(max(bound, level_bound(data, pruning.routes, budget, seconds)), pruning.cost)
        pruning.report(bound)
        if is_over():
            return bound
    if not graphs_fit(data):
        outcome.notes.append(_TOO_LARGE)
        return bound
    types = unit_types(data, parameters, budget)
    if types is None:
        return bound

    if parameters.sublimation and data.assignment_is_forced:
        bound = max(bound, sublimate(types, parameters, budget, pruning, primal))
    if not is_over() and not can_be_priced(data, types, pruning.routes):
        outcome.notes.append(_TOO_LARGE)
        return bound
    while not is_over():
        tree = Tree(data, types, parameters, budget, pruning, primal, bound)
        tree.search()
        bound = tree.bound
        outcome.solver = HIGHS.name
        outcome.model_size = tree.size
        outcome.nodes = (outcome.nodes or 0) + tree.nodes
        if not tree.outgrown:
            break
    return bound
