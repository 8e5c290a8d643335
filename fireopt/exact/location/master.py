"""The Benders master problem, and the bound that any dual values give on it.

For stations i, types k, incidents j, groups of incidents g and rings q, the columns are, in this order:

    h_ikz ∈ {0, 1}   slots    station i has at least z vehicles of type k (fixed at 1 for existing vehicles)
    a_i ∈ {0, 1}     openings station i holds some vehicle; only for the stations with an opening cost o_i > 0
    n_k integer      totals   the vehicles of type k, from the largest need to the fleet limit
    ℓ_q ∈ {0, 1}     rings    the ring's incident cannot get all that it needs from inside the ring
    τ_g ≥ 0          travel   the group's travel cost
    δ_g ≥ 0          damage   the group's damage, beyond that of the nearest origin and of the rings

A ring is an incident together with its nearest origins, out to some rank. An origin is a station, or with times by
type, one type at a station. The last three kinds of column are the surrogates: only cuts tie them to the fleet.
Let c_ikz be the price of z vehicles,
existing ones included, with c_ik0 = 0. Let L_j0 be the damage when all vehicles come from the nearest origin, or 0 if
j needs none, and Δ_q the further damage for being late for a ring. S_i is a station's capacity.

    min   Σ_j L_j0 + Σ_ikz (c_ikz − c_ik,z−1) h_ikz + Σ_i o_i a_i + Σ_q Δ_q ℓ_q + Σ_g (τ_g + δ_g)
    (M1)  Σ_iz h_ikz = n_k              totals
    (M2)  h_ik,z−1 ≥ h_ikz              slots fill in order
    (M3)  Σ_kz h_ikz ≤ S_i              capacities; S_i a_i where there is an opening
    (M4)  τ_g + α·h ≥ b                 `travel_cuts`, summed over the group
    (M5)  δ_g + α·(h, n) ≥ b            `supply_cuts` and `stranding_cuts`, weighted by Δ and summed over the group
    (M6)  ℓ_q + α·(h, n) ≥ b            one supply cut or stranding cut
    (M7)  Σ h + Σ_m α_m ℓ_m ≥ Σ_m α_m   `mixing_cuts`
    (M8)  ℓ_q ≥ ℓ_q′                    `implications`
    (M9)  a_i ≥ h_ik1                   openings

Why it is a relaxation. A feasible fleet has a natural point: its own h, a and n, each ℓ_q as defined above, τ_g the
group's least travel, and δ_g the rest of its least damage. That point satisfies (M1) to (M3) and (M9). Each cut's
module proves that it satisfies the cut, unless the root's `fixing` has removed the fleet and kept a bound for it.
Before the capping below, its objective is the fleet's cost, or is less where an incident cannot have its least travel
and its least damage at once.

Station i has the slots z = 1, …, `most[i, k]`. A feasible fleet with more vehicles there has no natural point. `Data`
lowers `most` only so far that some optimal fleet remains. The root of `lagrangian_tree` may lower it further, and
`stages` then reports the lesser of the master's bound and that root's bound on the fleets that it removed.

No cost in the data is negative, since the instance refuses that. Each of them, including the infinite cost of an
unreachable pair, is first capped at twice the reference cost, which is that of a known plan. Lowering costs keeps a
relaxation, and a fleet that pays a capped cost is still worse than the known plan. All bounds here are for the fleets
that cost at most the reference. No other can be optimal. The reference is finite, as a plan's cost. It is above 0,
since a plan of cost 0 ends the run before any master is built.

The arrays of `Data` are `install[i, k, z]` = c_ikz from z = 0, `opening[i]` = o_i, `needs[k, j]`, and
`losses[origin, j]` = j's damage if its last vehicle comes from there. `capacities[i]` is S_i, `travel` has the
cost of each trip, and `rings.rises[q]` is Δ_q. The slots are in the order of (i, k, z). For each slot, `FleetColumns`
has i in `stations`, k in `kinds` and z − 1 in `depths`. For each opening, it has i in `opened_stations`. Its length
and its `bounds` cover the slots, openings and totals. Group g is the incidents from `group_starts[g]` to before
`group_starts[g + 1]`, so each incident is in exactly one group.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.location.columns import Bounds, FleetColumns
from fireopt.exact.location.grouping import group_starts
from fireopt.exact.location.rings import no_rings, rings_within
from fireopt.exact.location.same_rings import with_rises_gathered
from fireopt.heuristics.location.data import Data

# The LP's unit is chosen so that the reference plan costs this much, far above the LP's absolute tolerances.
SCALED_REFERENCE = 1e4
# A larger dual could only give a useless bound, and might overflow.
_LARGEST_DUAL = 1e30


class Layout(NamedTuple):
    """The positions of the LP's columns."""

    slots: slice
    openings: slice
    totals: slice
    rings: slice
    travel: slice
    damage: slice

    @property
    def fleet(self) -> slice:
        return slice(0, self.totals.stop)

    @property
    def integers(self) -> slice:
        """The columns that the tree branches on, and that a node's `Bounds` cover."""
        return slice(0, self.rings.stop)

    @property
    def surrogates(self) -> slice:
        return slice(self.rings.start, self.damage.stop)

    @property
    def group_costs(self) -> slice:
        return slice(self.travel.start, self.damage.stop)


class Rows(NamedTuple):
    """The rows `matrix @ columns ≥ sides`."""

    matrix: sparse.csr_array
    sides: Floats


class Relaxation(NamedTuple):
    """A bound on those fleets of a node that cost at most the reference, and the LP's point.

    `master_lp` makes the bound infinite for an LP whose infeasibility has a checked certificate.
    """

    bound: float
    values: Floats  # [column]
    reduced_costs: Floats  # [integer column], in the instance's units, like the bound


class MasterProblem:
    """The columns, costs and permanent rows of the master. It never changes, so threads share it.

    Incident j has rings at the ranks below `extent[j]`. Without `extent` there are none.
    """

    def __init__(
        self, data: Data, reference_cost: float, most_groups: int, extent: Ints | None = None
    ) -> None:
        self.reference_cost = reference_cost
        self.unit = reference_cost / SCALED_REFERENCE
        self.data = data._replace(
            install=self._capped_and_scaled(data.install),
            opening=self._capped_and_scaled(data.opening),
            travel=self._capped_and_scaled(data.travel),
            losses=self._capped_and_scaled(data.losses),
        )
        if extent is None:
            self.rings = no_rings(data)
        else:
            # Every fleet is late for all of some equal rings or for none, so their rises move to one of them, and
            # the others' become 0. The losses are rewritten to match, and the cuts for δ read the rewritten ones.
            # Each L_j0 and each fleet's total damage stay as they were, and no rise is negative or counted twice.
            self.data = with_rises_gathered(self.data, extent)
            self.rings = rings_within(self.data, extent)
        self.has_rings = len(self.rings.rises) > 0
        self.fleet = FleetColumns(data)
        self.group_starts = group_starts(self.data, most_groups)
        self.layout = _layout(self.fleet, len(self.rings.rises), len(self.group_starts) - 1)
        self.bounds = Bounds(
            np.append(self.fleet.bounds.lower, np.zeros_like(self.rings.rises)),
            np.append(self.fleet.bounds.upper, np.ones_like(self.rings.rises)),
        )
        self.constant = float(self.data.losses.min(axis=0) @ data.needs.any(axis=0))
        self.costs = self._costs()

    def _capped_and_scaled(self, costs: Floats) -> Floats:
        return np.minimum(costs, 2 * self.reference_cost) / self.unit

    def _costs(self) -> Floats:
        fleet = self.fleet
        costs = np.zeros(self.layout.damage.stop)
        costs[self.layout.slots] = np.diff(self.data.install)[fleet.stations, fleet.kinds, fleet.depths]
        costs[self.layout.openings] = self.data.opening[fleet.opened_stations]
        costs[self.layout.rings] = self.rings.rises
        costs[self.layout.group_costs] = 1.0
        return costs

    def permanent_rows(self) -> Rows:
        """(M1) as two inequalities, (M2), (M9), and (M3) for the stations that could exceed their capacity."""
        data, fleet = self.data, self.fleet
        column = sparse.eye_array(len(fleet), len(self.costs), format="csr")

        def slot_sums(row_of_slot: Ints, rows: int) -> sparse.csr_array:
            entries = (np.ones(len(row_of_slot)), (row_of_slot, np.arange(len(row_of_slot))))
            return sparse.csr_array(entries, shape=(rows, len(self.costs)))

        totals = slot_sums(fleet.kinds, len(data.needs)) - column[self.layout.totals]
        later_slots = np.flatnonzero(fleet.depths > 0)
        fill_in_order = column[later_slots - 1] - column[later_slots]
        # Row i picks station i's opening, and is empty if it has none.
        opening_columns = np.arange(self.layout.openings.start, self.layout.openings.stop)
        entries = (np.ones(len(opening_columns)), (fleet.opened_stations, opening_columns))
        opening_of = sparse.csr_array(entries, shape=(len(data.capacities), len(self.costs)))
        has_opening = opening_of.sum(axis=1) > 0
        first_slots = np.flatnonzero((fleet.depths == 0) & has_opening[fleet.stations])
        open_if_used = opening_of[fleet.stations[first_slots]] - column[first_slots]

        limited = np.flatnonzero(data.most.sum(axis=1) > data.capacities)
        room_if_open = sparse.diags_array(data.capacities.astype(float)) @ opening_of
        room_left = (room_if_open - slot_sums(fleet.stations, len(data.capacities)))[limited]
        constant_room = np.where(has_opening, 0, data.capacities)[limited]
        matrix = sparse.vstack([totals, -totals, fill_in_order, open_if_used, room_left], format="csr")
        return Rows(matrix, np.append(np.zeros(matrix.shape[0] - len(limited)), -constant_room))

    def all_bounds(self, bounds: Bounds, most_group_cost: float) -> Bounds:
        """The bounds of all columns, from those of the integer columns."""
        group_costs = len(self.costs[self.layout.group_costs])
        return Bounds(
            np.append(bounds.lower, np.zeros(group_costs)),
            np.append(bounds.upper, np.full(group_costs, most_group_cost)),
        )

    def relaxation(self, rows: Rows, bounds: Bounds, values: Floats, duals: Floats) -> Relaxation:
        """The bound that weak duality gives for any `duals`. It owes nothing to the LP solver's tolerances.

        For y ≥ 0 and the reduced costs d = c − yA, each x with Ax ≥ b has cx ≥ yb + dx. Each term of dx is least at
        one of its column's bounds. A fleet that costs at most the reference has no group cost above the reference.
        The objective's constant is added.

        Rounding errors are of the order of ε Σ y (|b| + |A| u), for the machine's precision ε and the upper bounds u.
        That is subtracted, so huge duals give a weak bound and not a wrong one. A dual above `_LARGEST_DUAL`, or not a
        number, is read as 0.
        """
        duals = np.where((duals > 0) & (duals <= _LARGEST_DUAL), duals, 0.0)
        reduced_costs = self.costs - duals @ rows.matrix
        lower, upper = self.all_bounds(bounds, SCALED_REFERENCE)
        least_terms = np.minimum(reduced_costs * lower, reduced_costs * upper)
        bound = self.constant + duals @ rows.sides + least_terms.sum()
        bound -= np.finfo(float).eps * (duals @ (np.abs(rows.sides) + abs(rows.matrix) @ upper))
        integers = self.layout.integers
        values = values.copy()
        values[integers] = values[integers].clip(bounds.lower, bounds.upper)
        return Relaxation(float(bound) * self.unit, values, reduced_costs[integers] * self.unit)


def _layout(fleet: FleetColumns, ring_count: int, group_count: int) -> Layout:
    rings = slice(len(fleet), len(fleet) + ring_count)
    travel = slice(rings.stop, rings.stop + group_count)
    damage = slice(travel.stop, travel.stop + group_count)
    return Layout(fleet.slots, fleet.openings, fleet.totals, rings, travel, damage)
