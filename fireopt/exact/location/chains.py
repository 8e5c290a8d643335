"""Heuristic separation of mixing cuts: a greedy search for a chain of rings. No cut's validity rests on it."""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.location.rings import NO_RING, Rings
from fireopt.exact.location.shares import ROUNDING, Places
from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.drawing import below
from fireopt.heuristics.location.data import Orders

LONGEST_CHAIN = 5
# Each search looks at every so-manyth incident, so that the next one finds other cuts.
_STRIDE = 2
# The first partner may lower the violation by this much, because other full places can make up for it.
_FIRST_LOSS = 0.5
# A partner is not sought among rings that bring in more than this many vehicles from other stations.
_MOST_OUTSIDE = 1.5


class Demands(NamedTuple):
    """What the incidents ask of one group of types, whose vehicles are counted together."""

    by_type: Ints  # [incident][type]: its needs, with 0 for the types outside the group
    total: Ints  # [incident]
    nearest_first: Orders  # [incident][rank]
    stops: (
        Orders  # [incident][stop][station, ring]: outwards, the stations with vehicles or a possible partner
    )
    ends: Ints  # [incident]: how many stops it has
    near: Ints  # the incidents that have stops, by their first
    first_near: Ints  # [station]: where its part of `near` begins
    served: Floats  # [ring]: the share that the LP serves inside it


class Chain(NamedTuple):
    """The chain so far. A station's support is its places above 0 that the first incident can use, fullest first."""

    rings: Ints  # [member], by falling share served
    lacking: Ints  # [member]: its need, less what is taken as full inside it
    inside: Ints  # [member]: scratch
    full: Ints  # [station]: the first so many of its support are taken as full, or its whole capacity
    supply: Floats  # [station]: the value of its other places
    covered: Flags  # [station]: inside some member
    support: Ints  # [station][position]: a column
    support_size: Ints  # [station]
    tails: Floats  # [station][position]: the support's values from that position on
    candidates: Ints  # scratch, with room for all incidents


def new_chain(stations: int, width: int, incidents: int) -> Chain:
    members, lacking, inside = np.zeros((3, LONGEST_CHAIN), np.int64)
    full, sizes = np.zeros((2, stations), np.int64)
    supply, covered, tails = np.zeros(stations), np.zeros(stations, np.bool_), np.zeros((stations, width + 1))
    support, candidates = tails.astype(np.int64), np.zeros(incidents, np.int64)
    return Chain(members, lacking, inside, full, supply, covered, support, sizes, tails, candidates)


@subroutine
def sort_support(places: Places, values: Floats, needs: Ints, chain: Chain) -> None:
    support, tails = chain.support, chain.tails
    for station in range(len(support)):
        count = 0
        for kind in range(len(needs)):
            first = places.first[station, kind]
            for column in range(first, first + min(needs[kind], places.usable[station, kind])):
                if values[column] > ROUNDING:
                    position, count = count, count + 1
                    while position > 0 and values[support[station, position - 1]] < values[column]:
                        support[station, position] = support[station, position - 1]
                        position -= 1
                    support[station, position] = column
        chain.support_size[station], tails[station, count] = count, 0.0
        for position in range(count - 1, -1, -1):
            tails[station, position] = tails[station, position + 1] + values[support[station, position]]


@subroutine
def begin(
    capacities: Ints, rings: Rings, demands: Demands, anchor: int, threshold: float, chain: Chain
) -> bool:
    """A chain of the anchor alone, with the places above `threshold` full. False if it is far from violated."""
    full, supply, tails, j = chain.full, chain.supply, chain.tails, rings.incidents[anchor]
    lacking, inside = demands.total[j], 0.0
    for station in range(len(capacities)):
        above, size = 0, chain.support_size[station]
        while above < size and tails[station, above] - tails[station, above + 1] > threshold:
            above += 1
        full[station], supply[station] = above, tails[station, above]
        if (
            supply[station] > (capacities[station] - above) * threshold + ROUNDING
            or above >= capacities[station]
        ):
            full[station], supply[station] = capacities[station], 0.0
        chain.covered[station] = rings.rank_of[j, station] <= rings.ranks[anchor]
        if chain.covered[station]:
            lacking, inside = lacking - full[station], inside + supply[station]
    chain.rings[0], chain.lacking[0] = anchor, lacking
    return bool(lacking > 0 and inside <= lacking * max(1.0, demands.served[anchor] + 0.3))


@subroutine
def add_partner(
    rings: Rings, demands: Demands, chain: Chain, length: int, random: np.random.Generator
) -> bool:
    """Add the ring that raises the violation most, if any is worth adding."""
    order, served, members, lacks = demands.nearest_first, demands.served, chain.rings, chain.lacking
    best_gain, best, best_lacking = -_FIRST_LOSS if length == 1 else 1e-4, NO_RING, 0
    for j in chain.candidates[: _list_candidates(demands, chain, random)]:
        lacking, outside = demands.total[j], 0.0
        for stop in range(demands.ends[j]):
            station, ring = demands.stops[j, stop, 0], demands.stops[j, stop, 1]
            lacking -= chain.full[station]
            outside += 0.0 if chain.covered[station] else chain.supply[station]
            if lacking <= 0 or outside > _MOST_OUTSIDE:
                break
            if ring != NO_RING:
                # What the ring adds to the staircase, step by step.
                gain, claimed = -outside, 0
                for member in range(length):
                    step = max(min(lacks[member], lacking) - claimed, 0)
                    gain, claimed = (
                        gain + step * max(served[ring] - served[members[member]], 0.0),
                        claimed + step,
                    )
                # Among near ties, the ring that the LP would least like to give up.
                gain = (gain + (lacking - claimed) * served[ring]) * (1 + 1e-3 * rings.rises[ring])
                if gain > best_gain and ring != members[0]:
                    best_gain, best, best_lacking = gain, ring, lacking
    if best == NO_RING:
        return False
    position = length
    while position > 0 and served[members[position - 1]] < served[best]:
        members[position], lacks[position] = members[position - 1], lacks[position - 1]
        position -= 1
    members[position], lacks[position] = best, best_lacking
    for rank in range(rings.ranks[best] + 1):
        chain.covered[order[rings.incidents[best], rank]] = True
    return True


@subroutine
def _list_candidates(demands: Demands, chain: Chain, random: np.random.Generator) -> int:
    """Some of the incidents whose first stop the chain covers. Returns how many."""
    count, first = 0, demands.first_near
    for station in range(len(chain.covered)):
        if chain.covered[station]:
            for position in range(first[station] + below(random, _STRIDE), first[station + 1], _STRIDE):
                chain.candidates[count] = demands.near[position]
                count += 1
    return count


@subroutine
def refill(capacities: Ints, rings: Rings, served: Floats, chain: Chain, length: int) -> None:
    """At each station in turn, take as full the number of places that makes the violation largest."""
    for station in range(len(capacities)):
        size, capacity, now = chain.support_size[station], capacities[station], chain.full[station]
        if not (chain.covered[station] and size):
            continue
        for member in range(length):
            ring = chain.rings[member]
            chain.inside[member] = rings.rank_of[rings.incidents[ring], station] <= rings.ranks[ring]
        best, whole = _staircase(served, chain, length, 0) - chain.supply[station], min(size + 1, capacity)
        for option in range(whole + 1):
            taken = option if option < whole else capacity
            left = chain.tails[station, option] if option < whole else 0.0
            violation = _staircase(served, chain, length, taken - now) - left
            if violation > best + 1e-7:
                best, chain.full[station], chain.supply[station] = violation, taken, left
        for member in range(length):
            chain.lacking[member] -= (chain.full[station] - now) * chain.inside[member]


@subroutine
def prune(rings: Rings, demands: Demands, chain: Chain, length: int) -> tuple[int, float]:
    """Remove the members that add no step. Returns the new length, and an estimate of the cut's depth."""
    for station in range(len(chain.covered)):
        chain.covered[station] = False
    kept, most, supply = 0, 0, 0.0
    for member in range(length):
        ring = chain.rings[member]
        if chain.lacking[member] > most:
            most = chain.lacking[member]
            chain.rings[kept], chain.lacking[kept] = ring, most
            kept += 1
            for rank in range(rings.ranks[ring] + 1):
                station = demands.nearest_first[rings.incidents[ring], rank]
                supply += 0.0 if chain.covered[station] else chain.supply[station]
                chain.covered[station] = True
    return kept, (_staircase(demands.served, chain, kept, 0) - supply) / max(most, 1) ** 0.5


@subroutine
def _staircase(served: Floats, chain: Chain, length: int, relief: int) -> float:
    """The right side of the chain's cut, if the members `inside` lacked `relief` fewer."""
    demand, most = 0.0, 0
    for member in range(length):
        lacking = chain.lacking[member] - relief * chain.inside[member]
        if lacking > most:
            demand, most = demand + (lacking - most) * served[chain.rings[member]], lacking
    return demand
