"""The plan of the location problem: where the vehicles stand, and which of them each incident gets."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.records import Plan
from fireopt.instances.fields import ByName, Count, names_of
from fireopt.instances.location.instance import LocationInstance

# The positions of a station, an incident and a type, and the number of vehicles sent.
Trip = tuple[int, int, int, int]


class LocationPlan(Plan):
    """`vehicles[station][type]` and `assignment[incident][station][type]`. A count left out is 0."""

    vehicles: ByName[ByName[Count]]
    """By station and type, the vehicles that stand there."""
    assignment: ByName[ByName[ByName[Count]]]
    """By incident, station and type, the vehicles sent."""

    @classmethod
    def from_positions(cls, instance: LocationInstance, fleet: Ints, trips: Iterable[Trip]) -> Self:
        """Name a fleet by [station][type] and its trips."""
        stations = names_of(instance.stations)
        types = instance.vehicle_types
        vehicles: dict[str, dict[str, int]] = {}
        for station, kind in np.argwhere(fleet).tolist():
            vehicles.setdefault(stations[station], {})[types[kind]] = int(fleet[station, kind])
        assignment: dict[str, dict[str, dict[str, int]]] = {name: {} for name in names_of(instance.incidents)}
        for station, incident, kind, count in sorted(trips):
            if count:
                senders = assignment[instance.incidents[incident].name]
                senders.setdefault(stations[station], {})[types[kind]] = count
        return cls.from_dict({"vehicles": vehicles, "assignment": assignment})

    def fleet(self, instance: LocationInstance) -> Ints:
        """A feasible plan's vehicles by [station][type]."""
        placed = [self.vehicles.get(station.name, {}) for station in instance.stations]
        return np.array([[row.get(name, 0) for name in instance.vehicle_types] for row in placed], np.int64)

    def trips(self, instance: LocationInstance) -> list[Trip]:
        """A feasible plan's assignment by position."""
        stations, incidents, types = (
            {name: position for position, name in enumerate(names_of(items))}
            for items in (instance.stations, instance.incidents, instance.vehicle_types)
        )
        return [
            (stations[station], incidents[incident], types[kind], count)
            for incident, senders in self.assignment.items()
            for station, counts in senders.items()
            for kind, count in counts.items()
            if count
        ]
