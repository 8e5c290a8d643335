"""Constraints (1) to (48) of the paper's MILP."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.models.algebra import row
from fireopt.models.timing import TimedSet, timed


class Graph:
    """Each helicopter's edges. Mend: they are the legs of a circuit, so none lands between load and drop."""

    def __init__(self, day: DayArrays) -> None:
        self.time = {(i, j, a): int(day.legs[a, i, j]) for a, i, j in np.argwhere(day.legs).tolist()}
        self.edges: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        self.after: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        self.before: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for i, j, a in self.time:
            self.edges[a].append((i, j))
            self.after[i, a].append(j)
            self.before[j, a].append(i)

    def flying(self, m: Any, a: int, t: int) -> Any:
        return sum(m.x[i, j, a, t] for i, j in self.edges[a])

    def flight_time(self, m: Any, a: int, t: int) -> Any:
        """1 if helicopter a flies, loads or drops in t."""
        return self.flying(m, a, t) + sum(m.y[i, a, t] for i in m.NCI)

    def inbound(self, m: Any, j: int, a: int, t: int) -> Any:
        return sum(m.x[i, j, a, t] for i in self.before[j, a])

    def outbound(self, m: Any, i: int, a: int, intervals: range) -> Any:
        return sum(m.x[i, j, a, t] for j in self.after[i, a] for t in intervals)


def add_capacities(model: pyo.ConcreteModel, day: DayArrays) -> None:
    slots, wc = day.slots.tolist(), day.capacity.tolist()

    @model.Constraint(model.NB, model.T)
    def eq1_base_slots(m: Any, i: int, t: int) -> Any:
        return sum(m.y[i, a, t] for a in m.A) <= slots[i]

    @model.Constraint(model.NC, model.T)
    def eq2_water_slots(m: Any, i: int, t: int) -> Any:
        return sum(m.y[i, a, t] for a in m.A) <= slots[i]

    @model.Constraint(model.NC, model.T)
    def eq3_eq4_water_left(m: Any, i: int, t: int) -> Any:
        return sum(wc[a] * m.y[i, a, t] for a in m.A) <= m.ca[i, t]


def add_stops(model: pyo.ConcreteModel, day: DayArrays) -> None:
    alpha, end = day.service.tolist(), day.intervals

    @model.Constraint(model.NI, model.A, model.T)
    def eq5_drop_only_if_loaded(m: Any, i: int, a: int, t: int) -> Any:
        return m.y[i, a, t] <= m.z[a, t]

    @model.Constraint(model.NC, model.A, model.T)
    def eq6_load_only_if_empty(m: Any, i: int, a: int, t: int) -> Any:
        return m.y[i, a, t] <= 1 - m.z[a, t]

    stays = [
        (i, a, t, later)
        for i, a, t in timed(model.NCI * model.A * model.T2)
        for later in range(t + 1, min(end, t + alpha[a][i] - 1) + 1)
    ]

    @model.Constraint(stays)
    def eq7_service_lasts(m: Any, i: int, a: int, t: int, later: int) -> Any:
        return m.y[i, a, t] - m.y[i, a, t - 1] <= m.y[i, a, later]

    @model.Constraint(model.NI, model.A, model.T2)
    def eq8_drop_ends_on_time(m: Any, i: int, a: int, t: int) -> Any:
        return m.y[i, a, t] - m.y[i, a, t - 1] <= m.ed[i, a, min(end, t + alpha[a][i])]

    @model.Constraint(model.NC, model.A, model.T2)
    def eq9_load_ends_on_time(m: Any, i: int, a: int, t: int) -> Any:
        return m.y[i, a, t] - m.y[i, a, t - 1] <= m.ec[i, a, min(end, t + alpha[a][i])]

    @model.Constraint(model.NB, model.A, model.T2)
    def eq10_leaving_ends_a_rest(m: Any, i: int, a: int, t: int) -> Any:
        return m.y[i, a, t - 1] - m.y[i, a, t] <= m.e[i, a, t - 1]

    @model.Constraint(model.NB, model.A, model.T)
    def eq11_rest_ends_at_its_base(m: Any, i: int, a: int, t: int) -> Any:
        return m.e[i, a, t] <= m.y[i, a, t]

    @model.Constraint(model.NB, model.A, model.T2)
    def eq12_leaves_after_a_rest(m: Any, i: int, a: int, t: int) -> Any:
        return m.y[i, a, t] <= 1 - m.e[i, a, t - 1]

    @model.Constraint(model.NC, model.A, model.T2)
    def eq13_leaving_ends_a_load(m: Any, i: int, a: int, t: int) -> Any:
        return m.y[i, a, t - 1] - m.y[i, a, t] <= m.ec[i, a, t]

    @model.Constraint(model.NC, model.A, model.T2)
    def eq14_load_ends_at_its_point(m: Any, i: int, a: int, t: int) -> Any:
        return m.ec[i, a, t] <= m.y[i, a, t - 1]

    @model.Constraint(model.NC, model.A, model.T2)
    def eq15_leaves_after_a_load(m: Any, i: int, a: int, t: int) -> Any:
        return m.y[i, a, t] <= 1 - m.ec[i, a, t]

    @model.Constraint(model.NI, model.A, model.T2)
    def eq16_leaving_ends_a_drop(m: Any, i: int, a: int, t: int) -> Any:
        return m.y[i, a, t - 1] - m.y[i, a, t] <= m.ed[i, a, t]

    @model.Constraint(model.NI, model.A, model.T2)
    def eq17_drop_ends_at_its_point(m: Any, i: int, a: int, t: int) -> Any:
        return m.ed[i, a, t] <= m.y[i, a, t - 1]

    @model.Constraint(model.NI, model.A, model.T2)
    def eq18_leaves_after_a_drop(m: Any, i: int, a: int, t: int) -> Any:
        return m.y[i, a, t] <= 1 - m.ed[i, a, t]


def add_regulations(model: pyo.ConcreteModel, day: DayArrays, graph: Graph) -> None:
    end = day.intervals

    @model.Constraint(model.A)
    def eq19_daily_flight(m: Any, a: int) -> Any:
        return sum(graph.flight_time(m, a, t) for t in m.T) <= int(day.daily_left[a])

    @model.Constraint(model.A, model.T)
    def eq20_consecutive_flight(m: Any, a: int, t: int) -> Any:
        return m.cntv[a, t] <= int(day.max_flight[a])

    @model.Constraint(model.A, model.T)
    def eq21_no_flight_time_saved_up(m: Any, a: int, t: int) -> Any:
        return m.cntv[a, t] >= 0

    @model.Constraint(model.NB, model.A, model.T2)
    def eq22_least_rest(m: Any, i: int, a: int, t: int) -> Any:
        # Mend: the end of the day may cut the last rest short.
        rest = range(t, min(end, t + day.min_rest[a] - 1) + 1)
        arrives = m.y[i, a, t] - m.y[i, a, t - 1] + m.e[i, a, t - 1]
        return sum(m.y[i, a, later] for later in rest) >= len(rest) * arrives

    @model.Constraint(model.A)
    def eq23_rest_still_owed(m: Any, a: int) -> Any:
        # Mend: it is spent at the start, not at a fire point.
        owed = int(day.wait[a])
        return sum(m.y[day.start, a, t] for t in range(1, min(end, owed) + 1)) >= owed


def add_movements(model: pyo.ConcreteModel, day: DayArrays, graph: Graph) -> None:
    end = day.intervals

    @model.Constraint(model.A)
    def eq24_ends_at_a_base(m: Any, a: int) -> Any:
        return sum(m.y[i, a, end] for i in m.NB) >= 1

    @model.Constraint(model.A)
    def eq25_begins_at_its_start(m: Any, a: int) -> Any:
        return m.y[day.start, a, 1] == 1

    @model.Constraint(model.E, model.T2)
    def eq26_arrives_on_time(m: Any, i: int, j: int, a: int, t: int) -> Any:
        return m.y[j, a, min(end, t + graph.time[i, j, a])] >= m.x[i, j, a, t] - m.x[i, j, a, t - 1]

    @model.Constraint(model.E, model.T2)
    def eq27_leaves_from_where_it_is(m: Any, i: int, j: int, a: int, t: int) -> Any:
        return m.x[i, j, a, t] - m.x[i, j, a, t - 1] <= m.y[i, a, t - 1]

    @model.Constraint(range(day.start), model.A, model.T2)
    def eq28_arrived_or_stayed(m: Any, j: int, a: int, t: int) -> Any:
        return m.y[j, a, t] <= graph.inbound(m, j, a, t - 1) + m.y[j, a, t - 1]

    @model.Constraint(model.N, model.A, range(1, end))
    def eq29_stays_or_flies(m: Any, i: int, a: int, t: int) -> Any:
        return m.y[i, a, t] - m.y[i, a, t + 1] <= graph.outbound(m, i, a, range(t + 1, t + 2))

    flights = [
        (i, j, a, t, later)
        for (i, j, a), time in timed(graph.time.items())
        for t in model.T2
        for later in range(t + 1, min(end, t + time - 1) + 1)
    ]

    @model.Constraint(TimedSet(flights, dimen=5))
    def eq30_flight_lasts(m: Any, i: int, j: int, a: int, t: int, later: int) -> Any:
        return m.x[i, j, a, t] - m.x[i, j, a, t - 1] <= m.x[i, j, a, later]

    # Mend, in (31) and (32): l is only summed over.
    @model.Constraint(model.NCI, model.A, model.T)
    def eq31_leaves_water_and_fire(m: Any, j: int, a: int, t: int) -> Any:
        return row(graph.inbound(m, j, a, t) <= graph.outbound(m, j, a, range(t + 1, end + 1)))

    @model.Constraint(model.NB, model.A, model.T)
    def eq32_leaves_or_stays_at_a_base(m: Any, j: int, a: int, t: int) -> Any:
        afterwards = range(t + 1, end + 1)
        stays = sum(m.y[j, a, later] for later in afterwards)
        return row(graph.inbound(m, j, a, t) <= graph.outbound(m, j, a, afterwards) + stays)

    @model.Constraint(model.A, model.T)
    def eq33_one_place_at_a_time(m: Any, a: int, t: int) -> Any:
        return sum(m.y[i, a, t] for i in m.N) + graph.flying(m, a, t) <= 1


def add_trajectories(model: pyo.ConcreteModel, day: DayArrays) -> None:
    trajectory, ev = day.trajectory.tolist(), np.diff(day.window, prepend=0).tolist()

    # Mend: one point of each kind, not one in all.
    @model.Constraint(["water", "fire"], model.W, model.T)
    def eq34_one_point(m: Any, kind: str, w: int, t: int) -> Any:
        return sum(m.r[i, w, t] for i in (m.NC if kind == "water" else m.NI)) <= 1

    @model.Constraint(model.NCI, model.W, model.T2)
    def eq35_keeps_its_points(m: Any, i: int, w: int, t: int) -> Any:
        return m.r[i, w, t - 1] <= m.r[i, w, t] + m.cw[w, t]

    @model.Constraint(model.NCI, model.W, model.T2)
    def eq36_new_point_is_a_change(m: Any, i: int, w: int, t: int) -> Any:
        return m.aux[w, t] >= m.r[i, w, t] - m.r[i, w, t - 1]

    @model.Constraint(model.W, model.T2)
    def eq37_change_uses_the_leave(m: Any, w: int, t: int) -> Any:
        return m.cw[w, t] <= ev[t] + m.cw[w, t - 1] - m.aux[w, t - 1]

    @model.Constraint(model.W, model.T2)
    def eq38_leave_lasts_until_used(m: Any, w: int, t: int) -> Any:
        return m.cw[w, t] >= m.cw[w, t - 1] - m.aux[w, t - 1]

    @model.Constraint(model.W, model.T2)
    def eq39_evolution_gives_leave(m: Any, w: int, t: int) -> Any:
        return m.cw[w, t] >= ev[t]

    @model.Constraint(model.NCI, model.W, model.T)
    def eq40_one_behind_another(m: Any, i: int, w: int, t: int) -> Any:
        return sum(m.y[i, a, t] for a in m.A if trajectory[a] == w) <= 1

    @model.Constraint(model.NCI, model.A, model.T)
    def eq41_only_at_its_points(m: Any, i: int, a: int, t: int) -> Any:
        return m.y[i, a, t] <= m.r[i, trajectory[a], t]


def add_counters(model: pyo.ConcreteModel, day: DayArrays, graph: Graph) -> None:
    @model.Constraint(range(2, day.intervals))
    def eq42_someone_works(m: Any, t: int) -> Any:
        return sum(graph.flight_time(m, a, t) for a in m.A) + m.h1[t] >= 1

    @model.Constraint(model.A, model.T2)
    def eq43_unused_time_adds_up(m: Any, a: int, t: int) -> Any:
        return m.faux[a, t] >= m.faux[a, t - 1]

    # (44) to (47)
    for nothing_yet in (model.e[:, :, 1], model.ec[:, :, 1], model.ed[:, :, 1], model.aux[:, 1]):
        nothing_yet.fix(0)
    # (48). Mend: an evolution in interval 1 counts as any other does.
    model.cw[:, 1].fix(int(day.window[1]))
