"""The routes that GREEDY and SCHED build by appending visits, and what they do where a leg is unreachable.

The paper has no such legs. We add two rules, which change nothing without them. A stop from which its unit could
not go on is never appended while building. And a need that appending leaves unmet is met at the end, by the
cheapest insertion into any route. A plan may exist even if that fails: finding one is NP-hard.
"""

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.instances.rescue import RescueInstance


class Construction:
    """Routes under construction, with when each unit is free and each incident's unmet needs."""

    def __init__(self, instance: RescueInstance) -> None:
        instance.require_feasible()
        self._instance = instance
        self.routes: list[list[int]] = [[] for _ in instance.units]
        self.free_at: list[float] = instance.available_at.tolist()
        self.unmet = [set(incident.needs) for incident in instance.incidents]
        self._dead_end = np.zeros_like(instance.can_help)
        if np.isinf(instance.legs).any():
            for unit, helped in enumerate(instance.can_help):
                others = helped & ~np.eye(len(helped), dtype=np.bool_)
                leads_on = (np.isfinite(instance.travel_of(unit)[1:]) & others).any(axis=1)
                self._dead_end[unit] = others.any(axis=1) & ~leads_on

    def next_legs(self, unit: int) -> Floats:
        """The travel time to each incident from the end of a unit's route, or inf if it may not be appended."""
        route = self.routes[unit]
        return np.where(
            self._dead_end[unit], np.inf, self._instance.travel_of(unit)[route[-1] + 1 if route else 0]
        )

    def append(self, unit: int, incident: int, completion: float) -> None:
        self.routes[unit].append(incident)
        self.free_at[unit] = completion
        self.unmet[incident].difference_update(self._instance.units[unit].capabilities)

    def finished(self) -> list[list[int]] | None:
        """The routes, with the unmet needs inserted. None if some need cannot be."""
        while waiting := [incident for incident, needs in enumerate(self.unmet) if needs]:
            inserted = [self._insert(incident) for incident in waiting]
            if not any(inserted):
                return None
        return self.routes

    def _insert(self, incident: int) -> bool:
        """Make the cheapest insertion that meets one of the incident's unmet needs, and say whether there is one."""
        useful = {unit for need in self.unmet[incident] for unit in self._instance.holders[need]}
        cost, unit, place = min(self._cheapest_insertion(unit, incident) for unit in useful)
        if cost < np.inf:
            self.routes[unit].insert(place, incident)
            self.unmet[incident].difference_update(self._instance.units[unit].capabilities)
        return cost < np.inf

    def _cheapest_insertion(self, unit: int, incident: int) -> tuple[float, int, int]:
        """Its cost if no unit had to wait for a release, the unit and the place."""
        instance = self._instance
        route = np.array(self.routes[unit], dtype=np.int64)
        travel = instance.travel_of(unit)
        origins = np.append(0, route + 1)
        present = travel[origins[:-1], route]
        free_at = np.cumsum(
            np.append(instance.available_at[unit], present + instance.processing_time[unit, route])
        )
        leg = travel[origins, incident] + instance.processing_time[unit, incident]
        costs = instance.severities[incident] * (free_at + leg)
        to_serve = np.cumsum(instance.severities[route][::-1])[::-1]
        costs[:-1] += to_serve * (leg[:-1] + travel[incident + 1, route] - present)
        return float(costs.min()), unit, int(costs.argmin())
