"""Benders cuts on travel. For an incident that needs r vehicles of type k at a cost of d_i each, and any price p,

    travel ≥ r p − Σ_{i: d_i < p} (p − d_i) Σ_{z ≤ r} h_ikz.

Proof. Let station i send x_i, so that Σ x_i = r. Then travel = Σ d_i x_i = r p − Σ (p − d_i) x_i. The terms with
d_i ≥ p only add to that. In the others, x_i is at most the station's count and at most r, which is Σ_{z ≤ r} h_ikz.

The strongest p is the cost of the critical station: taking stations cheapest first, the one at which the supply
reaches r. At an integer fleet, that cut equals the least travel. See Fischetti, Ljubić and Sinnl (2017), Redesigning
Benders decomposition for large-scale facility location, Manage. Sci. 63, 2146.
"""

from fireopt.core.arrays import Floats
from fireopt.exact.location.columns import ROUNDING, Slots
from fireopt.heuristics.location.data import Data, Orders, layer_of
from fireopt.jit.decorators import subroutine


@subroutine
def add_travel_cut(data: Data, slots: Slots, values: Floats, j: int, coefficients: Floats) -> float:
    """Add incident j's strongest cut at `values` to a row `τ + coefficients · fleet ≥ side`. Returns its side."""
    side = 0.0
    for kind in range(len(data.needs)):
        need = data.needs[kind, j]
        layer = layer_of(data, kind)
        cheapest_first = data.orders[layer, j]
        critical = _critical_rank(slots, values, cheapest_first, kind, need)
        price = data.travel[layer, cheapest_first[critical], j]
        side += need * price
        for rank in range(critical):
            station = cheapest_first[rank]
            saving = price - data.travel[layer, station, j]
            for z in range(min(need, slots.usable[station, kind])):
                coefficients[slots.first[station, kind] + z] += saving
    return side


@subroutine
def _critical_rank(slots: Slots, values: Floats, cheapest_first: Orders, kind: int, need: int) -> int:
    """The rank at which the supply reaches the need, or else the last."""
    supply = 0.0
    for rank in range(len(cheapest_first)):
        station = cheapest_first[rank]
        for z in range(min(need, slots.usable[station, kind])):
            supply += values[slots.first[station, kind] + z]
        if supply >= need - ROUNDING:
            return rank
    return len(cheapest_first) - 1
