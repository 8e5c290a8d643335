"""Completion bounds: lower bounds on the reduced cost of a route's prefix, which guide and prune the labelling.

**Terms.** Stop j has a severity w_j > 0, earns π_j, and is never completed before e_j (`earliest`). `leg[to, from]` is
the time of a leg; its last origin, −1, is the start. No leg into j is shorter than s_j (`shortest`). A subset-row cut
with the dual σ ≥ 0 counts the visits to up to three stops, and k such visits cost ⌊k / 2⌋ σ. A *prefix* P is the
beginning of a route, with at least one stop. If its visits are completed at the times C_i, the last of them at C, and
severity W is served after it, we give it the value

    f(P, W) = Σ_{i in P} (w_i C_i − π_i)  +  W C  +  Σ_cuts max(k − 1, 0) σ / 2.

The last sum is at most what the cuts cost P. If the rest of the route has an odd count of a cut, P's visits cost
⌈k / 2⌉ σ ≥ (k − 1) σ / 2 + σ / 2. So for each such cut that counts P's last stop, the labelling may add σ / 2.

**The guarantee.** `bound_at` for stop j, severity W and the stop `following` is at most f(P, W) for every prefix P that
has no repeats, ends with j, and does not hold `following`, provided that W + P's severity is at most the total severity
and W ≤ `most_after[j]`. Nothing is promised for a prefix with repeats, and `labelling.py` shows that none is needed.

**The table** F has that bound on a grid of *levels* of W. Between two levels it is interpolated: f(P, W) is linear in
W, so interpolating two lower bounds on it gives a third. From the top level down, with V = W + w_j,

    F(j, W) = −π_j + min( V × leg(start → j),  min_i  V × leg(i → j) + F(i, V) + arc penalty(i, j) ).

The arc penalty is σ / 2 for each cut that counts both i and j. Since `following` is not in P, the table keeps the best
value, the i that gave it, and the best value with another i. The inner minimum skips each i with V > `most_after[i]`.
That limit is (π_i − w_i e_i + slack) / d_i, with a slack ≥ 0, if leaving i out of a route brings all later visits
forward by at least d_i > 0. Otherwise it is infinite (the removal rule of `subproblem.py`).

**Proof** that F(j, W) ≤ f(P, W) at a level, by induction on P's length. If P is j alone, it is the first term.
Otherwise let i be its last stop but one, which is not `following`.

- If V ≤ `most_after[i]`, the recursion tries i. By induction F(i, V) bounds P without j, at both levels around V, and
  the visit to j raises the cuts' sum in f by at least the arc penalty.
- If not, leaving i out saves at least w_i e_i + d_i V − π_i > 0, and cannot raise the cuts' sum. What is left is a
  shorter prefix that ends with j, has no repeats and lacks `following`, so by induction F bounds it, and hence P.

**The top of the grid** is the lower of two levels.

- The total severity, plus one step for each stop and one more. Each interpolation along P reads at most one step too
  high, so the induction never gets there, and F may be left infinite.
- A level from which w_i e_i − π_i + W s_i ≥ 0 for every stop i. Let a be the least amount by which a leg from the start
  exceeds its stop's s. Then C ≥ a + Σ_{i in P} s_i, so f(P, W) ≥ W a + Σ_{i in P} (w_i e_i − π_i + W s_i). No term of
  the sum is negative, which leaves F(j, W) = W a + w_j e_j − π_j + W s_j. This is linear, so one far level covers the
  rest.

In Smith's order (`graph.py`) no route has repeats. The table then leaves the cuts out, so the labelling may add σ in
full.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.rescue.graph import Graph
from fireopt.exact.rescue.subproblem import Subproblem
from fireopt.jit.decorators import allocating, subroutine

# Between the least and the greatest step, a step is this share of its level. Any grid is valid.
_GRADING = 0.25
# The top level and the far one are set in advance, and not by the recursion.
_CLOSING_LEVELS = 2
_FROM_START = -1


class Completions(NamedTuple):
    """The table of F, by [stop][level]. In Smith's order there are no cycles, and two of its arrays are empty."""

    levels: Floats
    best: Floats
    came_from: Ints  # the stop before, in the best prefix
    second: Floats  # the best prefix with another stop before
    penalty_share: float  # the share of σ that the labelling may add for an odd cut that counts the stop


@allocating
def completions(graph: Graph, problem: Subproblem) -> Completions:
    """Tabulate F for a pricing problem."""
    count = len(problem.stops)
    beyond_all = problem.severity.sum() + (count + 1) * graph.greatest_step
    nothing_pays, approach = _closed_form(problem)
    levels = _grid(graph.least_step, graph.greatest_step, min(beyond_all, nothing_pays), 2 * beyond_all)
    cycle_shape = (0 if graph.ordered else count, len(levels))
    table = Completions(
        levels=levels,
        best=np.full((count, len(levels)), np.inf),
        came_from=np.full(cycle_shape, _FROM_START),
        second=np.full(cycle_shape, np.inf),
        penalty_share=1.0 if graph.ordered else 0.5,
    )
    if nothing_pays <= beyond_all:
        for stop in range(count):
            own = problem.severity[stop] * problem.earliest[stop] - problem.dual[stop]
            for level in range(len(levels) - _CLOSING_LEVELS, len(levels)):
                table.best[stop, level] = own + levels[level] * (problem.shortest[stop] + approach)
    if graph.ordered:
        _fill_in_smith_order(problem, table, np.full(len(levels), np.inf))
    else:
        order = np.empty(count, np.int64)
        origins = np.empty((count, count), np.int64)
        degree = np.full(count, 0)
        _list_origins(problem, order, origins, degree)
        for level in range(len(levels) - _CLOSING_LEVELS - 1, -1, -1):
            _fill_level(problem, table, level, order, origins, degree)
    return table


@subroutine
def locate(levels: Floats, to_serve: float) -> tuple[int, float]:
    """The level at or below a severity, and the share of the way from there to the next level."""
    low = 0
    high = len(levels) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if levels[middle] <= to_serve:
            low = middle
        else:
            high = middle
    return low, (to_serve - levels[low]) / (levels[high] - levels[low])


@subroutine
def bound_at(table: Completions, level: int, share: float, stop: int, following: int) -> float:
    """F of a stop at `share` of the way from `level` to the next, for prefixes that do not hold `following`.

    If no stop follows, `following` must be neither a stop nor `_FROM_START`: `labels.NONE`, or the number of stops.
    """
    has_cycles = len(table.second) > 0
    low = table.best[stop, level]
    if has_cycles and table.came_from[stop, level] == following:
        low = table.second[stop, level]
    if share == 0:
        return float(low)
    high = table.best[stop, level + 1]
    if has_cycles and table.came_from[stop, level + 1] == following:
        high = table.second[stop, level + 1]
    return float((1 - share) * low + share * high)


@subroutine
def _closed_form(problem: Subproblem) -> tuple[float, float]:
    """A level from which no earlier visit pays, and the amount a of the closed form."""
    level = 0.0
    least_excess = np.inf
    most_excess = 0.0
    mean_shortest = 0.0
    for stop in range(len(problem.stops)):
        shortest = problem.shortest[stop]
        gain = problem.dual[stop] - problem.severity[stop] * problem.earliest[stop]
        if gain > 0:
            level = max(level, gain / shortest if shortest > 0 else np.inf)
        excess = problem.leg[stop, -1] - shortest
        least_excess = min(least_excess, excess)
        most_excess = max(most_excess, excess)
        mean_shortest += shortest / len(problem.stops)
    if least_excess == np.inf:
        least_excess = 0.0
    # Any higher level is valid too. The closed form is weak where the first legs differ, so it then starts up to
    # twice as high.
    spread = most_excess - least_excess
    return level * (1 + spread / mean_shortest if spread < mean_shortest else 2.0), least_excess


@allocating
def _grid(least_step: float, greatest_step: float, top: float, far: float) -> Floats:
    """Levels from 0 to at least `top`, and one more that is `far` beyond. Both steps are positive."""
    count = _CLOSING_LEVELS
    level = 0.0
    while level < top:
        level += min(greatest_step, max(least_step, _GRADING * level))
        count += 1
    levels = np.full(count, 0.0)
    for at in range(1, count - 1):
        levels[at] = levels[at - 1] + min(greatest_step, max(least_step, _GRADING * levels[at - 1]))
    levels[-1] = level + far
    return levels


@subroutine
def _list_origins(problem: Subproblem, order: Ints, origins: Ints, degree: Ints) -> None:
    """Sort the stops into `order`, and list in that order the `degree[j]` stops with an arc to j in `origins[j]`.

    The order is by falling `most_after`, so that a loop can end at the first stop that the removal rule forbids.
    """
    most_after = problem.most_after
    for stop in range(len(order)):
        rank = 0
        for other in range(len(order)):
            if most_after[other] > most_after[stop] or (
                most_after[other] == most_after[stop] and other < stop
            ):
                rank += 1
        order[rank] = stop
    for stop in range(len(order)):
        for before in order:
            if problem.leg[stop, before] < np.inf:
                origins[stop, degree[stop]] = before
                degree[stop] += 1


@subroutine
def _fill_level(
    problem: Subproblem, table: Completions, level: int, order: Ints, origins: Ints, degree: Ints
) -> None:
    """Fill one level, given those above it.

    A *light* stop, whose severity is less than the step to the next level, reads this level too. As in the
    Bellman–Ford algorithm, each further sweep over the light stops allows one more of them in a row, and a route
    without repeats has no more in a row than there are.
    """
    levels = table.levels
    for sweep in range(len(order) + 1):
        light_stops = 0
        changed = False
        for stop in order:
            # The first level above a stop's limit is still needed, for interpolation.
            if level > 0 and levels[level - 1] > problem.most_after[stop]:
                break
            is_light = levels[level] + problem.severity[stop] < levels[level + 1]
            if is_light:
                light_stops += 1
            if is_light or sweep == 0:
                changed |= _update(problem, table, stop, level, origins[stop, : degree[stop]])
        if sweep >= light_stops or not changed:
            return


@subroutine
def _update(problem: Subproblem, table: Completions, stop: int, level: int, origins: Ints) -> bool:
    """Apply the recursion to one entry, and say whether it fell."""
    to_serve = table.levels[level] + problem.severity[stop]
    below, share = locate(table.levels, to_serve)
    best = to_serve * problem.leg[stop, -1]
    came_from = _FROM_START
    second = np.inf
    for before in origins:
        if to_serve > problem.most_after[before]:
            break
        cost = to_serve * problem.leg[stop, before] + bound_at(table, below, share, before, stop)
        cost += problem.arc_penalty[stop, before]
        if cost < second:
            if cost < best:
                second = best
                best = cost
                came_from = before
            else:
                second = cost
    best -= problem.dual[stop]
    second -= problem.dual[stop]
    changed = best < table.best[stop, level] or second < table.second[stop, level]
    table.best[stop, level] = best
    table.came_from[stop, level] = came_from
    table.second[stop, level] = second
    return bool(changed)


@subroutine
def _fill_in_smith_order(problem: Subproblem, table: Completions, earlier: Floats) -> None:
    """Fill the table stop by stop, where arcs lead only to later stops and their time does not depend on the origin.

    Only the best of the earlier stops then matters, and `earlier` keeps its F by level.
    """
    levels = table.levels
    for stop in range(len(problem.stops)):
        leg = np.inf
        for before in range(stop):
            leg = min(leg, problem.leg[stop, before])
        below = 0
        for level in range(len(levels) - _CLOSING_LEVELS):
            to_serve = levels[level] + problem.severity[stop]
            while levels[below + 1] <= to_serve:
                below += 1
            prefix = earlier[below]
            if to_serve > levels[below]:
                share = (to_serve - levels[below]) / (levels[below + 1] - levels[below])
                prefix = (1 - share) * prefix + share * earlier[below + 1]
            cost = min(to_serve * problem.leg[stop, -1], to_serve * leg + prefix)
            table.best[stop, level] = cost - problem.dual[stop]
        for level in range(len(levels)):
            earlier[level] = min(earlier[level], table.best[stop, level])
