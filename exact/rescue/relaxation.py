"""Column generation at one node, with smoothed duals, cover cuts and growing memories against cycles."""

import math

from fireopt.exact.rescue.cuts import CoverCuts
from fireopt.exact.rescue.graph import forbid_cycles
from fireopt.exact.rescue.incumbent import Incumbent
from fireopt.exact.rescue.master import Master, Mix
from fireopt.exact.rescue.node import Node
from fireopt.exact.rescue.pricing import Priced, Pricer
from fireopt.heuristics.budget import Budget

# The weights of the best duals so far against the master's. The next is tried when one finds no route.
_SMOOTHING = (0.8, 0.6, 0.2, 0.0)
# The labels that one unit's search may use. More are allowed only when the generation is stuck.
_FIRST_ROOM, _MOST_ROOM = 20_000, 1_280_000
# Generation may end once the bound could rise by no more than this share of the gap that would be left.
_TAIL = 0.05


class Relaxation:
    """Raises `node.bound`. `elsewhere` is a bound on the rest of the tree, for the progress reports."""

    def __init__(
        self,
        node: Node,
        master: Master,
        cuts: CoverCuts,
        incumbent: Incumbent,
        budget: Budget,
        elsewhere: float,
    ) -> None:
        self._node, self._master, self._cuts, self._incumbent = node, master, cuts, incumbent
        self._budget, self._elsewhere = budget, elsewhere
        forbidden = node.forbidden_mask(incumbent.data)
        master.restrict(forbidden, node.forced)
        self._pricer = Pricer(master, forbidden, budget)
        self._room = _FIRST_ROOM
        # A parent's best duals give at least its bound here. The root's first bound has another source.
        self._best_lagrangian = node.bound if node.forced or node.forbidden else -math.inf

    def solve(self) -> Mix | None:
        """A mix without cycles to branch on. None if the node is closed, the time is up or the LP failed."""
        node, master = self._node, self._master
        while not self._over():
            self._incumbent.keep_searching()
            master.drop_stale_columns()
            mix = master.solve(self._budget.remaining())
            if mix is None:
                break
            priced = self._price(mix)
            if self._over():
                break
            if priced.columns:
                master.add_columns(priced.columns)
                gap = min(self._incumbent.cost, master.ceiling) - mix.cost
                if mix.cost - node.bound > _TAIL * gap:
                    continue
            elif not priced.complete and self._room < _MOST_ROOM:
                self._room *= 4
                continue
            if not self._strengthen(mix) and (not priced.columns or node.doubts(mix).any()):
                return mix
        return None

    def _over(self) -> bool:
        return self._budget.expired() or self._incumbent.is_proven_by(self._node.bound)

    def _price(self, mix: Mix) -> Priced:
        node = self._node
        for weight in _SMOOTHING:
            duals = weight * self._master.legal_duals(node.duals) + (1 - weight) * mix.duals
            priced = self._pricer.price(duals, self._room)
            if priced.bound > self._best_lagrangian:
                self._best_lagrangian, node.duals = priced.bound, duals
            if priced.bound > node.bound:
                node.bound = priced.bound
                self._budget.report(
                    bound=min(node.bound, self._elsewhere, self._incumbent.cost, self._master.ceiling)
                )
            if priced.columns or self._over():
                break
        return priced

    def _strengthen(self, mix: Mix) -> bool:
        """Cut off a mix that has cycles or covers an incident in a way that whole units cannot."""
        cyclic = [column for column in mix.columns if column.is_cyclic]
        for unit, stops in cyclic:
            forbid_cycles(self._master.graphs[unit], stops)
        if cyclic:
            self._master.drop_forbidden_cycles()
        return self._cuts.add_violated(self._master, mix.visits) or bool(cyclic)
