"""Pareto local search for depots that differ in speed, by cyclic exchanges of engines.

In a *step* (holder, a, b), a holder gives up an engine of depot a and takes one of depot b. The holders are the fires
and the pool of idle engines, and a or b may be "none". Steps a → b, b → a or a → b, b → c, c → a by different holders
make a *cycle*, which keeps every depot's stock. Its cost is the sum of its steps' costs, since each changes another
fire. Cycles cover moving an engine, swapping two, and replacing one by an idle one. A step of the idle pool with
"none" changes the total, and is made only to reach the next total.

Each total starts from its neighbour's dispatch, and descends on cycles. Passes go up and down the totals until none
improves. Finding any feasible dispatch is a bin-covering problem, so a fire that is short of engines is allowed, at
a penalty, and the search may miss the smallest totals or find nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.engines.parameters import SearchParameters
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.instances.engines.plan import require_storable_front, seconds_to_finish
from fireopt.instances.engines.speed_grid import net_speed
from fireopt.instances.engines.times import column_net_speeds, dispatch_time
from fireopt.runtime.memory import require_memory

# A cycle must gain this share of the cost, which rounding error cannot reach.
_LEAST_GAIN = 1e-11
# A cycle has at most three holders, so each step's three cheapest always include one that is free.
_HOLDERS = 3
# A fire that only just fails to go out is short of this many engines.
_LEAST_SHORTFALL = 0.01
# The peak memory of `_step_costs`: about ten arrays of floats.
_BYTES_PER_STEP = 80


class _State(NamedTuple):
    """Engines by [holder][depot]. The last holder is the idle pool, and the last depot, "none", stays at 0."""

    cost: float
    held: Ints


class _Step(NamedTuple):
    """A holder gives up an engine of one depot and takes one of another. Only a cycle's first step notes its cost."""

    holder: int
    given: int
    taken: int
    cost: float = 0.0


def exchange_search(
    instance: EnginesInstance, budget: Budget, parameters: SearchParameters
) -> EnginesPlan | None:
    """A front of local optima, or None if no feasible dispatch was found."""
    instance.require_feasible()
    require_storable_front(instance)
    exchanges = _Exchanges(instance, parameters.candidates)
    first = exchanges.descend(_fastest_first(instance), budget)
    start = int(first.held[:-1].sum())
    best = {start: first}
    totals = range(min(start, instance.totals[0]), instance.totals[-1] + 1)
    # By direction, the totals whose present dispatch has not yet been resized that way.
    waiting = {1: {start}, -1: {start}}
    while any(waiting.values()):
        for step in (1, -1):
            for total in totals[::step]:
                if total not in waiting[step]:
                    continue
                if budget.out_of_time(seconds_to_finish(len(best), len(best) * instance.travel_time.size)):
                    return _front(instance, best)
                waiting[step].remove(total)
                is_hopeless = step < 0 and not exchanges.is_feasible(best[total])
                if is_hopeless or total + step not in totals:
                    continue
                found = exchanges.descend(best[total].held, budget, step)
                known = best.get(total + step)
                if found.cost < (known.cost * (1 - _LEAST_GAIN) if known else math.inf):
                    best[total + step] = found
                    for direction in waiting.values():
                        direction.add(total + step)
                    if exchanges.is_feasible(found):
                        budget.report(found.cost)
    return _front(instance, best)


def _front(instance: EnginesInstance, best: dict[int, _State]) -> EnginesPlan | None:
    dispatches = [state.held[:-1, :-1].T for state in best.values()]
    enough = [dispatch for dispatch in dispatches if (dispatch.sum(axis=0) >= instance.least).all()]
    timed = [(dispatch_time(instance, dispatch), dispatch) for dispatch in enough]
    return EnginesPlan.from_dispatches(timed) if any(time < math.inf for time, _ in timed) else None


def _fastest_first(instance: EnginesInstance) -> Ints:
    """A first `held`: the fires that fewest engines reach choose first, and take the fastest until they go out."""
    depots, fires = instance.travel_time.shape
    held = np.zeros((fires + 1, depots + 1), dtype=np.int64)
    idle = held[fires]
    idle[:depots] = instance.stock
    for fire in np.lexsort((-instance.speeds, instance.stock @ instance.reachable)).tolist():
        sent = held[fire, :depots]
        for depot in np.lexsort((instance.travel_time[:, fire], -instance.fighting_speeds)).tolist():
            if not instance.reachable[depot, fire]:
                continue
            net = column_net_speeds(instance, sent, fire)
            outpacing = math.floor(-net / instance.fighting_speeds[depot]) + 1
            wanted = max(outpacing, instance.least[fire] - sent.sum())
            if wanted <= 0:
                break
            sent[depot] = min(wanted, idle[depot], instance.most[fire] - sent.sum())
            idle[depot] -= sent[depot]
    return held


def _cheapest_holders(steps: Floats) -> tuple[Ints, Floats]:
    """By [given][taken][rank], the holders whose step is cheapest, and its cost for them."""
    left = steps.transpose(1, 2, 0).copy()
    given, taken = np.indices(left.shape[:2])
    holders = np.empty((*left.shape[:2], _HOLDERS), dtype=np.int64)
    costs = np.empty(holders.shape)
    for rank in range(_HOLDERS):
        cheapest = left.argmin(axis=2)
        holders[..., rank] = cheapest
        costs[..., rank] = left[given, taken, cheapest]
        left[given, taken, cheapest] = np.inf
    return holders, costs


class _Exchanges:
    """The cycles on one instance's dispatches."""

    def __init__(self, instance: EnginesInstance, candidates: int) -> None:
        depots, fires = instance.travel_time.shape
        steps = (fires + 1) * (depots + 1) ** 2
        require_memory(_BYTES_PER_STEP * steps, f"the search's table of {steps:,} steps")
        self._instance = instance
        self._candidates = candidates
        self._idle = fires
        self._none = depots
        # What one engine adds, with a last entry for "none". The first two are by [fire][depot].
        travel = np.where(instance.reachable, instance.travel_time, 0.0).T
        self._work = np.pad(travel * instance.fighting_speeds, ((0, 0), (0, 1)))
        self._reachable = np.pad(instance.reachable.T, ((0, 0), (0, 1)), constant_values=True)
        self._count = np.append(np.ones(depots, dtype=np.int64), 0)
        self._high = np.append(instance.speed_grid.engine_high, 0)
        self._low = np.append(instance.speed_grid.engine_low, 0)
        # The least penalty is above the time of any feasible dispatch.
        longest = self._work.max(axis=1) * instance.most / instance.least_net_speed
        self._least_penalty = 2 * float(longest.sum()) + 1

    def is_feasible(self, state: _State) -> bool:
        return state.cost < self._least_penalty

    def descend(self, start: Ints, budget: Budget, resize: int = 0) -> _State:
        """A local optimum with `resize` (−1, 0 or 1) more engines. Its cost is infinite if no cycle leads there."""
        held = start.copy()
        costs, steps = self._step_costs(held, np.arange(self._idle))
        # By [holder][given][taken], each step's cost.
        steps = np.concatenate([steps, self._idle_steps(held)[None]])
        while resize or not budget.out_of_time():
            gain, cycle = _best_cycle(steps, self._first_steps(held, steps, resize))
            if resize and gain == -math.inf:
                return _State(math.inf, held)
            if not resize and gain <= _LEAST_GAIN * costs.sum():
                break
            resize = 0
            for step in cycle:
                held[step.holder, step.given] -= self._count[step.given]
                held[step.holder, step.taken] += self._count[step.taken]
            changed = np.array([step.holder for step in cycle if step.holder != self._idle])
            costs[changed], steps[changed] = self._step_costs(held, changed)
            steps[self._idle] = self._idle_steps(held)
        return _State(float(costs.sum()), held)

    def _step_costs(self, held: Ints, fires: Ints) -> tuple[Floats, Floats]:
        """The cost of each of `fires`, and its change by [fire][given][taken]. An impossible step's is infinite."""
        instance = self._instance
        grid = instance.speed_grid
        sent = held[fires]
        at = fires[:, None, None]

        def after_steps(added: np.ndarray) -> np.ndarray:
            now = (sent * added).sum(axis=1)
            after: np.ndarray = now[:, None, None] - added[..., :, None] + added[..., None, :]
            return after

        count = after_steps(self._count)
        high = after_steps(self._high) - grid.needed_high[at]
        low = after_steps(self._low) - grid.needed_low[at]
        net = net_speed(high, low, grid.unit, grid.margin[at])
        # Summed afresh without the engine that leaves, because subtracting a far one would lose the others' digits.
        staying = sent[:, None, :] - np.eye(self._none + 1)
        work = staying @ self._work[fires, :, None] + self._work[fires, None, :]

        missing = np.maximum(instance.least[at] - count, 0)
        shortfall = missing + np.maximum(-net, 0) / instance.fighting_speeds.max()
        penalties = self._least_penalty * (1 + shortfall / _LEAST_SHORTFALL)
        costs = np.divide(work, net, out=penalties, where=(net > 0) & (missing == 0))
        present = costs[:, self._none, self._none].copy()
        can_give = (sent > 0) | (self._count == 0)
        possible = can_give[:, :, None] & self._reachable[fires, None, :] & (count <= instance.most[at])
        possible &= ~np.eye(self._none + 1, dtype=np.bool_)
        return present, np.where(possible, costs - present[:, None, None], np.inf)

    def _idle_steps(self, held: Ints) -> Floats:
        """By [given][taken], 0 for the steps of the idle pool that keep the total, and otherwise infinity."""
        possible = (held[self._idle, :, None] > 0) & (self._count > 0)
        return np.where(possible, 0.0, np.inf)

    def _first_steps(self, held: Ints, steps: Floats, resize: int) -> list[_Step]:
        """The steps with which a cycle may begin."""
        if resize > 0:
            return [
                _Step(self._idle, depot, self._none) for depot in np.flatnonzero(held[self._idle]).tolist()
            ]
        if resize < 0:
            return [_Step(self._idle, self._none, depot) for depot in range(self._none)]
        # A cycle that gains has a step that gains.
        holders = steps.argmin(axis=0)
        cheapest = steps.min(axis=0)
        order = np.argsort(cheapest, axis=None, kind="stable")[: self._candidates]
        pairs = (divmod(position, self._none + 1) for position in order.tolist())
        return [_Step(holders[a, b], a, b, cheapest[a, b]) for a, b in pairs if cheapest[a, b] < 0]


def _best_cycle(steps: Floats, firsts: list[_Step]) -> tuple[float, list[_Step]]:
    """The gain and the steps of the best cycle that begins with one of `firsts`."""
    if not firsts:
        return -math.inf, []
    # These four are by first step a → b.
    first, a, b, first_cost = map(np.array, zip(*firsts, strict=True))
    holders, costs = _cheapest_holders(steps)
    # The holders and costs of the second step b → c and the third c → a are by [first step][c][rank].
    second = holders[b]
    third = holders[:, a].transpose(1, 0, 2)
    two_steps_cost = np.where(second == first[:, None, None], np.inf, costs[b]) + first_cost[:, None, None]
    third_cost = np.where(third == first[:, None, None], np.inf, costs[:, a].transpose(1, 0, 2))
    pairs = two_steps_cost[np.arange(len(a)), a]
    triples = two_steps_cost[..., :, None] + third_cost[..., None, :]
    triples[second[..., :, None] == third[..., None, :]] = np.inf
    if pairs.min() <= triples.min():
        n, rank = map(int, np.unravel_index(pairs.argmin(), pairs.shape))
        return -pairs.min(), [firsts[n], _Step(second[n, a[n], rank], b[n], a[n])]
    n, c, rank, third_rank = map(int, np.unravel_index(triples.argmin(), triples.shape))
    cycle = [firsts[n], _Step(second[n, c, rank], b[n], c), _Step(third[n, c, third_rank], c, a[n])]
    return -triples.min(), cycle
