"""Benders cuts on a fleet's travel and damage in one scenario.

The slot h_ikz is 1 if station i has at least z vehicles of type k. An incident that needs r of a type can use only the
slots with z ≤ r, at the stations that reach it. With those slots, and travel costs d_i:

    travel  ≥  r p − Σ_{d_i < p} (p − d_i) Σ_z h_ikz                  for any price p.

Order the stations, or with several layers the pairs of a station and a type, by their damage. A ring is a beginning of
that order, and its rise is the damage of the next one less that of its last. The fleet is late for a ring, ℓ = 1, if
the ring lacks some vehicle that is needed. The least damage is Σ rise × ℓ. For any type, and any f < r of its slots F
in the ring:

    ℓ  ≥  1 − (the sum of the ring's other slots) / (r − f).

These are the travel and supply cuts of docs/exact/location.md. A scenario's cut is their sum over its incidents, with
the p, the type and the F that are best for a given point. At a fleet it equals the travel plus the damage, unless an
incident's cheapest vehicles are not its nearest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.scenarios.location import Data
from fireopt.jit.decorators import compiled, inlined, subroutine

# A supply within this of the need meets it.
_TOLERANCE = 1e-6
# A side is lowered by this share of itself, for the rounding of the sums.
_ROUNDING = 1e-13


class Cuts(NamedTuple):
    """For each of some scenarios,  travel + damage + coefficients · h ≥ side."""

    coefficients: Floats  # [cut][slot]
    sides: Floats
    unserved: Ints  # [cut]: incident × types + type of a need that the point cannot meet at all, or −1


class _Work(NamedTuple):
    """The orders and the slots, and room for one incident."""

    nearest: NDArray[np.int32]  # [scenario][incident][rank]: layer × stations + station, by damage
    first_slot: Ints  # [station][type]
    supply: Floats  # [type]: the sum of the ring's slots
    fullest: Ints  # [type][place]: the ring's slots by falling value, as far as F can reach
    sizes: Ints  # [type]: how many are listed there
    shares: Floats  # [type]: the sum so far of rise / (r − f) over the rings that chose the type


class Separator:
    """Makes the cuts of any scenarios at any point."""

    def __init__(self, data: Data, first_slot: Ints) -> None:
        scenarios, incidents, types = data.needs.shape
        nearest = np.argsort(data.damage.reshape(scenarios, incidents, -1), kind="stable").astype(np.int32)
        longest = int(min(data.needs.max(), data.most.sum())) + 1
        fullest = np.zeros((types, longest), dtype=np.int64)
        self._data = data
        self._work = _Work(
            nearest, first_slot, np.zeros(types), fullest, np.zeros(types, np.int64), np.zeros(types)
        )

    def cuts(self, slots: Floats, scenarios: Ints) -> Cuts:
        count = len(scenarios)
        cuts = Cuts(np.zeros((count, len(slots))), np.zeros(count), np.full(count, -1))
        _fill(self._data, self._work, np.array(slots), np.array(scenarios), cuts)
        sides = cuts.sides * (1 - _ROUNDING)
        # No cost is negative, so a slot that is 1 meets the cut once its coefficient reaches the side.
        return Cuts(np.clip(cuts.coefficients, 0.0, sides[:, np.newaxis]), sides, cuts.unserved)


@compiled
def _fill(data: Data, work: _Work, slots: Floats, scenarios: Ints, cuts: Cuts) -> None:
    _, incidents, types = data.needs.shape
    for cut in range(len(scenarios)):
        scenario = scenarios[cut]
        for incident in range(incidents):
            for kind in range(types):
                if not _add_travel(data, work, slots, scenario, incident, kind, cuts, cut):
                    cuts.unserved[cut] = incident * types + kind
            cuts.sides[cut] += _add_damage(data, work, slots, scenario, incident, cuts.coefficients[cut])


@inlined
def _add_travel(
    data: Data, work: _Work, slots: Floats, scenario: int, incident: int, kind: int, cuts: Cuts, cut: int
) -> bool:
    """The price is that of the station at which the supply reaches the need. Returns whether there is one."""
    need = data.needs[scenario, incident, kind]
    layer = min(kind, data.travel.shape[2] - 1)
    costs = data.travel[scenario, incident, layer]
    order = data.cheapest[scenario, incident, layer]
    supply = 0.0
    price = 0.0
    taken = 0
    while supply < need - _TOLERANCE and taken < len(order) and costs[order[taken]] < np.inf:
        station = order[taken]
        price = costs[station]
        for z in range(min(need, data.most[station, kind])):
            supply += slots[work.first_slot[station, kind] + z]
        taken += 1
    cuts.sides[cut] += need * price
    for station in order[:taken]:
        for z in range(min(need, data.most[station, kind])):
            cuts.coefficients[cut, work.first_slot[station, kind] + z] += price - costs[station]
    return bool(supply >= need - _TOLERANCE)


@inlined
def _add_damage(
    data: Data, work: _Work, slots: Floats, scenario: int, incident: int, coefficients: Floats
) -> float:
    """Add the rings' cuts, each times its rise, until the point is late for none. Returns their side.

    A slot counts in every ring from its own outwards. So it gets its type's final `shares`, less those at its entry,
    and less those of the rings in whose F it is.
    """
    stations, types = data.most.shape
    needs = data.needs[scenario, incident]
    order = work.nearest[scenario, incident]
    for kind in range(types):
        work.supply[kind] = 0.0
        work.sizes[kind] = 0
        work.shares[kind] = 0.0
    damage = 0.0
    size = 0
    while size < len(order):
        layer, station = divmod(order[size], stations)
        rise = data.damage[scenario, incident, layer, station] - damage
        if rise == np.inf:
            break
        if rise > 0:
            kind, given = _deepest(work, slots, needs)
            if kind < 0:
                break
            damage = data.damage[scenario, incident, layer, station]
            share = rise / (needs[kind] - given)
            work.shares[kind] += share
            for slot in work.fullest[kind, :given]:
                coefficients[slot] -= share
        for kind in range(layer, layer + 1 if data.travel.shape[2] > 1 else types):
            for z in range(min(needs[kind], data.most[station, kind])):
                slot = work.first_slot[station, kind] + z
                coefficients[slot] -= work.shares[kind]
                if slots[slot] > 0:
                    _enter(work, slots, kind, slot, needs[kind] - 1)
        size += 1
    for origin in order[:size]:
        layer, station = divmod(origin, stations)
        for kind in range(layer, layer + 1 if data.travel.shape[2] > 1 else types):
            for z in range(min(needs[kind], data.most[station, kind])):
                coefficients[work.first_slot[station, kind] + z] += work.shares[kind]
    return damage


@inlined
def _deepest(work: _Work, slots: Floats, needs: Ints) -> tuple[int, int]:
    """The type and the f that give the ring's largest ℓ, with F the fullest slots. The type is −1 if ℓ is 0."""
    deepest = _TOLERANCE
    best_kind = -1
    best_given = 0
    for kind in range(len(needs)):
        lacking = needs[kind] - work.supply[kind]
        if lacking <= 0:
            continue
        for given in range(work.sizes[kind] + 1):
            if given > 0:
                lacking -= 1 - slots[work.fullest[kind, given - 1]]
            if lacking > deepest * (needs[kind] - given):
                deepest = lacking / (needs[kind] - given)
                best_kind = kind
                best_given = given
    return best_kind, best_given


@subroutine
def _enter(work: _Work, slots: Floats, kind: int, slot: int, most: int) -> None:
    """Add a slot to the ring, of whose fullest slots at most so many stay listed."""
    work.supply[kind] += slots[slot]
    place = work.sizes[kind]
    while place > 0 and slots[work.fullest[kind, place - 1]] < slots[slot]:
        work.fullest[kind, place] = work.fullest[kind, place - 1]
        place -= 1
    work.fullest[kind, place] = slot
    work.sizes[kind] = min(work.sizes[kind] + 1, most)
