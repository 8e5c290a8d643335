"""The neighbourhoods of the local search: add, drop or transfer one engine, then reassign all the depots.

A move takes an engine from a source fire to a target fire, and the idle column is the source of an addition and the
target of a drop. At the duals π of the present transportation problem, fire i with n engines has the Lagrangian cost

    h_i(n) = n min_k (v_f T_ik / (n v_f − φ v_si) + π_k).

The present time is Σ_i h_i(n_i) − Σ_k π_k m_k, and by weak duality the same sum is a lower bound at any other counts.
So a move changes the time by at least the changes of h at its source and its target. Moves are tried in the order of
that bound, from candidate lists, until it cannot beat the best so far.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.engines.augmenting import Paths, augment, find_paths, nearest_labelled
from fireopt.heuristics.engines.transportation import (
    NO_DEPOT,
    Network,
    Residual,
    engines_at,
    solve_transportation,
    time_per_travel,
)
from fireopt.jit.decorators import compiled, subroutine


class Moves(NamedTuple):
    """Working arrays for trying moves. The first three are by fire, with a last entry for the idle column."""

    as_source: Floats  # the change of h with one engine fewer
    as_target: Floats  # the change of h with one engine more
    untried_targets: Floats  # the same, for the targets that the present source has still to try
    trial: Ints  # flows
    best: Ints  # flows

    @classmethod
    def empty(cls, depots: int, fires: int) -> "Moves":
        return cls(
            as_source=np.zeros(fires + 1),
            as_target=np.zeros(fires + 1),
            untried_targets=np.zeros(fires + 1),
            trial=np.zeros((depots, fires + 1), np.int64),
            best=np.zeros((depots, fires + 1), np.int64),
        )


@compiled
def bound_changes(network: Network, duals: Floats, flows: Ints, step: int, changes: Floats) -> None:
    """Set each fire's change of h for `step` more engines. It is infinite outside its limits, and for the idle."""
    fires = len(network.least)
    changes[fires] = np.inf
    for fire in range(fires):
        count = engines_at(flows, fire)
        changes[fire] = np.inf
        if network.least[fire] <= count + step <= network.most[fire]:
            before = _lagrangian_cost(network, duals, fire, count)
            changes[fire] = _lagrangian_cost(network, duals, fire, count + step) - before


@subroutine
def _lagrangian_cost(network: Network, duals: Floats, fire: int, count: int) -> float:
    """h_i(n)."""
    factor = time_per_travel(network, fire, count)
    cheapest = np.inf
    for depot in range(len(duals)):
        cheapest = min(cheapest, factor * network.travel[depot, fire] + duals[depot])
    return count * cheapest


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
    """Leave the best neighbour of `flows` in `moves.best`, and return its time, or `cutoff` if none beats that.

    `time` is that of `flows`. Up to `candidates` sources are tried, each with as many targets.
    """
    least_as_target = moves.as_target[_cheapest(moves.as_target)]
    for _ in range(candidates):
        source = _cheapest(moves.as_source)
        bound = time + moves.as_source[source]
        if bound + least_as_target >= cutoff:
            break
        moves.as_source[source] = np.inf
        find_paths(network.travel, flows, source, paths)
        for target in range(len(moves.as_target)):
            possible = target != source and nearest_labelled(network.travel, paths, target) != NO_DEPOT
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
    """The first position of the least change."""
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
