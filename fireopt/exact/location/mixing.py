"""Mixing cuts: incidents that draw on the same stations must agree on how many vehicles stand there.

On its own, an incident that needs 8 vehicles reads a supply of 6 as "8, three times in four", while its neighbour
that needs 4 reads it as "always at least 4". Both cannot be true. Take some places as full, and let rings 1, 2, …
still lack d₁ < d₂ < … vehicles. The supply from their other places is at least the largest d that is served, so

    supply ≥ d₁ · served₁ + (d₂ − d₁) · served₂ + …

That holds for any chain of rings and any places taken as full. `_write_cut` alone answers for a cut being valid.
The form is that of Günlük and Pochet (2001), "Mixing mixed-integer inequalities", Math. Program. 90, 429.
"""

import functools

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.location.chains import (
    LONGEST_CHAIN,
    Chain,
    Demands,
    add_partner,
    begin,
    new_chain,
    prune,
    refill,
    sort_support,
)
from fireopt.exact.location.rings import NO_RING, Rings
from fireopt.exact.location.shares import ROUNDING, Places
from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.heuristics.location.data import Data, Orders

_LEAST_DEPTH = 1e-3
# The cuts kept are the fewest that make up this share of the estimated gain of all.
_KEPT_GAIN = 0.98
# Rings whose rise is above this quantile are tried in every round.
_ALWAYS_TRIED = 0.8
# All types together give the deepest cuts. A ring tries that set, and on average this many others.
_OTHER_GROUPS = 2
# Cuts are first written densely, into at most this many cells.
_BATCH_CELLS = 1_000_000


def mixing_cuts(
    data: Data,
    places: Places,
    rings: Rings,
    values: Floats,
    late: Floats,
    random: np.random.Generator,
    budget: Budget,
) -> tuple[sparse.csr_array, Floats, float]:
    """Violated cuts `rows @ (values, late) ≥ sides`, at most one from each ring, and an estimate of their gain."""
    served, width = 1 - late, len(values) + 2 * LONGEST_CHAIN
    # No ring after an incident's first that is always served can be a better partner than that one.
    ends, always = rings.extent.copy(), served > 1 - ROUNDING
    np.minimum.at(ends, rings.incidents[always], rings.ranks[always] + 1)
    anchors = _anchors(rings, served * (rings.ranks < ends[rings.incidents]), random)
    stops, ends = _stops(data, places, rings, values, ends)
    chain = new_chain(len(places.usable), places.usable.sum(axis=1).max(), len(ends))
    scratch = np.zeros(width)
    near = np.flatnonzero(ends)
    near = near[np.lexsort((random.random(len(near)), stops[near, 0, 0]))]
    first_near = np.searchsorted(stops[near, 0, 0], np.arange(len(places.usable) + 1))
    blocks, gains = [], []
    for batch in np.array_split(anchors, 1 + len(anchors) * width // _BATCH_CELLS):
        depths, cuts = np.full(len(batch), _LEAST_DEPTH), np.zeros((len(batch), width))
        for group in (groups := _type_groups(len(data.needs))):
            chance = 1.0 if group.all() else _OTHER_GROUPS / (len(groups) - 1)
            needs = np.ascontiguousarray(data.needs.T * group)
            demands = Demands(
                needs, needs.sum(axis=1), data.nearest_first, stops, ends, near, first_near, served
            )
            if not budget.expired():
                _deepen(places, rings, demands, values, batch, chance, chain, depths, cuts, scratch, random)
        found = depths > _LEAST_DEPTH
        blocks.append(_compressed(cuts[found], len(values), len(late)))
        gains.append((depths * rings.rises[batch])[found])
    gain = np.concatenate(gains)
    order = np.argsort(-gain, kind="stable")
    kept = order[np.cumsum(gain[order]) - gain[order] < _KEPT_GAIN * gain.sum()]
    rows = (blocks[0] if len(blocks) == 1 else sparse.vstack(blocks, format="csr"))[kept]
    return rows, rows @ np.append(np.zeros(len(values)), np.ones(len(late))), float(gain.sum())


def _stops(data: Data, places: Places, rings: Rings, values: Floats, ends: Ints) -> tuple[Orders, Ints]:
    """`Demands.stops` below the ranks `ends`, and their numbers. Most stations are empty, and are passed over."""
    ringed, stocked = np.flatnonzero(ends), np.zeros(len(places.usable), dtype=np.bool_)
    stocked[places.stations[values[: len(places.stations)] > ROUNDING]] = True
    order, at = data.nearest_first[ringed, : ends.max()], rings.at[ringed, : ends.max()]
    kept = (stocked[order] | (at != NO_RING)) & (np.arange(ends.max()) < ends[ringed, None])
    stops, incidents = np.zeros((len(ends), ends.max() + 1, 2), dtype=np.int32), ringed[kept.nonzero()[0]]
    stops[incidents, kept.cumsum(axis=1)[kept] - 1] = np.column_stack([order[kept], at[kept]])
    return stops, np.bincount(incidents, minlength=len(ends))


def _compressed(cuts: Floats, columns: int, rings: int) -> sparse.csr_array:
    """Each of `cuts` has an entry for each column of the fleet, and then its members' steps and rings."""
    rows, positions = np.nonzero(cuts[:, :-LONGEST_CHAIN])
    entries, is_ring = cuts[rows, positions], positions >= columns
    positions[is_ring] = columns + cuts[rows[is_ring], positions[is_ring] + LONGEST_CHAIN]
    return sparse.csr_array((entries, (rows, positions)), shape=(len(cuts), columns + rings))


def _anchors(rings: Rings, served: Floats, random: np.random.Generator) -> Ints:
    """The rings to seek cuts from. A cheap ring's cut adds little, so its chance is in step with its rise."""
    anchors = np.flatnonzero(served > _LEAST_DEPTH)
    if len(anchors):
        rises = rings.rises[anchors]
        anchors = anchors[random.random(len(rises)) * np.quantile(rises, _ALWAYS_TRIED) <= rises]
    return anchors


@functools.cache
def _type_groups(types: int) -> Flags:
    """The sets of types whose vehicles are counted together: each one, all but one, and all."""
    single = np.eye(types, dtype=np.bool_)
    groups: Flags = np.unique(np.vstack([single, ~single, np.ones(types, dtype=np.bool_)]), axis=0)
    return groups[1:] if types == 1 else groups


@compiled
def _deepen(
    places: Places,
    rings: Rings,
    demands: Demands,
    values: Floats,
    anchors: Ints,
    chance: float,
    chain: Chain,
    depths: Floats,
    cuts: Floats,
    cut: Floats,
    random: np.random.Generator,
) -> None:
    """For each anchor, by `chance`, seek a cut deeper than its entry of `depths`, to replace its row of `cuts`."""
    sorted_for = -1
    for row in range(len(anchors)):
        if random.random() >= chance:
            continue
        j, share = rings.incidents[anchors[row]], demands.served[anchors[row]]
        if j != sorted_for:
            sort_support(places, values, demands.by_type[j], chain)
            sorted_for = j
        for attempt in range(2):
            threshold = share + random.random() * (-0.7 * share if attempt else 2 * (1 - share))
            length = int(begin(places.capacities, rings, demands, anchors[row], threshold + ROUNDING, chain))
            for _ in range(LONGEST_CHAIN - 1):
                if not (length and add_partner(rings, demands, chain, length, random)):
                    break
                refill(places.capacities, rings, demands.served, chain, length + 1)
                length, estimate = prune(rings, demands, chain, length + 1)
                depth = (
                    _write_cut(places, rings, demands, values, chain, length, cut)
                    if estimate > depths[row]
                    else 0.0
                )
                if depth > depths[row]:
                    depths[row] = depth
                    for column in range(len(cut)):
                        cuts[row, column] = cut[column]


@subroutine
def _write_cut(
    places: Places, rings: Rings, demands: Demands, values: Floats, chain: Chain, length: int, cut: Floats
) -> float:
    """Write the chain's cut, and return its depth: its violation over the root of its largest lack."""
    for column in range(len(cut)):
        cut[column] = 0.0
    violation, most = 0.0, 0
    for member in range(length):
        ring = chain.rings[member]
        needs, order = demands.by_type[rings.incidents[ring]], demands.nearest_first[rings.incidents[ring]]
        step = demands.total[rings.incidents[ring]] - most
        for rank in range(rings.ranks[ring] + 1):
            step -= chain.full[order[rank]]
        if step <= 0:
            continue
        violation, most = violation + step * demands.served[ring], most + step
        cut[len(values) + member], cut[len(values) + LONGEST_CHAIN + member] = step, ring
        for rank in range(rings.ranks[ring] + 1):
            station = order[rank]
            if chain.full[station] < places.capacities[station]:
                for kind in range(len(needs)):
                    for z in range(min(needs[kind], places.usable[station, kind])):
                        cut[places.first[station, kind] + z] = 1.0
                for position in range(min(chain.full[station], chain.support_size[station])):
                    cut[chain.support[station, position]] = 0.0
    for column in range(len(values)):
        violation -= cut[column] * values[column]
    return float(violation / max(most, 1) ** 0.5)
