"""The open nodes of the branch-and-cut tree, stored compactly, because a long run keeps very many."""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.exact.location.columns import Bounds
from fireopt.exact.location.cut_rows import Snapshot
from fireopt.exact.location.master import Layout
from fireopt.exact.tree import Branch


class Node(NamedTuple):
    """The fleets whose natural points lie within some bounds on the integer columns."""

    bits: bytes  # the lower and then the upper bounds, as one bit each
    total_bounds: Floats  # [lower or upper][type]: the totals are the only columns that are not binary
    branch: Branch | None  # how it came from its parent, if that was on one of the fleet's columns
    parent_lp: Snapshot | None

    @classmethod
    def of(
        cls, layout: Layout, bounds: Bounds, branch: Branch | None = None, parent_lp: Snapshot | None = None
    ) -> "Node":
        table = np.array(bounds)
        return cls(np.packbits(table > 0).tobytes(), table[:, layout.totals].copy(), branch, parent_lp)

    def bounds(self, layout: Layout) -> Bounds:
        bits = np.unpackbits(np.frombuffer(self.bits, dtype=np.uint8), count=2 * layout.integers.stop)
        table = bits.reshape(2, -1).astype(float)
        table[:, layout.totals] = self.total_bounds
        return Bounds(*table)
