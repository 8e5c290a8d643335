"""Ruin and recreate at one temperature: take a few helicopters out of a span of the day, and route each again."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Ints
from fireopt.heuristics.helicopters.lns.circuits import CircuitSpace, change_circuits, new_circuit_space
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.labels import (
    Labels,
    Perturbation,
    new_labels,
    reset_labels,
    write_route,
)
from fireopt.heuristics.helicopters.lns.perturbing import perturb_drops, perturb_flight
from fireopt.heuristics.helicopters.lns.roster import (
    ADD,
    REMOVE,
    Roster,
    book,
    book_afresh,
    copy_into,
    objective,
)
from fireopt.heuristics.helicopters.lns.route import set_labels
from fireopt.heuristics.helicopters.lns.ruin import choose_helicopters, span_of_change
from fireopt.heuristics.metropolis import acceptance_threshold
from fireopt.jit.decorators import compiled, subroutine


class Workspace(NamedTuple):
    """One chain's working space."""

    labels: Labels
    perturbation: Perturbation
    circuits: CircuitSpace
    chosen: Ints  # a permutation that begins with the helicopters of the move, in the order of their return
    concerned: Flags  # [trajectory] whether the move takes its helicopters
    contested: Flags  # [water] whether the move takes all who use it
    kept: NDArray[np.int32]  # the memory of the roster before the move


class Best(NamedTuple):
    """The score of a chain's best roster. One with fewer stranded helicopters is better, whatever its value."""

    stranded: int  # helicopters without a route
    value: float


def new_workspace(day: Day, roster: Roster) -> Workspace:
    return Workspace(
        labels=new_labels(day),
        perturbation=Perturbation(
            drop_penalty=np.zeros(day.intervals),
            load_penalty=np.zeros(day.first_fire),
            max_loads=np.zeros(day.first_fire, dtype=np.int32),
            max_flight_by=np.zeros(day.intervals, dtype=np.int32),
        ),
        circuits=new_circuit_space(day, roster.point, roster.since),
        chosen=np.arange(len(day.capacity), dtype=np.int64),
        concerned=np.zeros(day.trajectories, dtype=np.bool_),
        contested=np.zeros(day.first_fire, dtype=np.bool_),
        kept=roster.memory.copy(),
    )


@compiled
def anneal(
    day: Day,
    roster: Roster,
    best_memory: NDArray[np.int32],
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
    routes = 0
    # Move 0 is the forced one. It is accepted, because it strands fewer than this.
    stranded = len(chosen) + 1
    value = -np.inf
    for move in range(moves + 1):
        count = forced
        begin, end = day.intervals, -1  # an empty span
        if move > 0:
            if random.random() < circuit_moves:
                change_circuits(day, roster.point, roster.since, circuits, random)
                begin, end = span_of_change(day, roster, circuits, concerned, contested, random)
            count, begin, end = choose_helicopters(day, roster, chosen, concerned, begin, end, random)
        # Each helicopter keeps its stops outside the span until its own turn, so the others cannot take them.
        for turn in range(count):
            book(day, roster, chosen[turn], REMOVE, begin, end, True)
        for turn in range(count):
            h = chosen[turn]
            book(day, roster, h, REMOVE, begin, end, False)
            perturb_drops(day, roster, perturbation, h, turn == count - 1, random)
            flight_penalty = perturb_flight(day, roster, perturbation.max_flight_by, h, end, random)
            tanks = reset_labels(day, roster, h, perturbation, flight_penalty, labels)
            set_labels(day, roster, h, perturbation, flight_penalty, tanks, labels)
            write_route(day, roster, h, labels)
            book(day, roster, h, ADD, 0, day.intervals, True)
        routes += count
        new_value = objective(day, roster)
        new_stranded = _count_stranded(roster.length)
        tolerated = acceptance_threshold(temperature, random.random())
        if new_stranded < stranded or (new_stranded == stranded and new_value >= value - tolerated):
            value = new_value
            stranded = new_stranded
            copy_into(kept, roster.memory)
            if stranded < best.stranded or (stranded == best.stranded and value > best.value):
                best = Best(stranded, value)
                copy_into(best_memory, roster.memory)
        else:
            copy_into(roster.memory, kept)
    return best, routes


@subroutine
def _count_stranded(length: NDArray[np.int32]) -> int:
    count = 0
    for h in range(len(length)):
        if length[h] == 0:
            count += 1
    return count
