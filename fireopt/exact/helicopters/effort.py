"""Estimates of the seconds that each kind of work takes. No bound depends on them.

Work is shared out by these counts and not by the clock, so that a run on one thread repeats its course. The constants
are rough timings, of which only the ratios matter.
"""

import numpy as np

from fireopt.exact.helicopters.lagrangian import Pricer
from fireopt.exact.helicopters.openings import Openings
from fireopt.exact.helicopters.pricing import full_runs
from fireopt.heuristics.helicopters.lns.day import Day

SECONDS_PER_SET_UP = 1e-3
_SECONDS_PER_BUNDLE_STEP = 1e-4
_SECONDS_PER_COLUMN_INTERVAL = 2.5e-7
# An arc of the pricing network takes some ticks to set up, and some for each amount of flight time left.
_SECONDS_PER_TICK = 1e-10
_TICKS_PER_ARC = 60
_TICKS_PER_STATE = 3
_SECONDS_PER_ROUTED_INTERVAL = 2e-7
_SECONDS_PER_PLANE_ENTRY = 2e-7
# A cautious figure, for tables that do not fit in the processor's cache.
_STATE_UPDATES_PER_SECOND = 2e9


def pricing_work(day: Day, pricer: Pricer, openings: Openings) -> float:
    """A step of the bundle method that prices on these openings."""
    is_open = openings.is_open
    waters = is_open[:, : day.first_fire].sum(axis=1)
    fires = is_open[:, day.first_fire :].sum(axis=1)
    bases = day.start - day.first_base
    arcs_by_trajectory = ((2 * waters + bases) * fires + 2 * day.start).sum(axis=1)
    one_of_each_kind = np.unique(pricer.symmetry.kind)
    arcs = float(arcs_by_trajectory[day.trajectory[one_of_each_kind]].sum())
    filling = _SECONDS_PER_TICK * arcs * (_TICKS_PER_ARC + _TICKS_PER_STATE * int(full_runs(day).max()))
    return (
        _SECONDS_PER_BUNDLE_STEP + filling + _SECONDS_PER_COLUMN_INTERVAL * len(day.capacity) * day.intervals
    )


def slowest_pricing(day: Day) -> float:
    """Pricing every helicopter with all points open and no short cut."""
    legs = float(np.count_nonzero(day.leg < day.intervals))
    return legs * day.intervals * int(full_runs(day).max()) / _STATE_UPDATES_PER_SECOND


def search_work(day: Day, routes: int) -> float:
    """The search's rerouting of so many helicopters."""
    return routes * day.intervals * _SECONDS_PER_ROUTED_INTERVAL


def level_step_work(entries: int) -> float:
    """A step of the level method, on cutting planes with so many nonzeros."""
    return SECONDS_PER_SET_UP + _SECONDS_PER_PLANE_ENTRY * entries
