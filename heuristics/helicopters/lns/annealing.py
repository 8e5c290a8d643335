"""Ruin and recreate at one temperature: take a few helicopters out of a span of the day, and route each again."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Ints
from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.heuristics.helicopters.lns.circuits import CircuitSpace, change_circuits, new_circuit_space
from fireopt.heuristics.helicopters.lns.day import Day, Integers
from fireopt.heuristics.helicopters.lns.labels import (
    Labels,
    Perturbation,
    new_labels,
    reset_labels,
    write_route,
)
from fireopt.heuristics.helicopters.lns.perturbing import perturb_drops, perturb_flight
from fireopt.heuristics.helicopters.lns.roster import Roster, book, book_afresh, copy_into, objective
from fireopt.heuristics.helicopters.lns.route import set_labels
from fireopt.heuristics.helicopters.lns.ruin import choose_helicopters, span_of_change
from fireopt.heuristics.metropolis import acceptance_threshold


class Workspace(NamedTuple):
    labels: Labels
    perturbation: Perturbation
    circuits: CircuitSpace
    chosen: Ints  # a permutation that begins with the helicopters of the move, in the order of their return
    concerned: NDArray[np.bool_]  # [trajectory]
    contested: NDArray[np.bool_]  # [water]
    kept: Integers  # the memory of the roster before the move


class Best(NamedTuple):
    """A roster with fewer helicopters left without a route is the better one, whatever its value."""

    stranded: int
    value: float


def new_workspace(day: Day, roster: Roster) -> Workspace:
    return Workspace(
        new_labels(day),
        Perturbation(
            np.zeros(day.intervals),
            np.zeros(day.first_fire),
            np.zeros(day.first_fire, dtype=np.int32),
            np.zeros(day.intervals, dtype=np.int32),
        ),
        new_circuit_space(day, roster.point, roster.since),
        np.arange(len(day.capacity), dtype=np.int64),
        np.zeros(day.trajectories, dtype=np.bool_),
        np.zeros(day.first_fire, dtype=np.bool_),
        roster.memory.copy(),
    )


@compiled
def anneal(
    day: Day,
    roster: Roster,
    best_memory: Integers,
    best: Best,
    space: Workspace,
    forced: int,
    moves: int,
    temperature: float,
    circuit_moves: float,
    random: np.random.Generator,
) -> tuple[Best, int]:
    """Reroute the first `forced` of the chosen helicopters, whatever that costs, and then make `moves` moves.

    A roster that beats `best` is copied to `best_memory`. Returns the new best, and the number of routes searched.
    """
    labels, perturbation, circuits, chosen, concerned, contested, kept = space
    book_afresh(day, roster)
    value, stranded, routes = -np.inf, len(chosen) + 1, 0
    for move in range(moves + 1):
        count, begin, end = forced, day.intervals, -1
        if move > 0:
            if random.random() < circuit_moves:
                change_circuits(day, roster.point, roster.since, circuits, random)
                begin, end = span_of_change(day, roster, circuits, concerned, contested, random)
            count, begin, end = choose_helicopters(day, roster, chosen, concerned, begin, end, random)
        # Each helicopter keeps its stops outside the span until its own turn, so the others cannot take them.
        for turn in range(count):
            book(day, roster, chosen[turn], -1, begin, end, True)
        for turn in range(count):
            h = chosen[turn]
            book(day, roster, h, -1, begin, end, False)
            perturb_drops(day, roster, perturbation, h, turn == count - 1, random)
            flight_price = perturb_flight(day, roster, perturbation.most_flight, h, end, random)
            tanks = reset_labels(day, roster, h, perturbation, flight_price, labels)
            set_labels(day, roster, h, perturbation, flight_price, tanks, labels)
            write_route(day, roster, h, labels)
            book(day, roster, h, 1, 0, day.intervals, True)
        routes += count
        new_value, new_stranded = objective(day, roster), _stranded(roster.length)
        tolerated = acceptance_threshold(temperature, random.random())
        if new_stranded < stranded or (new_stranded == stranded and new_value >= value - tolerated):
            value, stranded = new_value, new_stranded
            copy_into(kept, roster.memory)
            if stranded < best.stranded or (stranded == best.stranded and value > best.value):
                best = Best(stranded, value)
                copy_into(best_memory, roster.memory)
        else:
            copy_into(roster.memory, kept)
    return best, routes


@subroutine
def _stranded(length: Integers) -> int:
    count = 0
    for h in range(len(length)):
        count += length[h] == 0
    return count
