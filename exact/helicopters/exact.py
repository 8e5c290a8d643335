"""`search` and branch and price, in turns, until the gap is closed."""

import numpy as np

from fireopt.exact.helicopters.incumbent import Incumbent
from fireopt.exact.helicopters.pricing import longest_run, table_cells
from fireopt.exact.helicopters.tree import Tree
from fireopt.exact.run import Outcome, Run
from fireopt.heuristics.helicopters.paths.day import Day
from fireopt.heuristics.helicopters.search import Searcher
from fireopt.instances.errors import InfeasibleError
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan

_MOST_TABLE_CELLS = 50_000_000
_CELL_UPDATES_PER_SECOND = 5e8
# After each round of the search that finds nothing, the tree's share of the time grows by this factor.
_PATIENCE = 3


def exact(instance: HelicoptersInstance, run: Run[HelicoptersPlan]) -> Outcome[HelicoptersPlan]:
    """An iteration budget is the search's number of moves, after which the tree works alone."""
    budget, outcome = run.budget, Outcome[HelicoptersPlan]()
    searcher = Searcher(instance, budget.random(), run.start)
    if run.start is not None:
        outcome.warm_start = "accepted"
    elif not run.cold:
        outcome.started_from = "search"
        searcher.construct()
    if budget.iterations is not None and not run.cold:
        searcher.cool(budget.iterations, budget)
    takes_turns = budget.iterations is None and not run.cold
    day, incumbent = searcher.day, Incumbent(searcher, run.settings.solver_gap)
    bound = _every_interval_a_drop(day)
    tree = Tree(incumbent, bound) if table_cells(day) <= _MOST_TABLE_CELLS else None
    if tree is None:
        outcome.notes.append("The day is too large for the path bound, so the bound is a coarse one.")
    step_seconds = (
        np.count_nonzero(day.leg < day.intervals)
        * day.intervals
        * longest_run(day)
        / _CELL_UPDATES_PER_SECOND
    )
    tree_credit = 0.0
    while bound > incumbent.goal and not budget.expired() and not (tree and tree.finished):
        began = budget.elapsed()
        tree_can_work = tree is not None and step_seconds < budget.remaining() + 1
        if tree and tree_can_work and (tree_credit > 0 or not takes_turns):
            tree.advance(budget)
            bound = tree.bound
            tree_credit -= budget.elapsed() - began
        elif takes_turns and (tree_can_work or not searcher.stalled):
            searcher.next_round(budget, enough=lambda: bound <= incumbent.goal)
            tree_credit += (budget.elapsed() - began) * _PATIENCE**searcher.idle_rounds
        else:
            break
        budget.report(searcher.value, max(bound, incumbent.value))
    if searcher.value is None and bound <= incumbent.below_any_plan:
        raise InfeasibleError(
            "no plan obeys all the rules: the helicopters need more water or more slots on their way to a base "
            "than there are, or other circuits than they can share"
        )
    outcome.plan = searcher.plan()
    outcome.bound = bound if bound > incumbent.value + incumbent.noise else incumbent.value
    if tree and tree.nodes:
        outcome.solver, outcome.nodes = "highs", tree.nodes
        if run.settings.solver != "highs":
            outcome.notes.append(
                "This method solves its linear programs with HiGHS, whichever solver is chosen."
            )
    return outcome


def _every_interval_a_drop(day: Day) -> float:
    """The first bound: each trajectory's largest helicopter drops at the best point all day, at no cost."""
    largest = sum(day.capacity[day.trajectory == g].max() for g in range(day.trajectories))
    return float(largest * np.diff(day.worth).max(axis=0).sum())
