"""The range of the objective over all plans, by counting alone."""

import numpy as np

from fireopt.heuristics.helicopters.lns.day import Day

# Rounds a positive product or sum up.
_ROUND_UP = 1 + 1e-15


def counting_bound(day: Day) -> float:
    """An upper bound on every plan.

    By separation, at most one helicopter of a trajectory is dropping in an interval. That interval earns its capacity
    times the rate, and pays for an interval of service and for its share of the leg to the fire, which takes at least
    one interval. All other terms are costs, and are left out.
    """
    fires = slice(day.first_fire, day.first_base)
    best = np.zeros((day.trajectories, day.intervals))
    for h, g in enumerate(day.trajectory):
        earned = day.capacity[h] * day.rate[fires]
        paid = day.weights.service + day.weights.flight / day.service[h, fires, None]
        best[g] = np.maximum(best[g], (earned * _ROUND_UP - paid).max(axis=0))
    return float(best.sum() * _ROUND_UP)


def least_value(day: Day) -> float:
    """A lower bound on every plan: in each interval, every cost is paid in full and nothing is earned."""
    weights = day.weights
    each_interval = len(day.capacity) * (weights.flight + weights.service + weights.change) + weights.blank
    return -float(day.intervals * (each_interval + weights.unused * day.max_flight.sum()))
