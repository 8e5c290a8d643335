"""A variant's heuristics. The variant's checker judges every plan that they return."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fireopt.core.budget import Budget
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance, Plan
from fireopt.core.verdict import Verdict
from fireopt.heuristics.local_search import LocalSearch, LocalSearchParameters

Check = Callable[[Any, Any], Verdict]
# The base problem's search gets at most this much for the first plan, which the variant may then reject.
_MOST_START_SECONDS = 2.0
_MOST_START_ITERATIONS = 50


class _BestPlans:
    """The best feasible plan found, or for a front the best one for each amount of its resource."""

    def __init__(self, base: AnyProblem, budget: Budget) -> None:
        self._front = base.front
        self._sign = -1.0 if base.maximise else 1.0
        self._budget = budget
        self.by_resource: dict[int, tuple[float, Plan]] = {}

    def offer(self, plan: Plan, objective: float) -> None:
        resource = 0 if self._front is None else self._front.points(plan)[0][0]
        best = self.by_resource.get(resource)
        if best is None or self._sign * objective < self._sign * best[0]:
            self.by_resource[resource] = objective, plan
            self._budget.report(objective)

    def plan(self) -> Plan | None:
        if not self.by_resource:
            return None
        if self._front is None:
            return self.by_resource[0][1]
        assert self._front.join is not None
        joined: Plan = self._front.join(list(self.by_resource.values()))
        return joined


def _base_plans(
    base: AnyProblem, name: str, instance: Instance, budget: Budget, **options: Any
) -> list[Plan]:
    """A base heuristic's plan, or the points of its front. Its progress is in the base objective, and is not shown."""
    method = base.method(name)
    plan = method.code(instance, budget.silenced(), **options)
    return [] if plan is None else _points(base, plan)


def _points(base: AnyProblem, plan: Plan) -> list[Plan]:
    return [plan] if base.front is None or base.front.split is None else list(base.front.split(plan))


def judged_heuristic(
    base: AnyProblem, check: Check, name: str, instance: Instance, budget: Budget, **options: Any
) -> Plan | None:
    """A heuristic of the base problem, which knows nothing of the variant. A plan that breaks its rules is dropped."""
    best = _BestPlans(base, budget)
    for plan in _base_plans(base, name, instance, budget, **options):
        verdict = check(instance, plan)
        if verdict.feasible and verdict.objective is not None:
            best.offer(plan, verdict.objective)
    return best.plan()


def local_search(
    base: AnyProblem,
    check: Check,
    heuristic: str,
    instance: Instance,
    budget: Budget,
    start: Plan | None = None,
    **options: Any,
) -> Plan | None:
    """Local search over the base problem's moves, from the warm start or else from a base heuristic's plan.

    A front gets one search for each of that plan's points, in which the point's resource is the limit.
    """
    parameters = LocalSearchParameters(**options)
    best = _BestPlans(base, budget)
    if start is None:
        if budget.iterations is None:
            first = budget.part(parameters.start_share, seconds=_MOST_START_SECONDS)
        else:
            first = budget.part(
                parameters.start_share, iterations=min(budget.iterations, _MOST_START_ITERATIONS)
            )
        starts = _base_plans(base, heuristic, instance, first)
    else:
        starts = _points(base, start)
    judge = partial(check, instance)
    for position, plan in enumerate(starts):
        move = partial(_move, base, instance, plan if position + 1 < len(starts) else None)
        part = budget.part(1 / (len(starts) - position))
        LocalSearch(move, judge, base.maximise, part, parameters, best.offer).improve(plan)
    return best.plan()


def _move(base: AnyProblem, instance: Instance, limit: Plan | None, plan: Plan, random: Any) -> Plan | None:
    """A neighbour of the plan. On a front, it uses no more of the resource than the point `limit`."""
    assert base.space.neighbour is not None
    moved: Plan | None = base.space.neighbour(instance, plan, random)
    if moved is None or base.front is None or limit is None:
        return moved
    return moved if base.front.points(moved)[0][0] <= base.front.points(limit)[0][0] else None
