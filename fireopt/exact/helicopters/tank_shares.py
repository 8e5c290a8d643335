"""A cut on how many water points a trajectory can draw from.

The relaxation lets a helicopter load anywhere, so it drains every small tank near the fire. But a circuit has one
water point w, from which it draws at most M_w: the tank's litres, or what the helicopters have time for. So before
the c-th evolution, when a trajectory has had at most c circuits, its litres satisfy Σ_w litres_w / M_w ≤ c.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from fireopt.core.arrays import Floats
from fireopt.heuristics.helicopters.lns.day import Day

# Rounding must not put a whole tank's loads above 1.
_MARGIN = 1 + 1e-12


def tank_shares(day: Day, litres: Floats) -> Floats:
    """By [helicopter, circuit, water], one load's share of M_w."""
    load = day.capacity[:, None, None]
    most = np.zeros((day.trajectories, len(day.epochs) - 1, day.first_fire))
    np.add.at(most, day.trajectory, load * [most_loads(day, h) for h in range(len(load))])
    return np.asarray(load / np.maximum(np.minimum(most, litres)[day.trajectory], load) / _MARGIN)


def most_loads(day: Day, h: int) -> Floats:
    """By [circuit, water], a limit on the loads that a helicopter begins there before the next evolution."""
    # Flight times from the end of one stop to the end of a later one. Legs may have short cuts.
    step, waters = day.leg[h] + day.service[h], slice(day.first_fire)
    backwards = np.where(day.leg[h] < day.intervals, step, 0).T
    to_water = np.minimum(dijkstra(backwards, indices=range(day.first_fire)), day.intervals)
    cycle = (step[waters] + to_water).min(axis=1)
    there_and_back = to_water[:, day.first_base :].min(axis=1) + day.home[h, waters]
    in_a_run = np.maximum((day.max_flight[h] - there_and_back) // cycle + 1, 1)
    runs, time_left = np.divmod(day.epochs[1:, None], in_a_run * cycle + day.min_rest[h])
    in_time = runs * in_a_run + np.minimum(in_a_run, np.ceil(time_left / cycle))
    return np.asarray(np.minimum(in_time, day.daily_left[h] // cycle + 1))
