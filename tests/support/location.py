"""Small awkward location instances, and their optimum by brute force."""

import functools
import itertools
import math

import numpy as np

from fireopt.core.errors import InfeasibleError
from fireopt.heuristics.location.data import data_of
from fireopt.instances.location import LocationInstance, generate

_PACES = (0.2, 0.3, 0.25, 0.2, 0.05)


def awkward(seed, stations=4, incidents=4):
    """Real or tied times, any shape of costs, empty needs and stations, existing vehicles and limits."""
    random = np.random.default_rng(seed)
    types = ["pump", "ladder", "foam"][: random.integers(1, 4)]
    shape = (stations, incidents, len(types))
    times = random.uniform(0, 10, shape[:2])
    travel = [random.uniform(0, 1), random.uniform(0, 5, shape[:2]), random.uniform(0, 5, shape).round(), 0]
    prices = random.uniform(0, 25, (stations, len(types), random.integers(1, 4)))
    capacities = random.choice([0, 1, 2, 2, 3, 3], stations)
    return LocationInstance(
        vehicle_types=types,
        stations=[
            {
                "name": f"S{number}",
                "capacity": capacity,
                "existing": {str(random.choice(types)): 1} if capacity and random.random() < 0.15 else None,
            }
            for number, capacity in enumerate(capacities)
        ],
        incidents=[
            {
                "name": f"I{number}",
                "frequency": float(random.choice([0, 0.5, 1, 3, 4])),
                "weight": float(random.choice([0, 5, 20, 40, 60])),
                "needs": {name: random.choice([0, 1, 1, 2, 3 if len(types) < 3 else 1]) for name in types},
            }
            for number in range(incidents)
        ],
        response_time=times.round() if random.random() < 0.4 else times,
        install_cost=prices.cumsum(axis=2) if random.random() < 0.7 else prices,
        travel_cost=travel[seed % 4],
        damage={"onset": 2, "total": float(random.choice([2, 8, 12])), "steepness": random.uniform(0, 1.5)},
        fleet_limit={types[0]: random.integers(2, 5)} if random.random() < 0.3 else None,
    )


def cut_off(seed, **sizes):
    """An awkward instance with unreachable pairs, and in turn with one price, a price by type, or no damage."""
    instance, random = awkward(seed, **sizes), np.random.default_rng([seed, 1])
    field = "travel_cost" if instance.travel_cost.ndim and random.random() < 0.7 else "response_time"
    values = getattr(instance, field)
    changes = [
        {},
        {"install_cost": random.uniform(0, 25)},
        {"install_cost": random.uniform(0, 25, len(instance.vehicle_types))},
        {},
        {"damage": None},
    ][seed % 5]
    return instance.replace(
        **{field: np.where(random.random(values.shape) < 0.25, np.inf, values)}, **changes
    )


def extended(seed, **sizes):
    """An awkward instance with most of the optional features. Every third has unreachable pairs."""
    instance = (awkward if seed % 3 else cut_off)(seed, **sizes)
    random = np.random.default_rng([seed, 2])
    has_opening, has_turnout, has_types, has_curves, has_standard = random.random(5) < 0.7
    stations = [station.to_dict() for station in instance.stations]
    for station in stations:
        station["opening_cost"] = random.choice([0, 3, 15, 40]) if has_opening else None
        station["turnout"] = random.choice([0, 1, 4]) if has_turnout else None
    incidents = [incident.to_dict() for incident in instance.incidents]
    curves = [None, None, {"within": 5}, {"onset": 1, "total": 7, "steepness": 1}]
    for incident in incidents:
        incident["damage"] = random.choice(curves) if has_curves else None
    times = instance.response_time
    if has_types:
        factors = random.choice(
            [0.5, 1, 1.3, 2, np.inf], (*times.shape, len(instance.vehicle_types)), p=_PACES
        )
        times = np.where(np.isinf(factors), np.inf, times[:, :, None] * np.minimum(factors, 2))
    return instance.replace(
        stations=stations,
        incidents=incidents,
        response_time=times,
        damage={"within": 6} if has_standard and seed % 2 else instance.damage,
        travel_cost=random.uniform(0, 3) if random.random() < 0.4 else instance.travel_cost,
    )


def magnified(instance, seed):
    """Each price and frequency multiplied by its own power of ten, over twelve orders of magnitude."""
    random = np.random.default_rng(seed)
    return instance.replace(
        install_cost=instance.install_cost * 10 ** random.uniform(-6, 6, instance.install_cost.shape),
        incidents=[
            incident.to_dict() | {"frequency": incident.frequency * 10 ** random.uniform(-6, 6)}
            for incident in instance.incidents
        ],
    )


def city(seed, stations=6, incidents=9):
    return generate(layout="city", stations=stations, incidents=incidents, demand_growth=3, seed=seed)


def _price_lists(instance):
    """By [station][type][z], from z = 0."""
    prices, shape = instance.install_cost, (len(instance.stations), len(instance.vehicle_types), 1)
    if prices.ndim == 3:
        return np.pad(prices, ((0, 0), (0, 0), (1, 0)))
    return np.ones(shape) * prices.reshape(-1, 1) * np.arange(2 + max(s.capacity for s in instance.stations))


def legal_fleets(instance):
    """Every fleet by [station][type] that obeys the rules, found from the raw fields alone."""
    fleets = housed_fleets(instance)
    needs = [
        [incident.needs.get(name, 0) for name in instance.vehicle_types] for incident in instance.incidents
    ]
    supply = (fleets[:, :, None] * np.isfinite(_trip_costs(instance))).sum(axis=1)
    return fleets[(supply >= needs).all(axis=(1, 2))]


def housed_fleets(instance):
    """The fleets that would be legal if every pair were reachable."""
    types, limits = instance.vehicle_types, instance.fleet_limit or {}
    needs = [max(incident.needs.get(name, 0) for incident in instance.incidents) for name in types]
    most = [limits.get(name, math.inf) for name in types]
    stocks = []
    for station in instance.stations:
        counts = [
            range((station.existing or {}).get(name, 0), _price_lists(instance).shape[2]) for name in types
        ]
        stocks.append([stock for stock in itertools.product(*counts) if sum(stock) <= station.capacity])
    fleets = np.array(list(itertools.product(*stocks)))
    return fleets[((fleets.sum(axis=1) >= needs) & (fleets.sum(axis=1) <= most)).all(axis=1)]


def _drives(instance):
    """By [station][incident][type]."""
    times = instance.times if instance.response_time is None else instance.response_time
    return np.broadcast_to(np.atleast_3d(times), (*times.shape[:2], len(instance.vehicle_types)))


def _trip_costs(instance):
    drives, rate = _drives(instance), instance.travel_cost
    reached = np.isfinite(drives)
    return np.where(
        reached, np.atleast_3d(rate) if rate.ndim else rate * np.where(reached, drives, 0), math.inf
    )


def fleet_costs(instance, fleets):
    """Each fleet's cost, trying every way to serve every incident."""
    stations, types = fleets.shape[1:]
    prices = _price_lists(instance)
    costs = prices[np.arange(stations)[:, None], np.arange(types), fleets].sum(axis=(1, 2))
    costs += fleets.any(axis=2) @ [station.opening_cost or 0.0 for station in instance.stations]
    trips = _trip_costs(instance)
    arrivals = _drives(instance) + [[[station.turnout or 0]] for station in instance.stations]
    for position, incident in enumerate(instance.incidents):
        best = np.full(len(fleets), math.inf)
        needs = [incident.needs.get(name, 0) for name in instance.vehicle_types]
        for senders in itertools.product(
            *(itertools.combinations_with_replacement(range(stations), need) for need in needs)
        ):
            sent = np.array([[group.count(station) for group in senders] for station in range(stations)])
            if np.isinf(paid := trips[:, position][sent > 0]).any():
                continue
            share = _share_lost(
                incident.damage or instance.damage, arrivals[:, position][sent > 0].max(initial=0)
            )
            cost = incident.frequency * (sent[sent > 0] @ paid + incident.weight * share)
            best[(fleets >= sent).all(axis=(1, 2)) & (best > cost)] = cost
        costs += best
    return costs


def _share_lost(damage, time):
    if damage is None:
        return 0.0
    if damage.within is not None:
        return float(time > damage.within)
    if damage.onset < time < damage.total:
        return 1 - 1 / (1 + math.exp(damage.steepness * (time - (damage.onset + damage.total) / 2)))
    return float(time > damage.onset)


def brute_force(instance):
    """The optimum, or None if no plan exists."""
    fleets = legal_fleets(instance)
    return float(fleet_costs(instance, fleets).min()) if len(fleets) else None


@functools.cache
def feasible(count, draw=awkward, **sizes):
    """The first `count` instances of a kind that have a plan."""
    instances = (draw(seed, **sizes) for seed in itertools.count())
    return list(itertools.islice(filter(_has_a_plan, instances), count))


def _has_a_plan(instance):
    try:
        instance.require_feasible()
    except InfeasibleError:
        return False
    return instance.reachable.all() or len(legal_fleets(instance)) > 0


def useful_fleets(instance):
    """The feasible fleets that hold no vehicle which the methods rule out as useless."""
    fleets = legal_fleets(instance)
    return fleets[(fleets <= data_of(instance).most).all(axis=(1, 2))]
