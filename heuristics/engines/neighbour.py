"""A random move on one dispatch, for the local search that a checker judges."""

import numpy as np

from fireopt.instances.engines import EnginesInstance, EnginesPlan


def neighbour(
    instance: EnginesInstance, plan: EnginesPlan, random: np.random.Generator
) -> EnginesPlan | None:
    """Send one engine more or fewer, move one, or move two. The plan is a front of one point."""
    *_, dispatch = plan.dispatches()
    removed, added = [(1, 0), (0, 1), (1, 1), (2, 2)][random.integers(4)]
    for _ in range(removed):
        sent = np.argwhere(dispatch > 0)
        if not len(sent):
            return None
        dispatch[tuple(random.choice(sent))] -= 1
    for _ in range(added):
        has_engine = dispatch.sum(axis=1) < instance.stock
        possible = np.argwhere(instance.reachable & has_engine[:, None])
        if not len(possible):
            return None
        dispatch[tuple(random.choice(possible))] += 1
    return EnginesPlan.from_dispatch(instance, dispatch)
