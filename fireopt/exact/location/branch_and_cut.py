"""Branch and Benders cut over the fleet, with best-bound search, short dives and reduced-cost fixing.

Every fleet lies in a node of the `Frontier`, in a part that was closed at its own bound, or has been valued exactly.
The root's cuts are stabilised by the in-out rule: they are sought part way from the LP's point to an inner one.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.location.branching import INTEGRALITY, Branch, Pseudocosts
from fireopt.exact.location.cut_rows import Snapshot
from fireopt.exact.location.frontier import Expansion, Frontier
from fireopt.exact.location.master import SWEEPS, Master, Relaxation
from fireopt.exact.location.parameters import ExactParameters
from fireopt.heuristics.location.memetic import Searcher

# At a node, more cuts are not worth a solve when they could close only this share of the gap.
_NODE_TAIL, _NODE_TAIL_WITH_RINGS = 0.3, 0.02
_BRIEF_SWEEPS = 20
# The root ends once so many rounds have gained less than their share of `tailing_off`.
_TAIL_ROUNDS = 5
# A dive ends once it has closed this share of the whole tree's gap.
_DIVE_DEPTH = 0.5
# The open nodes keep their parents' LPs up to this many nonzeros in all, of 12 bytes each.
_MOST_KEPT_NONZEROS = 30_000_000
# The tree gives up after this many whole points that no cut removes.
_MOST_UNRESOLVED = 200


class Node(NamedTuple):
    # The bounds of places and rings as bits, because a long run keeps very many nodes.
    bits: bytes
    totals: Floats
    branch: Branch | None
    parent_lp: Snapshot | None


class BranchAndCut:
    """Proves that no fleet beats the searcher's best by more than the gap, and offers it those that it meets.

    Each thread dives with a master of its own.
    """

    def __init__(
        self,
        searcher: Searcher,
        budget: Budget,
        parameters: ExactParameters,
        extent: Ints | None = None,
    ) -> None:
        self._arguments = searcher.data, searcher.cost, budget, parameters, extent
        self.master = Master(*self._arguments)
        self._pool = self.master.new_pool()
        self._masters = {0: self.master}
        self.nodes = 0
        self.root: Relaxation | None = None
        # The last relaxation solved that was below the cutoff.
        self.latest: Relaxation | None = None
        self._searcher, self._budget, self._parameters = searcher, budget, parameters
        self._columns = self.master.columns
        self._totals = slice(self._columns.places, len(self._columns))
        self._node_tail = _NODE_TAIL if extent is None else _NODE_TAIL_WITH_RINGS
        self._root_box = self.box = self.master.lower, self.master.upper
        self._root_lp: Snapshot | None = None
        self._frontier, self._pseudocosts = Frontier[Node](), Pseudocosts(len(self.master.lower))
        self._room_for_lps = 0 if extent is None else _MOST_KEPT_NONZEROS
        self._unresolved, self._failed = 0, False

    @property
    def bound(self) -> float:
        return min(self._open_bound, self.closed_bound, self._searcher.cost)

    @property
    def closed_bound(self) -> float:
        """It holds, among others, for the fleets outside `box`."""
        return self._frontier.closed_bound

    @property
    def _open_bound(self) -> float:
        if self._root_lp is None:
            return 0.0 if self.root is None else self.root.bound
        return self._frontier.open_bound

    @property
    def cutoff(self) -> float:
        return self._searcher.incumbent.cutoff

    @property
    def finished(self) -> bool:
        return self._open_bound >= self.cutoff

    @property
    def stuck(self) -> bool:
        """Whether the time is up, the LP has failed, or the cuts are too weak to end the search."""
        return self._failed or self._unresolved > _MOST_UNRESOLVED or self._budget.expired()

    @property
    def effort(self) -> int:
        return sum(master.effort for master in list(self._masters.values()))

    def root_rounds(self, inner: Floats | None = None) -> Iterator[None]:
        """Raise the first bound, pausing after each solve. `inner` may be another tree's root point."""
        master, columns, bounds = self.master, self._columns, [-math.inf] * _TAIL_ROUNDS
        best = columns.point(self._searcher.best)
        if inner is None:
            inner = (best + columns.upper * best.sum() / max(columns.upper.sum(), 1)) / 2
        for point in (best, inner := inner[: len(columns)]):
            master.add_benders_cuts(point, np.zeros(master.surrogates))
        for rounds_left in reversed(range(self._parameters.root_rounds)):
            relaxation = master.solve(master.lower, master.upper, self.cutoff - self._open_bound)
            # Until columns are fixed, the searcher's fleet is in this box, so an LP that finds it empty has failed.
            if relaxation is None or relaxation.bound == self.closed_bound == math.inf:
                self._failed = True
                return
            self.root = self.latest = relaxation
            self._root_box = master.lower, master.upper
            yield
            tail = self._parameters.tailing_off * (self.cutoff - relaxation.bound)
            if (
                self.finished
                or not rounds_left
                or relaxation.bound < bounds[-_TAIL_ROUNDS] + _TAIL_ROUNDS * tail
            ):
                break
            # Fixing early pays, because later cuts leave out the columns fixed at 0.
            self.fix_at_root()
            master.tighten(*self.box)
            if (master.lower > master.upper).any():
                break
            inner = (inner + relaxation.values[: len(inner)]) / 2
            points = (
                (inner, relaxation.values) if relaxation.bound > bounds[-1] + tail else (relaxation.values,)
            )
            bounds.append(relaxation.bound)
            cut = any(master.add_benders_cuts(point, relaxation.surrogates, tail) for point in points)
            if not (master.add_mixing_cuts(relaxation.values, tail) or cut):
                break
        assert self.root is not None
        opened = Expansion[Node]()
        opened.push(self._node(*self.box, None), self.root.bound)
        self._frontier.add(opened)
        self._root_lp = master.cuts.snapshot()

    def fix_at_root(self) -> None:
        """Fix for good the columns that the root's reduced costs rule out."""
        if self.root is not None and not self.finished:
            given_up = Expansion[Node]()
            box = self._fixed(self.root, *self._root_box, given_up)
            self._frontier.add(given_up)
            self.box = np.maximum(box[0], self.box[0]), np.minimum(box[1], self.box[1])

    def dive(self, thread: int = 0) -> int:
        """Take the weakest node, and follow its upward branches while they stay weak. Returns the effort."""
        if thread not in self._masters and self._root_lp is not None:
            self._masters[thread] = Master(*self._arguments)
            self._masters[thread].cuts.restore(self._root_lp)
        master, before = self._masters[thread], self._masters[thread].effort
        self._frontier.expand_next(lambda node, bound: self._dive(master, node, bound), self.cutoff)
        return master.effort - before

    def _dive(self, master: Master, node: Node, bound: float) -> Expansion[Node]:
        expansion, branch, fleet = Expansion[Node](), node.branch, len(self._columns)
        if (master.lower < self.box[0]).any() or (master.upper > self.box[1]).any():
            master.tighten(*self.box)
        lower, upper = self._box_of(node, master)
        if node.parent_lp is not None:
            self._room_for_lps += node.parent_lp.rows.nnz
            master.cuts.restore(node.parent_lp)
        while (lower <= upper).all():
            if (relaxation := self._relax(master, lower, upper, bound)) is None:
                self._failed = True
                expansion.push(self._node(lower, upper, branch), bound)
                break
            self.nodes += 1
            self._pseudocosts.learn(branch, relaxation.bound - bound)
            bound, values = max(bound, relaxation.bound), relaxation.values
            if bound >= self.cutoff:
                expansion.close(bound)
                break
            self.latest = relaxation
            lower, upper = self._fixed(relaxation, lower, upper, expansion)
            if (lower == upper)[:fleet].all():
                self._offer(lower)
                break
            column = self._pseudocosts.choose(master, values, lower, upper)
            if column is None:
                self._unresolved += 1
                column = int(np.argmax(((lower < upper) * (1 + values))[:fleet]))
            below = min(max(math.floor(values[column]), lower[column]), upper[column] - 1)
            down, up = upper.copy(), lower.copy()
            down[column], up[column] = below, below + 1
            # With rings, the cuts that served a node take long to find again, so its children start from them.
            lp = master.cuts.snapshot() if self._room_for_lps > 0 else None
            branch = Branch(column, 1, below + 1 - values[column]) if column < fleet else None
            sibling = self._node(lower, down, branch and Branch(column, 0, values[column] - below), lp)
            expansion.push(sibling, bound)
            lower = up
            # A ring's upward branch is by far the dearer, so it is no place to dive.
            if branch is None or bound > self.bound + _DIVE_DEPTH * (self.cutoff - self.bound):
                expansion.push(self._node(lower, upper, branch, lp), bound)
                break
        return expansion

    def _relax(self, master: Master, lower: Floats, upper: Floats, bound: float) -> Relaxation | None:
        gap = self.cutoff - bound
        if not master.has_rings:
            return self._relax_in_rounds(master, lower, upper, gap)
        relaxation = None
        if rough := master.solves_roughly(gap):
            relaxation = self._relax_roughly(master, lower, upper, gap)
        # Only a precise solve can close a node at a whole point.
        if not rough or (relaxation and relaxation.bound < self.cutoff and _is_whole(relaxation.values)):
            relaxation = self._relax_in_rounds(master, lower, upper, 0.0)
        self._pool.add(*master.cuts.take_new())
        return relaxation

    def _relax_in_rounds(self, master: Master, lower: Floats, upper: Floats, gap: float) -> Relaxation | None:
        """Solve and cut in turn: a few times at a fractional point, and to the end at a whole one."""
        for rounds in itertools.count(1):
            relaxation = master.solve(lower, upper, gap)
            if relaxation is None or relaxation.bound >= self.cutoff:
                break
            if whole := _is_whole(relaxation.values):
                self._offer(relaxation.values.round())
                gap = 0.0
            tail = 0.0 if whole else self._node_tail * (self.cutoff - relaxation.bound)
            if rounds >= (self._parameters.root_rounds if whole else self._parameters.node_rounds):
                break
            cut = master.add_benders_cuts(relaxation.values, relaxation.surrogates, tail)
            if not (master.add_mixing_cuts(relaxation.values, tail) or cut):
                break
            if master.has_rings:
                master.add_pooled_cuts(self._pool, relaxation)
        return relaxation

    def _relax_roughly(self, master: Master, lower: Floats, upper: Floats, gap: float) -> Relaxation | None:
        """Brief solves show which cuts the node needs, and only the last is long enough for a good bound."""
        for rounds_left in reversed(range(self._parameters.node_rounds + 1)):
            relaxation = master.solve(lower, upper, gap, _BRIEF_SWEEPS if rounds_left else SWEEPS)
            if relaxation is None or relaxation.bound >= self.cutoff or not rounds_left:
                break
            master.add_pooled_cuts(self._pool, relaxation)
            master.add_benders_cuts(relaxation.values, relaxation.surrogates)
            if rounds_left == 1:
                master.add_mixing_cuts(relaxation.values)
        master.drop_idle_cuts()
        return relaxation

    def _offer(self, values: Floats) -> None:
        if (fleet := self._columns.rounded(values)) is not None:
            self._searcher.offer(fleet)

    def _fixed(
        self, relaxation: Relaxation, lower: Floats, upper: Floats, expansion: Expansion[Node]
    ) -> tuple[Floats, Floats]:
        """The box with each column fixed whose first step away from its best bound already costs too much."""
        slopes = relaxation.reduced_costs
        stepped = relaxation.bound + np.abs(slopes)
        fixed = (stepped >= self.cutoff) & (lower < upper) & self._parameters.reduced_cost_fixing
        expansion.close(stepped[fixed].min(initial=math.inf))
        return np.where(fixed & (slopes < 0), upper, lower), np.where(fixed & (slopes >= 0), lower, upper)

    def _node(self, lower: Floats, upper: Floats, branch: Branch | None, lp: Snapshot | None = None) -> Node:
        self._room_for_lps -= 0 if lp is None else lp.rows.nnz
        box = np.array([lower, upper])
        return Node(np.packbits(box > 0).tobytes(), box[:, self._totals].copy(), branch, lp)

    def _box_of(self, node: Node, master: Master) -> tuple[Floats, Floats]:
        bits = np.unpackbits(np.frombuffer(node.bits, dtype=np.uint8), count=2 * len(master.lower))
        box = bits.reshape(2, -1).astype(float)
        box[:, self._totals] = node.totals
        return np.maximum(box[0], master.lower), np.minimum(box[1], master.upper)


def _is_whole(values: Floats) -> bool:
    return bool(np.abs(values - values.round()).max() <= INTEGRALITY)
