"""Completion bounds with time windows: lower bounds on the reduced cost of what a route does after a visit.

A visit to stop k that follows stop j, which was completed at time t, is completed at

    C = max(t + travel(j → k), release_k) + work_k,

and has the *loss* w_k max(0, C − due_k) − π_k, where π_k is what it earns. Past k's deadline the loss is infinite. Both
C and the loss never fall as t rises, so a suffix of a route never costs less for beginning later.

**The guarantee.** `table[⌊t / step⌋, j]` is at most the sum of the losses of any suffix without repeats that follows j
at time t, the empty one included, if the removal rule (`timed_labelling.py`) spares its visits. Subset-row cuts only
add to that sum, and are left out. With t on the grid, from the last level down,

    F(j, t) = min( 0,  min_{k ≠ j}  loss + F(k, C rounded down to the grid) ).

Rounding down can only lower the value, and so can the cycles that the recursion allows. The step is a power of two, so
that the rounding is exact. Three details complete the proof, which is by induction on the suffix's length.

- The grid ends at a time from which no visit has a negative loss. There F is 0.
- A suffix without repeats gains at most G(t) = Σ_k max(0, −the least loss of k from time t on). So F may be raised to
  −G(t).
- A *light* stop, whose shortest leg is less than the step, can be completed within the level at which its leg begins.
  Each sweep over a level allows one more light stop in a row, so one more sweep than there are light stops covers every
  suffix without repeats. If that would be too many sweeps, F is −G(t).
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.timing import Timing
from fireopt.heuristics.rescue.timed_routes import visit_cost
from fireopt.instances.rescue.windows import ON_TIME
from fireopt.jit.decorators import allocating, inlined, subroutine

# These only limit the work. The step is doubled until the table keeps to the first two.
_MOST_LEVELS = 4096
_MOST_ARCS_TIMES_LEVELS = 3e7
_MOST_LIGHT_STOPS = 16


class TimedProblem(NamedTuple):
    """One type's pricing problem. All arrays are by the graph's stops."""

    timing: Timing
    stops: Ints  # those that may be visited
    dual: Floats  # π
    most_loss: Floats  # the removal rule bars a visit with this loss or more; inf where it does not apply
    arcs: Flags  # [to][from], with the start and the end last; empty if there are all


class TimedCompletions(NamedTuple):
    """The table of F."""

    step: float
    table: Floats  # [level][stop]; the last level is 0, and serves all later times


@inlined
def completion_of(timing: Timing, origin: int, clock: float, stop: int) -> float:
    """When a stop is completed, if the unit leaves `origin` for it at `clock`."""
    return float(max(clock + timing.travel[origin, stop], timing.release[stop]) + timing.work[stop])


@inlined
def loss_of(problem: TimedProblem, stop: int, completion: float) -> float:
    """A visit's cost less what it earns. It is inf if the visit is too late, or the removal rule bars it."""
    timing = problem.timing
    cost = visit_cost(timing.severity[stop], timing.due[stop], timing.deadline[stop], completion)
    loss = cost - problem.dual[stop]
    return float(loss) if loss < problem.most_loss[stop] else np.inf


@inlined
def bound_after(bounds: TimedCompletions, stop: int, completion: float) -> float:
    """F of a stop that is completed at this finite time."""
    return float(bounds.table[int(min(completion / bounds.step, len(bounds.table) - 1)), stop])


@allocating
def timed_completions(problem: TimedProblem) -> TimedCompletions:
    """Tabulate F for a pricing problem."""
    timing = problem.timing
    top = 0.0
    for stop in problem.stops:
        if problem.dual[stop] > 0:
            pays_until = timing.due[stop] + problem.dual[stop] / timing.severity[stop]
            top = max(top, min(pays_until, timing.deadline[stop]) * ON_TIME)
    arcs = len(problem.stops) ** 2 if timing.origin_matters else len(problem.stops)
    step = timing.step
    while top / step > min(_MOST_LEVELS, _MOST_ARCS_TIMES_LEVELS / (1 + arcs)):
        step *= 2
    bounds = TimedCompletions(step, np.full((int(top / step) + 2, len(timing.work)), 0.0))
    light_stops = 0
    for stop in problem.stops:
        if timing.nearest[stop] + timing.work[stop] < step:
            light_stops += 1

    useful = np.empty(len(problem.stops), np.int64)
    for level in range(len(bounds.table) - 2, -1, -1):
        clock = level * step
        most_gain = 0.0  # G
        count = 0
        for stop in problem.stops:
            soonest = max(clock + timing.nearest[stop], timing.release[stop]) + timing.work[stop]
            least_loss = loss_of(problem, stop, soonest)
            most_gain += max(0.0, -least_loss)
            if least_loss < np.inf:
                useful[count] = stop
                count += 1
        if light_stops > _MOST_LIGHT_STOPS:
            for stop in problem.stops:
                bounds.table[level, stop] = -most_gain
            continue
        for _ in range(light_stops + 1):
            if not _sweep(problem, bounds, level, useful[:count], -most_gain):
                break
    return bounds


@subroutine
def _sweep(problem: TimedProblem, bounds: TimedCompletions, level: int, useful: Ints, least: float) -> bool:
    """Apply the recursion to a level, with the `useful` next stops, and say whether some entry fell."""
    timing = problem.timing
    clock = level * bounds.step
    has_all_arcs = len(problem.arcs) == 0
    # If no leg depends on its origin, the two best next stops from the start are the best from every stop.
    is_shared = has_all_arcs and not timing.origin_matters
    best = 0.0
    best_stop = -1
    second = 0.0
    if is_shared:
        for stop in useful:
            value = _value_of(problem, bounds, -1, clock, stop)
            second = min(second, max(best, value))
            if value < best:
                best = value
                best_stop = stop
    changed = False
    for origin in problem.stops:
        value = second if origin == best_stop else best
        if not is_shared:
            for stop in useful:
                if stop != origin and (has_all_arcs or problem.arcs[stop, origin]):
                    value = min(value, _value_of(problem, bounds, origin, clock, stop))
        if max(value, least) < bounds.table[level, origin]:
            bounds.table[level, origin] = max(value, least)
            changed = True
    return changed


@inlined
def _value_of(problem: TimedProblem, bounds: TimedCompletions, origin: int, clock: float, stop: int) -> float:
    """The loss of the next visit, and F after it."""
    completion = completion_of(problem.timing, origin, clock, stop)
    loss = loss_of(problem, stop, completion)
    return loss + bound_after(bounds, stop, completion) if loss < np.inf else np.inf
