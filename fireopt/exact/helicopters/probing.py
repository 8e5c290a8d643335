"""Probing: branches on sets of fire points that are tried for a few steps, and kept only if one side's bound falls far.

For a circuit, call a fire point good if its efficiency over the period reaches some share of the best point's. The
circuit's fire point is either good or poor, so these two sides together hold every plan of the node. If the poor side's
bound is far below the node's, the branch is kept, and probing goes on with the good side. Otherwise nothing changes.

The poor side is not discarded: the tree opens it as a node, with its bound. So probing loses no plan, whatever its
thresholds. It pays because the good side has far fewer points to price, and because circuits with no fire point in
common must pay for a change.

This file relies on two things. `Domain.without` keeps exactly the schedules in which a circuit has none of the given
points, and returns None if it finds that there are none. `NodeBound.bound` holds for every plan of its node, whatever
the cutoff, and `NodeBound.node` has the same plans. See "Branching and probing" in docs/exact/helicopters.md.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fireopt.core.budget import Budget
from fireopt.exact.helicopters.node import Node, NodeBound
from fireopt.exact.helicopters.relaxation import Relaxation

# A probe needs only a rough bound.
_MAX_STEPS = 12
_TOLERANCE = 3
# The shares that make a fire point good, in the order in which they are tried: the best, the better, and all that burn.
_THRESHOLDS = (1 - 1e-9, 0.7, 1e-9)
# A side whose bound is this share below the node's will seldom be looked at again.
_FAR_BELOW = 0.01


class Probe(NamedTuple):
    """The result of one trial. `remainder` and `split_off` together hold every plan of the remainder before it."""

    remainder: Node
    split_off: Node | None  # the poor side if the branch is kept; otherwise the remainder is unchanged
    bound: float  # of the poor side
    work: float


def probe_fires(
    relaxation: Relaxation, node: Node, cutoff: Callable[[], float], budget: Budget
) -> Iterator[Probe]:
    """Probe each circuit of each trajectory, in order of time."""
    day = relaxation.day
    is_fire = np.arange(day.first_base) >= day.first_fire
    efficiency_by_period = np.add.reduceat(day.rate[: day.first_base], day.epochs[:-1], axis=1).T
    bounder = NodeBound(relaxation, node)
    bounder.price_once()
    far_below = bounder.bound - _FAR_BELOW * abs(bounder.bound)
    for g, c in np.ndindex(node.domain.change.shape):
        efficiency = efficiency_by_period[c]
        last_tried = np.zeros_like(is_fire)
        for threshold in _THRESHOLDS:
            if budget.out_of_time():
                return
            is_good = is_fire & (efficiency >= threshold * efficiency.max())
            good_side = node.domain.without(day, g, c, is_fire & ~is_good)
            poor_side = node.domain.without(day, g, c, is_good)
            if good_side is None or poor_side is None or np.array_equal(is_good, last_tried):
                continue
            last_tried = is_good
            bounder = NodeBound(relaxation, replace(node, domain=poor_side))
            level = cutoff()
            bounder.descend(level, _MAX_STEPS, budget, _TOLERANCE)
            if bounder.bound <= max(level, far_below):
                node = replace(node, domain=good_side)
                yield Probe(node, bounder.node(), bounder.bound, bounder.work)
                break
            yield Probe(node, None, bounder.bound, bounder.work)
