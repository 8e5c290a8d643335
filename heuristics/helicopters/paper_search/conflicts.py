"""Finds the rules between helicopters that a schedule breaks. Each helicopter's own rules always hold."""

import numpy as np

from fireopt.heuristics.drawing import below
from fireopt.heuristics.helicopters.paper_search.schedule import (
    FIRE,
    FIRST,
    LAST,
    NODE,
    WATER,
    Schedule,
)
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.jit.decorators import subroutine

# The kinds of conflict. A helicopter is stranded if it can reach no base, and two of one trajectory overlap at a point.
NONE, STRANDED, BASE_FULL, WATER_FULL, WATER_DRY, OVERLAP = range(6)
# Within the checker's tolerance, with room for the rounding of a running sum.
_LITRES_TOLERANCE = 1e-10


@subroutine
def find_conflict(
    day: DayArrays, schedule: Schedule, random: np.random.Generator
) -> tuple[int, int, int, int]:
    """A conflict's kind, a random one of the helicopters in it, that helicopter's stop, and the interval."""
    stops = schedule.stops
    fleet = len(schedule.length)
    offset = below(random, fleet)
    for turn in range(fleet):
        a = (offset + turn) % fleet
        if not schedule.unchecked[a]:
            continue
        if schedule.length[a] == 0:
            return STRANDED, a, 0, 0
        for s in range(1, schedule.length[a]):
            node = stops[a, s, NODE]
            kind = NONE
            is_water = node < day.first_fire
            on_circuit = schedule.on_circuit[day.trajectory[a], WATER if is_water else FIRE]
            for t in range(stops[a, s, FIRST], stops[a, s, LAST] + 1):
                if node < day.first_base and on_circuit[t] > 1:
                    kind = OVERLAP
                elif schedule.present[node, t] > day.slots[node]:
                    kind = WATER_FULL if is_water else BASE_FULL
                elif is_water and schedule.drawn[node] > day.litres[node] * (1 + _LITRES_TOLERANCE):
                    kind = WATER_DRY
                if kind != NONE:
                    return _any_party(day, schedule, kind, node, day.trajectory[a], t, random)
        schedule.unchecked[a] = False
    return NONE, 0, 0, 0


@subroutine
def _any_party(
    day: DayArrays, schedule: Schedule, kind: int, node: int, w: int, t: int, random: np.random.Generator
) -> tuple[int, int, int, int]:
    """A stop drawn uniformly from those that take part in a conflict, in the form that `find_conflict` returns."""
    stops = schedule.stops
    parties = 0
    chosen = (kind, 0, 0, t)
    for a in range(len(schedule.length)):
        if kind == OVERLAP and day.trajectory[a] != w:
            continue
        for s in range(1, schedule.length[a]):
            when = stops[a, s, FIRST] if kind == WATER_DRY else t
            if stops[a, s, NODE] == node and stops[a, s, FIRST] <= when <= stops[a, s, LAST]:
                parties += 1
                if below(random, parties) == 0:
                    chosen = (kind, a, s, when)
    return chosen
