"""The parts of helicopters' branch and price, set up on their own, and enumerated plans in their terms."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from fireopt.core.budget import Budget
from fireopt.exact.helicopters.circuits import FORBIDDEN, REQUIRED, Domain, Schedule
from fireopt.exact.helicopters.columns import Routes, routes_of
from fireopt.exact.helicopters.node import Node
from fireopt.exact.helicopters.parameters import ExactParameters
from fireopt.exact.helicopters.primal import Rounding
from fireopt.exact.helicopters.proof import Proof
from fireopt.exact.helicopters.relaxation import Relaxation
from fireopt.exact.helicopters.rows import linking_rows
from fireopt.heuristics.helicopters.lns.plans import roster_of
from fireopt.heuristics.helicopters.lns.preprocessing import path_day
from fireopt.heuristics.helicopters.lns.roster import empty_stops
from fireopt.instances.helicopters import check
from fireopt.runtime.incumbent import Incumbent
from support.helicopters import all_plans, days_of, tiny_day


def relaxation_of(instance, **options):
    day = path_day(instance)
    parameters = ExactParameters(**options)
    return Relaxation(day, linking_rows(day, parameters), parameters)


def root_of(relaxation):
    return Node(Domain.every(relaxation.day), (), np.zeros(len(relaxation.rows.limit)))


def proof_of(relaxation, incumbent=None, cutoff=-math.inf):
    """A proof with no search beside it."""
    incumbent = incumbent or Incumbent(maximise=True)

    def new_rounding(trajectories):
        return Rounding(relaxation.day, incumbent, trajectories, None)

    return Proof(relaxation, math.inf, incumbent, lambda: cutoff, new_rounding, Budget())


def root_bound(instance, cutoff, **options):
    root = proof_of(relaxation_of(instance, **options), cutoff=cutoff).root
    while root.step():
        pass
    return root.bound


def random_multipliers(rows, random):
    return np.minimum(random.random(len(rows.limit)) * rows.scale * rows.can_bind, rows.max_multiplier)


def holds(domain, schedule):
    """Whether a schedule lies in a domain, by the definition."""
    point, since = schedule
    is_changed = np.diff(point, axis=1, prepend=point[:, :1]).any(axis=2)
    return bool(
        np.take_along_axis(domain.allowed, point, axis=2).all()
        and ((domain.earliest <= since) & (since <= domain.latest)).all()
        and not (domain.change == np.where(is_changed, FORBIDDEN, REQUIRED)).any()
    )


class Enumerated(NamedTuple):
    value: float
    schedule: Schedule
    routes: Routes


def enumerated(instance):
    """Every plan of a day, valued by the checker."""
    day = path_day(instance)
    plans = []
    for plan in all_plans(instance):
        roster = roster_of(instance, day, plan)
        routes = routes_of(roster, np.arange(len(day.capacity)))
        plans.append(
            Enumerated(check(instance, plan).objective, Schedule(roster.point, roster.since), routes)
        )
    return plans


@cache
def enumerated_day(seed):
    """A tiny day of one helicopter with much time, or of two with little, and its plans."""
    instance = tiny_day(seed, helicopters=1, intervals=15) if seed % 2 else tiny_day(seed, 2, 8)
    return instance, enumerated(instance)


def every_route(instance, h):
    """Every route of one helicopter, whatever the circuits and the others allow."""
    number = {place.name: position for position, place in enumerate(instance.places)}
    number["start"] = len(number)
    own = list(days_of(instance, h))
    stops = np.zeros((len(own), *empty_stops(path_day(instance)).shape[1:]), dtype=np.int32)
    for row, route in zip(stops, own, strict=True):
        row[: len(route.stops)] = [(number[node], first - 1, last - 1) for node, first, last in route.stops]
    return Routes(np.full(len(own), h), stops, np.ones(len(own)))
