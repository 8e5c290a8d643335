"""Iterated local search on one route with due dates, where no unit waits and no leg's time depends on its origin.

That is the weighted tardiness problem on one machine. A move leaves the visits outside its stretch where they are, so
all shifts of one visit are valued in one pass, and most swaps are ruled out in constant time. A perturbation makes a
few random swaps, and every few perturbations the search returns to the best order.

Congram, Potts and van de Velde (2002), An iterated dynasearch algorithm for the single-machine total weighted tardiness
scheduling problem, INFORMS Journal on Computing 14(1), 52-67, whose perturbations these are.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.drawing import below
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.instances.rescue.windows import Windows
from fireopt.jit.decorators import compiled, inlined, subroutine

_MOST_SWAPS = 6
_PERTURBATIONS_PER_RETURN = 5
# A gain under this share of severity × time, both summed over the route, may be rounding error.
_LEAST_GAIN = 1e-13
# The clock is read between batches of about so many pairs of visits.
_PAIRS_PER_BATCH = 200_000
# A descent does not read the clock, and takes up to a second on a route of this length.
_MOST_STOPS = 1000


def is_tardiness_problem(data: Arrays, windows: Windows) -> bool:
    """Whether every route that the units can have suits this search."""
    incidents = len(data.severity)
    from_elsewhere = ~np.eye(incidents + 1, incidents, k=-1, dtype=np.bool_)
    return bool(
        np.isinf(windows.deadline).all()
        and (windows.release <= data.available_at.min()).all()
        and np.bincount(data.helpers).max(initial=0) <= _MOST_STOPS
        and np.isfinite(data.travel[:, 0]).all()
        and (data.travel == data.travel[:, :1]).all(where=from_elsewhere)
    )


class _Machine(NamedTuple):
    """A route's visits, which are numbered from 0, and an order of them. Times count from when the unit is free."""

    leg: Floats
    severity: Floats
    due: Floats
    least_gain: float
    order: Ints
    done: Floats  # by place in the order: when that visit is completed
    best: Ints


class TardinessSequencer:
    """The orders of one unit's route, with the methods of `Sequencer`."""

    def __init__(
        self, data: Arrays, windows: Windows, unit: int, route: Sequence[int], random: np.random.Generator
    ) -> None:
        self._data = data
        self._unit = unit
        self._random = random
        self._incidents = np.array(route)
        leg = data.legs_along(unit, route)
        severity = data.severity[self._incidents]
        self._machine = _Machine(
            leg=leg,
            severity=severity,
            due=windows.due[self._incidents] - data.available_at[unit],
            least_gain=_LEAST_GAIN * float(severity.sum() * (leg.sum() + data.available_at[unit])),
            order=np.arange(len(route)),
            done=np.zeros(len(route)),
            best=np.arange(len(route)),
        )

    def best(self) -> dict[int, list[int]]:
        return {self._unit: self._incidents[self._machine.best].tolist()}

    @property
    def cost(self) -> float:
        return self._data.route_cost(self._unit, self.best()[self._unit])

    def construct(self) -> None:
        """Begin afresh, from a random order."""
        self._random.shuffle(self._machine.best)

    def descend(self, budget: Budget) -> None:
        _iterate(self._machine, 0, self._random)

    def cool(self, perturbations: int, patience: int, budget: Budget, seconds: float = math.inf) -> None:
        """Perturb and descend so often, or until `seconds` or `patience` perturbations without a gain have passed."""
        deadline = budget.elapsed() + seconds
        batch = max(1, _PAIRS_PER_BATCH // len(self._incidents) ** 2)
        idle = 0
        for made in range(0, perturbations, batch):
            cost = self.cost
            if cost == 0 or idle >= patience or budget.out_of_time() or budget.elapsed() >= deadline:
                return
            _iterate(self._machine, min(batch, perturbations - made), self._random)
            idle = 0 if self.cost < cost else idle + batch


@compiled
def _iterate(machine: _Machine, perturbations: int, random: np.random.Generator) -> None:
    """Descend from the best order, and then after each perturbation. An order that costs no more becomes the best."""
    order = machine.order
    least = np.inf
    for made in range(perturbations + 1):
        if made % _PERTURBATIONS_PER_RETURN == 0:
            _copy(machine.best, order)
        if made > 0:
            for _ in range(1 + below(random, _MOST_SWAPS)):
                _swap(order, below(random, len(order)), below(random, len(order)))
        cost = _descend(machine)
        if cost <= least:
            least = cost
            _copy(order, machine.best)


@subroutine
def _descend(machine: _Machine) -> float:
    """Make the best move of each place in turn, until no place has one that gains. Return the cost."""
    order = machine.order
    cost = _timed(machine)
    place = 0
    unimproved = 0
    while unimproved < len(order):
        shift_gain, to = _best_shift(machine, place)
        partner = _better_swap(machine, place, shift_gain)
        if partner != place:
            _swap(order, place, partner)
        else:
            step = 1 if to > place else -1
            for passed in range(place, to, step):
                _swap(order, passed, passed + step)
        unimproved += 1
        if partner != place or to != place:
            cost = _timed(machine)
            unimproved = 0
        place = (place + 1) % len(order)
    return cost


@subroutine
def _best_shift(machine: _Machine, place: int) -> tuple[float, int]:
    """The greatest gain from moving one visit, and its new place. That is `place` if no move gains."""
    visit = machine.order[place]
    leg = machine.leg[visit]
    present = _cost(machine, visit, machine.done[place])
    best = machine.least_gain
    best_place = place
    gain = present
    for to in range(place + 1, len(machine.order)):
        other = machine.order[to]
        gain += _cost(machine, other, machine.done[to]) - _cost(machine, other, machine.done[to] - leg)
        net = gain - _cost(machine, visit, machine.done[to])
        if net > best:
            best = net
            best_place = to
    gain = present
    for to in range(place - 1, -1, -1):
        other = machine.order[to]
        gain += _cost(machine, other, machine.done[to]) - _cost(machine, other, machine.done[to] + leg)
        if gain <= best:  # It only falls from here on.
            break
        net = gain - _cost(machine, visit, machine.done[to] - machine.leg[other] + leg)
        if net > best:
            best = net
            best_place = to
    return best, best_place


@subroutine
def _better_swap(machine: _Machine, place: int, best: float) -> int:
    """The later place whose swap with this one gains most, if that is more than `best`. Otherwise `place`."""
    visit = machine.order[place]
    done = machine.done
    present = _cost(machine, visit, done[place])
    partner = place
    late_between = 0.0  # the severity of the late visits between the two places
    for to in range(place + 1, len(done)):
        other = machine.order[to]
        delay = machine.leg[other] - machine.leg[visit]
        gain = present - _cost(machine, visit, done[to])
        gain += _cost(machine, other, done[to]) - _cost(machine, other, done[place] + delay)
        # A visit's cost is convex in its time, so those in between gain at most −delay × `late_between`.
        if gain - delay * late_between > best:
            for between in range(place + 1, to):
                passed = machine.order[between]
                gain += _cost(machine, passed, done[between]) - _cost(machine, passed, done[between] + delay)
            if gain > best:
                best = gain
                partner = to
        if done[to] > machine.due[other]:
            late_between += machine.severity[other]
    return partner


@subroutine
def _timed(machine: _Machine) -> float:
    """Fill in `done`, and return the order's cost."""
    clock = 0.0
    cost = 0.0
    for place, visit in enumerate(machine.order):
        clock += machine.leg[visit]
        machine.done[place] = clock
        cost += _cost(machine, visit, clock)
    return cost


@inlined
def _cost(machine: _Machine, visit: int, completion: float) -> float:
    return float(machine.severity[visit] * max(0.0, completion - machine.due[visit]))


@inlined
def _swap(order: Ints, one: int, other: int) -> None:
    order[one], order[other] = order[other], order[one]


@subroutine
def _copy(source: Ints, target: Ints) -> None:
    for place in range(len(source)):
        target[place] = source[place]
