"""The best plan among given routes, by depth-first branch and bound.

Routes of one unit that meet the same needs form a bundle. The search first picks a bundle for each unit, so that all
needs are met, and then a route in each bundle. Two bounds prune it:

- By `column_generation`, the risk is at least L, plus each chosen route's price above its unit's least, plus the dual
  of a need for each time that it is met again. A bundle counts with its cheapest route.
- Once each unit has a bundle, the loss in a scenario is at least the sum of the bundles' least losses there. The risk
  never falls as a loss rises, so it is at least the risk of those sums.

With few units this is far quicker than a MIP solver, whose LP has a dense row for each scenario.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.scenarios.column_generation import Lagrangian
from fireopt.exact.scenarios.columns import Columns
from fireopt.exact.scenarios.proof import Proof
from fireopt.heuristics.scenarios.annealing import find_tail, tail_mean
from fireopt.jit.decorators import compiled, inlined

# Sets of needs, as bits in words.
Needs = NDArray[np.uint64]
_BITS = 64
# A step looks at one bundle, or at one scenario of a route. The search returns for a look at the clock after so many.
_STEPS_PER_CALL = 5_000_000
_PAUSED = 0
_FOUND = 1
_FINISHED = 2


class _Choices(NamedTuple):
    """The routes by bundle, and the bundles by unit, each by rising price above the unit's least."""

    first_bundle: Ints  # [unit], and one more
    first_route: Ints  # [bundle], and one more
    needs: Needs  # [bundle][word]
    least_losses: Floats  # [bundle][scenario]
    prices: Floats  # [route]
    losses: Floats  # [route][scenario]
    last_chance: Needs  # [unit][word]: the needs that no later unit meets
    duals: Floats  # [need]: what it adds to meet the need again, which is infinite if that is forbidden
    caps: Floats


class _Path(NamedTuple):
    """Level k chooses unit k's bundle, and level units + k its route. Each array has the state before that choice."""

    level: Ints  # one number
    following: Ints  # [level]: the next bundle or route to try
    bounds: Floats  # [level]: the first bound
    met: Needs  # [level][word]
    excess: Floats  # [level][scenario]: the sum of least losses, less the offset
    order: Ints  # room for the tail


def combine(columns: Columns, lagrangian: Lagrangian, limit: float, proof: Proof) -> bool:
    """Offer every plan of these routes that beats both the limit and the best one. False if it was not finished."""
    best = proof.best
    units = len(lagrangian.least_prices)
    routes, choices = _choices(columns, lagrangian, not best.stack.base.collaborative, best.envelope.caps)
    path = _Path(
        level=np.zeros(1, dtype=np.int64),
        following=np.zeros(2 * units, dtype=np.int64),
        bounds=np.full(2 * units + 1, lagrangian.bound),
        met=np.zeros((units + 1, choices.needs.shape[1]), dtype=np.uint64),
        excess=np.tile(-best.envelope.offsets, (2 * units + 1, 1)),
        order=np.arange(len(best.stack)),
    )
    steps = 0
    while steps < proof.parameters.most_steps and not proof.is_over:
        limit = min(limit, best.objective)
        status = _search_on(choices, path, limit, _STEPS_PER_CALL)
        if status == _FINISHED:
            return True
        if status == _FOUND:
            best.consider(columns.entries[routes[path.following[units:] - 1]])
        else:
            steps += _STEPS_PER_CALL
    return False


def _choices(
    columns: Columns, lagrangian: Lagrangian, is_partition: bool, caps: Floats
) -> tuple[Ints, _Choices]:
    """The columns' positions in the order of the choices, and those."""
    units = len(lagrangian.least_prices)
    prices = lagrangian.multipliers.prices(columns) - lagrangian.least_prices[columns.groups]
    meets = columns.coefficients.astype(np.bool_).toarray()
    needs = _as_bits(meets)
    by_price = np.lexsort((prices, columns.groups))
    keys = np.column_stack([columns.groups.astype(np.uint64), needs])[by_price]
    _, firsts, bundles = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    # Each route goes by the place of its bundle's cheapest.
    leaders = firsts[bundles]
    routes = by_price[np.argsort(leaders, kind="stable")]
    first_route = np.searchsorted(np.sort(leaders), np.sort(firsts))
    cheapest = routes[first_route]
    is_met_later = [meets[cheapest[columns.groups[cheapest] > unit]].any(axis=0) for unit in range(units)]
    losses = columns.losses[routes]
    return routes, _Choices(
        first_bundle=np.searchsorted(columns.groups[cheapest], np.arange(units + 1)),
        first_route=np.append(first_route, len(routes)),
        needs=needs[cheapest],
        least_losses=np.minimum.reduceat(losses, first_route),
        prices=prices[routes],
        losses=losses,
        last_chance=_as_bits(~np.array(is_met_later)),
        duals=np.where(is_partition, np.inf, lagrangian.multipliers.duals),
        caps=caps,
    )


def _as_bits(flags: NDArray[np.bool_]) -> Needs:
    padded = np.pad(flags, ((0, 0), (0, _BITS - flags.shape[1] % _BITS)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8").astype(np.uint64)


@compiled
def _search_on(choices: _Choices, path: _Path, limit: float, steps: int) -> int:
    """Go on until a plan below the limit is found, the search is finished, or the steps are used."""
    units = len(choices.last_chance)
    level = path.level[0]
    status = _PAUSED
    while steps > 0 and status == _PAUSED:
        steps -= 1
        is_route = level >= units
        bundle = path.following[level - units] - 1 if is_route else path.following[level]
        route = path.following[level] if is_route else choices.first_route[bundle]
        is_left = (
            route < choices.first_route[bundle + 1] if is_route else bundle < choices.first_bundle[level + 1]
        )
        bound = path.bounds[level] + choices.prices[route] if is_left else np.inf
        if is_route:
            bound -= choices.prices[choices.first_route[bundle]]
        # The later choices at this level are more expensive still.
        if bound >= limit:
            status = _FINISHED if level == 0 else _PAUSED
            level -= 1
            continue
        path.following[level] += 1
        if not is_route:
            bound += _cost_of_needs(choices, path, level, bundle)
            if bound >= limit:
                continue
        path.bounds[level + 1] = bound
        steps -= len(choices.caps)
        for scenario in range(len(choices.caps)):
            least = choices.least_losses[bundle, scenario]
            added = choices.losses[route, scenario] - least if is_route else least
            path.excess[level + 1, scenario] = path.excess[level, scenario] + added
        if level >= units - 1:
            excess = path.excess[level + 1]
            if (
                tail_mean(choices.caps, excess, path.order, find_tail(choices.caps, excess, path.order))
                >= limit
            ):
                continue
        if level == 2 * units - 1:
            status = _FOUND
            continue
        level += 1
        if level < units:
            path.following[level] = choices.first_bundle[level]
        else:
            path.following[level] = choices.first_route[path.following[level - units] - 1]
    path.level[0] = level
    return status


@inlined
def _cost_of_needs(choices: _Choices, path: _Path, unit: int, bundle: int) -> float:
    """Add the bundle's needs to those met. Returns the duals of those met again, or inf if one is left for nobody."""
    cost = 0.0
    for word in range(choices.needs.shape[1]):
        path.met[unit + 1, word] = path.met[unit, word] | choices.needs[bundle, word]
        if choices.last_chance[unit, word] & ~path.met[unit + 1, word]:
            return np.inf
        again = path.met[unit, word] & choices.needs[bundle, word]
        need = word * _BITS
        while again and cost < np.inf:
            if again & np.uint64(1):
                cost += choices.duals[need]
            again >>= np.uint64(1)
            need += 1
    return cost
