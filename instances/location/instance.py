"""The data of the location problem, with the arrays that models and heuristics read."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import InfeasibleError, shown
from fireopt.core.immutable import derived
from fireopt.core.limits import MAX_COUNT
from fireopt.instances.fields import names_of
from fireopt.instances.geography import great_circle_km
from fireopt.instances.location.damage import Damage
from fireopt.instances.location.housing import house, require_reach
from fireopt.instances.location.statement import LocationStatement

# With a price for each vehicle, models count up to a station's capacity, but not past this unless needs do.
_LONGEST_PRICE_LIST = 32


class LocationInstance(LocationStatement):
    """Stations, incidents, and the costs of placing and sending vehicles."""

    @derived
    def drives(self) -> Floats:
        """The time driven, by [station][incident][type]: as given, or at `speed`. Types may share one layer."""
        if self.response_time is not None:
            return np.atleast_3d(self.response_time)
        origins = np.array([(station.latitude, station.longitude) for station in self.stations])
        targets = np.array([(incident.latitude, incident.longitude) for incident in self.incidents])
        speed = self.speed
        speeds = np.array(
            [speed[name] for name in self.vehicle_types] if isinstance(speed, Mapping) else [speed]
        )
        minutes = 60 * great_circle_km(*origins.T, *targets.T)[:, :, None] / speeds
        drives: Floats = minutes / (self.minutes_per_unit(vars(self)) or 1)
        return drives

    @derived
    def times(self) -> Floats:
        """t[station][incident]: the turnout plus the drive, or inf where unreachable.

        With times by type, it has a third axis for the type. `times_of` suits both forms.
        """
        times = self.drives
        if self.has_turnout:
            times = times + np.array([station.turnout or 0.0 for station in self.stations])[:, None, None]
        if self.travel_cost is not None and np.isinf(self.travel_cost).any():
            is_barred = np.isinf(np.atleast_3d(self.travel_cost))
            if not self.has_times_by_type:
                is_barred = np.atleast_3d(is_barred.all(axis=2))
            times = np.where(is_barred, np.inf, times)
        return times if self.has_times_by_type else times[:, :, 0]

    def times_of(self, kind: int) -> Floats:
        """One type's `times` by [station][incident].

        Args:
            kind: The type's position in `vehicle_types`.
        """
        return self.times[:, :, kind] if self.times.ndim == 3 else self.times

    @derived
    def reachable(self) -> NDArray[np.bool_]:
        """Whether a vehicle can go, by [station][incident][type]. Types may share one layer."""
        priced = True if self.travel_cost is None else np.isfinite(np.atleast_3d(self.travel_cost))
        return np.isfinite(np.atleast_3d(self.times)) & priced

    @derived
    def travel(self) -> Floats:
        """f·d[station][incident][type]: each vehicle's travel cost, in the layers of `reachable`, or inf."""
        costs = np.ones(()) if self.travel_cost is None else self.travel_cost
        with np.errstate(invalid="ignore"):
            travel = np.atleast_3d(costs if costs.ndim else costs * self.drives) * self.frequencies[:, None]
        return np.where(self.reachable, travel, np.inf)

    def travel_of(self, kind: int) -> Floats:
        """One type's `travel` by [station][incident].

        Args:
            kind: The type's position in `vehicle_types`.
        """
        return self.travel[:, :, kind % self.travel.shape[2]]

    @derived
    def losses(self) -> Floats:
        """f·w·π in the shape of `times`: the damage if that vehicle is the incident's last, or inf."""
        incidents_by_curve: dict[Damage, list[int]] = defaultdict(list)
        for incident, curve in enumerate(self.curves):
            if curve is not None:
                incidents_by_curve[curve].append(incident)
        times = np.atleast_3d(self.times)
        losses = np.zeros(times.shape)
        tolerance = self.time_tolerance
        for curve, incidents in incidents_by_curve.items():
            # Where one curve serves all, a slice spares two copies of a large array.
            chosen = slice(None) if len(incidents) == len(self.incidents) else incidents
            losses[:, chosen] = self.stakes[chosen, None] * curve.share(times[:, chosen], tolerance)
        losses[np.isinf(times)] = np.inf
        return losses.reshape(self.times.shape)

    def losses_of(self, kind: int) -> Floats:
        """One type's `losses` by [station][incident].

        Args:
            kind: The type's position in `vehicle_types`.
        """
        return self.losses[:, :, kind] if self.losses.ndim == 3 else self.losses

    @property
    def nearest_are_cheapest(self) -> bool:
        """Whether the travel cost is a rate on the response time, with no turnout to set the two apart."""
        return (self.travel_cost is None or self.travel_cost.ndim == 0) and not self.has_turnout

    @derived
    def conflicts(self) -> NDArray[np.bool_]:
        """By [incident][type], whether a vehicle can be cheaper than another and yet mean more damage.

        Without a conflict, one order of the stations is best for both, and the first vehicles in it are sent.
        """
        conflicts = np.zeros(self.travel.shape[1:], dtype=np.bool_)
        if self.has_damage and not self.nearest_are_cheapest:
            for layer, travel in enumerate(self.travel.T):
                in_order = np.take_along_axis(travel, np.lexsort((travel, self.losses_of(layer).T)), axis=1)
                conflicts[:, layer] = (in_order[:, 1:] < in_order[:, :-1]).any(axis=1)
        return conflicts & (self.needs > 0)

    @derived
    def opening_costs(self) -> Floats:
        """o by station: what it costs to hold any vehicle there."""
        return np.array([station.opening_cost or 0.0 for station in self.stations])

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
    def weights(self) -> Floats:
        return np.array([incident.weight for incident in self.incidents])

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
