"""The drop cut: an upper bound on each helicopter's number of drops.

The daily limit is a priced row, so the relaxation may spend it on 3.4 runs of two drops each, where an integer number
of runs gives only six drops. A route is one run from the start, followed by any number of runs from bases. Let f(k)
and l(k) be the least flight time of a first and of a later run with k drops, at any time of day, through the points
that are ever open. The cut's limit is the optimum of the knapsack problem

    max k_0 + Σ_k k n_k   subject to   f(k_0) + Σ_k l(k) n_k ≤ the daily limit,   n integer.

Proof. The runs of any route give a solution k_0, n with as many drops, because each flies at least f or l.

In a `Day`, nodes are numbered water points first, then fire points, bases and the start. A forbidden leg is as long as
the day, so it fits no limit here. `flown` is the first run's flight time before the day, and `daily_left` is what is
left of the daily limit. A later run without drops adds nothing, and is left out.
"""

import numpy as np

from fireopt.core.arrays import Flags, Floats
from fireopt.heuristics.helicopters.lns.day import Day


def drop_limits(day: Day, is_open: Flags) -> Floats:
    """The limit of each helicopter, given `is_open[trajectory, point, interval]`.

    It is infinite where the daily limit is longer than the day, since pricing then has nothing to round.
    """
    is_ever_open = np.asarray(is_open.any(axis=2))
    limits = np.full(len(day.capacity), np.inf)
    for h in np.flatnonzero(day.daily_left < day.intervals).tolist():
        limits[h] = _solve_knapsack(day, h, is_ever_open[day.trajectory[h]])
    return limits


def _solve_knapsack(day: Day, h: int, is_open: Flags) -> float:
    step = np.asarray(day.leg[h] + day.service[h], dtype=np.float64)
    step[:, np.flatnonzero(~is_open)] = np.inf
    from_any_base = step[day.first_base : day.start].min(axis=0)
    daily = int(day.daily_left[h])
    first_runs = _shortest_runs(day, step, step[day.start], min(daily, day.max_flight[h] - day.flown[h]))
    later_runs = _shortest_runs(day, step, from_any_base, min(daily, day.max_flight[h]))
    later_runs.pop(0, None)
    # By flight time used, the most drops.
    best = np.full(daily + 1, -np.inf)
    for drops, flight in first_runs.items():
        best[flight] = max(best[flight], drops)
    for drops, flight in later_runs.items():
        # Each block of `flight` entries is updated from the block before, so a run may be taken again and again.
        for begin in range(flight, daily + 1, flight):
            block = best[begin : begin + flight]
            before = best[begin - flight : begin - flight + len(block)]
            np.maximum(block, before + drops, out=block)
    return max(float(best.max()), 0.0)


def _shortest_runs(day: Day, step: Floats, first_step: Floats, limit: int) -> dict[int, int]:
    """For each number of drops that fits `limit`, the least flight time of a run that ends at a base.

    `step[from, to]` is a leg with the service after it, and `first_step[to]` is the run's first one.
    """
    waters = slice(day.first_fire)
    fires = slice(day.first_fire, day.first_base)
    bases = slice(day.first_base, day.start)
    landing = step[fires, bases].min(axis=1)
    flights = [first_step[bases].min()]
    # By fire point, the least flight time until the next drop ends there. The first needs no load if it starts loaded.
    after_drop = np.minimum(first_step[fires], (first_step[waters, None] + step[waters, fires]).min(axis=0))
    while after_drop.min() <= limit:
        flights.append((after_drop + landing).min())
        after_load = (after_drop[:, None] + step[fires, waters]).min(axis=0)
        after_drop = (after_load[:, None] + step[waters, fires]).min(axis=0)
    return {drops: int(flight) for drops, flight in enumerate(flights) if flight <= limit}
