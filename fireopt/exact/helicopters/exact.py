"""Branch and price, with `search` beside it.

The master problem chooses one route for each helicopter, subject to the linking rows of `rows`. Its bound is the
Lagrangian one of `lagrangian`, which holds at any multipliers; `bundle` and `master` find good ones. `tree` restores
circuits and integrality, and `decomposition` does so for each trajectory apart, at multipliers from
`coordination`. A node that is pruned leaves its own bound behind, so no tolerance becomes a proof.

Barnhart, Johnson, Nemhauser, Savelsbergh and Vance (1998), Branch-and-price: column generation for solving huge
integer programs, Oper. Res. 46.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fireopt.core.budget import Budget
from fireopt.core.errors import InfeasibleError
from fireopt.core.incumbent import Incumbent
from fireopt.core.run import Outcome, Run
from fireopt.core.threads import side_by_side
from fireopt.exact.helicopters.parameters import ExactParameters
from fireopt.exact.helicopters.pricing import longest_run, table_cells
from fireopt.exact.helicopters.primal import Rounding, search_work
from fireopt.exact.helicopters.proof import Proof
from fireopt.exact.helicopters.stages import in_stages
from fireopt.exact.work_share import WorkShare
from fireopt.heuristics.helicopters.lns.annealer import Annealer
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.plans import plan_of, roster_of, value_of
from fireopt.heuristics.helicopters.lns.preprocessing import path_day
from fireopt.heuristics.helicopters.lns.roster import Roster
from fireopt.heuristics.helicopters.search import Rounds
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan
from fireopt.solvers.backends import HIGHS, backend_named

_MOST_CELLS = 50_000_000
_CELL_UPDATES_PER_SECOND = 2e9
# Work is counted, so that one thread repeats its course, in units of about a second.
_HEAD_START = 0.01
# The root gives the first useful bound, so its work counts for less.
_ROOT_DISCOUNT = 0.2
# After each round of the search that finds nothing, the proof's share of the work grows by this factor.
_PATIENCE = 3


def exact(
    instance: HelicoptersInstance, run: Run[HelicoptersPlan], **options: Any
) -> Outcome[HelicoptersPlan]:
    """A plan and a bound, and a proof where one is in reach.

    Args:
        instance: The day.
        run: Its iterations are the search's moves, after which the proof works alone. With more than one thread,
            the search runs beside the proof, and the trajectories' trees beside each other.
        **options: The fields of `ExactParameters`.
    """
    method = partial(_solve_weighted, ExactParameters(**options))
    return in_stages(method, instance, run, 1e-11) if instance.lexicographic else method(instance, run)


def _solve_weighted(
    parameters: ExactParameters, instance: HelicoptersInstance, run: Run[HelicoptersPlan]
) -> Outcome[HelicoptersPlan]:
    day, budget, outcome = path_day(instance), run.budget, Outcome[HelicoptersPlan]()
    incumbent = Incumbent[Roster](run.settings.solver_gap, maximise=True, report=budget.report)
    search = Rounds(day, incumbent, parameters, budget)
    if run.start is not None:
        outcome.warm_start, roster = "accepted", roster_of(instance, day, run.start)
        incumbent.offer(roster, value_of(day, roster))
    elif not run.cold:
        outcome.started_from = "search"
        search.construct()
    if budget.iterations is not None and not run.cold:
        search.improve(budget.iterations, budget)
    searches = budget.iterations is None and not run.cold
    outcome.bound, least = _counting_bound(day), _least_value(day)
    # Nodes within rounding of the incumbent are not worth opening. They too leave their bounds.
    rounding_error = 2e-14 * (outcome.bound - least)
    drop, random = float(day.drop_value.mean()), budget.random()

    def cutoff() -> float:
        return max(incumbent.cutoff + rounding_error, least - drop)

    def new_rounding() -> Rounding:
        mends = searches and parameters.rounding
        return Rounding(day, incumbent, Annealer(day, incumbent, 0.0, random.spawn(1)[0]) if mends else None)

    if _is_affordable(day, parameters, budget):
        proof = Proof(day, incumbent, cutoff, outcome.bound, parameters, new_rounding, budget)
        seeds = range(budget.seed + 1, budget.seed + budget.threads)
        others = (Rounds(day, incumbent, parameters, Budget(seed=seed)) for seed in seeds)
        _work(proof, [search, *others] if searches else [], day, cutoff, budget)
        outcome.bound, outcome.nodes, outcome.solver = proof.bound, proof.nodes, HIGHS.name
        if not backend_named(run.settings.solver).incremental:
            outcome.notes.append(
                f"This method solves its linear programs with {HIGHS}, whichever solver is chosen."
            )
    else:
        outcome.notes.append(
            "The day is too large for the path bound in this time, so the bound is a coarse one."
        )
    # The proof can end with a gap, where an LP has failed.
    while searches and not (outcome.bound <= cutoff() or search.stalled or budget.expired()):
        search.next_round(budget)
    if incumbent.solution is not None:
        outcome.plan = plan_of(instance, incumbent.solution)
    elif outcome.bound < least - drop / 2:
        raise InfeasibleError(
            "no plan obeys all the rules: the helicopters need more water or more slots on their way to a base "
            "than there are, or other circuits than they can share"
        )
    return outcome


def _work(
    proof: Proof, searches: list[Rounds], day: Day, cutoff: Callable[[], float], budget: Budget
) -> None:
    """The calling thread takes turns at the search and the proof. Any others search only while the proof stalls."""
    share = WorkShare(_HEAD_START)

    def is_over() -> bool:
        return proof.is_finished or proof.bound <= cutoff() or budget.expired()

    def prove() -> bool:
        if (work := proof.step()) is not None:
            share.proved(work * (_ROOT_DISCOUNT if proof.is_at_the_root else 1))
            budget.report(None, proof.bound)
        return work is not None

    def search(own: Rounds) -> None:
        routes = own.routes
        own.next_round(budget.part(0.4 if budget.threads == 1 else 0.8), is_over)
        work = search_work(day, own.routes - routes)
        share.searched(max(work, _HEAD_START), _PATIENCE ** min(own.idle_rounds, 20))

    def take_turns(thread: int) -> None:
        while not is_over():
            if searches and (thread == 0 or proof.is_stalled):
                if share.search_is_due or not prove():
                    search(searches[thread])
            elif not prove():
                time.sleep(0.002)

    side_by_side(take_turns, budget)


def _is_affordable(day: Day, parameters: ExactParameters, budget: Budget) -> bool:
    """Whether pricing and its routes fit in memory, and a few passes, which cannot be interrupted, in the time."""
    updates = float(np.count_nonzero(day.leg < day.intervals)) * day.intervals * longest_run(day)
    bundle = 6 * len(day.capacity) * parameters.bundle_size * day.intervals
    return (
        max(table_cells(day), bundle) <= _MOST_CELLS
        and 5 * updates / _CELL_UPDATES_PER_SECOND < 1 + budget.seconds / 10
    )


def _counting_bound(day: Day) -> float:
    """The first bound. A trajectory drops at most once in an interval, and each drop pays a service and a leg."""
    weights, fires = day.weights, slice(day.first_fire, day.first_base)
    best = np.zeros((day.trajectories, day.intervals))
    for h, g in enumerate(day.trajectory):
        costs = weights.service + weights.flight / day.service[h, fires, None]
        earned = day.capacity[h] * day.rate[fires]
        best[g] = np.maximum(best[g], (earned * (1 + 1e-15) - costs).max(axis=0))
    return float(best.sum() * (1 + 1e-15))


def _least_value(day: Day) -> float:
    """No plan is worse."""
    weights = day.weights
    each_interval = len(day.capacity) * (weights.flight + weights.service + weights.change) + weights.blank
    return -float(day.intervals * (each_interval + weights.unused * day.max_flight.sum()))
