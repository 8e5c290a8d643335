"""SCHED, the paper's scheduling heuristic (sections 4.1 and 4.2)."""

import heapq

import numpy as np

from fireopt.core.budget import Budget
from fireopt.heuristics.rescue.construction import Construction
from fireopt.instances.rescue import RescueInstance, RescuePlan


def sched(instance: RescueInstance, budget: Budget) -> RescuePlan | None:
    """Always make the useful visit with the least completion time per severity.

    With one need to an incident this is the RUASP version. Ties go to the earlier incident, then unit. None if
    unreachable legs leave it without a plan.
    """
    routes = sched_routes(instance)
    return None if routes is None else RescuePlan.from_positions(instance, routes)


def sched_routes(instance: RescueInstance) -> list[list[int]] | None:
    """SCHED's routes, as positions of incidents."""
    built = Construction(instance)
    useful = instance.can_help.copy()
    # A heap of each unit's best next visit, as (ratio, incident, unit, completion). Other units' visits can only
    # make it useless, so it is enough to renew it when it comes to the top.
    offers: list[tuple[float, int, int, float]] = []

    def make_offer(unit: int) -> None:
        legs = built.next_legs(unit)
        if (options := np.flatnonzero(useful[unit] & (legs < np.inf))).size:
            starts = np.maximum(built.free_at[unit] + legs[options], instance.windows.release[options])
            completions = starts + instance.processing_time[unit, options]
            with np.errstate(over="ignore"):
                ratios = completions / instance.severities[options]
            best = ratios.argmin()
            heapq.heappush(offers, (ratios[best], int(options[best]), unit, completions[best]))

    for unit in range(len(instance.units)):
        make_offer(unit)
    while offers:
        _, incident, unit, completion = heapq.heappop(offers)
        if useful[unit, incident]:
            built.append(unit, incident, completion)
            useful[:, incident] = False
            for need in built.unmet[incident]:
                useful[instance.holders[need], incident] = True
        make_offer(unit)
    return built.finished()
