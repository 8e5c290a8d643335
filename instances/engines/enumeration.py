"""All dispatches of a tiny engines instance."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from fireopt.instances.counting import combinations, count_vectors_up_to
from fireopt.instances.engines.instance import EnginesInstance
from fireopt.instances.engines.plan import EnginesPlan


def all_plans(instance: EnginesInstance) -> Iterator[EnginesPlan]:
    """Every way for each depot to send at most its engines to the fires that it reaches, as a front of one point."""
    none = [0] * len(instance.fires)
    by_depot = [
        partial(count_vectors_up_to, none, (depot.engines * reachable).tolist(), depot.engines)
        for depot, reachable in zip(instance.depots, instance.reachable, strict=True)
    ]
    for dispatch in combinations(by_depot):
        yield EnginesPlan.from_dispatch(instance, np.array(dispatch))
