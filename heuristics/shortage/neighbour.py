"""A random move on a shortage plan, for the local search that a checker judges."""

import numpy as np

from fireopt.instances.shortage import ShortageInstance, ShortagePlan


def neighbour(
    instance: ShortageInstance, plan: ShortagePlan, random: np.random.Generator
) -> ShortagePlan | None:
    """Move some units from one station to another. What is left of the stock counts as a further station."""
    counts = plan.counts(instance)
    holdings = np.append(counts, instance.available - counts.sum())
    if not (holdings > 0).any():
        return None
    source = random.choice(np.flatnonzero(holdings > 0))
    target = (source + random.integers(1, len(holdings))) % len(holdings)
    # A penalty falls in steps, so one unit alone often gains nothing.
    units = 1 if random.random() < 0.5 else random.integers(1, holdings[source] + 1)
    holdings[source] -= units
    holdings[target] += units
    return ShortagePlan.from_counts(instance, holdings[:-1])
