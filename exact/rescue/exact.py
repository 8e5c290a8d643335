"""The exact method: a short search for a plan, then branch, cut and price."""

from fireopt.exact.rescue.floor import quick_bound
from fireopt.exact.rescue.graph import is_within_reach
from fireopt.exact.rescue.incumbent import Incumbent
from fireopt.exact.rescue.tree import Tree
from fireopt.exact.run import Outcome, Run
from fireopt.heuristics.rescue.annealing import Annealer
from fireopt.heuristics.rescue.arrays import arrays_of
from fireopt.heuristics.rescue.sched import sched_routes
from fireopt.instances.rescue import RescueInstance, RescuePlan

_START_MOVES_PER_INCIDENT = 30


def exact(instance: RescueInstance, run: Run[RescuePlan]) -> Outcome[RescuePlan]:
    """Every bound is a Lagrangian one, worked out from the duals, so none rests on the LP solver's tolerances."""
    instance.require_feasible()
    idle: list[list[int]] = [[] for _ in instance.units]
    if not instance.can_help.any():
        return Outcome(RescuePlan.from_positions(instance, idle), bound=0.0)
    data, budget = arrays_of(instance), run.budget
    outcome: Outcome[RescuePlan] = Outcome()
    incumbent, within_reach = Incumbent(data, run), is_within_reach(instance)
    if run.start is not None:
        incumbent.anneal_from(run.start.positions(instance), moves=0)
        outcome.warm_start = "accepted"
    elif not (run.cold and within_reach):
        moves = _START_MOVES_PER_INCIDENT * len(instance.incidents)
        incumbent.anneal_from(
            sched_routes(instance), moves if budget.iterations is None else budget.iterations
        )
        outcome.started_from = "search"
    bound = quick_bound(data)
    budget.report(bound=min(bound, incumbent.cost))

    while within_reach and not (incumbent.is_proven_by(bound) or budget.expired()):
        # A cold run has no plan yet. It still needs the size of a cost, which any quick cover gives.
        ceiling = incumbent.cost if incumbent.routes else Annealer(data, idle, budget.random()).cost or 1.0
        tree = Tree(instance, incumbent, bound, ceiling)
        tree.search(budget)
        bound = tree.bound
        outcome.solver, outcome.model_size = "highs", tree.master.size()
        outcome.nodes = (outcome.nodes or 0) + tree.nodes
        if not tree.outgrown:
            break
    if not incumbent.is_proven_by(bound):
        incumbent.keep_searching(to_the_end=True)

    if not within_reach:
        outcome.notes.append("The instance is too large for column generation, so the bound is a simple one.")
    elif outcome.solver not in (None, run.settings.solver):
        outcome.notes.append(
            "Column generation solves its linear programs with HiGHS, whichever solver is chosen."
        )
    if incumbent.routes is not None:
        outcome.plan = RescuePlan.from_positions(instance, incumbent.routes)
    outcome.bound = min(bound, incumbent.cost)
    return outcome
