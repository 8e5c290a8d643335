"""The recreate step: meets one incident's needs by a greedy set cover, whose sets are the units.

A unit's price is its cheapest insertion of the incident. Inserting a visit costs its own severity × completion time,
plus the delay that it causes × the severity still to serve after it.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.heuristics.rescue.arrays import Arrays, helpers_of, needs_of, travel_layer
from fireopt.heuristics.rescue.parameters import SearchParameters
from fireopt.heuristics.rescue.routes import Routes, Snapshot, insert
from fireopt.jit.decorators import subroutine


class Offers(NamedTuple):
    """Work space for covering one incident."""

    cost: Floats  # by unit: of its cheapest insertion
    place: Ints  # by unit: of that insertion
    chosen: Ints  # the units picked so far
    times_met: Ints  # by need
    blink_rate: float
    noise: float


def new_offers(data: Arrays, parameters: SearchParameters) -> Offers:
    units = len(data.available_at)
    return Offers(
        cost=np.zeros(units),
        place=np.zeros(units, dtype=np.int64),
        chosen=np.zeros(units, dtype=np.int64),
        times_met=np.zeros(len(data.meets), dtype=np.int64),
        blink_rate=parameters.blink_rate,
        noise=parameters.insertion_noise,
    )


@subroutine
def cover(
    data: Arrays, routes: Routes, undo: Snapshot, offers: Offers, incident: int, random: np.random.Generator
) -> bool:
    """Insert visits that meet the incident's unmet needs. False, with nothing inserted, if some are out of reach."""
    _collect_offers(data, routes, offers, incident)
    picked = pick_units(data, routes.visits, offers, incident, random)
    for unit in offers.chosen[: max(picked, 0)]:
        insert(data, routes, undo, unit, incident, offers.place[unit])
    return picked >= 0


@subroutine
def pick_units(
    data: Arrays, visits: Flags, offers: Offers, incident: int, random: np.random.Generator
) -> int:
    """List in `offers.chosen` the units to add at an incident, and return their number. −1 if a need stays unmet."""
    needs = needs_of(data, incident)
    helpers = data.helpers[helpers_of(data, incident)]
    unmet = 0
    for need in needs:
        offers.times_met[need] = 0
        for unit in helpers:
            if visits[unit, incident] and data.meets[need, unit]:
                offers.times_met[need] += 1
        if offers.times_met[need] == 0:
            unmet += 1

    picked = 0
    noise = offers.noise * random.random()
    while unmet > 0:
        unit = _cheapest_per_need(data, offers, incident, noise, random)
        if unit < 0:
            return -1
        offers.chosen[picked] = unit
        picked += 1
        for need in needs:
            if data.meets[need, unit]:
                if offers.times_met[need] == 0:
                    unmet -= 1
                offers.times_met[need] += 1

    kept = 0
    for unit in offers.chosen[:picked]:
        if not _drop_if_redundant(data, offers, incident, unit):
            offers.chosen[kept] = unit
            offers.cost[unit] = np.inf  # It is not to be picked again below.
            kept += 1
    if data.collaborative:
        # Without the triangle inequality, a visit that nobody needs can be a short cut.
        for unit in helpers:
            if not visits[unit, incident] and offers.cost[unit] < 0:
                offers.chosen[kept] = unit
                kept += 1
    return kept


@subroutine
def _cheapest_per_need(
    data: Arrays, offers: Offers, incident: int, noise: float, random: np.random.Generator
) -> int:
    """The unit with the least noisy cost for each unmet need that it meets, or -1. A blink puts a unit last."""
    best = -1
    best_price = np.inf
    for unit in data.helpers[helpers_of(data, incident)]:
        gain = 0
        for need in needs_of(data, incident):
            if offers.times_met[need] == 0 and data.meets[need, unit]:
                gain += 1
        if gain > 0 and offers.cost[unit] < np.inf:
            draw = random.random()
            price = np.inf if draw < offers.blink_rate else offers.cost[unit] / gain * (1 + noise * draw)
            if best < 0 or price < best_price:
                best = unit
                best_price = price
    return best


@subroutine
def _drop_if_redundant(data: Arrays, offers: Offers, incident: int, unit: int) -> bool:
    """Take a picked unit out of the cover if others meet all its needs, and say whether they do."""
    for need in needs_of(data, incident):
        if offers.times_met[need] == 1 and data.meets[need, unit]:
            return False
    for need in needs_of(data, incident):
        if data.meets[need, unit]:
            offers.times_met[need] -= 1
    return True


@subroutine
def _collect_offers(data: Arrays, routes: Routes, offers: Offers, incident: int) -> None:
    """Find the cheapest insertion of every helper that does not yet visit."""
    travel = data.travel
    severity = data.severity[incident]
    for unit in data.helpers[helpers_of(data, incident)]:
        if routes.visits[unit, incident]:
            continue
        layer = travel_layer(data, unit)
        least = np.inf
        best_place = 0
        origin = 0
        for place in range(routes.length[unit] + 1):
            leg = travel[layer, origin, incident] + data.processing[unit, incident]
            cost = severity * (routes.free_at[unit, place] + leg)
            if place < routes.length[unit]:
                following = routes.stops[unit, place]
                delay = leg + travel[layer, incident + 1, following] - travel[layer, origin, following]
                cost += routes.to_serve[unit, place] * delay
                origin = following + 1
            if cost < least:
                least = cost
                best_place = place
        offers.cost[unit] = least
        offers.place[unit] = best_place
