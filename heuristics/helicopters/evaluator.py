"""The objective of timetables, for a user's own heuristic."""

from typing import Any

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import InputError
from fireopt.heuristics.evaluating import count_evaluator
from fireopt.heuristics.helicopters.timetables import FLYING, new_usage, value_timetables
from fireopt.instances.fields import names_of
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan, check
from fireopt.instances.helicopters.items import START
from fireopt.instances.helicopters.positions import plan_from_positions, stops_by_position


class Evaluator:
    """Values a timetable `[helicopter][interval]`, as in the paper's Figure 7, or a population of them.

    An entry is the position in `places` of where the helicopter is, or -1 while it flies. Each trajectory gets the
    circuits with the fewest changes that suit its helicopters. An infeasible timetable is worth `-inf`.
    """

    def __init__(self, instance: HelicoptersInstance) -> None:
        self._instance = instance
        self._day = instance.arrays
        self.places = (*names_of(instance.places), START)
        intervals = [str(t) for t in range(1, instance.intervals + 1)]
        self._axes = ("helicopter", names_of(instance.helicopters)), ("interval", intervals)
        self._value = count_evaluator("a timetable", self._axes, self._fill)

    def __call__(self, timetables: Any) -> Any:
        return self._value(timetables)

    def timetable(self, plan: HelicoptersPlan) -> Ints:
        """A feasible plan's timetable."""
        if violations := check(self._instance, plan).violations:
            raise InputError(f"the plan is infeasible: {violations[0]}")
        timetable = np.full((self._day.helicopters, self._day.intervals), FLYING)
        for row, stops in zip(timetable, stops_by_position(self._instance, plan), strict=True):
            for node, first, last in stops:
                row[first - 1 : last] = node
        return timetable

    def plan(self, timetable: Any) -> HelicoptersPlan:
        """The plan of a timetable. `check` says why that of an infeasible one is infeasible."""
        day = self._day
        usage = new_usage(day)
        seen = []

        def fill(population: Ints, objectives: Floats) -> None:
            seen.append(population)
            value_timetables(day, population, objectives, usage)

        count_evaluator("a timetable", self._axes, fill)(timetable)
        if len(seen[-1]) != 1 or not ((seen[-1] >= FLYING) & (seen[-1] <= day.start)).all():
            raise InputError(f"expected one timetable, with entries from {FLYING} to {day.start}")
        stops = []
        for row in seen[-1][0]:
            # The appended number is no entry, so the last stretch ends too.
            ends = np.flatnonzero(np.diff(row, append=FLYING - 1)) + 1
            spans = zip((np.append(0, ends[:-1]) + 1).tolist(), ends.tolist(), strict=True)
            stops.append([(row[last - 1], first, last) for first, last in spans if row[last - 1] != FLYING])
        return plan_from_positions(self._instance, stops, usage.circuits)

    def _fill(self, population: Ints, objectives: Floats) -> None:
        value_timetables(self._day, population, objectives, new_usage(self._day))
