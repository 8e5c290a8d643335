"""Judges a plan from the rules alone. It shares no arithmetic with the models or the heuristics."""

import math
from typing import NamedTuple

import numpy as np

from fireopt.core.errors import unknown
from fireopt.core.verdict import Verdict, Violation
from fireopt.instances.shortage.instance import ShortageInstance
from fireopt.instances.shortage.plan import ShortagePlan


class Penalties(NamedTuple):
    """One station's part of objective (7): the weighted sums of the paper's d, y and h."""

    uncovered: float
    own_shortfall: float
    pooled_shortfall: float


def check(instance: ShortageInstance, plan: ShortagePlan) -> Verdict:
    """The objective is the sum of every station's three penalties.

    Args:
        instance: The stock, the stations and the events.
        plan: Any well-formed plan, feasible or not.
    """
    by_station = penalties_by_station(instance, plan)
    violations = [
        Violation("unknown station", unknown("station", name, by_station))
        for name in plan.assigned
        if name not in by_station
    ]
    if (assigned := sum(plan.assigned.values())) > instance.available:
        message = f"the plan assigns {assigned} units, but the stock is {instance.available}"
        violations.append(Violation("stock", message))
    totals = [math.fsum(column) for column in zip(*by_station.values(), strict=True)]
    return Verdict(math.fsum(totals), dict(zip(Penalties._fields, totals, strict=True)), tuple(violations))


def penalties_by_station(instance: ShortageInstance, plan: ShortagePlan) -> dict[str, Penalties]:
    """Each station's three penalties, by its name.

    Args:
        instance: The stock, the stations and the events.
        plan: The units at each station.
    """
    need = np.array([event.need for event in instance.events])
    importance = np.array([event.weight for event in instance.events])
    occurrences = instance.frequency.sum(axis=1)
    penalties = {}
    for column, station in enumerate(instance.stations):
        share = np.zeros(len(need))
        np.divide(instance.frequency[:, column], occurrences, out=share, where=occurrences > 0)
        impact = station.weight * importance * np.maximum(share, instance.possibility[:, column])
        own = plan.assigned.get(station.name, 0)
        borrowed = sum(plan.assigned.get(name, 0) for name in station.neighbours)
        penalties[station.name] = Penalties(
            uncovered=float(impact @ (need > own)),
            own_shortfall=float(impact @ np.maximum(need - own, 0)),
            pooled_shortfall=float(impact @ np.maximum(need - own - borrowed, 0)),
        )
    return penalties
