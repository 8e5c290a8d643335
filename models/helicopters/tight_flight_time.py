"""The part of `tight` that counts flight time: rule 5, and the terms `blank` and `unused`."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.models.algebra import assign
from fireopt.models.timing import timed


def add(model: pyo.ConcreteModel, day: DayArrays) -> None:
    max_flight, flown, horizon = day.max_flight.tolist(), day.flown.tolist(), day.intervals
    from_start, from_base = (defaultdict[tuple[int, int], list[Any]](list) for _ in range(2))
    for (a, origin, leave, _, _), fly in timed(model.fly.items()):
        if origin >= day.first_base:
            (from_start if origin == day.start else from_base)[a, leave + 1].append(fly)

    model.set_off = pyo.Var(model.A, model.T, bounds=(0, 1))  # a's first run begins in t
    model.take_off = pyo.Var(model.A, model.T, bounds=(0, 1))  # a later run begins in t
    model.airborne = pyo.Var(model.A, model.T, bounds=(0, 1))  # t is flight time
    model.works_later = pyo.Var(model.A, model.T, bounds=(0, 1))  # a later run begins after t
    model.early = pyo.Var(model.A, model.T, bounds=(0, 1))  # t is flight time, and not of the last run
    model.blank = pyo.Var(range(2, horizon), bounds=(0, 1))

    @model.Constraint(model.A, model.T)
    def count_setting_off(m: Any, a: int, t: int) -> Any:
        return m.set_off[a, t] == sum(from_start[a, t])

    @model.Constraint(model.A, model.T)
    def count_taking_off(m: Any, a: int, t: int) -> Any:
        return m.take_off[a, t] == sum(from_base[a, t])

    @model.Constraint(model.A, model.T)
    def airborne_until_landing(m: Any, a: int, t: int) -> Any:
        before = m.airborne[a, t - 1] if t > 1 else 0
        landing = sum(m.stop[a, i, t] for i in day.base_nodes if (a, i, t) in m.STOPS)
        return m.airborne[a, t] == before + m.set_off[a, t] + m.take_off[a, t] - landing

    @model.Constraint(model.A, model.T)
    def run_began_recently(m: Any, a: int, t: int) -> Any:
        """Nobody waits in the air, so this is the limit between rests."""
        first_run = max_flight[a] - flown[a]
        if t <= first_run:
            return pyo.Constraint.Skip
        set_off = sum(m.set_off[a, s] for s in range(t - first_run + 1, t + 1))
        took_off = sum(m.take_off[a, s] for s in range(max(1, t - max_flight[a] + 1), t + 1))
        return m.airborne[a, t] <= set_off + took_off

    @model.Constraint(model.A)
    def daily_limit(m: Any, a: int) -> Any:
        return sum(m.airborne[a, t] for t in m.T) <= int(day.daily_left[a])

    @model.Constraint(range(2, horizon))
    def blank_unless_airborne(m: Any, t: int) -> Any:
        return m.blank[t] + sum(m.airborne[a, t] for a in m.A) >= 1

    @model.Constraint(model.A, model.T)
    def later_work_takes_off(m: Any, a: int, t: int) -> Any:
        return m.works_later[a, t] <= (m.works_later[a, t + 1] + m.take_off[a, t + 1] if t < horizon else 0)

    @model.Constraint(model.A, model.T)
    def early_is_airborne(m: Any, a: int, t: int) -> Any:
        return m.early[a, t] <= m.airborne[a, t]

    @model.Constraint(model.A, model.T)
    def early_has_later_work(m: Any, a: int, t: int) -> Any:
        return m.early[a, t] <= m.works_later[a, t]

    rests = [sum(model.take_off[a, t] for t in model.T) for a in model.A]
    early_flight = [sum(model.early[a, t] for t in model.T) for a in model.A]

    @model.Constraint(model.A)
    def unused_is_not_negative(m: Any, a: int) -> Any:
        """Whole flows imply it. The limits are cut to the day's length, to keep the coefficients small."""
        first_run, later_run = min(max_flight[a] - flown[a], horizon), min(max_flight[a], horizon)
        return early_flight[a] <= later_run * rests[a] - (later_run - first_run) * m.works_later[a, 1]

    model.unused = pyo.Expression(
        expr=sum(
            max_flight[a] * rests[a] - flown[a] * model.works_later[a, 1] - early_flight[a] for a in model.A
        )
    )


def load(model: pyo.ConcreteModel, day: DayArrays, stops: Sequence[Sequence[tuple[int, int, int]]]) -> None:
    set_off, take_off, airborne = (dict[tuple[int, int], int]() for _ in range(3))
    for a, own in enumerate(stops):
        for (origin, _, leave), (node, first, last) in pairwise(own):
            if origin >= day.first_base:
                (set_off if origin == day.start else take_off)[a, leave + 1] = 1
            airborne |= {(a, t): 1 for t in range(leave + 1, last + 1 if node < day.first_base else first)}
    last_take_off = dict(sorted(take_off))
    works_later = {(a, t): 1 for a, last in last_take_off.items() for t in range(1, last)}
    assign(model.set_off, set_off)
    assign(model.take_off, take_off)
    assign(model.airborne, airborne)
    assign(model.works_later, works_later)
    assign(model.early, {index: 1 for index in airborne if index in works_later})
    assign(model.blank, {t: 0 for _, t in airborne}, default=1)
