"""Augmenting paths, for moving an engine from one fire to another that its depot may not reach.

A depot that takes its engine off the first fire relieves a second depot at some other fire, which relieves a third,
and so on, until a depot that reaches the target has an engine free. The idle column counts as a fire.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.heuristics.engines.transportation import UNLABELLED


class Paths(NamedTuple):
    """By depot: which depot relieves it, and at which fire. A path starts at a depot that is its own relief."""

    relief: Ints
    fire: Ints

    @classmethod
    def empty(cls, depots: int) -> "Paths":
        return cls(np.zeros(depots, np.int64), np.zeros(depots, np.int64))


@subroutine
def find_paths(travel: Floats, flows: Ints, source: int, paths: Paths) -> None:
    """Label every depot that can have an engine free once the fire `source` gives one up."""
    depots, columns = flows.shape
    for depot in range(depots):
        paths.relief[depot] = depot if flows[depot, source] > 0 else UNLABELLED
        paths.fire[depot] = source
    growing = True
    while growing:
        growing = False
        for depot in range(depots):
            fire = 0
            while paths.relief[depot] == UNLABELLED and fire < columns:
                if flows[depot, fire] > 0:
                    relief = nearest_labelled(travel, paths, fire)
                    if relief != UNLABELLED:
                        paths.relief[depot], paths.fire[depot], growing = relief, fire, True
                fire += 1


@subroutine
def nearest_labelled(travel: Floats, paths: Paths, fire: int) -> int:
    """The labelled depot that should serve a fire, a path's start if one reaches it, or `UNLABELLED`."""
    nearest, least, nearest_starts = UNLABELLED, np.inf, False
    for depot in range(len(travel)):
        starts = paths.relief[depot] == depot
        if paths.relief[depot] == UNLABELLED or travel[depot, fire] == np.inf:
            continue
        if travel[depot, fire] < least if starts == nearest_starts else starts:
            nearest, least, nearest_starts = depot, travel[depot, fire], starts
    return nearest


@subroutine
def augment(flows: Ints, paths: Paths, depot: int, target: int) -> None:
    """Send an engine of a labelled depot to the fire `target`, and make up for it along the depot's path."""
    flows[depot, target] += 1
    while paths.relief[depot] != depot:
        flows[depot, paths.fire[depot]] -= 1
        flows[paths.relief[depot], paths.fire[depot]] += 1
        depot = paths.relief[depot]
    flows[depot, paths.fire[depot]] -= 1


@compiled
def send_idle(travel: Floats, flows: Ints, paths: Paths, target: int, engines: int) -> bool:
    """Get `engines` more to the fire `target` from the idle column, and say whether that is possible."""
    for _ in range(engines):
        find_paths(travel, flows, flows.shape[1] - 1, paths)
        depot = nearest_labelled(travel, paths, target)
        if depot == UNLABELLED:
            return False
        augment(flows, paths, depot, target)
    return True
