"""Completion bounds: the least reduced cost of a route's beginning, by (stop, severity still to serve after it).

The dynamic programme allows every cycle but i, j, i. A subset-row cut takes back ⌊k / 2⌋ ≥ (k − 1) / 2 times its
dual for k visits, so each arc between two of its incidents is charged half of the dual. A fixed beginning's cost is
linear in the severity W after it, so the least cost is concave in W, and interpolating between two levels of a
grid never overestimates. That makes the bounds valid for any severities, with no rounding.

The grid ends at the first of two levels. One is the total severity, with a margin for the interpolation, above
which no route without repeats goes. At the other, W × a stop's shortest leg outweighs its dual, for every stop:
from there on no earlier visit pays, and the bound has a closed form.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.rescue.graph import Graph
from fireopt.exact.rescue.subproblem import Subproblem
from fireopt.heuristics.compiled import allocating, subroutine

# Between the least and the greatest step, a step is this share of its level.
_GRADING = 0.25


class Completions(NamedTuple):
    """By [stop][level]. For an ordered graph `came_from` and `second` are empty."""

    levels: Floats
    best: Floats
    came_from: Ints  # the stop before, in the best beginning
    second: Floats  # the best with another stop before
    penalty_share: float  # of a stop's own penalty, what the arcs into it cannot have been charged already


@allocating
def completions(graph: Graph, problem: Subproblem) -> Completions:
    count = len(problem.stops)
    beyond_all = problem.severity.sum() + (count + 1) * graph.greatest_step
    nothing_pays, approach = _closed_form(problem)
    levels = _grid(graph.least_step, graph.greatest_step, min(beyond_all, nothing_pays), 2 * beyond_all)
    shape, spare = (count, len(levels)), (0 if graph.ordered else count, len(levels))
    table = Completions(
        levels,
        np.full(shape, np.inf),
        np.full(spare, -1),
        np.full(spare, np.inf),
        1.0 if graph.ordered else 0.5,
    )
    if nothing_pays <= beyond_all:
        for stop in range(count):
            own = problem.severity[stop] * problem.earliest[stop] - problem.dual[stop]
            for level in range(len(levels) - 2, len(levels)):
                table.best[stop, level] = own + levels[level] * (problem.shortest[stop] + approach)
    if graph.ordered:
        _fill_in_order(problem, table, np.full(len(levels), np.inf))
    else:
        _fill(
            problem,
            table,
            np.empty(count, np.int64),
            np.empty((count, count), np.int64),
            np.full(count, 0),
        )
    return table


@subroutine
def _closed_form(problem: Subproblem) -> tuple[float, float]:
    """A level from which on no earlier visit pays, and the least by which a first leg exceeds its stop's shortest.

    The closed form knows no more of the first leg than that. The more this can miss, the higher the level is put.
    """
    level, least, most, shortest = 0.0, np.inf, 0.0, 0.0
    for stop in range(len(problem.stops)):
        gain = problem.dual[stop] - problem.severity[stop] * problem.earliest[stop]
        if gain > 0:
            level = max(level, gain / problem.shortest[stop] if problem.shortest[stop] else np.inf)
        excess = problem.leg[stop, -1] - problem.shortest[stop]
        least, most = min(least, excess), max(most, excess)
        shortest += problem.shortest[stop] / len(problem.stops)
    least = least if least < np.inf else 0.0
    return level * (1 + (most - least) / shortest if most - least < shortest else 2.0), least


@allocating
def _grid(least_step: float, greatest_step: float, top: float, far: float) -> Floats:
    """Levels from 0 to at least `top`, and one more that is `far` beyond."""
    count, level = 2, 0.0
    while level < top:
        count, level = count + 1, level + min(greatest_step, max(least_step, _GRADING * level))
    levels = np.full(count, 0.0)
    for at in range(1, count - 1):
        levels[at] = levels[at - 1] + min(greatest_step, max(least_step, _GRADING * levels[at - 1]))
    levels[-1] = level + far
    return levels


@subroutine
def _fill(problem: Subproblem, table: Completions, order: Ints, origins: Ints, degree: Ints) -> None:
    count, levels, most_after = len(problem.stops), table.levels, problem.most_after
    # The stops by falling `most_after`, so that the loops end where the rest are better left out.
    for stop in range(count):
        rank = 0
        for other in range(count):
            rank += most_after[other] > most_after[stop] or (
                most_after[other] == most_after[stop] and other < stop
            )
        order[rank] = stop
    for stop in range(count):
        for before in order:
            if problem.leg[stop, before] < np.inf:
                origins[stop, degree[stop]] = before
                degree[stop] += 1
    for level in range(len(levels) - 3, -1, -1):
        # A slight stop, which rises by less than a step, reads its own level: each sweep allows one more in a row.
        for sweep in range(count + 1):
            slight, changed = 0, False
            for stop in order:
                if level and levels[level - 1] > most_after[stop]:
                    break
                is_slight = levels[level] + problem.severity[stop] < levels[level + 1]
                slight += is_slight
                if is_slight or not sweep:
                    changed |= _update(problem, table, stop, level, origins[stop, : degree[stop]])
            if sweep >= slight or not changed:
                break


@subroutine
def _update(problem: Subproblem, table: Completions, stop: int, level: int, origins: Ints) -> bool:
    to_serve = table.levels[level] + problem.severity[stop]
    below, share = locate(table.levels, to_serve)
    best, came_from, second = to_serve * problem.leg[stop, -1], -1, np.inf
    for before in origins:
        if to_serve > problem.most_after[before]:
            break
        cost = to_serve * problem.leg[stop, before] + bound_at(table, below, share, before, stop)
        cost += problem.arc_penalty[stop, before]
        if cost < second:
            if cost < best:
                best, came_from, second = cost, before, best
            else:
                second = cost
    best, second = best - problem.dual[stop], second - problem.dual[stop]
    changed = best < table.best[stop, level] or second < table.second[stop, level]
    table.best[stop, level], table.came_from[stop, level], table.second[stop, level] = best, came_from, second
    return bool(changed)


@subroutine
def _fill_in_order(problem: Subproblem, table: Completions, earlier: Floats) -> None:
    """A leg's time does not depend on its origin, so only the best of the `earlier` stops matters."""
    levels = table.levels
    for stop in range(len(problem.stops)):
        leg, below = np.inf, 0
        for before in range(stop):
            leg = min(leg, problem.leg[stop, before])
        for level in range(len(levels) - 2):
            to_serve = levels[level] + problem.severity[stop]
            while levels[below + 1] <= to_serve:
                below += 1
            beginning = earlier[below]
            if to_serve > levels[below]:
                share = (to_serve - levels[below]) / (levels[below + 1] - levels[below])
                beginning = (1 - share) * beginning + share * earlier[below + 1]
            cost = min(to_serve * problem.leg[stop, -1], to_serve * leg + beginning)
            table.best[stop, level] = cost - problem.dual[stop]
        for level in range(len(levels)):
            earlier[level] = min(earlier[level], table.best[stop, level])


@subroutine
def locate(levels: Floats, to_serve: float) -> tuple[int, float]:
    """The level at or below, and the share of the way to the next."""
    low, high = 0, len(levels) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if levels[middle] <= to_serve else (low, middle)
    return low, (to_serve - levels[low]) / (levels[high] - levels[low])


@subroutine
def bound_at(table: Completions, level: int, share: float, stop: int, following: int) -> float:
    """The bound at `share` of the way from `level` to the next, for beginnings that may go on to `following`."""
    low = table.best[stop, level]
    if len(table.second) and table.came_from[stop, level] == following:
        low = table.second[stop, level]
    if share == 0:
        return float(low)
    high = table.best[stop, level + 1]
    if len(table.second) and table.came_from[stop, level + 1] == following:
        high = table.second[stop, level + 1]
    return float((1 - share) * low + share * high)
