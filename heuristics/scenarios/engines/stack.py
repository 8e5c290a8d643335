"""Engines' scenarios. A row is a fire's engines by depot, and a last row holds those that stay at their depots.

A dispatch is feasible in every scenario if it outpaces each fire's fastest spread, and uses no pair that is ever
unreachable. The net speed against the fastest spread has an exact sign (see `speed_grid`). That in a scenario is
greater by the difference of the two spreads.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.core.limits import MAX_COUNT
from fireopt.heuristics.engines.mixed_data import net_speed_at
from fireopt.heuristics.engines.search import search
from fireopt.heuristics.scenarios.annealing import Changed, below, kernels_of, mark
from fireopt.heuristics.scenarios.stack import Stack, weighted_mean
from fireopt.instances.engines import EnginesInstance, EnginesPlan, check
from fireopt.instances.engines.speed_grid import SpeedGrid, as_typed, speed_grid
from fireopt.instances.scenarios.building import with_values
from fireopt.jit.decorators import subroutine

# Where a dispatch fails against the fastest spread, a net speed of this share of that spread is rounding error.
_ROUNDING = 1e-14
# The checker's rules that depend on the scenario.
_VARYING_RULES = ("unreachable", "net speed", "time", "dominated")


class Data(NamedTuple):
    """The fields, with the symbols of the docs."""

    travel: Floats  # T_ik by [scenario][fire][depot]
    spread: Floats  # v_s by [scenario][fire]
    relief: Floats  # [scenario][fire]: how far φ v_s is below `fastest`
    fastest: Floats  # [fire]: the φ v_s of `grid`
    grid: SpeedGrid
    speed: Floats  # v_k
    least: Ints  # [fire]: its `min_engines`
    most: Ints  # [fire]: its `max_engines`
    counts_rescue_time: bool


@subroutine
def _fire_loss(data: Data, fire: int, sent: Ints, scenario: int) -> float:
    if fire == len(data.least):
        return 0.0
    count = 0
    high = 0
    low = 0
    work = 0.0
    for depot in range(len(sent)):
        if sent[depot] > 0:
            count += sent[depot]
            high += sent[depot] * data.grid.engine_high[depot]
            low += sent[depot] * data.grid.engine_low[depot]
            work += sent[depot] * data.speed[depot] * data.travel[scenario, fire, depot]
    least_net = net_speed_at(data.grid, fire, high, low)
    net = least_net + data.relief[scenario, fire]
    goes_out = least_net > 0 or net > _ROUNDING * data.fastest[fire]
    if not (goes_out and work < np.inf and data.least[fire] <= count <= data.most[fire]):
        return np.inf
    if not data.counts_rescue_time:
        work = data.spread[scenario, fire] * data.travel[scenario, fire, 0]
    return float(work / net)


@subroutine
def _propose(data: Data, table: Ints, changed: Changed, random: np.random.Generator) -> None:
    """Send an engine to another fire, exchange two, or replace one by a spare engine. The total stays the same."""
    spare = len(table) - 1
    source = below(random, spare)
    target = below(random, spare)
    move = random.random()
    if move < 0.3:
        _move(table, changed, source, target, _some_depot(table[source], random))
    elif move < 0.7:
        depot = _some_depot(table[source], random)
        _move(table, changed, target, source, _some_depot(table[target], random))
        _move(table, changed, source, target, depot)
        if move < 0.4:
            # Two slow engines may take the place of a fast one.
            _move(table, changed, source, target, _some_depot(table[source], random))
    else:
        _move(table, changed, spare, source if move < 0.85 else target, _some_depot(table[spare], random))
        _move(table, changed, source, spare, _some_depot(table[source], random))


@subroutine
def _move(table: Ints, changed: Changed, source: int, target: int, depot: int) -> None:
    if depot < 0:
        changed.is_void[0] = True
        return
    mark(changed, source)
    mark(changed, target)
    table[source, depot] -= 1
    table[target, depot] += 1


@subroutine
def _some_depot(row: Ints, random: np.random.Generator) -> int:
    """A random depot that has an engine in the row, or −1."""
    chosen = -1
    seen = 0
    for depot in range(len(row)):
        if row[depot] > 0:
            seen += 1
            if below(random, seen) == 0:
                chosen = depot
    return chosen


class EnginesStack(Stack):
    """Dispatches, whose times adapt to the scenario. The decisions of a front are those of its last point."""

    base: EnginesInstance
    kernels = kernels_of(__name__, _fire_loss, _propose)
    # A point starts from a dispatch that is nearly optimal.
    heat = 0.01

    @property
    def numbers(self) -> int:
        return self.base.travel_time.size

    @property
    def size(self) -> int:
        return len(self.base.fires)

    def _data(self) -> Data:
        base = self.base
        spread = np.array(self.field("fires.spread_speed"), order="C")
        speeds = [as_typed(speed) for speed in base.fighting_speeds.tolist()]
        fastest = spread.max(axis=0)
        spreads = [as_typed(base.spread_factor) * as_typed(speed) for speed in fastest.tolist()]
        # The grid lowers a spread to the speed of all engines together. One further engine keeps that out of reach.
        stock = (base.stock + 1).tolist()
        fastest = np.minimum(fastest, base.fighting_speeds @ stock / base.spread_factor)
        return Data(
            travel=np.array(self.field("travel_time").transpose(0, 2, 1), order="C"),
            spread=spread,
            relief=base.spread_factor * (fastest - spread),
            fastest=base.spread_factor * fastest,
            grid=speed_grid(speeds, stock, spreads),
            speed=base.fighting_speeds.copy(),
            least=np.array([fire.min_engines or 0 for fire in base.fires]),
            most=np.array(
                [MAX_COUNT if fire.max_engines is None else fire.max_engines for fire in base.fires]
            ),
            counts_rescue_time=base.counts_rescue_time,
        )

    def obeys_fixed_rules(self, plan: EnginesPlan) -> bool:
        return all(fault.rule in _VARYING_RULES for fault in check(self.base, plan).violations)

    def decisions(self, plan: EnginesPlan) -> Ints:
        *_, dispatch = plan.dispatches()
        return self.table(dispatch)

    def table(self, dispatch: Ints) -> Ints:
        """The decisions for engines by [depot][fire]."""
        return np.vstack([dispatch.T, self.base.stock - dispatch.sum(axis=1)])

    def plan(self, decisions: Ints) -> EnginesPlan:
        return EnginesPlan.from_dispatch(self.base, decisions[:-1].T)

    def weighted(self, weights: Floats) -> EnginesInstance:
        """The mean travel times, with each fire's fastest spread. It has the dispatches that are always feasible."""
        fields = {
            "travel_time": weighted_mean(self.field("travel_time"), weights),
            "fires.spread_speed": self.field("fires.spread_speed").max(axis=0),
        }
        instance: EnginesInstance = with_values(self.base, {name: fields[name] for name in self.many.varying})
        return instance

    @property
    def is_linear(self) -> bool:
        return self.many.is_linear

    def base_search(self, instance: EnginesInstance, budget: Budget) -> EnginesPlan | None:
        return search(instance, budget)
