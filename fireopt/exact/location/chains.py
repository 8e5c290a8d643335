"""A greedy search for a chain of rings whose mixing cut is violated. No cut's validity rests on this file.

The cut is stated in `mixing_cuts`, and under "Mixing cuts" in docs/exact/location.md. For one set K of types, φ_i
vehicles count as given at station i. Ring m then lacks D_m vehicles: its incident's need for the types of K, less the
φ_i of its stations. The supply s is the sum of the useful slots that are not given. Every need in this file is 0 for
the types outside K, and a total need is the sum over K.

Write y_m = 1 − ℓ_m for the share of ring m that the LP serves. The cut's violation is

    Σ_m (D_m − D_m−1) y_m − s.

The sum is the area under a staircase: the union of one rectangle for each ring, of width D_m and height y_m. So a
chain is kept in order of falling y, and a ring that is no wider than an earlier one adds nothing. The search is:

1. `list_support`: at every station, sort the slots with z up to the need of the starting ring, the anchor.
2. `start_chain`: take the anchor alone, and choose what is given by a threshold.
3. `add_partner`: of a sample of rings, add the one that scores best. Its gain is the area that it adds, less the
   supply that its further stations add to s.
4. `choose_given`: at each station in turn, choose what is given so that the violation is largest.
5. `drop_redundant`: drop each ring that is now no wider than an earlier one, even the anchor. Go back to step 3.

The loop is `mixing_search._deepen`. It stops when step 3 finds no ring, when step 5 leaves none, or after
`LONGEST_CHAIN` − 1 passes. So step 3 always gets a chain that is neither empty nor full.

The violations here are estimates, because s is taken over the anchor's slots, and a partner may have other needs.

`values` is the LP's point, by column. Slot h_ikz is column `slots.first[i, k]` + z − 1, and can be above 0 only for
z ≤ `slots.usable[i, k]`. Station i is inside a ring of incident j if `rings.rank_of[j, i]` ≤ `rings.ranks[ring]`.
Only the rings that have a column ℓ are meant. Each has its incident in `rings.incidents`, and its cost in
`rings.rises`. `NO_RING` stands for none, and a value up to `ROUNDING` counts as 0.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.location.columns import ROUNDING, Slots
from fireopt.exact.location.rings import NO_RING, Rings
from fireopt.heuristics.drawing import below
from fireopt.heuristics.location.data import Orders
from fireopt.jit.decorators import subroutine

# Each further ring makes a cut denser, and adds less.
LONGEST_CHAIN = 5
# The two entries of a stop.
STATION, RING = 0, 1
# A search looks at one incident in this many, from a random offset, so that the next search finds other cuts.
_STRIDE = 2
# An anchor is given up if its supply would serve a share that exceeds its y by this much, and exceeds 1.
_HOPELESS_SLACK = 0.3
# A lone member's partner may lower the violation, because step 4 can make up for it. Other partners must raise it.
_LEAST_FIRST_GAIN = -0.5
_LEAST_GAIN = 1e-4
# A partner adds at most its D to the area, and seldom pays for more supply than this from further stations.
_MOST_FURTHER_SUPPLY = 1.5
# The LP would least like to be late for a ring with a large rise. So a ring's score is its gain multiplied, or its
# loss divided, by 1 + this × its rise. The best plan costs 10⁴ units, so a rise of 1% of that earns a tenth.
_RISE_BONUS = 1e-3
# Step 4 changes a station only for a gain above rounding error.
_LEAST_IMPROVEMENT = 1e-7


class Partners(NamedTuple):
    """The rings that may join a chain, arranged for a quick search.

    An incident's stops are its stations, outwards, that have a slot above 0 or are the last of a ring. Most stations
    are neither, and are skipped.
    """

    served: Floats  # [ring]: y
    nearest_first: Orders  # [incident][rank]
    stops: Orders  # [incident][stop][STATION or RING]: the ring may be NO_RING
    stop_counts: Ints  # [incident]
    incidents: Ints  # those that have stops, in order of their first stop's station
    first_incident: Ints  # [station]: where its part of `incidents` begins


class Support(NamedTuple):
    """Each station's slots that are above 0, with z up to the anchor's need, fullest first."""

    slots: Ints  # [station][position]
    sizes: Ints  # [station]
    tails: Floats  # [station][position]: the sum of the values from that position on


class Chain(NamedTuple):
    """The chain so far. Its length is kept by the caller."""

    rings: Ints  # [member], by falling y
    lacks: Ints  # [member]: D
    given: Ints  # [station]: φ. That many of its support are given, or its whole capacity
    supply: Floats  # [station]: the sum of the rest of its support
    covered: Flags  # [station]: whether it is inside some member, so that its supply counts in s
    holds_station: Flags  # [member]: scratch for `choose_given`
    candidates: Ints  # scratch, with room for all incidents


def new_support(usable: Ints) -> Support:
    shape = (len(usable), usable.sum(axis=1).max() + 1)
    return Support(np.zeros(shape, np.int64), np.zeros(len(usable), np.int64), np.zeros(shape))


def new_chain(stations: int, incidents: int) -> Chain:
    return Chain(
        rings=np.zeros(LONGEST_CHAIN, np.int64),
        lacks=np.zeros(LONGEST_CHAIN, np.int64),
        given=np.zeros(stations, np.int64),
        supply=np.zeros(stations),
        covered=np.zeros(stations, np.bool_),
        holds_station=np.zeros(LONGEST_CHAIN, np.bool_),
        candidates=np.zeros(incidents, np.int64),
    )


@subroutine
def list_support(slots: Slots, values: Floats, needs: Ints, support: Support) -> None:
    """Step 1: fill `support` for an anchor with these needs by type, by insertion sort."""
    listed = support.slots
    for station in range(len(listed)):
        size = 0
        for kind in range(len(needs)):
            first = slots.first[station, kind]
            for slot in range(first, first + min(needs[kind], slots.usable[station, kind])):
                if values[slot] <= ROUNDING:
                    continue
                position = size
                while position > 0 and values[listed[station, position - 1]] < values[slot]:
                    listed[station, position] = listed[station, position - 1]
                    position -= 1
                listed[station, position] = slot
                size += 1
        support.sizes[station] = size
        support.tails[station, size] = 0.0
        for position in range(size - 1, -1, -1):
            value = values[listed[station, position]]
            support.tails[station, position] = support.tails[station, position + 1] + value


@subroutine
def start_chain(
    capacities: Ints,
    rings: Rings,
    support: Support,
    anchor: int,
    need: int,
    served: float,
    threshold: float,
    chain: Chain,
) -> bool:
    """Step 2, for an anchor with this total need and this y. Returns False if its cut is far from violated.

    `threshold` is a guess at the area that one unit of width is worth. Giving a slot takes its value out of s and
    costs one unit of width, so the slots above `threshold` are given. Giving the rest of a station takes its remaining
    supply out of s and costs its remaining room, so that is done if the supply is above room × `threshold`.
    """
    tails = support.tails
    j = rings.incidents[anchor]
    lack = need
    supply_inside = 0.0
    for station in range(len(capacities)):
        above = 0
        while (
            above < support.sizes[station] and tails[station, above] - tails[station, above + 1] > threshold
        ):
            above += 1
        room = capacities[station] - above
        is_full = room <= 0 or tails[station, above] > room * threshold + ROUNDING
        chain.given[station] = capacities[station] if is_full else above
        chain.supply[station] = 0.0 if is_full else tails[station, above]
        chain.covered[station] = rings.rank_of[j, station] <= rings.ranks[anchor]
        if chain.covered[station]:
            lack -= chain.given[station]
            supply_inside += chain.supply[station]
    chain.rings[0] = anchor
    chain.lacks[0] = lack
    return lack > 0 and supply_inside <= lack * max(1.0, served + _HOPELESS_SLACK)


@subroutine
def add_partner(
    rings: Rings,
    partners: Partners,
    total_needs: Ints,
    chain: Chain,
    length: int,
    random: np.random.Generator,
) -> bool:
    """Step 3. Returns whether it added a ring, and the caller must then add 1 to `length`.

    `total_needs` is by incident.
    """
    best = NO_RING
    best_lack = 0
    least_gain = _LEAST_FIRST_GAIN if length == 1 else _LEAST_GAIN
    best_score = -np.inf
    for candidate in range(_list_candidates(partners, chain, random)):
        j = chain.candidates[candidate]
        lack = total_needs[j]
        further_supply = 0.0
        # The stations that are not stops have no support, so nothing is given there and they supply nothing.
        for stop in range(partners.stop_counts[j]):
            station, ring = partners.stops[j, stop, STATION], partners.stops[j, stop, RING]
            lack -= chain.given[station]
            further_supply += 0.0 if chain.covered[station] else chain.supply[station]
            if lack <= 0 or further_supply > _MOST_FURTHER_SUPPLY:
                break
            if ring == NO_RING:
                continue
            gain = _net_area(partners.served, chain.rings, chain.lacks, length, ring, lack, further_supply)
            # A member gains 0, which is enough only where it is the lone member.
            if gain <= least_gain or ring == chain.rings[0]:
                continue
            factor = 1 + _RISE_BONUS * rings.rises[ring]
            score = gain * factor if gain > 0 else gain / factor
            if score > best_score:
                best = ring
                best_lack = lack
                best_score = score
    if best == NO_RING:
        return False
    _insert_member(partners.served, chain, length, best, best_lack)
    for rank in range(rings.ranks[best] + 1):
        chain.covered[partners.nearest_first[rings.incidents[best], rank]] = True
    return True


@subroutine
def _list_candidates(partners: Partners, chain: Chain, random: np.random.Generator) -> int:
    """List in `chain.candidates` some of the incidents whose first stop the chain covers. Returns how many."""
    count = 0
    for station in range(len(chain.covered)):
        if chain.covered[station]:
            offset = below(random, _STRIDE)  # a random integer from 0 to _STRIDE − 1
            first = partners.first_incident[station] + offset
            for position in range(first, partners.first_incident[station + 1], _STRIDE):
                chain.candidates[count] = partners.incidents[position]
                count += 1
    return count


@subroutine
def _net_area(
    served: Floats, members: Ints, lacks: Ints, length: int, ring: int, lack: int, further_supply: float
) -> float:
    """The area of a new ring's rectangle that lies above the staircase, less the supply that it adds."""
    gain = -further_supply
    width_so_far = 0
    for member in range(length):
        width = max(min(lacks[member], lack) - width_so_far, 0)
        gain += width * max(served[ring] - served[members[member]], 0.0)
        width_so_far += width
    return float(gain + (lack - width_so_far) * served[ring])


@subroutine
def _insert_member(served: Floats, chain: Chain, length: int, ring: int, lack: int) -> None:
    """Insert a ring so that the chain stays in order of falling y."""
    position = length
    while position > 0 and served[chain.rings[position - 1]] < served[ring]:
        chain.rings[position] = chain.rings[position - 1]
        chain.lacks[position] = chain.lacks[position - 1]
        position -= 1
    chain.rings[position] = ring
    chain.lacks[position] = lack


@subroutine
def choose_given(
    capacities: Ints, rings: Rings, support: Support, served: Floats, chain: Chain, length: int
) -> None:
    """Step 4. One more given slot takes its value out of s, and narrows each ring that holds the station by 1."""
    for station in range(len(capacities)):
        if not chain.covered[station] or support.sizes[station] == 0:
            continue
        for member in range(length):
            ring = chain.rings[member]
            chain.holds_station[member] = rings.rank_of[rings.incidents[ring], station] <= rings.ranks[ring]
        given_before = chain.given[station]
        best_violation = _area(served, chain, length, 0) - chain.supply[station]
        # The options are the first 0, 1, … slots of the support, and last the whole capacity.
        last_option = min(support.sizes[station] + 1, capacities[station])
        for option in range(last_option + 1):
            given = capacities[station] if option == last_option else option
            supply = 0.0 if option == last_option else support.tails[station, option]
            violation = _area(served, chain, length, given - given_before) - supply
            if violation > best_violation + _LEAST_IMPROVEMENT:
                best_violation = violation
                chain.given[station] = given
                chain.supply[station] = supply
        for member in range(length):
            if chain.holds_station[member]:
                chain.lacks[member] -= chain.given[station] - given_before


@subroutine
def drop_redundant(rings: Rings, partners: Partners, chain: Chain, length: int) -> tuple[int, float]:
    """Step 5. Returns the new length, and an estimate of the cut's `depth`."""
    for station in range(len(chain.covered)):
        chain.covered[station] = False
    kept = 0
    widest = 0
    supply = 0.0
    for member in range(length):
        ring, lack = chain.rings[member], chain.lacks[member]
        if lack <= widest:
            continue
        widest = lack
        chain.rings[kept] = ring
        chain.lacks[kept] = lack
        kept += 1
        for rank in range(rings.ranks[ring] + 1):
            station = partners.nearest_first[rings.incidents[ring], rank]
            supply += 0.0 if chain.covered[station] else chain.supply[station]
            chain.covered[station] = True
    return kept, depth(_area(partners.served, chain, kept, 0) - supply, widest)


@subroutine
def depth(violation: float, largest_lack: float) -> float:
    """A cut's violation over the root of its largest D, so that cuts of large and small incidents can be compared."""
    return float(violation / max(largest_lack, 1) ** 0.5)


@subroutine
def _area(served: Floats, chain: Chain, length: int, narrowing: int) -> float:
    """The area under the staircase, if the members marked in `holds_station` were narrower by `narrowing`."""
    area = 0.0
    widest = 0
    for member in range(length):
        lack = chain.lacks[member] - (narrowing if chain.holds_station[member] else 0)
        if lack > widest:
            area += (lack - widest) * served[chain.rings[member]]
            widest = lack
    return area
