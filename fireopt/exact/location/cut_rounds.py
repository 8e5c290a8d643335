"""How long to solve and cut in turn, at the root and at a node. Every solve gives a valid bound, so this is tuning.

The root's cuts are stabilised by the in-out rule of Fischetti, Ljubić and Sinnl (2017): they are sought part way from
the LP's point to an inner point, where they are deeper than at the LP's own.
"""

import math
from collections.abc import Iterator

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.exact.location.branching import is_integral
from fireopt.exact.location.columns import Bounds
from fireopt.exact.location.master import Relaxation
from fireopt.exact.location.master_lp import MasterLP
from fireopt.exact.location.pool import CutPool
from fireopt.exact.location.separation import add_benders_cuts, add_pooled_cuts, add_ring_cuts
from fireopt.heuristics.location.memetic import Searcher

# One round's gain is erratic, so the root judges tailing off over this many.
_TAILING_ROUNDS = 5
# At a node, more cuts are not worth a solve if they could close only this share of the gap. Without rings, nodes are
# cheap and branching gains more.
_NODE_TAILING = 0.3
_NODE_TAILING_WITH_RINGS = 0.02
# Enough sweeps of a rough solve to show which cuts a node needs, though not for a good bound.
_BRIEF_SWEEPS = 20


def root_rounds(lp: MasterLP, searcher: Searcher, inner: Floats | None) -> Iterator[Relaxation | None]:
    """Each round's relaxation within `lp.global_bounds`, which the caller may tighten in between.

    None says that the time ran out or the LP failed, and ends the rounds. `inner` may be another root's point.
    """
    problem, parameters = lp.problem, lp.parameters
    fleet = problem.layout.fleet
    best = problem.fleet.values_of(searcher.best)
    if inner is None:
        upper = problem.fleet.bounds.upper
        evenly_spread = upper * best.sum() / max(upper.sum(), 1)
        inner = (best + evenly_spread) / 2
    inner = inner[fleet]
    for fleet_values in (best, inner):
        add_benders_cuts(lp, _with_fleet(np.zeros(len(problem.costs)), fleet_values))

    earlier_bounds = [-math.inf] * _TAILING_ROUNDS
    bound = 0.0
    for round_number in range(1, parameters.root_rounds + 1):
        relaxation = lp.solve(lp.global_bounds, searcher.incumbent.cutoff - bound)
        yield relaxation
        if relaxation is None or round_number == parameters.root_rounds:
            return
        bound = relaxation.bound
        least_gain = parameters.tailing_off * (searcher.incumbent.cutoff - bound)
        if bound < earlier_bounds[-_TAILING_ROUNDS] + _TAILING_ROUNDS * least_gain:
            return
        inner = (inner + relaxation.values[fleet]) / 2
        has_cuts = False
        if bound > earlier_bounds[-1] + least_gain:
            has_cuts = add_benders_cuts(lp, _with_fleet(relaxation.values, inner), least_gain)
        if not has_cuts:
            has_cuts = add_benders_cuts(lp, relaxation.values, least_gain)
        has_cuts |= add_ring_cuts(lp, relaxation.values, least_gain)
        if not has_cuts:
            return
        earlier_bounds.append(bound)


def node_rounds(
    lp: MasterLP, pool: CutPool, searcher: Searcher, bounds: Bounds, known_bound: float
) -> Relaxation | None:
    """The last relaxation of a node after its rounds of cuts, or None if the time ran out or the LP failed."""
    gap = searcher.incumbent.cutoff - known_bound
    if not lp.problem.has_rings:
        return _full_rounds(lp, pool, searcher, bounds, gap)
    if lp.solves_roughly(gap):
        relaxation = _brief_rounds(lp, pool, searcher, bounds, gap)
        is_open = relaxation is not None and not searcher.incumbent.prunes(relaxation.bound)
        # Only a precise solve can close a node at an integer point.
        if relaxation is not None and is_open and is_integral(lp.problem, relaxation.values):
            relaxation = _full_rounds(lp, pool, searcher, bounds, 0.0)
    else:
        relaxation = _full_rounds(lp, pool, searcher, bounds, 0.0)
    pool.add(lp.cuts.take_new())
    return relaxation


def _full_rounds(
    lp: MasterLP, pool: CutPool, searcher: Searcher, bounds: Bounds, gap: float
) -> Relaxation | None:
    """Solve and cut in turn: a few times at a fractional point, and to the end at an integer one."""
    problem = lp.problem
    tailing = _NODE_TAILING_WITH_RINGS if problem.has_rings else _NODE_TAILING
    rounds = 0
    while True:
        relaxation = lp.solve(bounds, gap)
        rounds += 1
        if relaxation is None or searcher.incumbent.prunes(relaxation.bound):
            return relaxation
        values = relaxation.values
        if is_integral(problem, values):
            if (fleet := problem.fleet.rounded(values.round())) is not None:
                searcher.offer(fleet)
            gap = 0.0
            least_gain = 0.0
            most_rounds = lp.parameters.root_rounds
        else:
            least_gain = tailing * (searcher.incumbent.cutoff - relaxation.bound)
            most_rounds = lp.parameters.node_rounds
        if rounds >= most_rounds:
            return relaxation
        has_cuts = add_benders_cuts(lp, values, least_gain)
        has_cuts |= add_ring_cuts(lp, values, least_gain)
        if not has_cuts:
            return relaxation
        if problem.has_rings:
            add_pooled_cuts(lp, pool, values)


def _brief_rounds(
    lp: MasterLP, pool: CutPool, searcher: Searcher, bounds: Bounds, gap: float
) -> Relaxation | None:
    """Brief rough solves to find the cuts that the node needs, and then one that is long enough for a good bound."""
    rounds = lp.parameters.node_rounds
    for round_number in range(1, rounds + 1):
        relaxation = lp.solve(bounds, gap, _BRIEF_SWEEPS)
        if relaxation is None or searcher.incumbent.prunes(relaxation.bound):
            break
        add_pooled_cuts(lp, pool, relaxation.values)
        add_benders_cuts(lp, relaxation.values)
        if round_number == rounds:
            add_ring_cuts(lp, relaxation.values)
    else:
        relaxation = lp.solve(bounds, gap)
    lp.drop_idle_cuts()
    return relaxation


def _with_fleet(values: Floats, fleet_values: Floats) -> Floats:
    """A point of all columns, with other values for the fleet's."""
    return np.append(fleet_values, values[len(fleet_values) :])
