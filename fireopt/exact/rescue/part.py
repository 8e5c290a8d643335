"""A *part* of one route's orders, with its relaxation: a network that has them all as paths, and multipliers.

`sublimation.py` starts with one part, which has every order. A part loses no order under the threshold by pruning
(`network.py`) or by refining (`refinement.py`).

**Splitting.** An order visits a stop j once, and the severity W that it serves afterwards is either above a number or
not. So two parts cover the old one: the first without j's nodes up to that W, and the second without the others. That
ends the long cycles of j, which would need many neighbourhoods to remember j, and each part gets its own multipliers.
"""

from collections import Counter
from copy import deepcopy
from typing import Self

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.dilation import Ascent
from fireopt.exact.rescue.network import Network, lagrangian_bound, length_limit, pruned, shortest_path
from fireopt.exact.rescue.ng_routes import cycles
from fireopt.exact.rescue.refinement import refined


class Part:
    """Some orders of stops whose visits lower the network's W by `sizes`. The last multiplier is the start's, and is 0.

    Attributes:
        bound: The best L(π) so far. It holds for the part's orders that pruning has left.
        is_solved: Whether a shortest path has been an order, which is then the cheapest of those, but for rounding.
        paths: The shortest paths of its last round.
    """

    def __init__(
        self, network: Network, leg: Floats, sizes: Floats, multipliers: Floats, remembers: Flags
    ) -> None:
        self.network = network
        self.multipliers = multipliers
        self.ascent = Ascent(len(multipliers))
        self.bound = 0.0
        self.is_solved = False
        self.paths: list[Ints] = []
        self._leg = leg
        self._sizes = sizes
        self._remembers = remembers
        self._onward = np.zeros(0)  # by node, as of the last shortest path

    def evaluate(self, multipliers: Floats) -> tuple[float, Floats]:
        """L(π) and a subgradient. This is the one place where the bound rises."""
        if len(self._onward) != len(self.network.stop):
            self._onward = np.empty(len(self.network.stop))
        path = np.empty(round(self._sizes.sum() / self._sizes.min()) + 1, np.int64)
        length = shortest_path(self.network, self._leg, multipliers, self._onward, path)
        self.paths.append(path[:length])
        value = lagrangian_bound(self._onward[0], multipliers)
        self.bound = max(self.bound, value)
        subgradient = np.ones(len(multipliers))
        subgradient -= np.bincount(path[:length], minlength=len(multipliers))
        subgradient[-1] = 0
        self.is_solved |= not subgradient.any()
        return value, subgradient

    def prune(self, multipliers: Floats, threshold: float) -> None:
        """Delete arcs that only orders of at least this cost use. The multipliers must be the last evaluated."""
        below = length_limit(threshold, multipliers)
        self.network = pruned(self.network, self._leg, multipliers, self._onward, below)

    def refine(self, new_members: float, threshold: float, margin: float, arc_limit: int) -> bool:
        """Forbid cycles of the paths, and say whether that had room. Its own multipliers must be the last evaluated."""
        remembers = self._grown(new_members)
        network = refined(
            self.network,
            self._leg,
            self.multipliers,
            self._onward,
            remembers,
            below=length_limit(threshold, self.multipliers),
            margin=margin,
            arc_limit=arc_limit,
        )
        if network is None:
            return False
        self.network = network
        self._remembers = remembers
        return True

    def _grown(self, new_members: float) -> Flags:
        """The neighbourhoods with about so many more members, against the commonest and shortest cycles."""
        remembers = self._remembers.copy()
        seen = Counter(
            (stop, tuple(between)) for path in self.paths for stop, between in cycles(path.tolist())
        )
        for stop, between in sorted(seen, key=lambda cycle: len(cycle[1]) / seen[cycle]):
            new_members -= np.count_nonzero(~remembers[between, stop])
            remembers[between, stop] = True
            if new_members <= 0:
                break
        return remembers

    def split(self) -> tuple[Self, Self]:
        """Two parts that cover this one, split at the mean W of the stop on whose W the paths disagree most."""
        stops = np.concatenate(self.paths)
        after = self._sizes.sum() - np.concatenate([np.cumsum(self._sizes[path]) for path in self.paths])
        mean = np.bincount(stops, after) / np.maximum(np.bincount(stops), 1)
        stop = np.bincount(stops, np.abs(after - mean[stops])).argmax()

        self._onward = np.zeros(0)
        is_early = self.network.to_serve > mean[stop]
        early, late = deepcopy(self), deepcopy(self)
        early.network.visit_cost[(self.network.stop == stop) & ~is_early] = np.inf
        late.network.visit_cost[(self.network.stop == stop) & is_early] = np.inf
        return early, late
