"""Small instances on which each rule of the problem binds, for trying a formulation or a heuristic."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fireopt.instances.generating import seeded
from fireopt.instances.rescue.instance import RescueInstance

_SKILLS = {"f": "fire", "m": "medical", "s": "search"}


def small_instances(seed: int) -> Iterator[RescueInstance]:
    """Twelve feasible instances, smallest first. The seed draws their severities and times."""
    random = seeded(seed)

    def drawn(about: str, needs: Sequence[str], skills: Sequence[str], **fields: Any) -> RescueInstance:
        count = len(needs)
        busy = fields.pop("busy", [None] * len(skills))
        defaults = {
            "processing_time": random.integers(1, 10, (len(skills), count)),
            "travel_time": random.integers(1, 10, (len(skills), count + 1, count)),
        }
        return RescueInstance(
            description=f"Synthetic: {about}.",
            incidents=[
                {"name": f"I{at}", "severity": int(random.integers(1, 6)), "needs": [_SKILLS[s] for s in own]}
                for at, own in enumerate(needs, 1)
            ],
            units=[
                {"name": f"U{at + 1}", "capabilities": [_SKILLS[s] for s in own], "available_at": busy[at]}
                for at, own in enumerate(skills)
            ],
            **defaults | fields,
        )

    far = int(random.integers(200, 300))
    inf = np.inf
    by_way_of_the_first = {"processing_time": np.ones((2, 2)), "travel_time": [[1, far], [0, 1], [1, 0]]}
    yield drawn("the quicker unit lacks the skill, and stays", "f", "fm", processing_time=[[20], [1]])
    yield drawn("two units meet one incident's needs", ["fm"], "fm")
    yield drawn("a busy unit loses its turn", "ff", "ff", busy=[far, 3])
    yield drawn("a spare visit is a short cut", ["fm", "s"], ["fs", "fm"], **by_way_of_the_first)
    yield drawn(
        "a short cut through an incident that the unit cannot help", "fs", "fs", **by_way_of_the_first
    )
    hub = [[1, far, far], [0, 1, 1], [1, 0, far], [1, far, 0]]
    yield drawn("a second visit would be a short cut", ["fm", "f", "f"], ["fm"], travel_time=hub)
    yield drawn("a second unit would take a short cut", "fms", ["fm", "fs"], travel_time=hub)
    loop = [[1, far, far], [0, far, far], [far, 0, 0], [far, 0, 0]]
    yield drawn("a subtour would be free", "fff", "f", processing_time=[[1, 0, 0]], travel_time=loop)
    one_way = [[inf, inf, 9], [0, inf, inf], [9, 0, inf], [inf, 9, 0]]
    yield drawn("unreachable legs leave one order", "fff", "f", travel_time=one_way)
    yield drawn("one incident needs nothing, and one three skills", ["", "fms", "m"], ["fm", "ms", "fs"])
    yield drawn("a RUASP", "fmfs", ["fm", "fs"], busy=[None, 2])
    yield drawn("a RUASP/C", ["fm", "s", "ms", "f"], ["f", "m", "fs"])
