"""One fire's columns of low cost, by a depth-first search over the depots.

A *column* of fire i is a vector y of engines by depot that puts the fire out: y_k ≤ m_k, y_k = 0 where there is no
route, L_i ≤ Σ_k y_k ≤ U_i, and a net speed N(y) = Σ_k v_k y_k − φ v_si above 0. At prices p_k ≥ 0 its cost is

    c(y) = A(y) / N(y) + Σ_k p_k y_k,     where A(y) = Σ_k v_k T_ik y_k is its *work*, and A / N its time.

The search fixes y_0, y_1, … in turn. It leaves a partial column, with the work A, the net speed N and the price P so
far, only if no completion costs less than the threshold. Let a completion add the speed x. For a fixed x, its cost is
linear in how x is shared among the remaining depots, so with fractional engines and no stocks, one depot is best:

    c ≥ P + min_k min_x (A + T_ik x) / (N + x) + ρ_k x,     with ρ_k = p_k / v_k.

With u = N + x, the inner term is a constant plus B / u + ρ_k u, where B = A − T_ik N. If B > 0 that is convex, with its
minimum at u = √(B / ρ_k). Otherwise it never falls. So the best u is that root or the least u, moved into u's range.
That range follows from the remaining depots' stocks, and from the engines that the fire still needs and may still get.

`net_speed_at` gives N with the exact sign, and no positive N is below the fire's `grid.margin`. Costs and bounds are
sums of terms that are not negative, so their relative rounding error is a few 10⁻¹⁶ for each depot. `lagrangian`
allows for it.
"""

import math
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.engines.mixed_data import MixedData, net_speed_at
from fireopt.jit.decorators import compiled, inlined

# A search gives up after this many partial columns, a few tenths of a second, so that the clock is looked at.
_MAX_STEPS = 10_000_000
# Most lists of columns are shorter than this, so memory for a long one is taken only on a second try.
_FIRST_ROOM = 256
# Far above the relative rounding error of a sum of speeds.
_WIDENING = 1e-12
# What `_search` returns in place of a number of columns.
_TOO_MANY_STEPS = -1
_NO_ROOM = -2


class TooLargeError(Exception):
    """There are too many columns or labels, or the time is up. Nothing follows from those that were seen."""


class _Path(NamedTuple):
    """The partial column. Entry k of each sum is over the depots before k, so the sums have one entry more."""

    sent: Ints  # y_k
    engines: Ints  # Σ y_k
    high: Ints  # Σ v_k y_k, in the two integer parts of `SpeedGrid`
    low: Ints
    work: Floats  # A
    price: Floats  # P


def cheapest_column(data: MixedData, fire: int, prices: Floats, threshold: float) -> Ints | None:
    """The column of least cost, or None if none costs less than `threshold`."""
    found = np.zeros((1, len(prices)), dtype=np.int64)
    count = _search(data, fire, prices, threshold, True, _empty_path(len(prices)), found)
    if count == _TOO_MANY_STEPS:
        raise TooLargeError
    return found[0] if count else None


def columns_below(data: MixedData, fire: int, prices: Floats, threshold: float, limit: int) -> Ints:
    """Every column that costs less than `threshold`, by [column][depot]. More than `limit` are an error."""
    for room in (min(_FIRST_ROOM, limit), limit):
        found = np.empty((room, len(prices)), dtype=np.int64)
        count = _search(data, fire, prices, threshold, False, _empty_path(len(prices)), found)
        if count >= 0:
            return found[:count].copy()
        if count == _TOO_MANY_STEPS:
            break
    raise TooLargeError


def _empty_path(depots: int) -> _Path:
    return _Path(*np.zeros((4, depots + 1), dtype=np.int64), *np.zeros((2, depots + 1)))


@compiled
def _search(
    data: MixedData, fire: int, prices: Floats, threshold: float, only_best: bool, path: _Path, found: Ints
) -> int:
    """Write the columns below the threshold to `found`, and return their number, `_NO_ROOM` or `_TOO_MANY_STEPS`.

    With `only_best`, each column replaces the one before, and its cost becomes the threshold.
    """
    depots = len(prices)
    columns = 0
    depot = 0
    path.sent[0] = -1
    for _ in range(_MAX_STEPS):
        goes_on = _send_one_more(data, fire, prices, threshold, path, depot)
        fixed = depot + 1
        # With this depot among the free ones, the bound also covers every larger y_k.
        if not goes_on or _completion_bound(data, fire, prices, path, fixed, depot) >= threshold:
            if depot == 0:
                return columns
            depot -= 1
            continue
        if fixed < depots:
            if _completion_bound(data, fire, prices, path, fixed, fixed) < threshold:
                depot = fixed
                path.sent[depot] = -1
            continue
        net = net_speed_at(data.grid, fire, path.high[fixed], path.low[fixed])
        if net <= 0 or path.engines[fixed] < data.least[fire]:
            continue
        cost = path.work[fixed] / net + path.price[fixed]
        if cost >= threshold:
            continue
        if only_best:
            threshold = cost
            columns = 0
        if columns == len(found):
            return _NO_ROOM
        for other in range(depots):
            found[columns, other] = path.sent[other]
        columns += 1
    return _TOO_MANY_STEPS


@inlined
def _send_one_more(
    data: MixedData, fire: int, prices: Floats, threshold: float, path: _Path, depot: int
) -> bool:
    """Raise y_k by one and update the sums. False if neither this value nor a larger one can be in a listed column."""
    sent = path.sent[depot] + 1
    count = path.engines[depot] + sent
    price = path.price[depot] + sent * prices[depot]
    if sent > _available(data, fire, depot) or count > data.most[fire] or price >= threshold:
        return False
    path.sent[depot] = sent
    path.engines[depot + 1] = count
    path.price[depot + 1] = price
    path.high[depot + 1] = path.high[depot] + sent * data.grid.engine_high[depot]
    path.low[depot + 1] = path.low[depot] + sent * data.grid.engine_low[depot]
    path.work[depot + 1] = path.work[depot]
    if sent > 0:
        path.work[depot + 1] += sent * data.speed[depot] * data.travel[depot, fire]
    return True


@inlined
def _available(data: MixedData, fire: int, depot: int) -> int:
    engines: int = data.stock[depot] if data.travel[depot, fire] < np.inf else 0
    return engines


@inlined
def _completion_bound(
    data: MixedData, fire: int, prices: Floats, path: _Path, fixed: int, free: int
) -> float:
    """A lower bound on the cost of the path's first `fixed` depots plus any engines of the depots from `free` on."""
    net = net_speed_at(data.grid, fire, path.high[fixed], path.low[fixed])
    work = path.work[fixed]
    slowest = np.inf
    fastest = 0.0
    speed_left = 0.0
    for depot in range(free, len(prices)):
        if _available(data, fire, depot) > 0:
            slowest = min(slowest, data.speed[depot])
            fastest = max(fastest, data.speed[depot])
            speed_left += data.stock[depot] * data.speed[depot]
    if speed_left == 0:  # The only completion adds nothing.
        return work / net + path.price[fixed] if net > 0 else np.inf

    # The range of u, from the engines that the fire still needs and may still get. Both ends are widened for rounding.
    most_added = min(speed_left, (data.most[fire] - path.engines[fixed]) * fastest)
    highest = net + most_added * (1 + _WIDENING)
    lowest = data.grid.margin[fire]
    if net > 0:
        least_added = (data.least[fire] - path.engines[fixed]) * slowest
        lowest = max(net, (net + least_added) * (1 - _WIDENING))
    if highest <= 0:
        return np.inf

    best = np.inf
    for depot in range(free, len(prices)):
        if _available(data, fire, depot) == 0:
            continue
        travel = data.travel[depot, fire]
        rate = prices[depot] / data.speed[depot]  # ρ_k
        numerator = work - travel * net  # B
        final = lowest  # u
        if numerator > 0:
            root = math.sqrt(numerator / rate) if rate > 0 else np.inf
            final = max(lowest, min(root, highest))
        added = final - net  # x
        best = min(best, (work + travel * added) / final + rate * added)
    bound: float = best + path.price[fixed]
    return bound
