"""Our heuristic: annealed ruin and recreation, from SCHED's plan."""

from fireopt.heuristics.budget import Budget
from fireopt.heuristics.rescue.annealing import Annealer
from fireopt.heuristics.rescue.arrays import Arrays, arrays_of
from fireopt.heuristics.rescue.sched import sched_routes
from fireopt.instances.rescue import RescueInstance, RescuePlan

_FIRST_MOVES_PER_INCIDENT = 100
# Each cooling is twice as long as the one before. The search ends when so many in a row have gained nothing.
_IDLE_COOLINGS = 4
_LEAST_GAIN = 1e-5
# About how many places are priced between two looks at the clock.
_WORK_PER_BATCH = 200_000


def search(instance: RescueInstance, budget: Budget) -> RescuePlan:
    """An iteration is one move. With an iteration budget, there is one cooling of that length."""
    start, data = sched_routes(instance), arrays_of(instance)
    annealer = Annealer(data, start, budget.random())
    budget.report(annealer.cost)
    if budget.iterations is not None:
        cool(annealer, data, budget.iterations, budget)
    else:
        moves, idle = _FIRST_MOVES_PER_INCIDENT * len(instance.incidents), 0
        while idle < _IDLE_COOLINGS and not budget.expired():
            before = annealer.cost
            cool(annealer, data, moves, budget, hurry=True)
            idle = 0 if annealer.cost < before * (1 - _LEAST_GAIN) else idle + 1
            moves *= 2
    return RescuePlan.from_positions(instance, annealer.best())


def cool(annealer: Annealer, data: Arrays, moves: int, budget: Budget, *, hurry: bool = False) -> None:
    """One cooling. With `hurry`, it cools faster where that is needed to finish within the time left."""
    batch = 1 + _WORK_PER_BATCH // (100 + len(data.meets) + len(data.available_at))
    began, allowed = budget.elapsed(), budget.remaining()
    for done in range(0, moves, batch):
        if budget.expired():
            return
        count, before = min(batch, moves - done), annealer.cost
        floor = (budget.elapsed() - began) / allowed if hurry else 0.0
        annealer.run(count, max(floor, done / moves), max(floor, (done + count) / moves))
        if annealer.cost < before:
            budget.report(annealer.cost)
