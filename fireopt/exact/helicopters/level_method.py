"""Proposes multipliers π for the rows that trajectories share, by a level bundle method.

The root's multipliers suit a relaxation in which helicopters hop between tanks, and can be far from the best for
`decomposition`'s bound D(π) = π b + Σ_g D_g(π). A solution of trajectory g's master, with value v and use a of the
shared rows, suggests that D_g(π) is at least v − π a. The next π is the nearest to the best so far at which that
cutting-plane model falls by a set share of all that it can. The model only chooses π, and no bound comes from it.

Lemaréchal, Nemirovskii and Nesterov (1995), New variants of bundle methods, Math. Program. 69.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats
from fireopt.exact.helicopters.columns import ABSENT, Columns
from fireopt.exact.helicopters.effort import level_step_work
from fireopt.exact.helicopters.proximal import proximal_step
from fireopt.exact.helicopters.rows import Rows

# The projection on a level set is a proximal step of some size, so sizes from tiny to large are tried in turn.
_STEP_SIZES = 4.0 ** np.arange(-7, 3)
_SWEEPS = 24
# The share of the model's greatest fall that is aimed at. The model is poor far from the centre.
_LEVEL = 0.3
# Routes can shift in time around an expensive slot, which a few planes do not show, so those multipliers move less.
_SLOT_SCALE = 0.02
# For each trajectory, only the newest are kept.
_MAX_PLANES = 64


class Plane(NamedTuple):
    """The function v − π a."""

    value: float
    use: Floats  # [row]


class Evaluation(NamedTuple):
    """What a round of trees has found."""

    multipliers: Floats
    bounds: Floats  # [trajectory] on D_g

    def total(self, rows: Rows) -> float:
        return float(self.multipliers @ rows.limit + self.bounds.sum())


class Trial(NamedTuple):
    """The multipliers to try next."""

    multipliers: Floats
    gain: float  # the most by which the model falls below the best evaluation
    work: float


def next_trial(shared: Rows, planes: Sequence[Sequence[Plane]], seen: Sequence[Evaluation]) -> Trial:
    """`planes` are by trajectory, the newest last."""
    best = min(seen, key=lambda evaluation: evaluation.total(shared))
    values, use = _model(planes, seen)
    columns = _as_columns(values, use)

    def heights(multipliers: Floats) -> Floats:
        """By [trajectory, plane]."""
        return values - np.reshape(use @ multipliers, values.shape)

    at_centre = heights(best.multipliers)
    weight = np.zeros(values.shape)
    weight[np.arange(len(planes)), at_centre.argmax(axis=1)] = 1.0
    scale = shared.scale * shared.can_bind
    scale[shared.numbers.slots] *= _SLOT_SCALE
    trials = []
    falls = []
    for size in _STEP_SIZES:
        multipliers, _ = proximal_step(shared, columns, weight, best.multipliers, size * scale, _SWEEPS)
        trials.append(multipliers)
        falls.append(best.total(shared) - multipliers @ shared.limit - heights(multipliers).max(axis=1).sum())
    # What the model lacks at the centre is left for the trees to close, and is no gain from moving.
    lacking = best.bounds.sum() - at_centre.max(axis=1).sum()
    gains = np.array(falls) - lacking
    nearest = int((gains >= _LEVEL * gains.max()).argmax())
    return Trial(trials[nearest], float(gains.max()), level_step_work(use.nnz))


def _model(planes: Sequence[Sequence[Plane]], seen: Sequence[Evaluation]) -> tuple[Floats, sparse.csr_array]:
    """The planes' values by [trajectory, plane], -inf where there is none, and their uses as the rows of a matrix.

    Planes come from relaxations, so each is lowered until it is above no bound that has been seen.
    """
    multipliers = np.array([evaluation.multipliers for evaluation in seen])
    bounds = np.array([evaluation.bounds for evaluation in seen])
    values = np.full((len(planes), _MAX_PLANES), -np.inf)
    use = np.zeros((*values.shape, multipliers.shape[1]))
    for g, own in enumerate(planes):
        for place, plane in enumerate(own[-_MAX_PLANES:]):
            values[g, place] = min(plane.value, (bounds[:, g] + multipliers @ plane.use).min())
            use[g, place] = plane.use
    return values, sparse.csr_array(use.reshape(values.size, -1))


def _as_columns(values: Floats, use: sparse.csr_array) -> Columns:
    length = np.diff(use.indptr).astype(np.int64)
    shape = (len(length), max(1, length.max()))
    columns = Columns(length, np.zeros(shape, dtype=np.uint32), np.zeros(shape), values.ravel())
    is_entry = columns.is_entry()
    columns.row[is_entry] = use.indices
    columns.coefficient[is_entry] = use.data
    length[np.isinf(columns.value)] = ABSENT
    return columns
