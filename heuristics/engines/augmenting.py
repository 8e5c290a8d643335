"""Augmenting paths, for moving an engine from one fire to another that its depot may not reach.

A depot that takes its engine off the first fire relieves a second depot at some other fire, which relieves a third,
and so on, until a depot that reaches the target has an engine free. The idle column counts as a fire.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.engines.transportation import NO_DEPOT
from fireopt.jit.decorators import compiled, subroutine


class Paths(NamedTuple):
    """By depot: which depot relieves it, and at which fire. A path starts at a depot that is its own relief.

    A depot is labelled once it has a relief.
    """

    relief: Ints
    fire: Ints

    @classmethod
    def empty(cls, depots: int) -> "Paths":
        return cls(np.zeros(depots, np.int64), np.zeros(depots, np.int64))


@subroutine
def find_paths(travel: Floats, flows: Ints, source: int, paths: Paths) -> None:
    """Label every depot that can have an engine free once the fire `source` gives one up."""
    depots = len(flows)
    for depot in range(depots):
        paths.relief[depot] = depot if flows[depot, source] > 0 else NO_DEPOT
        paths.fire[depot] = source
    growing = True
    while growing:
        growing = False
        for depot in range(depots):
            if paths.relief[depot] == NO_DEPOT and _label(travel, flows, paths, depot):
                growing = True


@subroutine
def _label(travel: Floats, flows: Ints, paths: Paths, depot: int) -> bool:
    """Label a depot at the first of its fires where a labelled depot can relieve it, and say whether there is one."""
    for fire in range(flows.shape[1]):
        if flows[depot, fire] > 0:
            relief = nearest_labelled(travel, paths, fire)
            if relief != NO_DEPOT:
                paths.relief[depot] = relief
                paths.fire[depot] = fire
                return True
    return False


@subroutine
def nearest_labelled(travel: Floats, paths: Paths, fire: int) -> int:
    """The labelled depot that should serve a fire, or `NO_DEPOT`. Those that need no relief come first."""
    nearest = NO_DEPOT
    nearest_is_start = False
    for depot in range(len(travel)):
        if paths.relief[depot] == NO_DEPOT or travel[depot, fire] == np.inf:
            continue
        is_start = paths.relief[depot] == depot
        if nearest == NO_DEPOT:
            is_better = True
        elif is_start == nearest_is_start:
            is_better = travel[depot, fire] < travel[nearest, fire]
        else:
            is_better = is_start
        if is_better:
            nearest = depot
            nearest_is_start = is_start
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
    idle = flows.shape[1] - 1
    for _ in range(engines):
        find_paths(travel, flows, idle, paths)
        depot = nearest_labelled(travel, paths, target)
        if depot == NO_DEPOT:
            return False
        augment(flows, paths, depot, target)
    return True
