"""Plans from the master's solutions, by rounding."""

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.incumbent import Incumbent
from fireopt.exact.helicopters.circuits import Schedule, on_schedule
from fireopt.exact.helicopters.columns import Routes
from fireopt.heuristics.helicopters.lns.annealer import Annealer
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.perturbing import LITRES_MARGIN
from fireopt.heuristics.helicopters.lns.plans import value_of
from fireopt.heuristics.helicopters.lns.roster import LAST, Roster, empty_roster

_MOVES_PER_HELICOPTER, _TEMPERATURE = 10, 0.001
_SHARE = 0.2
_SECONDS_PER_ROUTED_INTERVAL = 2e-7


def search_work(day: Day, routes: int) -> float:
    """About the seconds that the search takes for so many routes, by a count that repeats."""
    return routes * day.intervals * _SECONDS_PER_ROUTED_INTERVAL


def routes_of(roster: Roster, fleet: Ints) -> Routes:
    """The routes of some helicopters, which are numbered afresh."""
    is_stop = np.arange(roster.stops.shape[1]) < roster.length[fleet, None]
    stops = np.ascontiguousarray(roster.stops[fleet] * is_stop[:, :, None])
    return Routes(np.arange(len(fleet)), stops, np.ones(len(fleet)))


class Rounding:
    """Takes routes by falling weight while they fit, and then the incumbent's. A search routes whoever is left."""

    def __init__(self, day: Day, incumbent: Incumbent[Roster], annealer: Annealer | None) -> None:
        self._day, self._incumbent, self.annealer = day, incumbent, annealer

    def is_affordable(self, tree_work: float) -> bool:
        """Whether there is a search to mend a rounding, and it has not had its share of the work."""
        return (
            self.annealer is not None and search_work(self._day, self.annealer.routes) <= _SHARE * tree_work
        )

    def offer(self, trajectories: Ints, schedule: Schedule, routes: Routes) -> bool:
        """`schedule` and `routes` are those of some trajectories alone. Returns whether the incumbent improved."""
        day, best, before = self._day, self._incumbent.solution, self._incumbent.objective
        roster, is_own = empty_roster(day), np.isin(day.trajectory, trajectories)
        routes = routes.take(np.argsort(-routes.weight, kind="stable")[: 4 * is_own.sum()])
        candidates = list(zip(np.flatnonzero(is_own)[routes.owner], routes.stops, strict=True))
        if best is not None:
            roster.point[:], roster.since[:] = best.point, best.since
            others = np.flatnonzero(~is_own)
            candidates += zip(others, routes_of(best, others).stops, strict=True)
        roster.point[trajectories], roster.since[trajectories] = schedule
        is_open = on_schedule(day, Schedule(roster.point, roster.since))
        for h, stops in candidates:
            if not roster.length[h]:
                _enter_if_legal(day, roster, is_open, h, stops[: 1 + np.count_nonzero(stops[1:, LAST])])
        if self.annealer:
            moves = _MOVES_PER_HELICOPTER * len(day.capacity)
            self.annealer.anneal(roster, moves, _TEMPERATURE, np.flatnonzero(roster.length == 0).tolist())
        elif roster.length.all():
            self._incumbent.offer(roster, value_of(day, roster))
        return self._incumbent.objective > before


def _enter_if_legal(day: Day, roster: Roster, is_open: np.ndarray, h: int, stops: np.ndarray) -> None:
    """A priced route obeys its own helicopter's rules, but for the daily limit."""
    nodes, first, last = stops[1:].T
    lengths = last - first + 1
    at = np.repeat(nodes, lengths)
    times = np.arange(len(at)) + np.repeat(first - np.cumsum(lengths) + lengths, lengths)
    works, g = at < day.first_base, day.trajectory[h]
    on_circuit = (at[works] >= day.first_fire).astype(int), times[works]
    loads = np.bincount(nodes, minlength=day.start)[: day.first_fire]
    flight = day.intervals - 1 - stops[0, LAST] - np.count_nonzero(~works)
    if (
        flight <= day.daily_left[h]
        and is_open[g, at[works], times[works]].all()
        and not roster.busy[g][on_circuit].any()
        and (roster.crowd[at, times] < day.slots[at]).all()
        and (day.capacity @ roster.loads + day.capacity[h] * loads <= day.litres * LITRES_MARGIN).all()
    ):
        roster.stops[h, : len(stops)], roster.length[h], roster.loads[h] = stops, len(stops), loads
        roster.crowd[at, times] += 1
        roster.busy[g][on_circuit] += 1
