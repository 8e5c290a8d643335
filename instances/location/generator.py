"""Synthetic instances: the grids of the paper's section 3, and a city of the size of its section 4."""

from typing import Any, Literal

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import InputError, unknown
from fireopt.core.limits import MAX_NUMBER
from fireopt.instances.generating import require_sizes, seeded
from fireopt.instances.location.instance import LocationInstance

# Table 2's Scenario II, which is also Table 4: vehicles by [class][level][type].
_MIXED_NEEDS = np.array(
    [
        [(1, 1, 1), (2, 1, 1), (4, 2, 2), (6, 4, 3)],
        [(2, 1, 1), (2, 2, 1), (4, 3, 2), (6, 4, 4)],
        [(2, 2, 1), (2, 2, 2), (4, 3, 3), (6, 5, 4)],
        [(2, 2, 2), (3, 2, 2), (4, 4, 3), (6, 5, 5)],
        [(3, 2, 2), (3, 3, 2), (4, 4, 4), (6, 6, 5)],
    ]
)
# In thousands of dollars: the price of one vehicle, and the edges of Table 4's weight ranges for class 1.
_CITY_PRICES = {"fire tank": 40.0, "fire truck": 63.077, "jet engine": 89.231}
_CITY_WEIGHT_EDGES = np.array([0, 30.77, 153.85, 307.69, 615.38])
_CITY_LEVEL_COUNTS = (103, 183, 122, 12)
_CITY_LONGEST_MINUTES = 76

# Section 2.2 gives the travel cost as the distance, but Table 3's objectives fit a tenth of that. The paper gives
# none of the city's values, which are set so that plans resemble those of its Table 5.
_GRID_TRAVEL_COST, _CITY_TRAVEL_COST = 0.1, 0.005
_CITY_FURTHER_VEHICLE_SHARE = 0.9
_CITY_SPREAD_KM, _CITY_MINUTES_PER_KM = 2.8, 1.5


def generate(
    *,
    layout: Literal["grid", "city"] = "grid",
    size: int = 7,
    scenario: int = 1,
    vehicle_types: int = 3,
    stations: int = 50,
    incidents: int = 420,
    demand_growth: float = 1.0,
    travel_cost: float | None = None,
    travel_rate: float = 1.0,
    onset: float | None = None,
    steepness: float = 0.25,
    opening_cost: float = 0.0,
    turnout: float = 0.0,
    slowdown: float = 0.0,
    own_curves: float = 0.0,
    within: float | None = None,
    seed: int = 0,
) -> LocationInstance:
    """A synthetic grid or city. The keywords from `demand_growth` to `within` do not change what else is drawn.

    Args:
        layout: A grid as in the paper's section 3, or a city of the kind in its section 4.
        size: A grid's side. Table 3 has 7 to 12.
        scenario: A grid's needs: Scenario I or II of Table 2.
        vehicle_types: How many there are. Scenario 2 has 3. A city's further types are needed singly, by large fires.
        stations: A city's candidate stations.
        incidents: A city's incidents.
        demand_growth: Multiplies the weights.
        travel_cost: The cost of a unit of response time, which on a grid is the distance. The paper's
            section 2.2 has 1. The default is 0.1 on a grid, which fits its Table 3, and 0.005 in a city.
        travel_rate: Multiplies the travel cost.
        onset: The damage curve's T0. The default is a fifth of a grid's longest time, and 5 in a city.
        steepness: The damage curve's A.
        opening_cost: The mean cost of opening a station. Each station's is from half to one and a half times that.
        turnout: The longest turnout. Each station's is from 0 to that, in steps of a tenth of it.
        slowdown: The last type's drives take this share longer than the first's. The other types lie evenly between.
        own_curves: The share of incidents that have a curve of their own, which is the usual one up to twice as fast.
        within: A response standard for the other incidents, in place of the curve.
        seed: The random seed.
    """
    factors = {"demand_growth": demand_growth, "travel_cost": travel_cost or 0, "travel_rate": travel_rate}
    factors |= {"opening_cost": opening_cost, "turnout": turnout, "slowdown": slowdown}
    for name, factor in factors.items():
        if not 0 <= factor <= MAX_NUMBER:
            raise InputError(f"{name} must be from 0 to {MAX_NUMBER:g}, got {factor}")
    if not 0 <= own_curves <= 1:
        raise InputError(f"own_curves must be from 0 to 1, got {own_curves}")
    if scenario not in (1, 2):
        raise InputError(f"scenario must be 1 or 2, got {scenario}")
    if vehicle_types != 3 and scenario == 2:
        raise InputError(f"scenario 2 has 3 vehicle_types, not {vehicle_types}")
    random = seeded(seed)
    if layout == "grid":
        if (stations, incidents) != (50, 420):
            raise InputError("stations and incidents are for layout 'city'; a grid has a size")
        data = _grid(random, size, scenario, vehicle_types)
        title = f"a {size}×{size} grid in scenario {scenario} with {vehicle_types} vehicle types"
    elif layout == "city":
        if (size, scenario) != (7, 1):
            raise InputError("size and scenario are for layout 'grid'; a city has stations and incidents")
        data = _city(random, stations, incidents, vehicle_types)
        title = (
            f"a city of {stations} stations and {incidents} incidents, in minutes and thousands of dollars"
        )
    else:
        raise InputError(unknown("layout", layout, ("grid", "city")))
    for incident in data["incidents"]:
        incident["weight"] *= demand_growth
    data["travel_cost"] = travel_rate * (data["travel_cost"] if travel_cost is None else travel_cost)
    data["damage"] |= {"steepness": steepness} | ({} if onset is None else {"onset": onset})
    _add_station_fields(random, data["stations"], opening_cost, turnout)
    _add_own_curves(random, data["incidents"], data["damage"], own_curves)
    if slowdown:
        data["response_time"] = data["response_time"][:, :, None] * np.linspace(
            1, 1 + slowdown, vehicle_types
        )
    if within is not None:
        data["damage"] = {"within": within}
    return LocationInstance.from_dict({"description": f"Synthetic: {title}, seed {seed}.", **data})


def _add_station_fields(
    random: np.random.Generator, stations: list[dict[str, Any]], opening_cost: float, turnout: float
) -> None:
    cost_factors = random.uniform(0.5, 1.5, len(stations)).round(2)
    tenths = random.integers(0, 11, len(stations))
    for station, factor, tenth in zip(stations, cost_factors.tolist(), tenths.tolist(), strict=True):
        if opening_cost:
            station["opening_cost"] = opening_cost * factor
        if turnout:
            station["turnout"] = turnout * tenth / 10


def _add_own_curves(
    random: np.random.Generator, incidents: list[dict[str, Any]], usual: dict[str, float], share: float
) -> None:
    paces = random.uniform(1, 2, len(incidents)).round(2).tolist()
    for position in random.permutation(len(incidents))[: round(share * len(incidents))].tolist():
        pace = paces[position]
        incidents[position]["damage"] = {
            "onset": usual["onset"] / pace,
            "total": usual["total"] / pace,
            "steepness": usual["steepness"] * pace,
        }


def _grid(random: np.random.Generator, size: int, scenario: int, types: int) -> dict[str, Any]:
    require_sizes(size=size)
    nodes = size * size
    require_sizes(stations=nodes, incidents=nodes, vehicle_types=types)
    places = np.column_stack(np.divmod(np.arange(nodes), size)[::-1]).astype(float)
    levels, frequencies, weights, capacities = (random.integers(1, top + 1, nodes) for top in (4, 7, 5, 4))
    needs = _MIXED_NEEDS[weights - 1, levels - 1] if scenario == 2 else np.tile(levels[:, None], types)
    first, surcharge = random.uniform(225, 275, (nodes, types, 1)), random.uniform(10, 19, (nodes, types, 1))
    counts = np.arange(1, 6)
    names = [f"type{number}" for number in range(1, types + 1)]
    longest = 2 * (size - 1)
    return {
        "vehicle_types": names,
        "stations": _stations(places, capacities),
        "incidents": _incidents(places, frequencies, weights, needs, names),
        "response_time": _street_distances(places, places),
        "install_cost": (counts * first + 2 * (counts - 1) * surcharge).round(2),
        "travel_cost": _GRID_TRAVEL_COST,
        "damage": {"onset": longest / 5, "total": 4 * longest / 5},
    }


def _city(random: np.random.Generator, stations: int, incidents: int, types: int) -> dict[str, Any]:
    require_sizes(stations=stations, incidents=incidents, vehicle_types=types)
    # A dense centre and thin outskirts.
    sites, places = (
        random.laplace(0, _CITY_SPREAD_KM, (count, 2)).round(2) for count in (stations, incidents)
    )
    minutes = np.rint(_CITY_MINUTES_PER_KM * _street_distances(sites, places))
    ranks = (random.permutation(incidents) + 0.5) * sum(_CITY_LEVEL_COUNTS) / incidents
    levels = np.searchsorted(np.cumsum(_CITY_LEVEL_COUNTS), ranks)
    classes = random.integers(0, len(_MIXED_NEEDS), incidents)
    weights = (classes + 1) * random.uniform(_CITY_WEIGHT_EDGES[levels], _CITY_WEIGHT_EDGES[levels + 1])
    frequencies = random.integers(1, 16, incidents)
    further = {f"special {number}": max(_CITY_PRICES.values()) for number in range(1, types - 2)}
    capacity, (names, unit_prices) = 4, zip(*list((_CITY_PRICES | further).items())[:types], strict=True)
    needs = np.column_stack([_MIXED_NEEDS[classes, levels], *[levels >= 2] * len(further)])[:, :types]
    prices = np.outer(unit_prices, 1 + _CITY_FURTHER_VEHICLE_SHARE * np.arange(capacity))
    return {
        "vehicle_types": names,
        "stations": _stations(sites, np.full(stations, capacity)),
        "incidents": _incidents(places, frequencies, weights.round(2), needs, list(names)),
        "response_time": np.minimum(minutes, _CITY_LONGEST_MINUTES),
        "install_cost": np.tile(prices.round(3), (stations, 1, 1)),
        "travel_cost": _CITY_TRAVEL_COST,
        "damage": {"onset": 5, "total": 60},
    }


def _street_distances(origins: Floats, targets: Floats) -> Floats:
    across, along = (np.abs(origins[:, None, axis] - targets[None, :, axis]) for axis in (0, 1))
    distances: Floats = across + along
    return distances


def _stations(places: Floats, capacities: Ints) -> list[dict[str, Any]]:
    return [
        {"name": f"S{number}", "capacity": capacity, "x": x, "y": y}
        for number, ((x, y), capacity) in enumerate(zip(places.tolist(), capacities, strict=True), 1)
    ]


def _incidents(
    places: Floats, frequencies: Ints, weights: Floats | Ints, needs: Ints, type_names: list[str]
) -> list[dict[str, Any]]:
    return [
        {
            "name": f"I{position + 1}",
            "frequency": float(frequencies[position]),
            "weight": float(weights[position]),
            "needs": dict(zip(type_names, needs[position], strict=True)),
            "x": x,
            "y": y,
        }
        for position, (x, y) in enumerate(places.tolist())
    ]
