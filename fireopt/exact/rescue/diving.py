"""Primal heuristics on the master's solution: rounding, and diving with column generation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fireopt.exact.rescue.column_generation import ColumnGeneration, Node, Tools
from fireopt.exact.rescue.graph import UnitType
from fireopt.exact.rescue.master import MasterSolution
from fireopt.exact.rescue.restrictions import Restrictions
from fireopt.heuristics.rescue.arrays import Arrays

# Each step of a dive settles this share of the fractional visits, those nearest to 1.
_SETTLED_PER_STEP = 0.04
_FRACTIONAL = 0.01
_MOVES_PER_STEP, _MOVES_AT_THE_END = 2, 60


def rounded(data: Arrays, types: Sequence[UnitType], solution: MasterSolution) -> list[list[int]]:
    """Give the routes of largest value to the units, less their needless visits. Needs may be left unmet."""
    routes: list[list[int]] = [[] for _ in data.available_at]
    idle, met = [list(unit_type.units) for unit_type in types], np.zeros(len(data.meets), np.bool_)
    for column, at in enumerate(solution.columns.types):
        if not idle[at]:
            continue
        unit, graph = idle[at][-1], types[at].graph
        for stop in dict.fromkeys(solution.columns.route(column)):
            incident = int(graph.incidents[stop])
            needs = slice(*data.first_need[incident : incident + 2])
            if (data.meets[needs, unit] > met[needs]).any() or (
                data.collaborative and graph.detour[stop] < 0
            ):
                met[needs] |= data.meets[needs, unit]
                routes[unit].append(incident)
        if routes[unit]:
            idle[at].pop()
    return routes


def dive(node: Node, bound: float, tools: Tools) -> None:
    """Settle the visits nearest to 1 and generate columns again, until the solution is whole or too dear."""
    primal, routes = tools.primal, None
    generation = ColumnGeneration(replace(node, decisions=()), bound, tools, None)
    while not primal.search_budget.expired() and (solution := generation.converge(roughly=True)) is not None:
        generation.forbid_cycles(solution)
        routes = rounded(primal.data, tools.types, solution)
        primal.polish(routes, _MOVES_PER_STEP)
        visits = _settled(primal.data, tools, solution, generation.allowed)
        if visits is None:
            break
        generation.restrict(visits)
    if routes:
        primal.polish(routes, _MOVES_AT_THE_END)


def _settled(
    data: Arrays, tools: Tools, solution: MasterSolution, allowed: Restrictions
) -> Restrictions | None:
    """A visit is settled by barring the types that would bring nothing else there, or if none is used, itself."""
    visits, values, meets = allowed.visits.copy(), solution.visits, tools.separator.meets
    fractional = np.argwhere((values > _FRACTIONAL) & (values < 1 - _FRACTIONAL))
    if not len(fractional):
        return None
    fractional = fractional[np.argsort(-values[tuple(fractional.T)], kind="stable")]
    wanted = 1 + int(_SETTLED_PER_STEP * len(fractional))
    for at, incident in fractional.tolist():
        needs = meets[slice(*data.first_need[incident : incident + 2])]
        rivals = ~(needs > needs[:, [at]]).any(axis=0) & visits[:, incident]
        rivals[at] = False
        if visits[at, incident] and (values[rivals, incident] > _FRACTIONAL).any():
            visits[rivals, incident] = False
            if not (wanted := wanted - 1):
                break
    if np.array_equal(visits, allowed.visits):
        visits[tuple(fractional[-1])] = False
    return replace(allowed, visits=visits)
