"""The Benders cuts of the master, rows (M4) to (M6): for each surrogate, a lower bound that is linear in the fleet.

- A ring's column gets the deepest of its `supply_cuts` and `stranding_cuts`.
- A group's travel gets the sum of its incidents' `travel_cuts`.
- A group's damage is Σ rise · ℓ over its incidents' rings that have no column. It gets the same sum of their cuts.
  Where a ring has no cut, 0 stands for its ℓ.

Sums of valid inequalities with nonnegative weights are valid. All have closed forms, so no subproblem needs a solver.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.location.columns import ROUNDING, FleetPoint, Slots
from fireopt.exact.location.master import MasterProblem, Rows
from fireopt.exact.location.rings import Rings
from fireopt.exact.location.stranding_cuts import StrandedType, add_stranding_cut, deepest_stranding_cut
from fireopt.exact.location.supply_cuts import SupplyCut, add_supply_cut, deepest_supply_cut
from fireopt.exact.location.travel_cuts import add_travel_cut
from fireopt.heuristics.location.data import Data, Orders, origin_of
from fireopt.jit.decorators import compiled, inlined, subroutine

# Cuts come in batches of about this many nonzeros, between which the caller can read the clock.
_NONZEROS_PER_BATCH = 500_000


class _Batch(NamedTuple):
    """Room for cuts in compressed sparse row form."""

    starts: Ints  # [cut]: its first entry
    columns: Ints  # [entry]
    entries: Floats  # [entry]
    sides: Floats  # [cut]


class _Scratch(NamedTuple):
    """Room for the cut that is being written."""

    coefficients: Floats  # [fleet column]
    inside: Orders  # the stations that have some type inside the ring
    suppliers: Orders  # those of them that have a slot above 0
    is_inside: Flags  # [station]
    ring_slots: Slots  # `usable` is 0 for the types of those stations that are outside the ring


def benders_cuts(
    problem: MasterProblem, slots: Slots, values: Floats, stranding_kinds: Ints, floors: Floats
) -> Iterator[Rows]:
    """In batches, the cuts that at the fleet's `values` ask more of a surrogate than its entry of `floors`.

    Stranding cuts are tried for the types in `stranding_kinds`. A cut's surrogate is the last entry of its row.
    """
    point = problem.fleet.point_at(values)
    room = _NONZEROS_PER_BATCH + len(point.values)
    stations = len(slots.capacities)
    scratch = _Scratch(
        coefficients=np.zeros(len(point.values)),
        inside=np.empty(stations, np.int32),
        suppliers=np.empty(stations, np.int32),
        is_inside=np.zeros(stations, np.bool_),
        ring_slots=slots._replace(usable=slots.usable.copy()),
    )
    batch = _Batch(
        np.zeros(len(floors) + 1, np.int64), np.empty(room, np.int64), np.empty(room), np.empty(len(floors))
    )
    surrogate = 0
    while surrogate < len(floors):
        surrogate, count = _fill_batch(
            problem.data,
            slots,
            problem.rings,
            problem.group_starts,
            point,
            stranding_kinds,
            floors,
            surrogate,
            scratch,
            batch,
        )
        starts = batch.starts[: count + 1].astype(np.int32)
        entries = batch.entries[: starts[-1]].copy()
        columns = batch.columns[: starts[-1]].astype(np.int32)
        matrix = sparse.csr_array((entries, columns, starts), shape=(count, len(problem.costs)))
        yield Rows(matrix, batch.sides[:count].copy())


@compiled
def _fill_batch(
    data: Data,
    slots: Slots,
    rings: Rings,
    group_starts: Ints,
    point: FleetPoint,
    stranding_kinds: Ints,
    floors: Floats,
    first_surrogate: int,
    scratch: _Scratch,
    batch: _Batch,
) -> tuple[int, int]:
    """Write cuts from `first_surrogate` on, until the batch is full. Returns the next one, and the cuts' number."""
    first_travel = len(rings.rises)
    first_damage = first_travel + len(group_starts) - 1
    last_rank = data.origins.shape[1] - 1
    fleet_columns = len(point.values)
    count = 0
    for surrogate in range(first_surrogate, len(floors)):
        if batch.starts[count] + fleet_columns >= len(batch.columns):
            return surrogate, count
        side = 0.0
        if surrogate < first_travel:
            j = rings.incidents[surrogate]
            ranks = (rings.ranks[surrogate], rings.ranks[surrogate] + 1)
            side = _add_damage_cut(
                data, slots, point, stranding_kinds, j, ranks, rings.rises[surrogate], scratch
            )
        elif surrogate < first_damage:
            group = surrogate - first_travel
            for j in range(group_starts[group], group_starts[group + 1]):
                side += add_travel_cut(data, slots, point.values, j, scratch.coefficients)
        else:
            group = surrogate - first_damage
            for j in range(group_starts[group], group_starts[group + 1]):
                ranks = (rings.extent[j], last_rank)
                side += _add_damage_cut(data, slots, point, stranding_kinds, j, ranks, 1.0, scratch)
        asked, end = _move_entries(scratch.coefficients, point.values, side, batch, batch.starts[count])
        if asked > floors[surrogate]:
            batch.columns[end] = fleet_columns + surrogate
            batch.entries[end] = 1.0
            batch.sides[count] = side
            count += 1
            batch.starts[count] = end + 1
    return len(floors), count


@subroutine
def _move_entries(
    coefficients: Floats, values: Floats, side: float, batch: _Batch, start: int
) -> tuple[float, int]:
    """Move the nonzero `coefficients` into the batch. Returns what the cut asks at `values`, and the next entry."""
    asked = side
    end = start
    for column in range(len(values)):
        if coefficients[column] != 0:
            batch.columns[end] = column
            batch.entries[end] = coefficients[column]
            end += 1
            asked -= coefficients[column] * values[column]
            coefficients[column] = 0.0
    return asked, end


@subroutine
def _add_damage_cut(
    data: Data,
    slots: Slots,
    point: FleetPoint,
    stranding_kinds: Ints,
    j: int,
    ranks: tuple[int, int],
    unit: float,
    scratch: _Scratch,
) -> float:
    """Add the deepest cut of each of j's rings in a range of ranks, weighted by its rise / `unit`. Returns the side."""
    first_rank, end_rank = ranks
    needs = data.needs[:, j]
    losses = data.losses[:, j]
    origins = data.origins[j]
    ring_slots = scratch.ring_slots
    side = 0.0
    inside_count = supplier_count = 0
    for rank in range(end_rank):
        station = origins[rank]
        if data.time_layers > 1:
            station, kind = divmod(origins[rank], data.time_layers)
            if not scratch.is_inside[station]:
                for other in range(len(needs)):
                    ring_slots.usable[station, other] = 0
            ring_slots.usable[station, kind] = slots.usable[station, kind]
        if not scratch.is_inside[station]:
            scratch.is_inside[station] = True
            scratch.inside[inside_count] = station
            inside_count += 1
            scratch.suppliers[supplier_count] = station
            supplier_count += 1 if point.stocked[station] else 0
        ring_loss = losses[origins[rank]]
        weight = (losses[origins[rank + 1]] - ring_loss) / unit
        if rank < first_rank or weight <= 0:
            continue
        suppliers = scratch.suppliers[:supplier_count]
        late, supply_cut = _deepest_over_types(ring_slots, point.values, suppliers, needs)
        if late <= ROUNDING:
            # The point is in time for this ring, and so for every wider one.
            break
        stranded_kind = stranded_size = 0
        for position in range(len(stranding_kinds)):
            kind = stranding_kinds[position]
            asked, size = deepest_stranding_cut(slots, point, _stranded(data, j, kind, ring_loss))
            if asked > late + ROUNDING:
                late = asked
                stranded_kind = kind
                stranded_size = size
        if stranded_size > 0:
            stranded = _stranded(data, j, stranded_kind, ring_loss)
            side += add_stranding_cut(slots, point, stranded, stranded_size, weight, scratch.coefficients)
        else:
            inside = scratch.inside[:inside_count]
            side += add_supply_cut(
                ring_slots, point.values, inside, needs, supply_cut, weight, scratch.coefficients
            )
    for position in range(inside_count):
        scratch.is_inside[scratch.inside[position]] = False
    return side


@inlined
def _stranded(data: Data, j: int, kind: int, ring_loss: float) -> StrandedType:
    """A type's part in the ring of incident j that ends at `ring_loss`."""
    losses = data.losses[origin_of(data, 0, kind) :: data.time_layers, j]
    return StrandedType(kind, data.needs[kind, j], data.fleet_needs[kind], losses, ring_loss)


@subroutine
def _deepest_over_types(
    slots: Slots, values: Floats, suppliers: Orders, needs: Ints
) -> tuple[float, SupplyCut]:
    """The deepest supply cut on one type, or on all together, which compete for capacity; and what it asks of ℓ."""
    types = len(needs)
    most_asked = ROUNDING
    deepest = SupplyCut(0, 0, 1.0)
    for choice in range(types + 1 if types > 1 else 1):
        first_kind, end_kind = (choice, choice + 1) if choice < types else (0, types)
        asked, cut = deepest_supply_cut(slots, values, suppliers, needs, first_kind, end_kind)
        if asked > most_asked:
            most_asked = asked
            deepest = cut
    return most_asked, deepest
