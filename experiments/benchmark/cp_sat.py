"""What a user would try instead: natural OR-Tools CP-SAT models of rescue and location.

OR-Tools brings its own HiGHS, which clashes with highspy, so this module runs in a process of its own.
CP-SAT needs integers. Costs are scaled and rounded down, so that its bound holds for the real data.
"""

import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import psutil
from ortools.sat.python import cp_model

import fireopt
from fireopt.core.errors import NotApplicableError, listed
from fireopt.core.records import Instance, Plan
from fireopt.instances.location import LocationInstance, LocationPlan
from fireopt.instances.rescue import RescueInstance, RescuePlan

_SCALE = 10_000
_PORTFOLIO = 8


def _scaled(values: Any) -> Any:
    return np.floor(np.nan_to_num(values) * _SCALE + 1e-6).astype(np.int64).tolist()


def _scaled_up(limit: float) -> int:
    """A due date or a deadline. It is rounded up, which can only lower a cost."""
    return -int(_scaled(-limit))


def rescue(instance: RescueInstance, time_limit: float) -> dict[str, Any]:
    """A circuit for each unit over the incidents that it can help, with optional intervals that cannot overlap."""
    started, model = time.perf_counter(), cp_model.CpModel()
    visits: dict[tuple[int, int], Any] = {}
    ends: dict[tuple[int, int], Any] = {}
    cost = []
    release = _scaled(instance.windows.release)
    for unit, processing in enumerate(_scaled(instance.processing_time)):
        travel, ready = _scaled(instance.travel_of(unit)), _scaled(instance.available_at[unit])
        places = np.flatnonzero(instance.can_help[unit]).tolist()
        horizon = max([ready, *release]) + sum(processing[j] + max(row[j] for row in travel) for j in places)
        arcs, intervals = [(0, 0, model.new_bool_var("idle"))], []
        for j in places:
            visit = visits[unit, j] = model.new_bool_var("visit")
            end = ends[unit, j] = model.new_int_var(0, horizon, "end")
            model.add(end == 0).only_enforce_if(~visit)
            model.add(end >= (max(ready, release[j]) + processing[j]) * visit)
            intervals.append(
                model.new_optional_fixed_size_interval_var(end - processing[j], processing[j], visit, "")
            )
            arcs += [(j + 1, j + 1, ~visit), (j + 1, 0, model.new_bool_var("last"))]
            incident = instance.incidents[j]
            if incident.deadline is not None:
                model.add(end <= _scaled_up(incident.deadline))
            lateness = end
            if incident.due:
                lateness = model.new_int_var(0, horizon, "lateness")
                model.add(lateness >= end - _scaled_up(incident.due))
            cost.append(incident.severity * lateness)
        for j in places:
            for i in (-1, *places):
                if i != j:
                    arcs.append((i + 1, j + 1, follows := model.new_bool_var("follows")))
                    before = ready if i < 0 else ends[unit, i]
                    model.add(ends[unit, j] >= before + travel[i + 1][j] + processing[j]).only_enforce_if(
                        follows
                    )
        model.add_circuit(arcs)
        model.add_no_overlap(intervals)
    for j, incident in enumerate(instance.incidents):
        for need in incident.needs:
            helpers = [visits[unit, j] for unit in instance.holders[need]]
            (model.add_bool_or if instance.collaborative else model.add_exactly_one)(helpers)
    model.minimize(sum(cost))

    def read(solver: Any) -> Plan:
        done = sorted((solver.value(ends[key]), *key) for key, visit in visits.items() if solver.value(visit))
        routes = [[j for _, who, j in done if who == unit] for unit in range(len(instance.units))]
        return RescuePlan.from_positions(instance, routes)

    return _solve(model, instance, read, started, time_limit)


def location(instance: LocationInstance, time_limit: float) -> dict[str, Any]:
    """Integer numbers of vehicles placed and sent. An incident's damage is that of the farthest station used."""
    if features := instance.features_used():
        raise NotApplicableError(f"the CP-SAT model does not support {listed(sorted(features))}")
    started, model = time.perf_counter(), cp_model.CpModel()
    prices, losses, needs = _scaled(instance.fleet_costs), _scaled(instance.losses), instance.needs.tolist()
    stations, types = (range(size) for size in instance.most.shape)
    placed, sent, cost = {}, {}, []
    for s, k in np.ndindex(instance.most.shape):
        chosen = {
            z: model.new_bool_var("count") for z in range(instance.least[s, k], instance.most[s, k] + 1)
        }
        model.add_exactly_one(chosen.values())
        placed[s, k] = model.new_int_var(min(chosen), max(chosen), "placed")
        model.add(placed[s, k] == sum(z * flag for z, flag in chosen.items()))
        cost += [prices[s][k][z] * flag for z, flag in chosen.items()]
    for s in stations:
        model.add(sum(placed[s, k] for k in types) <= int(instance.capacities[s]))
    for k in types:
        model.add(sum(placed[s, k] for s in stations) <= int(instance.fleet_limits[k]))
    travel = [_scaled(instance.travel_of(k)) for k in types]
    for i, need in enumerate(needs):
        damage = model.new_int_var(0, max(row[i] for row in losses), "damage")
        cost.append(damage)
        for s in stations:
            used = model.new_bool_var("used")
            model.add(damage >= losses[s][i] * used)
            for k in types:
                sent[s, i, k] = model.new_int_var(0, min(need[k], int(instance.most[s, k])), "sent")
                model.add(sent[s, i, k] <= placed[s, k])
                model.add(sent[s, i, k] == 0).only_enforce_if(~used)
                cost.append(travel[k][s][i] * sent[s, i, k])
        for k in types:
            model.add(sum(sent[s, i, k] for s in stations) == need[k])
    model.minimize(sum(cost))

    def read(solver: Any) -> Plan:
        fleet = np.array([[solver.value(placed[s, k]) for k in types] for s in stations])
        return LocationPlan.from_positions(
            instance, fleet, [(*key, solver.value(n)) for key, n in sent.items()]
        )

    return _solve(model, instance, read, started, time_limit)


def _solve(
    model: Any, instance: Instance, read: Callable[[Any], Plan], started: float, time_limit: float
) -> dict[str, Any]:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(0.0, time_limit - (time.perf_counter() - started))
    # One core, like every other contender. CP-SAT does much better with its portfolio sharing it than with one worker.
    solver.parameters.num_workers = _PORTFOLIO
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {psutil.Process().cpu_num()})
    status = solver.solve(model)
    result: dict[str, Any] = {"status": "no_solution", "stop": "time_limit", "solver": "cp-sat"}
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        verdict = fireopt.check(instance, read(solver))
        if not verdict.feasible or verdict.objective is None:
            raise RuntimeError(f"the CP-SAT model gave an infeasible plan: {verdict.violations[0]}")
        bound = solver.best_objective_bound / _SCALE
        gap = abs(verdict.objective - bound) / (verdict.objective or 1)
        result |= {"status": "feasible", "objective": verdict.objective, "bound": bound, "gap": gap}
    if status == cp_model.OPTIMAL:
        # Of the rounded data. The gap shows what rounding left.
        result |= {"status": "optimal", "stop": "finished"}
    return result | {"seconds": time.perf_counter() - started}
