"""Prices every unit at once, which also gives the Lagrangian bound."""

import math
from typing import NamedTuple

import numpy as np

from fireopt.exact.rescue.labelling import cheapest_routes
from fireopt.exact.rescue.master import Master
from fireopt.exact.rescue.pool import Column
from fireopt.heuristics.budget import Budget
from fireopt.instances.matrix import Floats
from fireopt.instances.rescue.instance import Flags

_ROUTES_PER_UNIT = 5
# A route must beat the known ones by a margin. Over all units, the bound loses this share of the ceiling.
_MARGIN = 2e-9


class Priced(NamedTuple):
    """`bound` holds for every plan of the node, however inexact the duals or incomplete the search."""

    bound: float
    columns: list[Column]
    complete: bool


class Pricer:
    """The pricing at one node of the tree."""

    def __init__(self, master: Master, forbidden: Flags, budget: Budget) -> None:
        self._master, self._budget = master, budget
        self._stops = [
            np.flatnonzero(~forbidden[unit, graph.incidents]) for unit, graph in enumerate(master.graphs)
        ]

    def price(self, duals: Floats, room: int) -> Priced:
        """Each unit's routes that beat its known ones at these duals. `room` limits one unit's labels."""
        master = self._master
        duals = master.legal_duals(duals)
        prizes = master.prizes(duals)
        below = master.best_known(prizes) - _MARGIN * master.ceiling / len(master.graphs)
        bound, columns, all_complete = float(duals @ master.demands), [], True
        for unit, (graph, stops) in enumerate(zip(master.graphs, self._stops, strict=True)):
            if self._budget.expired():
                return Priced(-math.inf, [], False)
            if not len(stops):
                continue
            search = (graph, prizes[unit, graph.incidents], stops, below[unit], _ROUTES_PER_UNIT, room)
            least, complete, routes = cheapest_routes(*search, False)
            if not complete and not self._budget.expired():
                routes = cheapest_routes(*search, True)[2]
            bound += least
            all_complete &= complete
            columns += [Column(unit, route) for route in routes]
        return Priced(bound, columns, all_complete)
