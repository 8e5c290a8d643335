"""The paper's initial solution, made feasible by its repairs: section 4.1."""

from fireopt.core.budget import Budget
from fireopt.heuristics.helicopters.paper_search.construction import construct
from fireopt.heuristics.helicopters.paper_search.schedule import new_schedule, plan_of
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan


def greedy(instance: HelicoptersInstance, budget: Budget) -> HelicoptersPlan | None:
    """Each trajectory takes the most efficient fire point and the closest water, and works all that it can."""
    schedule = new_schedule(instance.arrays)
    if not construct(instance.arrays, schedule, budget, budget.random()):
        return None
    return plan_of(instance, schedule)
