"""A model whose size follows the distinct needs, not the events or the number of units.

A station's own penalty is linear from one need to just below the next, and then drops, so one binary for each
need says whether the station misses it. Its pool's penalty is convex, so continuous pieces are enough. Both
parts are convex hulls, and no big M is left.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from fireopt.core.arrays import Ints
from fireopt.instances.shortage import ShortageInstance, ShortagePlan
from fireopt.instances.shortage.piecewise import Piecewise
from fireopt.models.algebra import assign, require_solution
from fireopt.models.shortage import notation
from fireopt.models.timing import TimedModel, timed

NOTATION = notation.TIGHT
FIRST_STAGE = ("x",)


class CountBounds(NamedTuple):
    """The least and the most units that a model considers, by station."""

    least: Ints
    most: Ints

    def including(self, counts: Ints) -> "CountBounds":
        return CountBounds(np.minimum(self.least, counts), np.maximum(self.most, counts))


def build(instance: ShortageInstance) -> pyo.ConcreteModel:
    """The incremental model of the piecewise-linear penalties, in which units go missing from the top.

    x[j] is station j's count, and B_j its largest need, or the stock T if that is less. d[j, f] says that it has
    fewer than the need f. y[j, a, b] is what it lacks of the gap from a to b between two needs, and h[j, a, b] what
    its pool lacks of the piece from a to b.

    ```text
    min  Σ (drop at f) d_jf + Σ (slope) y_jab + Σ (slope) h_jab + the penalty at B    penalty
    Σ_j x_j ≤ T                                                                      stock
    x_j + Σ_f d_jf + Σ y_jab ≥ B_j                                                   own_units
    Σ_{i in j's pool} x_i + Σ h_jab ≥ B_j                                            pooled_units
    d_jf ≤ d_j,f+1                 where f + 1 is a need too                         missed_need_misses_the_next
    y_jab ≥ (b − a) d_ja                                                             missed_need_lacks_the_gap_above
    y_jab ≤ (b − a) d_j,b+1                                                          lack_in_a_gap_misses_the_need_above
    x integer, d binary, 0 ≤ y_jab ≤ b − a, 0 ≤ h_jab ≤ b − a
    ```

    Every feasible plan is in the model, so any side constraint on x may be added. The expression
    `station_penalty[j]` is station j's part of the objective.

    Args:
        instance: The stock, the stations and the events.
    """
    none = np.zeros(len(instance.stations), dtype=np.int64)
    everything = CountBounds(none, none + instance.available)
    return build_within(instance, Piecewise.of(instance), everything, everything)


def build_within(
    instance: ShortageInstance, piecewise: Piecewise, own: CountBounds, pooled: CountBounds
) -> pyo.ConcreteModel:
    """The model of the plans whose own and pooled counts are within bounds, which `exact` narrows.

    x counts the units above each station's least. A solver's tolerances are relative, and beside counts of many
    millions would let a whole unit slip.
    """
    stations = range(len(instance.stations))
    # More than the largest need lowers no penalty of the station's own.
    own_top, pool_top = (np.clip(instance.largest_needs, *window).tolist() for window in (own, pooled))
    least, most = own.least.tolist(), own.most.tolist()
    needs = [piecewise.needs_between(j, least[j], own_top[j]) for j in timed(stations)]
    runs = [list(pairwise([least[j], *needs[j], own_top[j] + 1])) for j in stations]
    gaps = [[(low, end - 1) for low, end in runs[j] if low < end - 1] for j in stations]
    pieces = [_pieces(piecewise, j, int(pooled.least[j]), pool_top[j]) for j in timed(stations)]

    model = TimedModel("shortage_tight")
    model.J = pyo.RangeSet(0, len(stations) - 1)
    model.F = pyo.Set(initialize=[(j, need) for j in stations for need in needs[j]], dimen=2)
    model.G = pyo.Set(initialize=[(j, *gap) for j in stations for gap in gaps[j]], dimen=3)
    model.P = pyo.Set(initialize=[(j, *piece) for j in stations for piece in pieces[j]], dimen=3)

    model.least = pyo.Param(model.J, initialize=dict(enumerate(least)))
    model.x = pyo.Var(model.J, domain=pyo.Integers, bounds=lambda _, j: (0, most[j] - least[j]))
    model.d = pyo.Var(model.F, domain=pyo.Binary)  # j has fewer units than this need
    model.y = pyo.Var(model.G, bounds=_length)  # the units that j lacks in this gap between needs
    model.h = pyo.Var(model.P, bounds=_length)  # the units that its pool lacks in this piece

    # A station's penalty is what it suffers with the most units considered, plus the price of each that is missing.
    every = np.arange(len(stations))
    unavoidable = piecewise.own(every, np.array(own_top)) + piecewise.shortfall(every, np.array(pool_top))
    terms = [[constant] for constant in unavoidable.tolist()]
    station, need = _index_columns(model.d)
    _add_priced(terms, model.d, piecewise.drop_at(station, need))
    for lacking in (model.y, model.h):
        station, low, _ = _index_columns(lacking)
        _add_priced(terms, lacking, piecewise.uncovered(station, low))
    model.station_penalty = pyo.Expression(model.J, rule=lambda _, j: sum(terms[j]))
    model.penalty = pyo.Objective(expr=sum(model.station_penalty.values()))

    @model.Constraint()
    def stock(m: Any) -> Any:
        return sum(m.x.values()) <= instance.available - sum(least)

    @model.Constraint(model.J)
    def own_units(m: Any, j: int) -> Any:
        lacking = sum(m.d[j, need] for need in needs[j]) + sum(m.y[j, low, high] for low, high in gaps[j])
        return m.x[j] + lacking >= own_top[j] - least[j]

    @model.Constraint(model.J)
    def pooled_units(m: Any, j: int) -> Any:
        lacking = sum(m.h[j, low, high] for low, high in pieces[j])
        pool = instance.pools[j]
        return sum(m.x[i] for i in pool) + lacking >= pool_top[j] - sum(least[i] for i in pool)

    @model.Constraint(model.F)
    def missed_need_misses_the_next(m: Any, j: int, need: int) -> Any:
        return m.d[j, need] <= m.d[j, need + 1] if (j, need + 1) in m.d else pyo.Constraint.Skip

    @model.Constraint(model.G)
    def missed_need_lacks_the_gap_above(m: Any, j: int, low: int, high: int) -> Any:
        return m.y[j, low, high] >= (high - low) * m.d[j, low] if (j, low) in m.d else pyo.Constraint.Skip

    @model.Constraint(model.G)
    def lack_in_a_gap_misses_the_need_above(m: Any, j: int, low: int, high: int) -> Any:
        above = (j, high + 1)
        return m.y[j, low, high] <= (high - low) * m.d[above] if above in m.d else pyo.Constraint.Skip

    return model


def _pieces(piecewise: Piecewise, station: int, least: int, most: int) -> list[tuple[int, int]]:
    """The intervals over which the pool's penalty is linear."""
    return list(pairwise(sorted({least, *piecewise.needs_between(station, least, most), most})))


def _length(model: pyo.ConcreteModel, station: int, low: int, high: int) -> tuple[int, int]:
    return 0, high - low


def _index_columns(variables: pyo.Var) -> Ints:
    return np.array(list(variables), dtype=np.int64).reshape(-1, variables.dim()).T


def _add_priced(terms: list[list[Any]], variables: pyo.Var, prices: Any) -> None:
    """Add each variable, times its price, to the terms of the station that is its first index."""
    for price, (index, variable) in timed(zip(prices.tolist(), variables.items(), strict=True)):
        terms[index[0]].append(price * variable)


def nonzeros(instance: ShortageInstance) -> int:
    within_reach = np.unique(instance.needs[instance.needs <= instance.available])
    levels = np.minimum(instance.possible.sum(axis=0), len(within_reach)) + 1
    return int(10 * levels.sum()) + sum(map(len, instance.pools))


def load_plan(model: pyo.ConcreteModel, instance: ShortageInstance, plan: ShortagePlan) -> None:
    counts = plan.counts(instance)
    x, pooled = counts.tolist(), (instance.pooling @ counts).tolist()
    assign(model.x, {j: x[j] - model.least[j] for j in model.J})
    assign(model.d, {(j, need): int(x[j] < need) for j, need in model.F})
    assign(model.y, {(j, low, high): max(0, high - max(low, x[j])) for j, low, high in model.G})
    assign(model.h, {(j, low, high): max(0, high - max(low, pooled[j])) for j, low, high in model.P})


def read_plan(model: pyo.ConcreteModel, instance: ShortageInstance) -> ShortagePlan:
    require_solution(model)
    return ShortagePlan.from_counts(instance, [model.least[j] + model.x[j].value for j in model.J])
