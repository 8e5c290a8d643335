"""The separation of mixing cuts: from each of many anchor rings, the deepest cut that the search in `chains` finds.

The choices here only decide which cuts are found. `mixing_cuts` writes each one, and answers for its validity.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.location import chains
from fireopt.exact.location.chains import LONGEST_CHAIN, RING, STATION, Chain, Partners, Support
from fireopt.exact.location.columns import ROUNDING, Slots
from fireopt.exact.location.master import Rows
from fireopt.exact.location.mixing_cuts import (
    Given,
    MixingCuts,
    needs_of_types,
    new_cuts,
    rows_of,
    write_mixing_cut,
)
from fireopt.exact.location.rings import NO_RING, Rings
from fireopt.heuristics.location.data import Data
from fireopt.jit.decorators import compiled, subroutine

# A shallower cut does not move the bound enough to pay for its row.
_LEAST_DEPTH = 1e-3
# The cuts kept are the fewest that make up this share of the estimated gain of all.
_KEPT_GAIN = 0.98
# A cheap ring's cut adds little. Rings whose rise is above this quantile are always anchors, and others by chance.
_ALWAYS_TRIED = 0.8
# All types together give the deepest cuts. An anchor tries that set, and on average this many others.
_OTHER_TYPE_SETS = 2
# An anchor with the served share y is tried at two random thresholds. One lies up to this many times 1 − y above y,
# so that half the time no slot is given. The other lies up to this share of y below it.
_THRESHOLD_ABOVE = 2
_THRESHOLD_BELOW = 0.7
# Cuts are first written densely, so anchors come in batches of about this many coefficients.
_COEFFICIENTS_PER_BATCH = 1_000_000


class _Scratch(NamedTuple):
    """Room for the search from one anchor."""

    support: Support
    chain: Chain
    trial: MixingCuts  # one cut


class _Batch(NamedTuple):
    """Some anchors, with the deepest cut so far from each."""

    anchors: Ints
    depths: Floats
    cuts: MixingCuts


def violated_mixing_cuts(
    data: Data,
    slots: Slots,
    rings: Rings,
    values: Floats,
    late: Floats,
    random: np.random.Generator,
    budget: Budget,
) -> tuple[Rows, float]:
    """Cuts that the fleet's `values` and the rings' `late` violate, and an estimate of what they add to the bound."""
    served = 1 - late
    extent = _useful_extent(rings, served)
    anchors = _anchors(rings, served, extent, random)
    partners = _partners(data, slots, rings, values, served, extent, random)
    chain = chains.new_chain(len(slots.capacities), len(extent))
    scratch = _Scratch(chains.new_support(slots.usable), chain, new_cuts(1, len(values), LONGEST_CHAIN))
    type_sets = _type_sets(len(data.needs))
    found: list[Rows] = []
    gains: list[Floats] = []
    for part in np.array_split(anchors, 1 + len(anchors) * len(values) // _COEFFICIENTS_PER_BATCH):
        batch = _Batch(
            part, np.full(len(part), _LEAST_DEPTH), new_cuts(len(part), len(values), LONGEST_CHAIN)
        )
        for type_set in type_sets:
            if budget.out_of_time():
                break
            chance = 1.0 if type_set.all() else _OTHER_TYPE_SETS / (len(type_sets) - 1)
            needs = needs_of_types(data, type_set)
            _deepen(slots, rings, partners, needs, needs.sum(axis=1), values, chance, batch, scratch, random)
        has_cut = batch.depths > _LEAST_DEPTH
        found.append(rows_of(batch.cuts, has_cut, len(late)))
        gains.append(batch.depths[has_cut] * rings.rises[part[has_cut]])
        if budget.out_of_time():
            break
    return _best_cuts(found, np.concatenate(gains))


def _best_cuts(found: list[Rows], gains: Floats) -> tuple[Rows, float]:
    """The cuts that make up most of the estimated gain, and the gain of all."""
    order = np.argsort(-gains, kind="stable")
    gain_of_better = np.cumsum(gains[order]) - gains[order]
    kept = order[gain_of_better < _KEPT_GAIN * gains.sum()]
    matrix = (
        found[0].matrix if len(found) == 1 else sparse.vstack([rows.matrix for rows in found], format="csr")
    )
    sides = np.concatenate([rows.sides for rows in found])
    return Rows(matrix[kept], sides[kept]), float(gains.sum())


def _useful_extent(rings: Rings, served: Floats) -> Ints:
    """Each incident's extent, cut after its first ring that is always served. No wider ring is a better partner."""
    extent = rings.extent.copy()
    always = served > 1 - ROUNDING
    np.minimum.at(extent, rings.incidents[always], rings.ranks[always] + 1)
    return extent


def _anchors(rings: Rings, served: Floats, extent: Ints, random: np.random.Generator) -> Ints:
    """The rings to seek cuts from. A ring's chance is in proportion to its rise."""
    anchors = np.flatnonzero((served > _LEAST_DEPTH) & (rings.ranks < extent[rings.incidents]))
    if len(anchors) == 0:
        return anchors
    rises = rings.rises[anchors]
    is_drawn: Flags = random.random(len(rises)) * np.quantile(rises, _ALWAYS_TRIED) <= rises
    return anchors[is_drawn]


def _partners(
    data: Data,
    slots: Slots,
    rings: Rings,
    values: Floats,
    served: Floats,
    extent: Ints,
    random: np.random.Generator,
) -> Partners:
    """The rings within `extent`, as `Partners`."""
    is_stocked = np.zeros(len(slots.capacities), dtype=np.bool_)
    is_stocked[slots.stations[values[: len(slots.stations)] > ROUNDING]] = True
    with_rings = np.flatnonzero(extent)
    stations = data.nearest_first[with_rings, : extent.max()]
    ring_at = rings.at[with_rings, : extent.max()]
    is_stop = (is_stocked[stations] | (ring_at != NO_RING)) & (
        np.arange(extent.max()) < extent[with_rings, None]
    )

    stop_incidents = with_rings[is_stop.nonzero()[0]]
    stop_numbers = is_stop.cumsum(axis=1)[is_stop] - 1
    stops = np.zeros((len(extent), extent.max() + 1, 2), dtype=np.int32)
    stops[stop_incidents, stop_numbers, STATION] = stations[is_stop]
    stops[stop_incidents, stop_numbers, RING] = ring_at[is_stop]
    stop_counts = np.bincount(stop_incidents, minlength=len(extent))

    incidents = np.flatnonzero(stop_counts)
    incidents = incidents[np.lexsort((random.random(len(incidents)), stops[incidents, 0, STATION]))]
    first_incident = np.searchsorted(stops[incidents, 0, STATION], np.arange(len(slots.capacities) + 1))
    return Partners(served, data.nearest_first, stops, stop_counts, incidents, first_incident)


@functools.cache
def _type_sets(types: int) -> Flags:
    """By [set][type], the sets of types whose vehicles are counted together: each one, all but one, and all."""
    single = np.eye(types, dtype=np.bool_)
    sets: Flags = np.unique(np.vstack([single, ~single, np.ones(types, dtype=np.bool_)]), axis=0)
    nonempty: Flags = sets[sets.any(axis=1)]
    return nonempty


@compiled
def _deepen(
    slots: Slots,
    rings: Rings,
    partners: Partners,
    needs: Ints,
    total_needs: Ints,
    values: Floats,
    chance: float,
    batch: _Batch,
    scratch: _Scratch,
    random: np.random.Generator,
) -> None:
    """For each anchor, with the probability `chance`, seek a deeper cut on one set of types.

    `needs` is by [incident][type], with 0 for the types outside the set.
    """
    support, chain, trial = scratch
    given = Given(chain.given, support.slots, support.sizes)
    supported_incident = -1
    for row in range(len(batch.anchors)):
        if random.random() >= chance:
            continue
        anchor = batch.anchors[row]
        j = rings.incidents[anchor]
        served = partners.served[anchor]
        if j != supported_incident:
            chains.list_support(slots, values, needs[j], support)
            supported_incident = j
        for spread in (_THRESHOLD_ABOVE * (1 - served), -_THRESHOLD_BELOW * served):
            threshold = served + random.random() * spread + ROUNDING
            if not chains.start_chain(
                slots.capacities, rings, support, anchor, total_needs[j], served, threshold, chain
            ):
                continue
            length = 1
            for _ in range(LONGEST_CHAIN - 1):
                if length == 0 or not chains.add_partner(rings, partners, total_needs, chain, length, random):
                    break
                chains.choose_given(slots.capacities, rings, support, partners.served, chain, length + 1)
                length, estimate = chains.drop_redundant(rings, partners, chain, length + 1)
                if estimate > batch.depths[row]:
                    members = chain.rings[:length]
                    write_mixing_cut(slots, rings, needs, partners.nearest_first, members, given, trial, 0)
                    _keep_if_deeper(trial, values, partners.served, batch, row)


@subroutine
def _keep_if_deeper(trial: MixingCuts, values: Floats, served: Floats, batch: _Batch, row: int) -> None:
    """Copy the trial cut to a row of the batch, if its true depth is greater than that row's."""
    violation = 0.0
    largest_lack = 0.0
    for member in range(LONGEST_CHAIN):
        violation += trial.steps[0, member] * served[trial.rings[0, member]]
        largest_lack += trial.steps[0, member]
    for column in range(len(values)):
        violation -= trial.coefficients[0, column] * values[column]
    depth = chains.depth(violation, largest_lack)
    if depth <= batch.depths[row]:
        return
    batch.depths[row] = depth
    for member in range(LONGEST_CHAIN):
        batch.cuts.rings[row, member] = trial.rings[0, member]
        batch.cuts.steps[row, member] = trial.steps[0, member]
    for column in range(len(values)):
        batch.cuts.coefficients[row, column] = trial.coefficients[0, column]
