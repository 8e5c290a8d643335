"""One type's pricing problem at given duals, over the stops that can be on a route worth having."""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.graph import Graph
from fireopt.heuristics.compiled import allocating, subroutine

# Sets are held in words of so many bits. The powers of two in a word all differ modulo 67, which names a bit.
BITS, _MODULUS = 62, 67


class Duals(NamedTuple):
    """What a type's routes earn. A subset-row cut takes its dual back at every second visit to its incidents."""

    of_visit: Floats  # by incident
    of_cut: Floats
    cut_incidents: Ints  # [cut][3]; -1 for none


class Subproblem(NamedTuple):
    """As `Graph`, but numbered by position in `stops`."""

    stops: Ints
    severity: Floats
    dual: Floats
    shortest: Floats
    earliest: Floats
    most_after: Floats  # with more severity to serve after it, a route is better without the stop
    leg: Floats
    may_end: Flags
    remembers: Ints  # [stop][word]
    flips: Ints  # [stop][word]: the cuts whose parity a visit changes
    penalty: Floats  # [word][bit modulo 67]
    arc_penalty: Floats  # [to][from]: half the duals of the cuts that both stops are in


@allocating
def subproblem(graph: Graph, duals: Duals, allowed: Flags, arcs: Flags, slack: float) -> Subproblem:
    """Over the `allowed` incidents, and the `arcs[to][from]` unless that is empty.

    With all arcs there, a removable stop is left out wherever it makes a route dearer by more than `slack`.
    """
    size, count = len(graph.incidents), 0
    stops, position = np.empty(size, np.int64), np.full(len(allowed), -1)
    for stop in range(size):
        incident = graph.incidents[stop]
        loss = graph.severity[stop] * graph.earliest[stop] - duals.of_visit[incident]
        if allowed[incident] and loss < np.inf and (loss < slack or len(arcs) or graph.detour[stop] < 0):
            stops[count], position[incident] = stop, count
            count += 1
    stops = stops[:count]
    flips, penalty = cut_bits(duals, position, len(stops))
    problem = Subproblem(
        stops,
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.full(count, np.inf),
        np.empty((count, count + 1)),
        np.empty(count, np.bool_),
        np.full((count, count // BITS + 1), 0),
        flips,
        penalty,
        np.full((count, count), 0.0),
    )
    for to in range(count):
        stop = stops[to]
        problem.severity[to], problem.dual[to] = graph.severity[stop], duals.of_visit[graph.incidents[stop]]
        problem.shortest[to], problem.earliest[to] = graph.shortest[stop], graph.earliest[stop]
        if graph.detour[stop] > 0 and not len(arcs):
            gain = problem.dual[to] - problem.severity[to] * problem.earliest[to]
            problem.most_after[to] = (gain + slack) / graph.detour[stop]
        problem.may_end[to] = not len(arcs) or arcs[size, stop]
        for origin in range(count + 1):
            before = stops[origin] if origin < count else size
            problem.leg[to, origin] = (
                graph.leg[stop, before] if not len(arcs) or arcs[stop, before] else np.inf
            )
            for word in range(flips.shape[1] if origin < count else 0):
                problem.arc_penalty[to, origin] += (
                    penalty_of(penalty, word, flips[to, word] & flips[origin, word]) / 2
                )
            if origin < count and graph.remembers[stop, before]:
                problem.remembers[to, origin // BITS] |= 1 << origin % BITS
    return problem


@allocating
def cut_bits(duals: Duals, position: Ints, count: int) -> tuple[Ints, Floats]:
    """Give a bit to each cut that one of the stops is in."""
    bit_of, bits = np.full(len(duals.of_cut), -1), 0
    for cut in range(len(bit_of)):
        members = 0
        for slot in range(3):
            members += duals.cut_incidents[cut, slot] >= 0 and position[duals.cut_incidents[cut, slot]] >= 0
        if members:
            bit_of[cut], bits = bits, bits + 1
    words = (bits + BITS - 1) // BITS
    flips, penalty = np.full((count, words), 0), np.full((words, _MODULUS), 0.0)
    for cut in range(len(bit_of)):
        if bit_of[cut] >= 0:
            word, bit = bit_of[cut] // BITS, 1 << bit_of[cut] % BITS
            penalty[word, bit % _MODULUS] = duals.of_cut[cut]
            for slot in range(3):
                incident = duals.cut_incidents[cut, slot]
                if incident >= 0 and position[incident] >= 0:
                    flips[position[incident], word] |= bit
    return flips, penalty


@subroutine
def penalty_of_visit(problem: Subproblem, parity: Ints, label: int, stop: int) -> float:
    """What the cuts take back if the stop comes before a label."""
    total = 0.0
    for word in range(parity.shape[1]):
        total += penalty_of(problem.penalty, word, parity[label, word] & problem.flips[stop, word])
    return total


@subroutine
def penalty_of(penalty: Floats, word: int, cuts: int) -> float:
    """The sum of the duals of one word's set of cuts."""
    total = 0.0
    while cuts:
        total += penalty[word, (cuts & -cuts) % _MODULUS]
        cuts &= cuts - 1
    return total
