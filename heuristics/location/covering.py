"""A feasible fleet where some stations cannot reach some incidents. That is a set multicover problem.

The greedy rule adds the vehicle that can reach the most incidents that still lack its type. Capacities and fleet
limits can stop it short, and simulated annealing then moves the vehicles. Neither proves that there is no fleet.
"""

import numpy as np

from fireopt.core.arrays import Flags, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.location.annealing import annealed
from fireopt.heuristics.location.data import Data
from fireopt.heuristics.location.fleet import cost_of, new_fleet
from fireopt.instances.location import LocationInstance

# The annealing counts missing vehicles, so at first it gives one up in about one trial of seven, and at last never.
_TEMPERATURES = (0.5, 0.1)
_MOVES_PER_VEHICLE = 500


def greedy_fleet(instance: LocationInstance) -> Ints | None:
    """A feasible fleet, found without regard to cost and without `Data`. None if the greedy rule finds none."""
    reachable = instance.reachable.transpose(2, 0, 1)
    counts, is_feasible = _greedy_cover(instance, reachable, instance.needs.T, instance.smallest_fleet)
    return counts if is_feasible else None


def covering(
    data: Data, counts: Ints, random: np.random.Generator, budget: Budget, attempts: int = 0
) -> Ints | None:
    """A fleet that can serve every incident, from one that obeys the other rules. None if none is found.

    The greedy rule runs even when the time is up, because without it there is no plan. Up to `attempts` rounds of
    annealing follow.
    """
    if data.all_reachable:
        return counts
    reachable = np.isfinite(data.travel[:, :-1])
    counts, is_feasible = _greedy_cover(data, reachable, data.needs, counts)
    if is_feasible:
        return counts
    if attempts == 0 or budget.out_of_time():
        return None
    shortfall = _shortfall_problem(data)
    for _ in range(attempts):
        moves = _MOVES_PER_VEHICLE * int(counts.sum())
        counts = annealed(shortfall, counts, moves, _TEMPERATURES, random, budget)
        if cost_of(shortfall, new_fleet(shortfall, counts)) == 0:
            return counts
        if budget.out_of_time():
            break
    return None


def _greedy_cover(
    limits: Data | LocationInstance, reachable: Flags, needs: Ints, counts: Ints
) -> tuple[Ints, bool]:
    """`counts` with vehicles added by the greedy rule, and whether that fleet can serve every incident.

    `reachable` is by [layer][station][incident], and `needs` by [type][incident].
    """
    counts = counts.copy()
    reach = [reachable[kind % len(reachable)] for kind in range(len(needs))]
    by_incident = np.ascontiguousarray(reachable.transpose(0, 2, 1))
    reached_from = [by_incident[kind % len(reachable)] for kind in range(len(needs))]
    lacking = needs.copy()
    gains = np.zeros_like(counts)
    for kind in range(len(needs)):
        for station in np.flatnonzero(counts[:, kind]).tolist():
            lacking[kind] -= counts[station, kind] * reach[kind][station]
        gains[:, kind] = reached_from[kind][lacking[kind] > 0].sum(axis=0)

    room_at_station = limits.capacities - counts.sum(axis=1)
    room_in_fleet = limits.fleet_limits - counts.sum(axis=0)
    while (lacking > 0).any():
        # Room only shrinks and gains only fall, so an addition that is ruled out here stays so.
        gains[counts >= limits.most] = 0
        gains[room_at_station <= 0] = 0
        gains[:, room_in_fleet <= 0] = 0
        station, kind = divmod(int(gains.argmax()), len(needs))
        if gains[station, kind] <= 0:
            return counts, False
        counts[station, kind] += 1
        room_at_station[station] -= 1
        room_in_fleet[kind] -= 1
        now_served = reach[kind][station] & (lacking[kind] == 1)
        lacking[kind] -= reach[kind][station]
        gains[:, kind] -= reached_from[kind][now_served].sum(axis=0)
    return counts, True


def _shortfall_problem(data: Data) -> Data:
    """The problem whose only cost is 1 for each vehicle that would have to come from beyond reach."""
    travel = data.travel.copy()
    travel[:, :-1] = np.isinf(travel[:, :-1])
    losses = data.losses.copy()
    losses[: -data.time_layers] = 0.0
    return data._replace(
        install=np.zeros_like(data.install),
        opening=np.zeros_like(data.opening),
        travel=travel,
        losses=losses,
        conflicted=np.zeros_like(data.conflicted),
        has_conflicts=False,
        has_damage=False,
    )
