"""The data of the location problem, with the arrays that models and heuristics read."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import InfeasibleError, shown
from fireopt.core.immutable import derived
from fireopt.core.limits import MAX_COUNT
from fireopt.instances.fields import names_of
from fireopt.instances.geography import great_circle_km
from fireopt.instances.location.housing import house, require_reach
from fireopt.instances.location.statement import LocationStatement

# With a price for each vehicle, models count up to a station's capacity, but not past this unless needs do.
_LONGEST_PRICE_LIST = 32


class LocationInstance(LocationStatement):
    """Stations, incidents, and the costs of placing and sending vehicles."""

    @derived
    def times(self) -> Floats:
        """t[station][incident]: as given, or along the great circle at `speed`. Infinite where unreachable."""
        times = self.response_time
        if times is None:
            assert self.speed is not None
            origins = np.array([(station.latitude, station.longitude) for station in self.stations])
            targets = np.array([(incident.latitude, incident.longitude) for incident in self.incidents])
            minutes = 60 * great_circle_km(*origins.T, *targets.T) / self.speed
            times = minutes / (self.minutes_per_unit(vars(self)) or 1)
        if self.travel_cost is None or not np.isinf(self.travel_cost).any():
            return times
        return np.where(np.isinf(np.atleast_3d(self.travel_cost)).all(axis=2), np.inf, times)

    @derived
    def reachable(self) -> NDArray[np.bool_]:
        """Whether a vehicle can go, by [station][incident][type]. Types may share one layer."""
        priced = True if self.travel_cost is None else np.isfinite(np.atleast_3d(self.travel_cost))
        return np.isfinite(self.times)[:, :, None] & priced

    @derived
    def travel(self) -> Floats:
        """f·d[station][incident][type]: each vehicle's travel cost, in the layers of `reachable`, or inf."""
        costs = np.ones(()) if self.travel_cost is None else self.travel_cost
        with np.errstate(invalid="ignore"):
            travel = np.atleast_3d(costs if costs.ndim else costs * self.times) * self.frequencies[:, None]
        return np.where(self.reachable, travel, np.inf)

    def travel_of(self, kind: int) -> Floats:
        """One type's `travel` by [station][incident].

        Args:
            kind: The type's position in `vehicle_types`.
        """
        return self.travel[:, :, kind % self.travel.shape[2]]

    @derived
    def losses(self) -> Floats:
        """f·w·π[station][incident]: the damage if the incident's last vehicle comes from there, or inf."""
        losses = 0.0 if self.damage is None else self.stakes * self.damage.share(self.times)
        return np.where(np.isfinite(self.times), losses, np.inf)

    @derived
    def conflicts(self) -> NDArray[np.bool_]:
        """By [incident][type], whether a vehicle can be cheaper than another and yet mean more damage.

        Without a conflict, one order of the stations is best for both, and the first vehicles in it are sent.
        """
        conflicts = np.zeros(self.travel.shape[1:], dtype=np.bool_)
        if self.damage is not None and self.travel_cost is not None and self.travel_cost.ndim:
            for layer, travel in enumerate(self.travel.T):
                in_order = np.take_along_axis(travel, np.lexsort((travel, self.losses.T)), axis=1)
                conflicts[:, layer] = (in_order[:, 1:] < in_order[:, :-1]).any(axis=1)
        return conflicts & (self.needs > 0)

    @derived
    def unit_prices(self) -> Floats | None:
        """By type, the price of any one vehicle. None if `install_cost` lists each station's prices."""
        prices = np.zeros(()) if self.install_cost is None else self.install_cost
        return None if prices.ndim == 3 else np.full(len(self.vehicle_types), prices)

    @derived
    def fleet_costs(self) -> Floats:
        """c[station][type][z]: the cost of z vehicles, from 0 on. With `unit_prices`, as far as z can help."""
        if self.unit_prices is None:
            return np.pad(np.asarray(self.install_cost), ((0, 0), (0, 0), (1, 0)))
        room = min(max(station.capacity or 0 for station in self.stations), _LONGEST_PRICE_LIST)
        useful = min(self.fleet_needs.max(), self.capacities.max())
        costs = np.outer(self.unit_prices, np.arange(max(1, room, useful, self.least.max()) + 1))
        return np.broadcast_to(costs, (len(self.stations), *costs.shape))

    def installation(self, fleet: Ints) -> Floats:
        """What a feasible fleet costs to install, by [station][type].

        Args:
            fleet: Vehicles by [station][type].
        """
        if self.unit_prices is None:
            return np.take_along_axis(self.fleet_costs, fleet[:, :, None], axis=2)[:, :, 0]
        return fleet * self.unit_prices

    @derived
    def frequencies(self) -> Floats:
        return np.array([incident.frequency for incident in self.incidents])

    @derived
    def stakes(self) -> Floats:
        """f·w by incident: its damage when all is lost."""
        return np.array([incident.frequency * incident.weight for incident in self.incidents])

    @derived
    def needs(self) -> Ints:
        """r[incident][type]."""
        return self._by_type([incident.needs for incident in self.incidents])

    @derived
    def capacities(self) -> Ints:
        """S by station; `MAX_COUNT` where there is no limit."""
        stated = [station.capacity for station in self.stations]
        return np.array([MAX_COUNT if room is None else room for room in stated], dtype=np.int64)

    @derived
    def least(self) -> Ints:
        """The fewest vehicles by [station][type]: those that exist."""
        return self._by_type([station.existing or {} for station in self.stations])

    @derived
    def most(self) -> Ints:
        """The most vehicles by [station][type] that `fleet_costs`, the capacity and the fleet limit allow."""
        room = np.minimum.outer(
            self.capacities - self.least.sum(axis=1), self.fleet_limits - self.least.sum(axis=0)
        )
        most: Ints = np.minimum(self.least + np.maximum(room, 0), self.fleet_costs.shape[2] - 1)
        return most

    @derived
    def fleet_needs(self) -> Ints:
        """The fewest vehicles by type that can serve every incident."""
        needs: Ints = self.needs.max(axis=0)
        return needs

    @derived
    def fleet_limits(self) -> Ints:
        """The most vehicles by type; `MAX_COUNT` where there is no limit."""
        limits = self.fleet_limit or {}
        return np.array([limits.get(name, MAX_COUNT) for name in self.vehicle_types], dtype=np.int64)

    def _by_type(self, rows: Sequence[Mapping[str, int]]) -> Ints:
        return np.array([[row.get(name, 0) for name in self.vehicle_types] for row in rows], dtype=np.int64)

    @derived
    def smallest_fleet(self) -> Ints:
        """The fewest vehicles by [station][type], placed without regard to cost. Raises `InfeasibleError`.

        It is feasible if every pair is reachable. Otherwise, finding a feasible fleet is a set covering problem.
        """
        placed = self.least.sum(axis=0)
        for kind, name in enumerate(self.vehicle_types):
            limit, neediest = self.fleet_limits[kind], self.incidents[int(self.needs[:, kind].argmax())]
            if placed[kind] > limit:
                raise InfeasibleError(
                    f"{placed[kind]} vehicles of type {shown(name)} exist, but its fleet_limit is {limit}"
                )
            if self.fleet_needs[kind] > limit:
                raise InfeasibleError(
                    f"incident {shown(neediest.name)} needs {self.fleet_needs[kind]} vehicles of type "
                    f"{shown(name)}, but its fleet_limit is {limit}"
                )
        return house(self.vehicle_types, self.fleet_needs, self.capacities, self.least, self.most)

    def require_feasible(self) -> None:
        self.require_reachable()
        _ = self.smallest_fleet

    def require_reachable(self) -> None:
        """Raise `InfeasibleError`, with its name, for an incident that too few stations can reach."""
        if not self.reachable.all():
            names = names_of(self.incidents)
            require_reach(names, self.vehicle_types, self.needs, self.reachable, self.capacities, self.most)
