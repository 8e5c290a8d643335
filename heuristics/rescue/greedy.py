"""GREEDY, the paper's model of current practice (sections 4.1 and 4.2)."""

import numpy as np

from fireopt.core.budget import Budget
from fireopt.heuristics.rescue.construction import Construction
from fireopt.instances.rescue import RescueInstance, RescuePlan


def greedy(instance: RescueInstance, budget: Budget) -> RescuePlan | None:
    """By falling severity, give each incident the units that can start there first, until its needs are met.

    With one need to an incident this is the RUASP version. Ties go to the first to arrive, then to the earlier in the
    list. None if unreachable legs leave it without a plan.
    """
    built = Construction(instance)
    legs = [built.next_legs(unit) for unit in range(len(instance.units))]
    for incident in np.argsort(-instance.severities, kind="stable").tolist():
        while unmet := built.unmet[incident]:
            useful = (unit for need in unmet for unit in instance.holders[need])
            arrival, unit = min((built.free_at[unit] + legs[unit][incident], unit) for unit in useful)
            start = max(arrival, instance.windows.release[incident])
            if start == np.inf:
                break
            built.append(unit, incident, start + instance.processing_time[unit, incident])
            legs[unit] = built.next_legs(unit)
    routes = built.finished()
    return None if routes is None else RescuePlan.from_positions(instance, routes)
