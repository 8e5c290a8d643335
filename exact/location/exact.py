"""`search` for a plan, Benders cuts for a bound, and branching until the two meet."""

import math

from fireopt.exact.location.finish import finish_with_solver
from fireopt.exact.location.tree import Tree
from fireopt.exact.run import Outcome, Run
from fireopt.heuristics.budget import Budget
from fireopt.heuristics.location.data import data_of, move_effort
from fireopt.heuristics.location.fleet import new_fleet, no_move, price
from fireopt.heuristics.location.search import Searcher, first_fleet
from fireopt.instances.location import LocationInstance, LocationPlan, assign_fleet

# The rounds of `search` before the first bound, and after it if that leaves a gap.
_FIRST_ROUNDS, _SECOND_ROUNDS = 3, 60
# The search's steps for each nonzero of each LP solved. It gives the search about a seventh of the time.
_SEARCH_EFFORT = 17
# The LP is scaled to the first plan, and is built again if a plan turns up that is this much cheaper.
_RESCALE = 0.05
# Where conflicts cost the best plan this share of the gap, the cuts cannot close much more of it.
_CONFLICT_SHARE = 0.3


def exact(instance: LocationInstance, run: Run[LocationPlan]) -> Outcome[LocationPlan]:
    """The cuts and the tree use HiGHS's LP. With SCIP, `tight` takes over from the tree after its root."""
    outcome: Outcome[LocationPlan] = Outcome(solver=run.settings.solver)
    searcher = _first_search(instance, run, outcome)
    tree = None
    while _is_worth_a_tree(searcher, tree, run):
        tree = Tree(searcher, run.budget, run.settings.solver_gap)
        _cut_root(tree, searcher, run)
        if run.settings.solver == "highs":
            _branch(tree, searcher, run)
        outcome.nodes, outcome.model_size = (outcome.nodes or 0) + tree.nodes, tree.master.size()
    outcome.bound = 0.0 if tree is None else tree.bound
    if tree is not None and searcher.cost > 0 and not tree.finished and not run.budget.expired():
        columns, master = tree.master.columns, tree.master
        least, most = columns.counts(master.lower), columns.counts(master.upper)
        finish_with_solver(instance, run, outcome, searcher, least, most, tree.given_up)
    outcome.plan = assign_fleet(instance, searcher.best)
    return outcome


def _first_search(
    instance: LocationInstance, run: Run[LocationPlan], outcome: Outcome[LocationPlan]
) -> Searcher:
    data = data_of(instance)
    if run.start is not None:
        outcome.warm_start = "accepted"
        return Searcher(data, run.start.fleet(instance), run.budget)
    if run.cold:
        return Searcher(data, instance.smallest_fleet, run.budget)
    outcome.started_from, part = "search", run.budget.part(0.3)
    searcher = Searcher(data, first_fleet(instance, data, part), run.budget)
    for _ in range(_FIRST_ROUNDS):
        searcher.next_round(part)
    return searcher


def _is_worth_a_tree(searcher: Searcher, tree: Tree | None, run: Run[LocationPlan]) -> bool:
    """A new tree is due at the start, and when the last one's scale is out of date. No plan costs less than 0."""
    if searcher.cost <= 0 or run.budget.expired():
        return False
    return tree is None or (_is_out_of_scale(tree, searcher) and not tree.finished)


def _is_out_of_scale(tree: Tree, searcher: Searcher) -> bool:
    return searcher.cost < _RESCALE * tree.master.reference_cost


def _cut_root(tree: Tree, searcher: Searcher, run: Run[LocationPlan]) -> None:
    tree.cut_root()
    part = run.budget.part(0.3)
    for turn in range(_SECOND_ROUNDS):
        if not tree.finished:
            _improve(tree, searcher, run, part, from_relaxation=turn == 0)
    tree.narrow()


def _branch(tree: Tree, searcher: Searcher, run: Run[LocationPlan]) -> None:
    turns, spent, known_cost, conflict_cost = 0, tree.master.effort * _SEARCH_EFFORT, math.inf, 0.0
    while not (tree.finished or tree.stuck or _is_out_of_scale(tree, searcher)):
        if searcher.cost < known_cost:
            known_cost, conflict_cost = searcher.cost, _conflict_cost(searcher)
            tree.narrow()
        if conflict_cost > _CONFLICT_SHARE * (searcher.cost - tree.bound):
            return
        tree.dive()
        run.budget.report(bound=tree.bound)
        while not tree.finished and spent < tree.master.effort * _SEARCH_EFFORT:
            turns += 1
            moves = _improve(tree, searcher, run, run.budget, from_relaxation=turns % 10 == 1)
            spent += moves * move_effort(searcher.data)


def _improve(
    tree: Tree, searcher: Searcher, run: Run[LocationPlan], budget: Budget, from_relaxation: bool
) -> int:
    """Round the tree's latest point or go on with `search`. Returns the moves tried; a cold run only rounds."""
    fleet = None
    if from_relaxation and tree.latest is not None:
        fleet = tree.master.columns.rounded(tree.latest.values)
    if run.cold:
        if fleet is not None:
            searcher.offer(fleet)
        return tree.master.effort
    return searcher.next_round(budget) if fleet is None else searcher.polish(fleet, budget)


def _conflict_cost(searcher: Searcher) -> float:
    """What the best fleet pays because its cheapest vehicles are not its nearest. The cuts do not see it."""
    data = searcher.data
    return searcher.cost - price(data, new_fleet(data, searcher.best), no_move(data), -math.inf)
