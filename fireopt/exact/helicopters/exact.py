"""The method `exact`: branch and price, with `search` beside it.

The plan is the incumbent, which the search and the trees' rounding improve. The bound is `Proof.bound`, or on a day too
large for pricing, the counting bound. A day is infeasible if that bound is below the least value that a plan can have.

`counting_bound` is at least, and `least_value` at most, the value of every plan. `Proof.bound` holds whenever it is
read, whatever the cutoff and however `prove_and_search` has ended ("The global bound" in docs/exact/helicopters.md).
`path_day` changes no plan's value ("Efficiencies that nobody can earn").

Barnhart, Johnson, Nemhauser, Savelsbergh and Vance (1998), Branch-and-price: column generation for solving huge
integer programs, Oper. Res. 46.
"""

from functools import partial
from typing import Any

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.core.errors import InfeasibleError
from fireopt.core.run import Outcome, Run
from fireopt.exact.helicopters.effort import slowest_pricing
from fireopt.exact.helicopters.parameters import ExactParameters
from fireopt.exact.helicopters.pricing import table_cells
from fireopt.exact.helicopters.primal import Rounding
from fireopt.exact.helicopters.proof import Proof
from fireopt.exact.helicopters.relaxation import Relaxation
from fireopt.exact.helicopters.rows import linking_rows
from fireopt.exact.helicopters.scheduling import prove_and_search
from fireopt.exact.helicopters.stages import in_stages
from fireopt.exact.helicopters.value_range import counting_bound, least_value
from fireopt.heuristics.helicopters.lns.annealer import Annealer
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.plans import plan_of, roster_of, value_of
from fireopt.heuristics.helicopters.lns.preprocessing import path_day
from fireopt.heuristics.helicopters.lns.roster import Roster
from fireopt.heuristics.helicopters.search import Rounds
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan
from fireopt.runtime.incumbent import Incumbent
from fireopt.solvers.backends.by_name import HIGHS, backend_named

# The least share of an objective by which the bounds can tell two plans apart, well above their rounding errors.
_RESOLUTION = 1e-11
# A node within this share of the objective's range of the incumbent differs from it only by rounding.
_ROUNDING = 2e-14
# A route in the bundle takes the memory of about this many states for each interval.
_STATES_PER_ROUTE_INTERVAL = 6
# So many pricings can pass between two looks at the clock. They may overrun by a second and a share of the limit.
_UNINTERRUPTED_PRICINGS = 5
_OVERRUN_SECONDS = 1.0
_OVERRUN_SHARE = 0.1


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
    return in_stages(method, instance, run, _RESOLUTION) if instance.lexicographic else method(instance, run)


def _solve_weighted(
    parameters: ExactParameters, instance: HelicoptersInstance, run: Run[HelicoptersPlan]
) -> Outcome[HelicoptersPlan]:
    day = path_day(instance)
    budget = run.budget
    settings = run.solver_settings()
    outcome = Outcome[HelicoptersPlan]()
    incumbent = Incumbent[Roster](settings.solver_gap, maximise=True, report=budget.report)
    search = Rounds(day, incumbent, parameters, budget)
    if run.start is not None:
        outcome.warm_start = "accepted"
        roster = roster_of(instance, day, run.start)
        incumbent.offer(roster, value_of(day, roster))
    elif not run.cold:
        outcome.started_from = "search"
        search.construct()
    if budget.iterations is not None and not run.cold:
        search.improve(budget.iterations, budget)
    may_search = budget.iterations is None and not run.cold

    bound = counting_bound(day)
    least = least_value(day)
    typical_drop = float(day.drop_value.mean())
    rounding_error = _ROUNDING * (bound - least)

    def cutoff() -> float:
        """With no incumbent, a node is given up once its bound is clearly below that of any plan."""
        return max(incumbent.cutoff + rounding_error, least - typical_drop)

    def new_rounding(trajectories: Ints) -> Rounding:
        annealer = None
        if may_search and parameters.rounding:
            annealer = Annealer(day, incumbent, circuit_moves=0.0, random=budget.random().spawn(1)[0])
        return Rounding(day, incumbent, trajectories, annealer)

    if _can_price(day, parameters, budget):
        relaxation = Relaxation(day, linking_rows(day, parameters), parameters)
        proof = Proof(relaxation, bound, incumbent, cutoff, new_rounding, budget)
        searches = []
        if may_search:
            searches = [
                search,
                *(Rounds(day, incumbent, parameters, budget) for _ in range(1, budget.threads)),
            ]
        prove_and_search(proof, searches, budget)
        bound = proof.bound
        outcome.nodes = proof.nodes
        outcome.solver = HIGHS.name
        if not backend_named(settings.solver).incremental:
            outcome.notes.append(
                f"This method solves its linear programs with {HIGHS}, whichever solver is chosen."
            )
    else:
        outcome.notes.append(
            "The day is too large for the path bound in this time, so the bound is a coarse one."
        )
    # Without a proof, or if `max_nodes` or a failed LP has ended it with a gap, the search goes on alone.
    while may_search and not (bound <= cutoff() or search.stalled or budget.out_of_time()):
        search.next_round(budget)

    outcome.bound = bound
    if incumbent.solution is not None:
        outcome.plan = plan_of(instance, incumbent.solution)
    elif bound < least - typical_drop / 2:
        raise InfeasibleError(
            "no plan obeys all the rules: the helicopters need more water or more slots on their way to a base "
            "than there are, or other circuits than they can share"
        )
    return outcome


def _can_price(day: Day, parameters: ExactParameters, budget: Budget) -> bool:
    """Whether pricing and its routes fit in memory, and its passes, which cannot be interrupted, in the time."""
    routes = len(day.capacity) * parameters.bundle_size
    states = max(table_cells(day), _STATES_PER_ROUTE_INTERVAL * routes * day.intervals)
    overrun = _UNINTERRUPTED_PRICINGS * slowest_pricing(day)
    return states <= parameters.max_states and overrun < _OVERRUN_SECONDS + _OVERRUN_SHARE * budget.seconds
