"""The objective of a fleet under its best assignment, at the speed that a user's heuristic needs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import InputError
from fireopt.heuristics.location.data import Data, data_of, layer_of, nearest_layer_of, origin_of
from fireopt.heuristics.location.response import best_response
from fireopt.instances.location import LocationInstance
from fireopt.instances.location.assignment import fleet_array
from fireopt.jit.decorators import compiled, subroutine


def evaluator(instance: LocationInstance) -> Callable[[Any], Any]:
    """A function that gives the cost of a fleet by [station][type], or of each in an array. Infeasible is inf."""
    data = data_of(instance)
    shape = instance.least.shape
    priced = instance.priced_count
    unit_prices = instance.unit_prices is not None

    def value(fleet: Any) -> Any:
        fleets = fleet if type(fleet) is np.ndarray else fleet_array(instance, fleet)
        if fleets.ndim not in (2, 3) or fleets.shape[-2:] != shape:
            raise InputError(
                f"a fleet must be counts by [station][type], in the shape {shape}, and a population must have "
                f"one more axis in front; got the shape {fleets.shape}"
            )
        population = _as_integers(fleets).reshape(-1, *shape)
        costs = np.empty(len(population))
        _evaluate(data, priced, unit_prices, population, costs)
        return float(costs[0]) if fleets.ndim == 2 else costs

    # Load the compiled loop now, so that a user's first call is as quick as the others.
    value(instance.least)
    return value


def _as_integers(fleets: Any) -> Ints:
    if fleets.dtype.kind == "f" and np.isfinite(fleets).all() and (fleets == fleets.round()).all():
        fleets = fleets.astype(np.float64).clip(-1, 2**62)
    elif fleets.dtype.kind not in "iub":
        raise InputError("a fleet must hold whole numbers")
    return np.array(fleets, dtype=np.int64, order="C")


@compiled
def _evaluate(data: Data, priced: int, unit_prices: bool, fleets: Ints, costs: Floats) -> None:
    for member in range(len(fleets)):
        costs[member] = _installation(data, priced, unit_prices, fleets[member])
        if costs[member] < np.inf:
            costs[member] += _service(data, fleets[member])


@subroutine
def _installation(data: Data, priced: int, unit_prices: bool, counts: Ints) -> float:
    """The cost of opening and installation. It is infinite if the fleet breaks a bound, capacity or limit."""
    stations, types = counts.shape
    cost = 0.0
    for station in range(stations):
        load = 0
        for kind in range(types):
            count = counts[station, kind]
            if not data.least[station, kind] <= count <= priced:
                return np.inf
            cost += (
                count * data.install[station, kind, 1] if unit_prices else data.install[station, kind, count]
            )
            load += count
        if load > data.capacities[station]:
            return np.inf
        if load > 0:
            cost += data.opening[station]
    for kind in range(types):
        total = 0
        for station in range(stations):
            total += counts[station, kind]
        if total > data.fleet_limits[kind]:
            return np.inf
    return cost


@subroutine
def _service(data: Data, counts: Ints) -> float:
    """The cost of travel and damage. It is infinite if too few vehicles can reach some incident."""
    cost = 0.0
    for j in range(data.needs.shape[1]):
        travel = loss = 0.0
        for kind in range(len(data.needs)):
            layer = layer_of(data, kind)
            missing = data.needs[kind, j]
            rank = 0
            while missing > 0:
                if rank == len(counts):
                    return np.inf
                station = data.orders[layer, j, rank]
                sent = min(missing, counts[station, kind])
                if sent:
                    travel += sent * data.travel[layer, station, j]
                    loss = max(loss, data.losses[origin_of(data, station, kind), j])
                missing -= sent
                rank += 1
        if data.conflicted[j]:
            travel, loss = best_response(data, counts, j, travel, _least_damage(data, counts, j))
        cost += travel + loss
    return cost


@subroutine
def _least_damage(data: Data, counts: Ints, j: int) -> float:
    """Incident j's damage if its nearest vehicles come. The fleet must have as many as it needs."""
    damage = 0.0
    for kind in range(len(data.needs)):
        missing = data.needs[kind, j]
        rank = 0
        while missing > 0:
            station = data.orders[nearest_layer_of(data, kind), j, rank]
            missing -= counts[station, kind]
            damage = max(damage, data.losses[origin_of(data, station, kind), j])
            rank += 1
    return damage
