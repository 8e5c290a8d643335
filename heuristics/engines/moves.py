"""The neighbourhoods of the local search: add, drop or transfer one engine, then reassign all the depots.

A move takes an engine from a source fire to a target fire, and the idle column is the source of an addition and the
target of a drop. The depots' duals give a lower bound on each move's change in time. Moves are tried in the order of
that bound, from candidate lists, until it cannot beat the best so far.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.heuristics.engines.augmenting import Paths, augment, find_paths, nearest_labelled
from fireopt.heuristics.engines.transportation import UNLABELLED, Network, Residual, solve_transportation


class Moves(NamedTuple):
    """Lower bounds on the change in time, by fire and for the idle column, and room to try moves in."""

    as_source: Floats
    as_target: Floats
    untried_targets: Floats
    trial: Ints
    best: Ints

    @classmethod
    def empty(cls, depots: int, fires: int) -> "Moves":
        as_source, as_target, untried = np.zeros((3, fires + 1))
        return cls(as_source, as_target, untried, *np.zeros((2, depots, fires + 1), np.int64))


@compiled
def bound_changes(network: Network, duals: Floats, flows: Ints, step: int, changes: Floats) -> None:
    """For each fire, a lower bound on what `step` more engines there would add to the total time."""
    depots, columns = flows.shape
    changes[columns - 1] = np.inf
    for fire in range(columns - 1):
        count = 0
        for depot in range(depots):
            count += flows[depot, fire]
        changes[fire] = np.inf
        if network.least[fire] <= count + step <= network.most[fire]:
            net_speed = network.least_net_speed[fire] + (count - network.least[fire]) * network.fighting_speed
            new_net_speed = (
                network.least_net_speed[fire] + (count + step - network.least[fire]) * network.fighting_speed
            )
            pace, new_pace = network.fighting_speed / net_speed, network.fighting_speed / new_net_speed
            before = after = np.inf
            for depot in range(depots):
                before = min(before, pace * network.travel[depot, fire] + duals[depot])
                after = min(after, new_pace * network.travel[depot, fire] + duals[depot])
            changes[fire] = (count + step) * after - count * before


@compiled
def try_moves(
    network: Network,
    residual: Residual,
    paths: Paths,
    moves: Moves,
    flows: Ints,
    time: float,
    cutoff: float,
    candidates: int,
) -> float:
    """Leave the best neighbour of `flows` in `moves.best`, and return its time, or `cutoff` if none beats that."""
    least_as_target = moves.as_target[_cheapest(moves.as_target)]
    for _ in range(candidates):
        source = _cheapest(moves.as_source)
        bound = time + moves.as_source[source]
        if bound + least_as_target >= cutoff:
            break
        moves.as_source[source] = np.inf
        find_paths(network.travel, flows, source, paths)
        for target in range(len(moves.as_target)):
            possible = target != source and nearest_labelled(network.travel, paths, target) != UNLABELLED
            moves.untried_targets[target] = moves.as_target[target] if possible else np.inf
        for _ in range(candidates):
            target = _cheapest(moves.untried_targets)
            if bound + moves.untried_targets[target] >= cutoff:
                break
            moves.untried_targets[target] = np.inf
            _copy(flows, moves.trial)
            augment(moves.trial, paths, nearest_labelled(network.travel, paths, target), target)
            trial_time = solve_transportation(network, residual, moves.trial)
            if trial_time < cutoff:
                cutoff = trial_time
                _copy(moves.trial, moves.best)
    return cutoff


@subroutine
def _cheapest(changes: Floats) -> int:
    cheapest = 0
    for fire in range(len(changes)):
        if changes[fire] < changes[cheapest]:
            cheapest = fire
    return cheapest


@subroutine
def _copy(flows: Ints, into: Ints) -> None:
    # An assignment to a slice takes numba seconds to compile.
    for depot in range(flows.shape[0]):
        for fire in range(flows.shape[1]):
            into[depot, fire] = flows[depot, fire]
