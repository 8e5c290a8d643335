"""Instances whose proofs reach the loops that the examples' do not."""

from collections.abc import Iterator

from fireopt.instances.generating import seeded
from fireopt.instances.location.generator import generate
from fireopt.instances.location.instance import LocationInstance


def warm_up_instances() -> Iterator[LocationInstance]:
    """A p-median problem, and a grid that needs mixing cuts and rough solves."""
    yield LocationInstance(
        vehicle_types=["engine"],
        stations=[{"name": str(number)} for number in range(20)],
        incidents=[{"name": str(number)} for number in range(20)],
        response_time=seeded(0).random((20, 20)),
        fleet_limit={"engine": 4},
    )
    yield generate(size=8, scenario=2, seed=2)
