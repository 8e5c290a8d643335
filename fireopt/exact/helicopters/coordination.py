"""Improves the multipliers π of the rows that trajectories share, by a level bundle method.

The root's multipliers suit a relaxation in which helicopters hop between tanks, and can be far from the best for
`decomposition`'s bound D(π) = π b + Σ_g D_g(π). One value of D takes a round of the trajectories' trees. A solution
of trajectory g's master, with value v and use a of the shared rows, suggests that D_g(π) is at least v − π a. The
next π is the nearest to the best so far at which that cutting-plane model falls by a set share of all that it can.
The model only chooses π. Every bound is D itself, which holds for any π ≥ 0.

Lemaréchal, Nemirovskii and Nesterov (1995), New variants of bundle methods, Math. Program. 69.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats
from fireopt.exact.helicopters.columns import ABSENT, Columns
from fireopt.exact.helicopters.proximal import Multipliers, ascend
from fireopt.exact.helicopters.rows import Rows

_STEPS, _SWEEPS = 4.0 ** np.arange(-7, 3), 24
_LEVEL = 0.3
# Routes can shift in time around a dear slot, which a few planes do not show, so those multipliers move less.
_SLOT_SCALE = 0.02
_MOST_PLANES = 64


class Plane(NamedTuple):
    value: float
    use: Floats  # [row]


class Evaluation(NamedTuple):
    """A round of trees."""

    prices: Floats
    bounds: Floats  # [trajectory] D_g

    def total(self, rows: Rows) -> float:
        return float(self.prices @ rows.limit + self.bounds.sum())


class Trial(NamedTuple):
    prices: Floats
    gain: float  # the most by which the model falls below the best bound
    work: float


def next_trial(rows: Rows, planes: Sequence[Sequence[Plane]], seen: Sequence[Evaluation]) -> Trial:
    """`planes` are by trajectory, the newest last. `rows.can_bind` marks the shared rows."""
    best = min(seen, key=lambda evaluation: evaluation.total(rows))
    columns, use = _model(planes, seen)
    weight, scale = np.zeros((len(planes), _MOST_PLANES)), rows.scale * rows.can_bind
    scale[rows.numbers.crowd] *= _SLOT_SCALE
    scratch = np.zeros(_MOST_PLANES), np.zeros(2 * columns.row.shape[1], dtype=np.uint32)

    def heights(prices: Floats) -> Floats:
        return np.reshape(columns.value - use @ prices, weight.shape)

    weight[np.arange(len(planes)), heights(best.prices).argmax(axis=1)] = 1.0
    trials, falls = [], []
    for step in _STEPS[:, None] * scale:
        prices = np.empty(len(step))
        multipliers = Multipliers(best.prices - step * rows.limit, prices, step, rows.most_price, 0 * step)
        ascend(columns, weight, multipliers, _SWEEPS, *scratch)
        trials.append(prices)
        falls.append(best.total(rows) - prices @ rows.limit - heights(prices).max(axis=1).sum())
    # What the model lacks at the centre is left for the trees to close, and is no gain from moving.
    lacking = best.bounds.sum() - heights(best.prices).max(axis=1).sum()
    gains = np.array(falls) - lacking
    chosen = int((gains >= _LEVEL * gains.max()).argmax())
    return Trial(trials[chosen], float(gains.max()), 1e-3 + 2e-7 * use.nnz)


def _model(planes: Sequence[Sequence[Plane]], seen: Sequence[Evaluation]) -> tuple[Columns, sparse.csr_array]:
    """Planes come from relaxations, so each is lowered until it is above no bound that has been seen."""
    prices = np.array([evaluation.prices for evaluation in seen])
    bounds = np.array([evaluation.bounds for evaluation in seen])
    value = np.full((len(planes), _MOST_PLANES), -np.inf)
    dense = np.zeros((*value.shape, prices.shape[1]))
    for g, own in enumerate(planes):
        for slot, plane in enumerate(own[-_MOST_PLANES:]):
            value[g, slot] = min(plane.value, (bounds[:, g] + prices @ plane.use).min())
            dense[g, slot] = plane.use
    use = sparse.csr_array(dense.reshape(value.size, -1))
    length = np.diff(use.indptr).astype(np.int64)
    is_entry = np.arange(max(1, length.max())) < length[:, None]
    row, coefficient = np.zeros(is_entry.shape, dtype=np.uint32), np.zeros(is_entry.shape)
    row[is_entry], coefficient[is_entry] = use.indices, use.data
    return Columns(np.where(np.isinf(value.ravel()), ABSENT, length), row, coefficient, value.ravel()), use
