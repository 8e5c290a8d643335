"""Every risk as the largest of a set of weighted means.

A plan's loss z_s in scenario s is its value, negated where the problem maximises. Then

    risk(z) = max { Σ_s q_s (z_s − o_s) :  Σ_s q_s = 1,  0 ≤ q_s ≤ cap_s },

and these weights q are the risk envelope. The caps are the probabilities p_s for the mean, p_s / (1 − level) for CVaR,
and 1 for the worst case and for regret. The offset o_s is the scenario's own least loss for regret, and otherwise 0.
The maximum gives the largest z_s − o_s their caps until the weights add up to 1. Those scenarios are the tail.

Artzner, Delbaen, Eber and Heath (1999), Coherent measures of risk, Math. Finance 9, 203.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.instances.scenarios.instance import Scenarios

# Weights whose sum is this close to 1 add up to 1, but for rounding error.
_ROUNDING = 1e-12


class Envelope(NamedTuple):
    """The caps and offsets, by scenario."""

    caps: Floats
    offsets: Floats

    @classmethod
    def of(cls, many: Scenarios) -> "Envelope":
        if many.risk in ("mean", "cvar"):
            tail = 1 - many.level if many.risk == "cvar" else 1.0
            return cls(np.minimum(many.probabilities / tail, 1.0), np.zeros(len(many)))
        sign = -1.0 if many.base_maximises else 1.0
        offsets = sign * many.optima.values if many.risk == "regret" else np.zeros(len(many))
        return cls(np.ones(len(many)), offsets)

    @property
    def is_mean(self) -> bool:
        """Whether the risk is the mean of the losses under the caps, because the envelope has no other weights."""
        return bool(self.caps.sum() <= 1 + _ROUNDING and not self.offsets.any())

    def tail_weights(self, losses: Floats) -> Floats:
        """The weights at which these losses attain their risk."""
        return self._filled(self.caps, 1.0, losses - self.offsets)

    def projected(self, weights: Floats) -> Floats:
        """Weights of the envelope that are near the given ones, such as an LP's duals."""
        within = np.clip(weights, 0.0, self.caps)
        if (total := within.sum()) > 1:
            return np.asarray(within / total)
        return within + self._filled(self.caps - within, 1 - total, within)

    @staticmethod
    def _filled(room: Floats, mass: float, priority: Floats) -> Floats:
        """A mass, shared out by falling priority, with no scenario above its room."""
        order = np.argsort(-priority, kind="stable")
        left = mass - (np.cumsum(room[order]) - room[order])
        shares = np.zeros(len(room))
        shares[order] = np.clip(left, 0.0, room[order])
        return shares
