"""Rescue as a choice of columns: each unit is a group, and a column is one of its routes, which may be empty.

Each need is a row, Σ (the routes that meet it) ≥ 1, which in a RUASP is an equation. A route is a column only if it
is feasible in every scenario.
"""

from functools import partial

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.scenarios.column_choice import choose_columns
from fireopt.exact.scenarios.columns import Columns, Multipliers, Source
from fireopt.exact.scenarios.proof import Proof
from fireopt.exact.scenarios.rescue.combining import combine
from fireopt.exact.scenarios.rescue.pricing import MOST_INCIDENTS, Pricer
from fireopt.heuristics.scenarios.rescue import Data, RescueStack


def prove(proof: Proof) -> None:
    """Does nothing if a unit can help too many incidents for the pricing."""
    stack = proof.best.stack
    assert isinstance(stack, RescueStack)
    if stack.base.can_help.sum(axis=1).max() <= MOST_INCIDENTS and proof.parameters.most_columns > 0:
        choose_columns(Routes(stack), proof, partial(combine, proof=proof))


class Routes(Source):
    """The routes of all units."""

    def __init__(self, stack: RescueStack) -> None:
        data: Data = stack.data
        self._stack = stack
        self.groups = len(data.can_help)
        self.sides = np.ones(data.meets.shape[1])
        self.has_equations = not data.collaborative
        self.ceiling = stack.horizon * float(data.severity.max(axis=0) @ data.can_help.sum(axis=0))
        self._incident_of_need = np.repeat(np.arange(len(data.due)), np.diff(data.first_need))
        self._pricers = [Pricer(data, unit) for unit in range(self.groups)]

    def cheapest(self, multipliers: Multipliers, budget: Budget) -> tuple[Columns, Floats] | None:
        found = []
        least = np.zeros(self.groups)
        for unit, pricer in enumerate(self._pricers):
            priced = pricer.cheapest(multipliers.weights, self._prizes(unit, multipliers), budget)
            if priced is None:
                return None
            routes, least[unit] = priced
            found.append(routes)
        return self._columns(found), least

    def within(self, multipliers: Multipliers, limits: Floats, most: int, budget: Budget) -> Columns | None:
        found = []
        for unit, pricer in enumerate(self._pricers):
            routes = pricer.within(
                multipliers.weights, self._prizes(unit, multipliers), limits[unit], most, budget
            )
            if routes is None:
                return None
            found.append(routes)
            most -= len(routes)
        return self._columns(found)

    def columns_of(self, decisions: Ints) -> Columns:
        is_used = np.arange(decisions.shape[1]) <= decisions[:, :1]
        return self._columns(list((decisions * is_used)[:, np.newaxis]))

    def decisions_of(self, chosen: Columns) -> Ints:
        return chosen.entries

    def _prizes(self, unit: int, multipliers: Multipliers) -> Floats:
        """By incident, the duals of the needs that the unit meets there."""
        data: Data = self._stack.data
        prizes = np.bincount(self._incident_of_need, multipliers.duals * data.meets[unit], len(data.due))
        return prizes.astype(np.float64)

    def _columns(self, by_unit: list[Ints]) -> Columns:
        units = np.repeat(np.arange(self.groups), [len(routes) for routes in by_unit])
        routes = np.concatenate(by_unit)
        columns, places = np.nonzero(np.arange(routes.shape[1] - 1) < routes[:, :1])
        visits = np.zeros((len(routes), routes.shape[1] - 1), dtype=np.bool_)
        visits[columns, routes[columns, places + 1]] = True
        meets = sparse.csr_array(
            visits[:, self._incident_of_need] & self._stack.data.meets[units], dtype=float
        )
        return Columns(units, routes, self._stack.row_losses(units, routes), meets)
