"""Instances whose proofs reach the loops that the examples' do not."""

from collections.abc import Iterator

import numpy as np

from fireopt.instances.generating import seeded
from fireopt.instances.rescue.generator import generate
from fireopt.instances.rescue.instance import RescueInstance


def warm_up_instances() -> Iterator[RescueInstance]:
    """One long tour, and maps that need cuts, enumeration and strong branching, or have time windows."""
    points = seeded(0).random((31, 2))
    yield RescueInstance(
        incidents=[{"name": str(number), "severity": 1, "needs": ["help"]} for number in range(30)],
        units=[{"name": "unit", "capabilities": ["help"]}],
        processing_time=np.zeros((1, 30)),
        travel_time=np.linalg.norm(points[:, None] - points[1:], axis=2),
    )
    for seed in range(4):
        yield generate(incidents=30, units=6, collaboration=True, layout="map", seed=seed)
    yield generate(incidents=20, units=4, collaboration=True, layout="map", windows=True)
    one_machine = generate(incidents=20, units=1, capability_chance=1)
    yield one_machine.replace(
        incidents=[item.to_dict() | {"due": 15 * at} for at, item in enumerate(one_machine.incidents)],
        processing_time=one_machine.processing_time.round() + 1,
        travel_time=0,
    )
