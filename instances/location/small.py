"""Small instances on which a formulation that omits or misstates a rule goes wrong."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.instances.generating import seeded
from fireopt.instances.location.instance import LocationInstance

# Stations, incidents and vehicle types, and the rule that the instance is built to make binding. Each instance has
# few enough plans for `verify` to enumerate them.
_RECIPES = (
    (2, 2, 1, "plain"),
    (2, 2, 2, "capacity"),
    (3, 2, 1, "existing"),
    (3, 3, 1, "fleet limit"),
    (3, 3, 1, "priced count"),
    (2, 3, 2, "unreachable"),
    (2, 3, 2, "conflict"),
    (3, 3, 2, "capacity"),
    (2, 3, 2, "one price"),
    (2, 4, 2, "fleet limit"),
    (3, 3, 1, "conflict"),
    (4, 2, 1, "plain"),
)


def small_instances(seed: int) -> Iterator[LocationInstance]:
    """Twelve feasible instances, smallest first."""
    random = seeded(seed)
    for stations, incidents, types, rule in _RECIPES:
        names = ["engine", "ladder", "tanker"][:types]
        needs = random.integers(0, 3, (incidents, types))
        needs[0] = 2
        needs[1, 0] = 1
        fields = _drawn(random, stations, names, needs)
        _make_binding(rule, fields, random)
        yield LocationInstance(description=f"Synthetic: small, {rule}, seed {seed}.", **fields)


def _drawn(random: np.random.Generator, stations: int, names: list[str], needs: Ints) -> dict[str, Any]:
    """Station n is close to incident n and the rest are far, so that several stations are worth using."""
    times = random.integers(5, 14, (stations, len(needs))).astype(float)
    np.fill_diagonal(times, random.integers(1, 4, min(times.shape)))
    return {
        "vehicle_types": names,
        "stations": [{"name": f"S{number + 1}", "capacity": 2 * len(names)} for number in range(stations)],
        "incidents": [
            {
                "name": f"I{number + 1}",
                "frequency": int(random.integers(2, 6)),
                "weight": int(random.integers(30, 60)),
                "needs": dict(zip(names, row, strict=True)),
            }
            for number, row in enumerate(needs.tolist())
        ],
        "response_time": times,
        "install_cost": random.integers(5, 40, (stations, len(names), 2)).cumsum(axis=2),
        "travel_cost": 0.5,
        "damage": {"onset": 2, "total": 12, "steepness": 0.5},
    }


def _make_binding(rule: str, fields: dict[str, Any], random: np.random.Generator) -> None:
    stations, times, names = fields["stations"], fields["response_time"], fields["vehicle_types"]
    if rule in ("capacity", "fleet limit", "priced count"):
        fields["install_cost"] = fields["install_cost"] / 10
    if rule == "capacity":
        # The first station is the nearest to every incident, and has no room for both types that they need.
        times[0] = 0.5
        for incident, name in zip(fields["incidents"][1:], names, strict=False):
            incident["needs"] = {name: 2}
        for station in stations:
            station["capacity"] = 2
    elif rule == "existing":
        stations[-1]["existing"] = {names[0]: 1}
        times[-1], fields["install_cost"][-1] = 20, fields["install_cost"][-1] + 30
    elif rule == "fleet limit":
        fields["fleet_limit"] = {names[0]: 2}
    elif rule == "priced count":
        stations[0]["capacity"] = fields["incidents"][0]["needs"][names[0]] = 3
    elif rule == "unreachable":
        # The first station is the cheapest by far, but the last incident is beyond its reach.
        fields["install_cost"][1:] += 1000
        times[0, -1] = np.inf
        fields["incidents"][-1]["needs"][names[0]] = 1
    elif rule == "conflict":
        fields["travel_cost"] = (
            (15 - times)[:, :, None] * random.integers(1, 4, (*times.shape, len(names))) / 2
        )
    elif rule == "one price":
        fields["install_cost"] = random.integers(5, 40, len(names))
        del fields["damage"]
        fields["travel_cost"] = 2
