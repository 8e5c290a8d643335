"""Mixing cuts: incidents that draw on the same stations must agree on how many vehicles stand there.

On its own, an incident that needs 8 vehicles reads a supply of 6 as "8, three times in four", while its neighbour
that needs 4 reads it as "always at least 4". Both cannot be true.

As in docs/exact/location.md, the slot h_ikz is 1 if station i has at least z vehicles of type k.
Take a set K of types, and a chain of rings 1, …, M. Ring m belongs to incident j(m), which needs r_j(m)k vehicles of
type k. A fleet is late for the ring, ℓ_m = 1, if the stations inside it together lack some vehicle that j(m) needs.
The ring's useful slots are the h_ikz with i inside it, k in K and z ≤ r_j(m)k.

At each station i, count φ_i ≥ 0 vehicles as given: all its slots if φ_i reaches its capacity S_i, and else at most φ_i
of them. Let s be the sum of all slots that are useful to some ring of the chain, and are not given. Ring m then
lacks D_m = Σ_{k in K} r_j(m)k − Σ_{i inside} φ_i. If 0 = D_0 < D_1 < … < D_M, then

    s ≥ Σ_m (D_m − D_m−1) (1 − ℓ_m).

Proof. If every ℓ_m is 1, the right side is 0. Otherwise let m be the last ring with ℓ_m = 0. The right side is then at
most D_m, since the steps up to m are positive and sum to D_m. The fleet is in time for ring m, so for each type its
counts x_i inside have Σ x_i ≥ r, and so Σ min(x_i, r) ≥ r. That is, at least Σ_{k in K} r_j(m)k of the ring's useful
slots are 1. At most φ_i of those are given at station i, since it holds at most S_i vehicles. The others count in s.
So s ≥ D_m.

The slots with z above `slots.usable[i, k]` do not exist, or were fixed at 0 at the root and so for good. They are left
out of s. The cut therefore holds, at every node, for the fleets that root fixing has left. `fixing` bounds the others.

In the code, h_ikz is column `slots.first[i, k]` + z − 1, and S_i is `slots.capacities[i]`. A ring of incident j holds
the stations `nearest_first[j, 0]` to `nearest_first[j, rings.ranks[ring]]`. That order also settles ties.

`slots.stations` has each slot's i. The fleet's columns are the slots, and then some that these cuts do not use. A
ring's number is its position among the ℓ columns, which follow. `Rows` means matrix · columns ≥ sides.

`write_mixing_cut` gives a valid cut for any chain of rings that have a column, and any `Given` whose indices are in
range, with the needs from `needs_of_types`. So `chains` and `mixing_search` affect only how far it is violated.

The form is that of Günlük and Pochet (2001), Mixing mixed-integer inequalities,
Math. Program. 90, 429.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.location.columns import Slots
from fireopt.exact.location.master import Rows
from fireopt.exact.location.rings import Rings
from fireopt.heuristics.location.data import Data, Orders
from fireopt.jit.decorators import subroutine


class Given(NamedTuple):
    """What counts as given at each station: its capacity if `counts` reaches that, and else its first listed slots."""

    counts: Ints  # [station]: φ. A negative count is read as 0
    slots: Ints  # [station][position]: any slots. One of another station is passed over
    slot_counts: Ints  # [station]: how many are listed


class MixingCuts(NamedTuple):
    """Cuts `coefficients · fleet + Σ steps · ℓ[rings] ≥ Σ steps`, stored densely."""

    coefficients: Floats  # [cut][fleet column]: 1 for the slots of s
    rings: Ints  # [cut][member]
    steps: Floats  # [cut][member]: D_m − D_m−1, or 0 where there is no such member


def new_cuts(count: int, fleet_columns: int, members: int) -> MixingCuts:
    """Room for `count` cuts."""
    return MixingCuts(
        np.zeros((count, fleet_columns)), np.zeros((count, members), np.int64), np.zeros((count, members))
    )


def needs_of_types(data: Data, type_set: Flags) -> Ints:
    """r by [incident][type] for the types of K, and 0 for the others."""
    return np.ascontiguousarray(np.where(type_set, data.needs.T, 0))


def rows_of(cuts: MixingCuts, chosen: Flags, ring_count: int) -> Rows:
    """The chosen cuts as rows over the fleet's columns and then the rings."""
    coefficients, rings, steps = cuts.coefficients[chosen], cuts.rings[chosen], cuts.steps[chosen]
    fleet_columns = coefficients.shape[1]
    slot_rows, slot_columns = np.nonzero(coefficients)
    ring_rows, members = np.nonzero(steps)
    entries = np.append(coefficients[slot_rows, slot_columns], steps[ring_rows, members])
    rows = np.append(slot_rows, ring_rows)
    columns = np.append(slot_columns, fleet_columns + rings[ring_rows, members])
    matrix = sparse.csr_array((entries, (rows, columns)), shape=(len(steps), fleet_columns + ring_count))
    return Rows(matrix, steps.sum(axis=1))


@subroutine
def write_mixing_cut(
    slots: Slots,
    rings: Rings,
    needs: Ints,
    nearest_first: Orders,
    chain: Ints,
    given: Given,
    cuts: MixingCuts,
    cut: int,
) -> None:
    """Write the cut of the rings in `chain` to position `cut`.

    A ring that lacks nothing, or no more than an earlier one, is skipped. `needs` comes from `needs_of_types`, and
    `cuts` must have room for `len(chain)` members.
    """
    coefficients = cuts.coefficients[cut]
    for column in range(len(coefficients)):
        coefficients[column] = 0.0
    for member in range(cuts.steps.shape[1]):
        cuts.steps[cut, member] = 0.0
    previous_lack = 0
    for member in range(len(chain)):
        ring = chain[member]
        j = rings.incidents[ring]
        inside = nearest_first[j, : rings.ranks[ring] + 1]
        lack = _lack(needs[j], inside, given.counts)
        if lack > previous_lack:
            cuts.rings[cut, member] = ring
            cuts.steps[cut, member] = lack - previous_lack
            _mark_supply(slots, needs[j], inside, given, coefficients)
            previous_lack = lack


@subroutine
def _lack(needs: Ints, inside: Orders, given_counts: Ints) -> int:
    """A ring's D."""
    lack = 0
    for kind in range(len(needs)):
        lack += needs[kind]
    for position in range(len(inside)):
        lack -= max(given_counts[inside[position]], 0)
    return lack


@subroutine
def _mark_supply(slots: Slots, needs: Ints, inside: Orders, given: Given, coefficients: Floats) -> None:
    """Put into s the ring's useful slots that are not given."""
    for rank in range(len(inside)):
        station = inside[rank]
        if given.counts[station] >= slots.capacities[station]:
            continue
        for kind in range(len(needs)):
            for z in range(min(needs[kind], slots.usable[station, kind])):
                coefficients[slots.first[station, kind] + z] = 1.0
        for position in range(min(given.counts[station], given.slot_counts[station])):
            slot = given.slots[station, position]
            if slots.stations[slot] == station:
                coefficients[slot] = 0.0
