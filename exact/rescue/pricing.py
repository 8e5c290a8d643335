"""Prices every unit at once, which also gives the Lagrangian bound."""

import math
from typing import NamedTuple

from fireopt.exact.rescue.graph import worth_visiting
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


def price(master: Master, duals: Floats, forbidden: Flags, room: int, budget: Budget) -> Priced:
    """Each unit's routes that beat its known ones at these duals. `room` limits one unit's labels."""
    duals = master.legal_duals(duals)
    prizes = master.prizes(duals)
    below = master.best_known(prizes) - _MARGIN * master.ceiling / len(master.graphs)
    bound, columns, all_complete = float(duals @ master.demands), [], True
    for unit, graph in enumerate(master.graphs):
        if budget.expired():
            return Priced(-math.inf, [], False)
        stops = worth_visiting(graph, prizes[unit], forbidden[unit])
        if len(stops):
            search = (graph, prizes[unit, graph.incidents], stops, below[unit], _ROUTES_PER_UNIT, room)
            least, complete, routes = cheapest_routes(*search, hasty=False)
            if not complete and not budget.expired():
                routes = cheapest_routes(*search, hasty=True)[2]
            bound += least
            all_complete &= complete
            columns += [Column(unit, route) for route in routes]
    return Priced(bound, columns, all_complete)
