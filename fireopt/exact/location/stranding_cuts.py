"""Stranding cuts: a fleet is late for a ring if too many of its few vehicles stand outside it.

Take a ring, and a type of which its incident needs r vehicles. Let n be that type's total, and N its least total,
which is the largest need of any incident. For any set A of the type's slots outside the ring, with |A| > N − r,

    Σ_A h − n + r ≤ (|A| − N + r) ℓ.

Proof. If ℓ = 0, at least r of the n vehicles stand inside the ring. At most n − r are left for the slots outside, so
the left side is at most 0. If ℓ = 1, the cut says Σ_A h − n ≤ |A| − N, which holds since each h ≤ 1 and n ≥ N.

For example, let N = n = r = 2, with one slot outside at 0.9 and two inside at 0.55. Supply cuts ask only ℓ ≥ 0.45.
This cut asks ℓ ≥ 0.9: whenever one of the two vehicles is far away, the incident is late.

Separation. For each size of A, the fullest slots give the deepest cut.
"""

from typing import NamedTuple

from fireopt.core.arrays import Floats
from fireopt.exact.location.columns import FleetPoint, Slots
from fireopt.jit.decorators import subroutine


class StrandedType(NamedTuple):
    """One type's part in a ring. A vehicle is outside the ring if its loss is above `ring_loss`."""

    kind: int
    need: int  # r
    least_total: int  # N
    losses: (
        Floats  # [station]: the incident's damage from a vehicle of the type. It never falls with the rank
    )
    ring_loss: float  # that of the ring's last origin


@subroutine
def deepest_stranding_cut(slots: Slots, point: FleetPoint, stranded: StrandedType) -> tuple[float, int]:
    """The most that a cut asks of ℓ at `point`, and its |A|. If it asks more than 0, then |A| > N − r."""
    spare = stranded.least_total - stranded.need
    left_side = stranded.need - point.values[slots.totals[stranded.kind]]
    late = 0.0
    size = best_size = 0
    for position in range(len(point.fullest)):
        slot = point.fullest[position]
        if point.values[slot] <= late:
            # This slot, and each emptier one, would lower the ratio.
            break
        if _is_outside(slots, stranded, slot):
            left_side += point.values[slot]
            size += 1
            if size > spare and left_side > late * (size - spare):
                late = left_side / (size - spare)
                best_size = size
    return late, best_size


@subroutine
def add_stranding_cut(
    slots: Slots, point: FleetPoint, stranded: StrandedType, size: int, weight: float, coefficients: Floats
) -> float:
    """Add `weight` times a cut to a row `surrogate + coefficients · fleet ≥ side`. Returns its part of the side.

    A is the `size` fullest slots outside the ring. Divided by D = |A| − N + r, the cut is ℓ + (n − Σ_A h) / D ≥ r / D.
    """
    coefficient = weight / (size - stranded.least_total + stranded.need)
    coefficients[slots.totals[stranded.kind]] += coefficient
    taken = 0
    for position in range(len(point.fullest)):
        if taken == size:
            break
        slot = point.fullest[position]
        if _is_outside(slots, stranded, slot):
            coefficients[slot] -= coefficient
            taken += 1
    return coefficient * stranded.need


@subroutine
def _is_outside(slots: Slots, stranded: StrandedType, slot: int) -> bool:
    """Whether the slot is of the type, and at a station outside the ring."""
    if slots.kinds[slot] != stranded.kind:
        return False
    return bool(stranded.losses[slots.stations[slot]] > stranded.ring_loss)
