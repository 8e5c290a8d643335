"""Instances whose proofs reach the loops that the examples' do not."""

from collections.abc import Iterator

import numpy as np

from fireopt.instances.generating import seeded
from fireopt.instances.location.generator import generate
from fireopt.instances.location.instance import LocationInstance


def warm_up_instances() -> Iterator[LocationInstance]:
    """A problem for each tree of facility location, and a grid that needs mixing cuts and rough solves."""
    yield LocationInstance(
        vehicle_types=["engine"],
        stations=[{"name": str(number)} for number in range(20)],
        incidents=[{"name": str(number)} for number in range(20)],
        response_time=seeded(0).random((20, 20)),
        fleet_limit={"engine": 4},
    )
    yield _triangle_in_a_large_fleet()
    yield generate(size=8, scenario=2, seed=2)


def _triangle_in_a_large_fleet() -> LocationInstance:
    """Each station reaches its own incident, and the first three also the next one's. The LP opens those by half."""
    size = 100
    times = np.where(np.eye(size), 0.0, np.inf)
    times[[0, 1, 2], [1, 2, 0]] = 0.0
    return LocationInstance(
        vehicle_types=["engine"],
        stations=[{"name": str(number)} for number in range(size)],
        incidents=[{"name": str(number)} for number in range(size)],
        response_time=times,
        install_cost=np.full((size, 1, 1), 1.5),
    )
