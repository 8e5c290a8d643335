"""The tank-share cut: a limit on how many water points a trajectory can draw from.

The relaxation lets a helicopter load anywhere, so it drains every small tank near the fire, although a circuit has
only one water point. Number a trajectory's circuits 0, 1, …, so that circuit c begins in period c. Let q_w be the
litres of the loads that the trajectory begins at water point w before period c ends, and M_w any number that q_w
cannot exceed. Then every plan satisfies

    Σ_w q_w / M_w ≤ c + 1.

Proof. Those loads are made on the circuits 0 to c, which have at most c + 1 water points between them. The term of
each of these points is at most 1, and that of any other point is 0.

M_w is the lesser of the tank's litres and of what the helicopters have time to load there, by `max_loads`.

In a `Day`, period c ends just before interval `epochs[c + 1]`, `daily_left` is what is left of the daily limit, and
`to_base` is the least flight time to a base. Nodes are numbered water points first, then fire points, bases and the
start. A forbidden leg is as long as the day.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from fireopt.core.arrays import Floats
from fireopt.heuristics.helicopters.lns.day import Day

# M_w is raised by this factor, so that rounding cannot put the shares of a drained tank above 1.
_MARGIN = 1 + 1e-12


def load_shares(day: Day, litres: Floats) -> Floats:
    """The cut's coefficient of one load, capacity / M_w, by [helicopter, circuit, water]."""
    capacity = day.capacity[:, None, None]
    own_litres = capacity * [max_loads(day, h) for h in range(len(day.capacity))]
    fleet_litres = np.zeros((day.trajectories, *own_litres.shape[1:]))
    np.add.at(fleet_litres, day.trajectory, own_litres)
    max_drawn = np.minimum(fleet_litres, litres)[day.trajectory]
    # A helicopter that carries more than M_w never loads at w, so any coefficient is valid for it.
    return np.asarray(capacity / np.maximum(max_drawn, capacity) / _MARGIN)


def max_loads(day: Day, h: int) -> Floats:
    """An upper bound on the loads that helicopter h begins at a water point before a period ends: [circuit, water].

    Let `cycle` be the least flight time from one load at the point to the next. Three facts give the bound:

    1. A run with k loads flies there, makes k − 1 cycles and flies to a base, all within `max_flight`.
       That gives the most loads in a run, n.
    2. Any n + 1 loads in a row have a rest among them, so the last begins at least n · cycle + `min_rest` after
       the first. A block of that length thus holds at most n loads, and a shorter one of length r at most ⌈r / cycle⌉.
    3. k loads need k − 1 cycles of the daily limit.
    """
    cycle, there_and_back = _shortest_walks(day, h)
    in_a_run = np.maximum((day.max_flight[h] - there_and_back) // cycle + 1, 1)
    blocks, remainder = np.divmod(day.epochs[1:, None], in_a_run * cycle + day.min_rest[h])
    by_the_clock = blocks * in_a_run + np.minimum(in_a_run, np.ceil(remainder / cycle))
    by_the_daily_limit = day.daily_left[h] // cycle + 1
    return np.asarray(np.minimum(by_the_clock, by_the_daily_limit))


def _shortest_walks(day: Day, h: int) -> tuple[Floats, Floats]:
    """By water point, lower bounds on the flight time of a cycle through it, and of a run with one load there.

    They are shortest paths, since legs need not obey the triangle inequality. A step is a leg and the service after it.
    """
    waters = slice(day.first_fire)
    step = day.leg[h] + day.service[h]
    # To SciPy, a length of 0 is a missing arc.
    reversed_steps = np.where(day.leg[h] < day.intervals, step, 0).T
    to_water = np.minimum(dijkstra(reversed_steps, indices=range(day.first_fire)), day.intervals)
    cycle = (step[waters] + to_water).min(axis=1)
    from_base_or_start = to_water[:, day.first_base :].min(axis=1)
    return cycle, from_base_or_start + day.to_base[h, waters]
