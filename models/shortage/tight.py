"""A model whose size follows the distinct needs, not the events or the number of units.

A station's own penalty is linear from one need to just below the next, and then drops: a binary picks the
stretch. Its pool's penalty is convex, so continuous pieces are enough. Both are convex hulls.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from fireopt.instances.matrix import Ints
from fireopt.instances.shortage import ShortageInstance, ShortagePlan
from fireopt.instances.shortage.ladder import Ladder
from fireopt.models.algebra import assign


class Window(NamedTuple):
    """The least and the most units that a model considers, by station."""

    least: Ints
    most: Ints

    def including(self, counts: Ints) -> "Window":
        return Window(np.minimum(self.least, counts), np.maximum(self.most, counts))


def build(instance: ShortageInstance) -> pyo.ConcreteModel:
    none = np.zeros(len(instance.stations), dtype=np.int64)
    everything = Window(none, none + instance.available)
    return build_within(instance, Ladder.of(instance), everything, everything)


def build_within(
    instance: ShortageInstance, ladder: Ladder, own: Window, pooled: Window
) -> pyo.ConcreteModel:
    """The model of the plans whose own and pooled counts are inside two windows. `exact` narrows them."""
    stations = range(len(instance.stations))
    least = own.least.tolist()
    ample = np.clip(instance.largest_needs, *pooled).tolist()  # a larger pool gains nothing
    stretches = [_stretches(ladder, j, least[j], int(own.most[j])) for j in stations]
    pieces = [_pieces(ladder, j, int(pooled.least[j]), ample[j]) for j in stations]

    model = pyo.ConcreteModel("shortage_tight")
    model.J = pyo.RangeSet(0, len(stations) - 1)
    model.S = pyo.Set(initialize=[(j, *ends) for j in stations for ends in stretches[j]], dimen=3)
    model.LONG = pyo.Set(initialize=[(j, low, high) for j, low, high in model.S if low < high], dimen=3)
    model.P = pyo.Set(initialize=[(j, *ends) for j in stations for ends in pieces[j]], dimen=3)

    # Units at station j.
    model.x = pyo.Var(model.J, domain=pyo.Integers, bounds=lambda _, j: (least[j], int(own.most[j])))
    # Its penalty is that of the stretch from low to high,
    model.z = pyo.Var(model.S, domain=pyo.Binary)
    # at this many units below high.
    model.below = pyo.Var(model.LONG, domain=pyo.NonNegativeReals)
    # The units between low and high that its pool lacks.
    model.lacking = pyo.Var(model.P, bounds=lambda _, j, low, high: (0, high - low))

    @model.Objective()
    def penalty(m: Any) -> Any:
        def priced(variables: Any, price: Any) -> Any:
            station, low, high = np.array(list(variables), dtype=np.int64).reshape(-1, 3).T
            return sum(
                c * v for c, v in zip(price(station, low, high).tolist(), variables.values(), strict=True)
            )

        return (
            priced(m.z, lambda j, low, high: ladder.own(j, high))
            + priced(m.below, lambda j, low, high: ladder.uncovered(j, low))
            + priced(m.lacking, lambda j, low, high: ladder.uncovered(j, low))
            + float(ladder.shortfall(stations, ample).sum())
        )

    @model.Constraint()
    def stock(m: Any) -> Any:
        return sum(m.x.values()) <= instance.available

    @model.Constraint(model.J)
    def one_stretch(m: Any, j: int) -> Any:
        return sum(m.z[j, low, high] for low, high in stretches[j]) == 1

    @model.Constraint(model.LONG)
    def within_the_stretch(m: Any, j: int, low: int, high: int) -> Any:
        return m.below[j, low, high] <= (high - low) * m.z[j, low, high]

    @model.Constraint(model.J)
    def own_units(m: Any, j: int) -> Any:
        reached = sum((high - least[j]) * m.z[j, low, high] for low, high in stretches[j])
        below = sum(m.below[j, low, high] for low, high in stretches[j] if low < high)
        return m.x[j] >= least[j] + reached - below

    @model.Constraint(model.J)
    def pooled_units(m: Any, j: int) -> Any:
        lacking = sum(m.lacking[j, low, high] for low, high in pieces[j])
        return sum(m.x[i] for i in instance.pools[j]) + lacking >= ample[j]

    return model


def _stretches(ladder: Ladder, station: int, least: int, most: int) -> list[tuple[int, int]]:
    """The runs of counts over which the own penalty is linear. Once it is 0, one count stands for the rest."""
    lows = [least, *ladder.needs_between(station, least, most)]
    end = most if ladder.uncovered(station, most) > 0 else lows[-1]
    return [(low, following - 1) for low, following in pairwise([*lows, end + 1])]


def _pieces(ladder: Ladder, station: int, least: int, most: int) -> list[tuple[int, int]]:
    """The intervals over which the pool's penalty is linear."""
    return list(pairwise(sorted({least, *ladder.needs_between(station, least, most), most})))


def nonzeros(instance: ShortageInstance) -> int:
    within_reach = np.unique(instance.needs[instance.needs <= instance.available])
    rungs = np.minimum(instance.possible.sum(axis=0), len(within_reach)) + 1
    return int(9 * rungs.sum()) + sum(map(len, instance.pools))


def load_plan(model: pyo.ConcreteModel, instance: ShortageInstance, plan: ShortagePlan) -> None:
    counts = plan.counts(instance)
    x, pooled = counts.tolist(), (instance.pooling @ counts).tolist()
    # Stretches rise, so the last one that a count reaches is its own.
    chosen = {j: (j, low, high) for j, low, high in model.S if low <= x[j]}.values()
    assign(model.x, dict(enumerate(x)))
    assign(model.z, dict.fromkeys(chosen, 1))
    assign(model.below, {(j, low, high): max(0, high - x[j]) for j, low, high in chosen})
    assign(model.lacking, {(j, low, high): max(0, high - max(low, pooled[j])) for j, low, high in model.P})


def read_plan(model: pyo.ConcreteModel, instance: ShortageInstance) -> ShortagePlan:
    return ShortagePlan.from_counts(instance, [model.x[j].value for j in model.J])
