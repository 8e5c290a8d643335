"""Rescue's scenarios. A row is a unit's route: its length, and then its incidents."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.rescue.search import search
from fireopt.heuristics.scenarios.annealing import Changed, annealed, below, kernels_of, mark
from fireopt.heuristics.scenarios.envelope import Envelope
from fireopt.heuristics.scenarios.stack import Stack, scaled, weighted_mean
from fireopt.instances.rescue import RescueInstance, RescuePlan, check
from fireopt.instances.rescue.windows import ON_TIME
from fireopt.instances.scenarios.building import with_values
from fireopt.jit.decorators import inlined, subroutine

# A move of the base problem's search rebuilds several visits.
_MOVES_PER_ITERATION = 4
# The first temperature of a search for feasible routes, as a share of the start's lateness.
_REPAIR_HEAT = 0.3
# With collaboration a needless visit can pay as a short cut, so a move keeps one with this chance.
_KEEP_NEEDLESS = 0.1


class Data(NamedTuple):
    """A field that does not vary has one scenario, and travel times that the units share have one unit."""

    travel: Floats  # [scenario][unit][from][to]
    processing: Floats  # [scenario][unit][incident]
    severity: Floats  # [scenario][incident]
    release: Floats  # [scenario][incident]
    due: Floats
    deadline: Floats
    available_at: Floats
    can_help: Flags  # [unit][incident]
    first_need: Ints  # [incident], and one more
    meets: Flags  # [unit][need]
    collaborative: bool


@inlined
def visit_cost(severity: float, due: float, deadline: float, completion: float) -> float:
    """The cost of a visit that is completed at this time, or inf if that is too late."""
    if completion > deadline * ON_TIME:
        return np.inf
    return severity * (completion - due) if completion > due * ON_TIME else 0.0


@subroutine
def _route_loss(data: Data, unit: int, route: Ints, scenario: int) -> float:
    travel = data.travel[min(scenario, len(data.travel) - 1), min(unit, data.travel.shape[1] - 1)]
    processing = data.processing[min(scenario, len(data.processing) - 1), unit]
    severity = data.severity[min(scenario, len(data.severity) - 1)]
    release = data.release[min(scenario, len(data.release) - 1)]
    clock = data.available_at[unit]
    origin = 0
    loss = 0.0
    for place in range(1, route[0] + 1):
        incident = route[place]
        clock = max(clock + travel[origin, incident], release[incident]) + processing[incident]
        loss += visit_cost(severity[incident], data.due[incident], data.deadline[incident], clock)
        origin = incident + 1
    return loss if clock < np.inf else np.inf


@subroutine
def _propose(data: Data, routes: Ints, changed: Changed, random: np.random.Generator) -> None:
    """Reverse a part of a route, or shift, swap, relocate or add a visit. All needs stay met."""
    incident = below(random, data.can_help.shape[1])
    unit = _some_helper(data, routes, incident, True, -1, random)
    if unit < 0:
        return
    route = routes[unit]
    place = _place_of(route, incident)
    other = below(random, data.can_help.shape[1])
    other_unit = _some_helper(data, routes, other, True, -1, random)
    move = random.random()
    mark(changed, unit)
    if move < 0.1:
        end = 1 + below(random, route[0])
        for step in range((abs(end - place) + 1) // 2):
            _exchange(route, min(place, end) + step, max(place, end) - step)
    elif move < 0.35 or other_unit < 0:
        _remove(route, place)
        _insert(route, 1 + below(random, route[0] + 1), incident)
    elif move < 0.65 and other_unit == unit:
        _exchange(route, place, _place_of(route, other))
    elif move < 0.65 and other != incident:
        other_route = routes[other_unit]
        other_place = _place_of(other_route, other)
        mark(changed, other_unit)
        _remove(route, place)
        _remove(other_route, other_place)
        if data.can_help[unit, other] and _place_of(route, other) == 0:
            _insert(route, place, other)
        if data.can_help[other_unit, incident] and _place_of(other_route, incident) == 0:
            _insert(other_route, other_place, incident)
        _cover(data, routes, incident, other_unit, changed, random)
        _cover(data, routes, other, unit, changed, random)
    else:
        added = _some_helper(data, routes, incident, False, -1, random) if move < 0.9 else -1
        if added < 0:
            _remove(route, place)
        else:
            mark(changed, added)
            _insert(routes[added], 1 + below(random, routes[added, 0] + 1), incident)
        _cover(data, routes, incident, added, changed, random)


@subroutine
def _cover(
    data: Data, routes: Ints, incident: int, kept: int, changed: Changed, random: np.random.Generator
) -> None:
    """Add random visits until the incident's needs are met, and drop needless ones other than that of unit `kept`."""
    for need in range(data.first_need[incident], data.first_need[incident + 1]):
        if _visitors_meeting(data, routes, incident, need) == 0:
            unit = _some_helper(data, routes, incident, False, need, random)
            mark(changed, unit)
            _insert(routes[unit], 1 + below(random, routes[unit, 0] + 1), incident)
    if data.collaborative and random.random() < _KEEP_NEEDLESS:
        return
    first = below(random, len(routes))
    for step in range(len(routes)):
        unit = (first + step) % len(routes)
        place = _place_of(routes[unit], incident) if data.can_help[unit, incident] else 0
        is_needless = place > 0 and unit != kept
        for need in range(data.first_need[incident], data.first_need[incident + 1]):
            if is_needless and data.meets[unit, need]:
                is_needless = _visitors_meeting(data, routes, incident, need) > 1
        if is_needless:
            mark(changed, unit)
            _remove(routes[unit], place)


@subroutine
def _some_helper(
    data: Data, routes: Ints, incident: int, visits: bool, need: int, random: np.random.Generator
) -> int:
    """A random unit that can help, and that visits the incident or does not. It meets `need`, unless that is −1."""
    chosen = -1
    seen = 0
    for unit in range(len(routes)):
        is_able = data.can_help[unit, incident] if need < 0 else data.meets[unit, need]
        if is_able and (_place_of(routes[unit], incident) > 0) == visits:
            seen += 1
            if seen == 1 or below(random, seen) == 0:
                chosen = unit
    return chosen


@subroutine
def _visitors_meeting(data: Data, routes: Ints, incident: int, need: int) -> int:
    count = 0
    for unit in range(len(routes)):
        if data.meets[unit, need] and _place_of(routes[unit], incident) > 0:
            count += 1
    return count


@subroutine
def _place_of(route: Ints, incident: int) -> int:
    """The place of the visit, from 1, or 0 if there is none."""
    for place in range(1, route[0] + 1):
        if route[place] == incident:
            return place
    return 0


@subroutine
def _insert(route: Ints, place: int, incident: int) -> None:
    route[0] += 1
    for later in range(route[0], place, -1):
        route[later] = route[later - 1]
    route[place] = incident


@subroutine
def _remove(route: Ints, place: int) -> None:
    for later in range(place, route[0]):
        route[later] = route[later + 1]
    route[0] -= 1


@subroutine
def _exchange(route: Ints, one: int, other: int) -> None:
    route[one], route[other] = route[other], route[one]


class RescueStack(Stack):
    """Routes, whose timetable adapts to the scenario."""

    base: RescueInstance
    kernels = kernels_of(__name__, _route_loss, _propose)

    @property
    def numbers(self) -> int:
        return self.base.processing_time.size + int(np.prod(self.many.changes.shapes.get("travel_time", ())))

    @property
    def numbers_read(self) -> int:
        return 4 * self.size

    @property
    def size(self) -> int:
        return max(1, sum(len(incident.needs) for incident in self.base.incidents))

    def _data(self) -> Data:
        base = self.base
        holders = [base.holders.get(need, []) for incident in base.incidents for need in incident.needs]
        meets = np.zeros((len(base.units), len(holders)), dtype=np.bool_)
        for need, units in enumerate(holders):
            meets[units, need] = True
        travel = self._distinct("travel_time")
        return Data(
            travel=travel if travel.ndim == 4 else travel[:, np.newaxis].copy(),
            processing=self._distinct("processing_time"),
            severity=self._distinct("incidents.severity"),
            release=self._distinct("incidents.release"),
            due=base.windows.due.copy(),
            deadline=base.windows.deadline.copy(),
            available_at=base.available_at.copy(),
            can_help=base.can_help.copy(),
            first_need=np.cumsum([0, *(len(incident.needs) for incident in base.incidents)]),
            meets=meets,
            collaborative=base.collaborative,
        )

    def _distinct(self, name: str) -> Floats:
        values = self.field(name)
        return np.array(values if name in self.many.varying else values[:1], order="C")

    def obeys_fixed_rules(self, plan: RescuePlan) -> bool:
        return all(fault.rule in ("unreachable", "deadline") for fault in check(self.base, plan).violations)

    def decisions(self, plan: RescuePlan) -> Ints:
        routes = np.zeros((len(self.base.units), 1 + len(self.base.incidents)), dtype=np.int64)
        for row, stops in zip(routes, plan.positions(self.base), strict=True):
            row[: 1 + len(stops)] = [len(stops), *stops]
        return routes

    def plan(self, decisions: Ints) -> RescuePlan:
        return RescuePlan.from_positions(self.base, (row[1 : 1 + row[0]].tolist() for row in decisions))

    def losses(self, decisions: Ints) -> Floats:
        """Until `data` is needed for something else, only the numbers that the routes use are drawn."""
        if "data" in vars(self):
            return super().losses(decisions)
        units, places = np.nonzero(np.arange(decisions.shape[1] - 1) < decisions[:, :1])
        incidents = decisions[units, places + 1]
        origins = np.where(places == 0, 0, decisions[units, places] + 1)
        count = len(self.base.incidents)
        is_by_unit = len(self.many.changes.shapes.get("travel_time", self.base.legs.shape)) == 3
        travel = self.field("travel_time", (is_by_unit * units * (count + 1) + origins) * count + incidents)
        processing = self.field("processing_time", units * count + incidents)
        release = self.field("incidents.release", incidents)
        completion = np.empty(travel.shape)
        for visit, (unit, place) in enumerate(zip(units, places, strict=True)):
            free_at = completion[:, visit - 1] if place else self.base.available_at[unit]
            completion[:, visit] = np.maximum(free_at + travel[:, visit], release[:, visit])
            completion[:, visit] += processing[:, visit]
        windows = self.base.windows
        costs = self.field("incidents.severity", incidents) * windows.lateness(incidents.tolist(), completion)
        is_late = completion > windows.deadline[incidents] * ON_TIME
        return np.asarray(np.where(is_late, np.inf, costs).sum(axis=1))

    def weighted(self, weights: Floats) -> RescueInstance:
        means = {name: weighted_mean(self.field(name), weights) for name in self.many.varying}
        instance: RescueInstance = with_values(self.base, means)
        return instance

    @property
    def is_linear(self) -> bool:
        return self.many.is_linear

    @property
    def is_relaxed(self) -> bool:
        """A completion time is convex in the times, so by Jensen's inequality the mean times cost no more."""
        return self.is_linear or "incidents.severity" not in self.many.varying

    def base_search(self, instance: RescueInstance, budget: Budget) -> RescuePlan | None:
        return search(instance, scaled(budget, _MOVES_PER_ITERATION))

    @cached_property
    def horizon(self) -> float:
        """A time that no route without unreachable legs passes, in any scenario."""
        data: Data = self.data
        longest = data.travel.max(axis=(0, 1, 2), where=np.isfinite(data.travel), initial=0.0)
        work = data.processing.max(axis=(0, 1), where=data.can_help, initial=0.0)
        return float(max(data.release.max(initial=0.0), data.available_at.max()) + longest.sum() + work.sum())

    def repaired(self, decisions: Ints | None, budget: Budget) -> Ints | None:
        """Anneal the mean time by which visits miss their deadlines. An unreachable leg counts as a very long one."""
        data: Data = self.data
        too_long = 2 * self.horizon + 1
        lenient = data._replace(
            travel=np.minimum(data.travel, too_long),
            severity=np.ones((1, len(data.due))),
            due=np.minimum(data.deadline, too_long - 0.5),
            deadline=np.full(len(data.due), np.inf),
        )
        mean = Envelope(np.full(len(self), 1 / len(self)), np.zeros(len(self)))
        start = self._any_cover() if decisions is None else decisions
        assert self.kernels is not None and budget.iterations is not None
        routes = annealed(self.kernels, lenient, mean, start, _REPAIR_HEAT, budget.iterations, budget)
        return routes if np.isfinite(self.losses(routes)).all() else None

    def _any_cover(self) -> Ints:
        """Routes that meet each need by its first holder."""
        base = self.base
        senders = [{base.holders[need][0] for need in incident.needs} for incident in base.incidents]
        routes = [
            [at for at, units in enumerate(senders) if unit in units] for unit in range(len(base.units))
        ]
        return self.decisions(RescuePlan.from_positions(base, routes))
