"""Minimises the Lagrangian bound L(π) by a disaggregated proximal bundle method.

The routes met so far give a cutting-plane model of L. Each trial point minimises that model plus a quadratic penalty
on the distance from the stability centre, which is the best point so far. The weights of the routes in that step
approximate the master's solution. Only values of L itself become bounds, so the step may be as inexact as it likes.

Kiwiel (1990), Proximity control in bundle methods for convex nondifferentiable minimization, Math. Program. 46.
Swoboda and Kolmogorov (2019), MAP inference via block-coordinate Frank–Wolfe algorithm, CVPR.
"""

import math

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats
from fireopt.exact.helicopters.columns import ABSENT, Routes, new_columns, write_columns
from fireopt.exact.helicopters.lagrangian import ROUNDING, Pricer, price_fleet, pricing_work
from fireopt.exact.helicopters.openings import Openings
from fireopt.exact.helicopters.parameters import ExactParameters
from fireopt.exact.helicopters.proximal import Multipliers, ascend
from fireopt.exact.helicopters.rows import Rows
from fireopt.heuristics.helicopters.lns.day import Day

_SWEEPS = 8
# The step size grows after a step that gains what the model promised, and shrinks after one that gains nothing.
_GROWTH, _SHRINKING, _LEAST_STEP, _MOST_STEP = 1.5, 0.93, 1e-3, 1e6


class Bundle:
    """`bound` is the least L that exact pricing has met, and `work` about the seconds taken, by a count that repeats.

    `at_centre` is L at `centre`, as it is priced now, and `predicted` is the model's value at the next trial point.
    """

    def __init__(
        self,
        day: Day,
        rows: Rows,
        openings: Openings,
        pricer: Pricer,
        parameters: ExactParameters,
        prices: Floats,
        routes: Routes | None,
    ) -> None:
        self.day, self.rows, self.openings, self._pricer = day, rows, openings, pricer
        fleet, slots = len(day.capacity), parameters.bundle_size
        self._weight, self._last_used = np.zeros((fleet, slots)), np.zeros((fleet, slots))
        stops = np.zeros((fleet * slots, *pricer.stops.shape[1:]), dtype=np.int32)
        self._routes = Routes(np.repeat(np.arange(fleet), slots), stops, self._weight.ravel())
        self._columns = new_columns(day, rows, fleet * slots)
        self._scratch = np.zeros(slots), np.zeros(2 * self._columns.row.shape[1], dtype=np.uint32)
        self.centre = np.pad(prices, (0, len(rows.limit) - len(prices))) * rows.can_bind
        self._step, self._scale = parameters.step_size, rows.scale * rows.can_bind
        self.bound, self.predicted, self.pricings, self.work = math.inf, -math.inf, 0, 1e-3
        self.price_on(openings)
        if routes is not None:
            self._load(routes)

    @property
    def routes(self) -> Routes:
        return self._routes.take(self._columns.length != ABSENT)

    def price_on(self, openings: Openings) -> None:
        """Go on from the centre. On fewer openings than its own, pricing is heuristic, and lowers no bound."""
        self._priced_on, self._trial, self.at_centre = openings, self.centre, math.inf
        self.pricing_work = pricing_work(self.day, self._pricer, openings)

    def price(self, prices: Floats) -> tuple[float, Routes]:
        """L at these multipliers, which become the centre if it is lower, and the routes that attain it."""
        rows, pricer = self.rows, self._pricer
        self.pricings, self.work = self.pricings + 1, self.work + self.pricing_work
        value = price_fleet(self.day, rows.numbers, self._priced_on, prices + rows.charge, pricer)
        paid = prices * rows.limit
        value += float(paid.sum() + ROUNDING * np.abs(paid).sum())
        if value < self.at_centre:
            self.at_centre, self.centre = value, prices
        if self._priced_on is self.openings:
            self.bound = min(self.bound, value)
        fleet = len(pricer.stops)
        return value, Routes(np.arange(fleet), pricer.stops.copy(), np.zeros(fleet))

    def iterate(self) -> None:
        """Price at the trial point, add the routes, and find the next trial point."""
        before = self.at_centre
        value, found = self.price(self._trial)
        if value == -math.inf:
            return
        if math.isfinite(before) and (value >= before or before - value > 0.7 * (before - self.predicted)):
            self._step *= _GROWTH if value < before else _SHRINKING
            self._step = min(max(self._step, _LEAST_STEP), _MOST_STEP)
        self._add(found)
        rows, step = self.rows, self._step * self._scale
        self._trial = np.empty(len(step))
        multipliers = Multipliers(
            self.centre - step * rows.limit, self._trial, step, rows.most_price, np.zeros(len(step))
        )
        reduced = ascend(self._columns, self._weight, multipliers, _SWEEPS, *self._scratch)
        self.predicted = reduced + float(self._trial @ rows.limit)

    def _load(self, routes: Routes) -> None:
        """Each helicopter's heaviest routes, as far as they keep to open points."""
        slots = self._weight.shape[1]
        routes = routes.take(np.lexsort((-routes.weight, routes.owner)))
        rank = np.arange(len(routes.owner)) - np.searchsorted(routes.owner, routes.owner)
        routes, places = routes.take(rank < slots), (routes.owner * slots + rank)[rank < slots]
        self._write(places, routes)
        is_allowed = self._columns.length[places] != ABSENT
        self._routes.weight[places], self._last_used.ravel()[places] = routes.weight * is_allowed, is_allowed

    def _add(self, found: Routes) -> None:
        """Each takes the slot longest out of use, and any weight that its helicopter lacks."""
        weight, fleet = self._weight, found.owner
        self._last_used[weight > 0] = self.pricings + 1
        slot = (self._last_used + weight).argmin(axis=1)
        self._last_used[fleet, slot] = self.pricings + 1
        lacking = 1 - weight.sum(axis=1)
        weight[fleet, slot] += np.where(lacking > 1e-9, lacking, 0)
        self._write(fleet * weight.shape[1] + slot, found)

    def _write(self, places: NDArray[np.int64], routes: Routes) -> None:
        rows = self.rows
        self._routes.stops[places] = routes.stops
        write_columns(
            self.day,
            rows.numbers,
            rows.can_bind,
            rows.charge,
            self.openings,
            self._routes,
            places,
            self._columns,
        )
