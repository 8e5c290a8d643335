"""The recreate step: cheapest insertion with blinks, and a greedy set cover of one incident's needs."""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.parameters import SearchParameters
from fireopt.heuristics.rescue.routes import Routes, Snapshot, insert


class Offers(NamedTuple):
    """Work space for one incident."""

    cost: Floats  # by unit: of its cheapest insertion
    place: Ints  # by unit: of that insertion
    chosen: Ints  # the units picked so far
    times_met: Ints  # by need
    blink_rate: float
    noise: float


def new_offers(data: Arrays, parameters: SearchParameters) -> Offers:
    units, needs = len(data.available_at), len(data.meets)
    place, chosen, times_met = (np.zeros(size, dtype=np.int64) for size in (units, units, needs))
    return Offers(
        np.zeros(units), place, chosen, times_met, parameters.blink_rate, parameters.insertion_noise
    )


@subroutine
def cover(
    data: Arrays, routes: Routes, undo: Snapshot, offers: Offers, incident: int, random: np.random.Generator
) -> bool:
    """Meet the incident's unmet needs with a greedy, slightly noisy choice of units, if they can reach it."""
    needs = range(data.first_need[incident], data.first_need[incident + 1])
    helpers = data.helpers[data.first_helper[incident] : data.first_helper[incident + 1]]
    _collect_offers(data, routes, offers, incident)
    unmet = 0
    for need in needs:
        offers.times_met[need] = 0
        for unit in helpers:
            offers.times_met[need] += routes.visits[unit, incident] and data.meets[need, unit]
        unmet += offers.times_met[need] == 0

    picked, noise = 0, offers.noise * random.random()
    while unmet:
        best, best_price = -1, np.inf
        for unit in helpers:
            gain = 0
            for need in needs:
                gain += offers.times_met[need] == 0 and data.meets[need, unit]
            if gain and offers.cost[unit] < np.inf:
                draw = random.random()
                price = np.inf if draw < offers.blink_rate else offers.cost[unit] / gain * (1 + noise * draw)
                if best < 0 or price < best_price:
                    best, best_price = unit, price
        if best < 0:
            return False
        offers.chosen[picked] = best
        picked += 1
        for need in needs:
            unmet -= offers.times_met[need] == 0 and data.meets[need, best]
            offers.times_met[need] += data.meets[need, best]

    for unit in offers.chosen[:picked]:
        needed = False
        for need in needs:
            needed |= offers.times_met[need] == 1 and data.meets[need, unit]
        if needed:
            insert(data, routes, undo, unit, incident, offers.place[unit])
        else:
            for need in needs:
                offers.times_met[need] -= data.meets[need, unit]
    if data.collaborative:
        # Without the triangle inequality, a visit that nobody needs can be a short cut.
        for unit in helpers:
            if not routes.visits[unit, incident] and offers.cost[unit] < 0:
                insert(data, routes, undo, unit, incident, offers.place[unit])
    return True


@subroutine
def _collect_offers(data: Arrays, routes: Routes, offers: Offers, incident: int) -> None:
    """Find the cheapest insertion of every helper that does not yet visit."""
    travel, severity = data.travel, data.severity[incident]
    for helper in range(data.first_helper[incident], data.first_helper[incident + 1]):
        unit = data.helpers[helper]
        if routes.visits[unit, incident]:
            continue
        layer = unit if len(travel) > 1 else 0
        least, best, origin = np.inf, 0, 0
        for place in range(routes.length[unit] + 1):
            leg = travel[layer, origin, incident] + data.processing[unit, incident]
            cost = severity * (routes.free_at[unit, place] + leg)
            if place < routes.length[unit]:
                following = routes.stops[unit, place]
                delay = leg + travel[layer, incident + 1, following] - travel[layer, origin, following]
                cost += routes.to_serve[unit, place] * delay
                origin = following + 1
            if cost < least:
                least, best = cost, place
        offers.cost[unit], offers.place[unit] = least, best
