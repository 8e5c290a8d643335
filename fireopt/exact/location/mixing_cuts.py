"""Mixing cuts: incidents that draw on the same stations must agree on how many vehicles stand there.

On its own, an incident that needs 8 vehicles reads a supply of 6 as "8, three times in four", while its neighbour
that needs 4 reads it as "always at least 4". Both cannot be true.

Take a set of types, and a chain of rings 1, …, M. A ring's useful slots are the h_ikz of those types with i inside it
and z at most its incident's need r_k. At each station i, count f_i vehicles as given: either its whole capacity, or
any f_i of its slots. Let s be the sum of all slots that are useful to some ring of the chain, and are not given. Ring
m then lacks d_m = Σ_k r_k − Σ_{i inside} f_i. If 0 = d_0 < d_1 < … < d_M, then

    s ≥ Σ_m (d_m − d_m−1) (1 − ℓ_m).

Proof. If every ℓ_m is 1, the right side is 0. Otherwise let m be the last ring with ℓ_m = 0. The right side is then at
most d_m, since the steps up to m are positive and sum to d_m. The fleet is in time for ring m, so at least Σ_k r_k of
its useful slots are 1. At most f_i of those are given at station i, and the others count in s. So s ≥ d_m.

That holds for any chain and any choice of what is given, so this file alone answers for a cut's validity, and
`chains` only for its depth. The form is that of Günlük and Pochet (2001), Mixing mixed-integer inequalities,
Math. Program. 90, 429.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.location.columns import Slots
from fireopt.exact.location.master import Rows
from fireopt.exact.location.rings import Rings
from fireopt.heuristics.location.data import Orders
from fireopt.jit.decorators import subroutine


class Given(NamedTuple):
    """What counts as given at each station: its capacity if `counts` reaches that, and else its first listed slots."""

    counts: Ints  # [station]: f
    slots: Ints  # [station][position]: some of the station's slots
    slot_counts: Ints  # [station]: how many are listed


class MixingCuts(NamedTuple):
    """Cuts `coefficients · fleet + Σ steps · ℓ[rings] ≥ Σ steps`, stored densely."""

    coefficients: Floats  # [cut][fleet column]: 1 for the slots of s
    rings: Ints  # [cut][member]
    steps: Floats  # [cut][member]: d_m − d_m−1, or 0 where there is no such member


def new_cuts(count: int, fleet_columns: int, members: int) -> MixingCuts:
    """Room for `count` cuts."""
    return MixingCuts(
        np.zeros((count, fleet_columns)), np.zeros((count, members), np.int64), np.zeros((count, members))
    )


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

    A ring that lacks no more than an earlier one is skipped.
    `needs` is by [incident][type], with 0 for the types outside the set.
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
    """A ring's d."""
    lack = 0
    for kind in range(len(needs)):
        lack += needs[kind]
    for position in range(len(inside)):
        lack -= given_counts[inside[position]]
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
            coefficients[given.slots[station, position]] = 0.0
