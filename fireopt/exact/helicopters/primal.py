"""The primal side of a tree: plans from the master's solutions, by rounding. No bound depends on it."""

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Ints
from fireopt.exact.helicopters.branching import MasterSolution
from fireopt.exact.helicopters.circuits import Schedule
from fireopt.exact.helicopters.columns import routes_of
from fireopt.exact.helicopters.effort import search_work
from fireopt.heuristics.helicopters.lns.annealer import Annealer
from fireopt.heuristics.helicopters.lns.day import FIRE, LITRES_MARGIN, WATER, Day
from fireopt.heuristics.helicopters.lns.plans import value_of
from fireopt.heuristics.helicopters.lns.roster import LAST, Roster, empty_roster
from fireopt.runtime.incumbent import Incumbent

# Neighbouring nodes have similar solutions, so a fractional one is rounded only once in this many nodes.
_NODES_BETWEEN_ROUNDINGS = 8
# Repairs may take this share of the tree's work.
_MAX_REPAIR_SHARE = 0.2
# A repair is a short, cold search: it is to complete the rounded plan, and not to leave it.
_REPAIR_MOVES_PER_HELICOPTER = 10
_REPAIR_TEMPERATURE = 0.001
# Routes of little weight seldom fit, so only this many times the number of helicopters are tried.
_ROUTES_PER_HELICOPTER = 4


class Rounding:
    """Turns one tree's solutions into plans of the whole day, and offers them to the incumbent.

    It takes routes by falling weight while they fit, and then the incumbent's routes for the other trajectories.

    Args:
        trajectories: Those that the tree covers.
        annealer: A search that routes the helicopters that are left. Without one, an incomplete plan is dropped.
    """

    def __init__(
        self, day: Day, incumbent: Incumbent[Roster], trajectories: Ints, annealer: Annealer | None
    ) -> None:
        self._day = day
        self._incumbent = incumbent
        self._trajectories = trajectories
        self._annealer = annealer

    def is_due(self, nodes: int, work: float) -> bool:
        """Whether a tree that has come this far should round a fractional solution."""
        if self._annealer is None or nodes % _NODES_BETWEEN_ROUNDINGS != 1:
            return False
        return search_work(self._day, self._annealer.routes) <= _MAX_REPAIR_SHARE * work

    def offer(self, solution: MasterSolution) -> bool:
        """Round a solution, and return whether the incumbent improved."""
        before = self._incumbent.objective
        roster = self._rounded(solution)
        if self._annealer is not None:
            moves = _REPAIR_MOVES_PER_HELICOPTER * len(self._day.capacity)
            unrouted = np.flatnonzero(roster.length == 0).tolist()
            self._annealer.anneal(roster, moves, _REPAIR_TEMPERATURE, reroute=unrouted)
        elif roster.length.all():
            self._incumbent.offer(roster, value_of(self._day, roster))
        return self._incumbent.objective > before

    def _rounded(self, solution: MasterSolution) -> Roster:
        """A roster that breaks no rule, but may leave helicopters without a route."""
        day = self._day
        roster = empty_roster(day)
        is_own = np.isin(day.trajectory, self._trajectories)
        own = np.flatnonzero(is_own)
        heaviest = np.argsort(-solution.routes.weight, kind="stable")[: _ROUTES_PER_HELICOPTER * len(own)]
        routes = solution.routes.take(heaviest)
        candidates = list(zip(own[routes.owner], routes.stops, strict=True))
        if (best := self._incumbent.solution) is not None:
            roster.point[:] = best.point
            roster.since[:] = best.since
            others = np.flatnonzero(~is_own)
            candidates += zip(others, routes_of(best, others).stops, strict=True)
        roster.point[self._trajectories] = solution.schedule.point
        roster.since[self._trajectories] = solution.schedule.since
        is_open = Schedule(roster.point, roster.since).open_points(day)
        for h, padded in candidates:
            if roster.length[h] == 0:
                stops = padded[: 1 + np.count_nonzero(padded[1:, LAST])]
                _enter_if_feasible(day, roster, is_open, h, stops)
        return roster


def _enter_if_feasible(day: Day, roster: Roster, is_open: Flags, h: int, stops: NDArray[np.int32]) -> None:
    """A priced route obeys its own helicopter's rules except the daily limit, so only the other rules are checked."""
    g = day.trajectory[h]
    nodes, first, last = stops[1:].T
    # One entry for each interval of each stop.
    lengths = last - first + 1
    at = np.repeat(nodes, lengths)
    times = np.arange(len(at)) + np.repeat(first - np.cumsum(lengths) + lengths, lengths)
    is_working = at < day.first_base
    on_circuit = (g, np.where(at[is_working] < day.first_fire, WATER, FIRE), times[is_working])
    loads = np.bincount(nodes, minlength=day.start)[: day.first_fire]
    drawn = day.capacity @ roster.loads + day.capacity[h] * loads
    flight = day.intervals - 1 - stops[0, LAST] - np.count_nonzero(~is_working)
    if (
        flight <= day.daily_left[h]
        and is_open[g, at[is_working], times[is_working]].all()
        and not roster.on_circuit[on_circuit].any()
        and (roster.present[at, times] < day.slots[at]).all()
        and (drawn <= day.litres * LITRES_MARGIN).all()
    ):
        roster.stops[h, : len(stops)] = stops
        roster.length[h] = len(stops)
        roster.loads[h] = loads
        roster.present[at, times] += 1
        roster.on_circuit[on_circuit] += 1
