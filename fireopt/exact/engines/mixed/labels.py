"""The fastest dispatch below a target time, by a dynamic programme over the fires.

Take the bound L, the multipliers π and μ and the reduced costs r_i of `lagrangian`. By its identity (1), a dispatch of
at most ε engines is faster than the target exactly if its *excess*

    Σ_i r_i(y_i) + Σ_k π_k (engines left at depot k) + μ (ε − engines sent)

is below the gap, target − L. No term is negative. So such a dispatch uses only columns with r_i < gap, which
`columns_below` lists in full.

The fires get their columns one after another. A *label* is a choice for the fires so far, with the engines that it
uses by depot, its time, and the sum of its reduced costs. A label is dropped in three cases only:

- Stock: even if each later fire takes the fewest engines of any listed column, a depot's stock or ε is exceeded.
- Excess: even if each later fire takes the most engines of any listed column, the excess reaches the gap.
- Dominance: another label uses the same engines and is no slower. Every completion of one completes the other.

So if any dispatch is faster than the target, a fastest one is among the last labels. L was lowered for rounding,
which widens the gap by more than the error of the excess. Times are summed from the columns, without multipliers.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.engines.mixed.lagrangian import Lagrangian, Relaxation
from fireopt.exact.engines.mixed.pricing import TooLargeError, columns_below
from fireopt.instances.engines.times import column_times

# The gap is widened by this share of the target, for the rounding of times that are far above L's terms.
_ROUNDING = 1e-12


class Choices(NamedTuple):
    """One fire's columns, by rising reduced cost, or the labels of one step."""

    used: Ints  # by [choice][row]: the engines of each depot, and last their sum
    time: Floats
    reduced_cost: Floats


class Pruned:
    """How many labels each rule has dropped."""

    def __init__(self) -> None:
        self.stock = 0
        self.excess = 0
        self.dominance = 0


def fastest_below(
    relaxation: Relaxation,
    lagrangian: Lagrangian,
    target: float,
    max_labels: int,
    budget: Budget,
    pruned: Pruned,
) -> Ints | None:
    """A feasible dispatch[depot][fire] or None. If any is faster than `target`, this one is the fastest of all.

    Raises `TooLargeError` if the time runs out, or if there are more than `max_labels` columns or labels at once.
    """
    gap = target * (1 + _ROUNDING) - lagrangian.bound
    columns = _listed_columns(relaxation, lagrangian, gap, max_labels, budget)
    if any(len(listed.time) == 0 for listed in columns):
        return None
    # The rows are the depots' stocks, and last the limit ε.
    capacity = np.append(relaxation.instance.stock, lagrangian.limit)
    multipliers = np.append(lagrangian.multipliers.depots, lagrangian.multipliers.total)
    fewest_later = np.sum([listed.used.min(axis=0) for listed in columns], axis=0)
    most_later = np.sum([listed.used.max(axis=0) for listed in columns], axis=0)

    labels = Choices(np.zeros((1, len(capacity)), dtype=np.int64), np.zeros(1), np.zeros(1))
    history = []
    # Any order is valid. Fires with few columns come first, so that the labels multiply late.
    for fire in sorted(range(len(columns)), key=lambda fire: len(columns[fire].time)):
        if budget.out_of_time():
            raise TooLargeError
        listed = columns[fire]
        fewest_later -= listed.used.min(axis=0)
        most_later -= listed.used.max(axis=0)
        parent, column = _extensions(labels, listed, gap, max_labels)
        used = labels.used[parent] + listed.used[column]
        time = labels.time[parent] + listed.time[column]
        reduced_cost = labels.reduced_cost[parent] + listed.reduced_cost[column]

        fits = (used <= capacity - fewest_later).all(axis=1)
        surely_left = np.maximum(capacity - most_later - used, 0)
        promising = np.flatnonzero(fits & (reduced_cost + surely_left @ multipliers < gap))
        kept = promising[_undominated(used[promising], time[promising])]
        pruned.stock += len(fits) - int(fits.sum())
        pruned.excess += int(fits.sum()) - len(promising)
        pruned.dominance += len(promising) - len(kept)
        if len(kept) == 0:
            return None
        labels = Choices(used[kept], time[kept], reduced_cost[kept])
        max_labels -= len(kept)
        history.append((fire, parent[kept], column[kept]))

    dispatch = np.zeros(relaxation.instance.travel_time.shape, dtype=np.int64)
    label = labels.time.argmin()
    for fire, parent, column in reversed(history):
        dispatch[:, fire] = columns[fire].used[column[label], :-1]
        label = parent[label]
    return dispatch


def _listed_columns(
    relaxation: Relaxation, lagrangian: Lagrangian, gap: float, limit: int, budget: Budget
) -> list[Choices]:
    """By fire, the columns whose reduced cost is below the gap. There may be `limit` in all."""
    prices = lagrangian.multipliers.prices
    columns = []
    for fire, cheapest in enumerate(lagrangian.costs.tolist()):
        if budget.out_of_time():
            raise TooLargeError
        sent = columns_below(relaxation.data, fire, prices, cheapest + gap, limit)
        limit -= len(sent)
        time = column_times(relaxation.instance, sent, fire)
        reduced_cost = time + sent @ prices - cheapest
        order = np.argsort(reduced_cost, kind="stable")
        used = np.column_stack([sent, sent.sum(axis=1)])
        columns.append(Choices(used[order], time[order], reduced_cost[order]))
    return columns


def _extensions(labels: Choices, columns: Choices, gap: float, limit: int) -> tuple[Ints, Ints]:
    """The positions of each label and column whose reduced costs add up to less than the gap."""
    counts = np.searchsorted(columns.reduced_cost, gap - labels.reduced_cost)
    if counts.sum() > limit:
        raise TooLargeError
    parent = np.repeat(np.arange(len(counts)), counts)
    first_of_parent = np.cumsum(counts) - counts
    return parent, np.arange(len(parent)) - first_of_parent[parent]


def _undominated(used: Ints, time: Floats) -> Ints:
    """The position of the fastest label for each different row of `used`."""
    # Small integers sort faster.
    keys = used.T.astype(np.min_scalar_type(used.max(initial=0)))
    order = np.lexsort((time, *keys))
    in_order = keys[:, order]
    is_first = np.ones(len(order), dtype=np.bool_)
    is_first[1:] = (in_order[:, 1:] != in_order[:, :-1]).any(axis=0)
    return order[is_first]
