"""Primal heuristics on the master's solution: rounding, and diving with column generation. They give no bounds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fireopt.exact.rescue.column_generation import ColumnGeneration
from fireopt.exact.rescue.graph import UnitType
from fireopt.exact.rescue.master import MasterSolution
from fireopt.exact.rescue.node import Context, Node
from fireopt.exact.rescue.restrictions import Restrictions
from fireopt.heuristics.rescue.arrays import Arrays, needs_of

# Each step of a dive settles this share of the fractional visits, those nearest to 1.
_SETTLED_PER_STEP = 0.04
# A dive takes a value this near 0 or 1 for an integer.
_FRACTIONAL = 0.01
# The moves of annealing for each incident, after each step's rounding and after the last.
_MOVES_PER_STEP = 2
_MOVES_AT_THE_END = 60


def rounded(data: Arrays, types: Sequence[UnitType], solution: MasterSolution) -> list[list[int]]:
    """Give the routes of largest value to the units, less their needless visits. Needs may be left unmet."""
    routes: list[list[int]] = [[] for _ in data.available_at]
    idle_units = [list(unit_type.units) for unit_type in types]
    is_met = np.zeros(len(data.meets), np.bool_)
    for column, unit_type in enumerate(solution.columns.types):
        if not idle_units[unit_type]:
            continue
        unit = idle_units[unit_type][-1]
        graph = types[unit_type].graph
        for stop in dict.fromkeys(solution.columns.route(column)):
            incident = int(graph.incidents[stop])
            needs = slice(data.first_need[incident], data.first_need[incident + 1])
            meets_a_new_need = (data.meets[needs, unit] & ~is_met[needs]).any()
            may_be_a_short_cut = data.collaborative and graph.detour[stop] < 0
            if meets_a_new_need or may_be_a_short_cut:
                is_met[needs] |= data.meets[needs, unit]
                routes[unit].append(incident)
        if routes[unit]:
            idle_units[unit_type].pop()
    return routes


def dive(node: Node, bound: float, context: Context) -> None:
    """Settle the visits nearest to 1 and generate columns again, until the solution is integer or is pruned."""
    primal = context.primal
    generation = ColumnGeneration(replace(node, decisions=()), bound, context, report=None)
    routes = None
    while not primal.search_budget.out_of_time() and (solution := generation.converge()) is not None:
        generation.forbid_cycles(solution)
        routes = rounded(context.data, context.types, solution)
        primal.polish(routes, _MOVES_PER_STEP)
        allowed = _settled(context, solution, generation.allowed)
        if allowed is None:
            break
        generation.restrict(allowed)
    if routes:
        primal.polish(routes, _MOVES_AT_THE_END)


def _settled(context: Context, solution: MasterSolution, allowed: Restrictions) -> Restrictions | None:
    """The restrictions after one step of a dive. None if no visit is fractional.

    A type's visit is settled by barring its *rivals*: the types that would meet no other need there. If no rival of
    any visit is in use, the visit of least value is barred.
    """
    values = solution.visits
    fractional = np.argwhere((values > _FRACTIONAL) & (values < 1 - _FRACTIONAL))
    if len(fractional) == 0:
        return None
    fractional = fractional[np.argsort(-values[tuple(fractional.T)], kind="stable")]
    visits = allowed.visits.copy()
    wanted = 1 + int(_SETTLED_PER_STEP * len(fractional))
    settled = 0
    for unit_type, incident in fractional.tolist():
        meets = context.separator.meets[needs_of(context.data, incident)]  # [need][type]
        meets_another_need = (meets & ~meets[:, [unit_type]]).any(axis=0)
        rivals = visits[:, incident] & ~meets_another_need
        rivals[unit_type] = False
        if visits[unit_type, incident] and (values[rivals, incident] > _FRACTIONAL).any():
            visits[rivals, incident] = False
            settled += 1
            if settled == wanted:
                break
    if settled == 0:
        visits[tuple(fractional[-1])] = False
    return replace(allowed, visits=visits)
