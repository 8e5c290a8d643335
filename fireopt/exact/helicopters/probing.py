"""Probing: a branch that is tried for a few steps, and kept only if the bound falls far on one of its sides.

For each circuit in order of time, that side is "the fire point is not among the best of its period". On the other
side pricing has far fewer points to try, and circuits with no fire point in common must pay for their change.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fireopt.core.budget import Budget
from fireopt.exact.helicopters.node import Node, NodeBound, Relaxation

_STEPS = 12
# The shares of the period's best efficiency from which a fire point is kept, in the order in which they are tried.
_THRESHOLDS = (1 - 1e-9, 0.7, 1e-9)
# A side that is this share below the node's bound will seldom be looked at again.
_FAR_BELOW = 0.01


class Probe(NamedTuple):
    rest: Node  # what is left of the node
    split_off: Node | None  # what has just been taken from it
    bound: float  # of that
    work: float


def probe_fires(
    relaxation: Relaxation, node: Node, cutoff: Callable[[], float], budget: Budget
) -> Iterator[Probe]:
    day = relaxation.day
    is_fire = np.arange(day.first_base) >= day.first_fire
    worth = np.add.reduceat(day.rate[: day.first_base], day.epochs[:-1], axis=1).T
    bounder = NodeBound(relaxation, node)
    bounder.price_once()
    far_below = bounder.bound - _FAR_BELOW * abs(bounder.bound)
    for g, c in np.ndindex(node.domain.change.shape):
        tried = np.zeros_like(is_fire)
        for threshold in _THRESHOLDS:
            is_good = is_fire & (worth[c] >= threshold * worth[c].max())
            good, poor = (
                node.domain.restricted(day, g, c, closed) for closed in (is_fire & ~is_good, is_good)
            )
            if not (good and poor) or (is_good == tried).all() or budget.expired():
                continue
            tried, bounder, level = is_good, NodeBound(relaxation, replace(node, domain=poor[0])), cutoff()
            bounder.descend(level, _STEPS, budget, accuracy=3)
            if bounder.bound <= max(level, far_below):
                node = replace(node, domain=good[0])
                yield Probe(node, bounder.node(), bounder.bound, bounder.bundle.work)
                break
            yield Probe(node, None, bounder.bound, bounder.bundle.work)
