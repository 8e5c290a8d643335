"""Minimises the Lagrangian bound L(π) by a disaggregated proximal bundle method.

The routes met so far give a cutting-plane model of L. Each trial point minimises that model plus a quadratic penalty
on the distance from the stability centre, which is the best point so far. The weights of the routes in that step
approximate the master's solution.

`Bundle.price` is the only method that sets `bound`, and it sets it to a value of L itself. Everything else here only
chooses multipliers, and may be as inexact as it likes, provided that they lie from 0 to the rows' `max_multiplier`, and
are 0 on the rows that are not marked `can_bind`. The warm start must be in that range, and is set to 0 on those rows
here. `proximal_step` clips its result to the range, and its step on those rows is 0. `master` clips its duals likewise.

Kiwiel (1990), Proximity control in bundle methods for convex nondifferentiable minimization, Math. Program. 46.
"""

import math

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.helicopters.columns import ABSENT, Routes, new_columns, write_columns
from fireopt.exact.helicopters.effort import SECONDS_PER_SET_UP, pricing_work
from fireopt.exact.helicopters.lagrangian import lagrangian_bound
from fireopt.exact.helicopters.openings import Openings
from fireopt.exact.helicopters.proximal import proximal_step
from fireopt.exact.helicopters.relaxation import Relaxation
from fireopt.exact.helicopters.rows import Rows

# Few sweeps will do, because each step goes on from the weights of the last.
_SWEEPS = 8
# The step size grows after a step that gains this share of what the model promised.
_GOOD_STEP = 0.7
_STEP_GROWTH = 1.5
# It shrinks after a step that gains nothing, but slowly, since the new routes improve the model too.
_STEP_SHRINKING = 0.93
_MIN_STEP = 1e-3
_MAX_STEP = 1e6
# Weights that sum to within this of 1 differ from it only by rounding.
_WEIGHT_TOLERANCE = 1e-9


class Bundle:
    """The bundle method at one node.

    Attributes:
        bound: The least L found by pricing on all of `openings`.
        centre: The stability centre.
        at_centre: L there, as it is priced now. Under heuristic pricing it is no bound.
        predicted: The model's value at the next trial point.
        work: The counted work so far, in about seconds.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        rows: Rows,
        openings: Openings,
        multipliers: Floats,
        routes: Routes | None,
    ) -> None:
        """`multipliers` and `routes` are a warm start. Rows beyond the multipliers begin at 0."""
        self.day = relaxation.day
        self.rows = rows
        self.openings = openings
        self.bound = math.inf
        self.centre = np.pad(multipliers, (0, len(rows.limit) - len(multipliers))) * rows.can_bind
        self.predicted = -math.inf
        self.pricings = 0
        self.work = SECONDS_PER_SET_UP
        self._pricer = relaxation.pricer
        self._step_size = relaxation.parameters.step_size
        self._row_scale = rows.scale * rows.can_bind
        # Each helicopter has `size` places for routes. `_routes.weight` is a flat view of `_weight`.
        fleet = len(self.day.capacity)
        size = relaxation.parameters.bundle_size
        self._weight = np.zeros((fleet, size))
        self._last_used = np.zeros((fleet, size))
        stops = np.zeros((fleet * size, *self._pricer.stops.shape[1:]), dtype=np.int32)
        self._routes = Routes(np.repeat(np.arange(fleet), size), stops, self._weight.ravel())
        self._columns = new_columns(self.day, rows, fleet * size)
        self.price_on(openings)
        if routes is not None:
            self._load(routes)

    @property
    def routes(self) -> Routes:
        """The routes in the bundle, with their weights."""
        return self._routes.take(self._columns.length != ABSENT)

    def price_on(self, openings: Openings) -> None:
        """Go on from the centre with these openings. Unless they are the node's own, pricing is heuristic."""
        self._priced_on = openings
        self._trial = self.centre
        self.at_centre = math.inf
        self.pricing_work = pricing_work(self.day, self._pricer, openings)

    def price(self, multipliers: Floats) -> tuple[float, Routes]:
        """L at these multipliers, which become the centre if it is lower there, and the routes that attain it."""
        value = lagrangian_bound(self.day, self.rows, self._priced_on, multipliers, self._pricer)
        if self._priced_on is self.openings:
            self.bound = min(self.bound, value)
        if value < self.at_centre:
            self.at_centre = value
            self.centre = multipliers
        self.pricings += 1
        self.work += self.pricing_work
        fleet = len(self.day.capacity)
        return value, Routes(np.arange(fleet), self._pricer.stops.copy(), np.zeros(fleet))

    def iterate(self) -> None:
        """Price at the trial point, add the routes to the model, and find the next trial point."""
        before = self.at_centre
        value, found = self.price(self._trial)
        if value == -math.inf:
            return
        if math.isfinite(before):
            self._adapt_step_size(gained=before - value, promised=before - self.predicted)
        self._add(found)
        step = self._step_size * self._row_scale
        self._trial, reduced = proximal_step(
            self.rows, self._columns, self._weight, self.centre, step, _SWEEPS
        )
        self.predicted = reduced + float(self._trial @ self.rows.limit)

    def _adapt_step_size(self, gained: float, promised: float) -> None:
        if gained <= 0:
            self._step_size = max(self._step_size * _STEP_SHRINKING, _MIN_STEP)
        elif gained > _GOOD_STEP * promised:
            self._step_size = min(self._step_size * _STEP_GROWTH, _MAX_STEP)

    def _load(self, routes: Routes) -> None:
        """Begin with each helicopter's heaviest routes. Those that the node does not allow get no weight."""
        size = self._weight.shape[1]
        routes = routes.take(np.lexsort((-routes.weight, routes.owner)))
        rank = np.arange(len(routes.owner)) - np.searchsorted(routes.owner, routes.owner)
        places = (routes.owner * size + rank)[rank < size]
        routes = routes.take(rank < size)
        self._write(places, routes)
        is_allowed = self._columns.length[places] != ABSENT
        self._routes.weight[places] = np.where(is_allowed, routes.weight, 0)
        self._last_used.ravel()[places[is_allowed]] = 1

    def _add(self, found: Routes) -> None:
        """Each new route takes the place longest out of use, and any weight that its helicopter lacks."""
        weight = self._weight
        now = self.pricings + 1
        self._last_used[weight > 0] = now
        # If all places are in use, the weight breaks the tie.
        place = (self._last_used + weight).argmin(axis=1)
        self._last_used[found.owner, place] = now
        lacking = 1 - weight.sum(axis=1)
        weight[found.owner, place] += np.where(lacking > _WEIGHT_TOLERANCE, lacking, 0)
        self._write(found.owner * weight.shape[1] + place, found)

    def _write(self, places: Ints, routes: Routes) -> None:
        self._routes.stops[places] = routes.stops
        write_columns(self.day, self.rows, self.openings, self._routes, places, self._columns)
