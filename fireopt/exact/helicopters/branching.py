"""Chooses how to branch on a solution of the master.

The relaxation differs from the problem in three ways, and each has its branches:

- routes work at points that no one schedule has: `Domain.split_point` and `Domain.split_time`;
- routes have fractional weights: the two constraints of `counts.most_fractional`;
- changes of circuit are free unless the domain requires them: `Domain.split_change`.

Each of these returns all sides of one branch, less any side that has no schedule, and `circuit_branching` passes them
on whole. The tree's bound needs one thing of this file: `MasterSolution.children` makes a child of every side, and
changes nothing else about which plans the node holds. See "Branching and probing" in docs/exact/helicopters.md.

The choice among the branches affects only the size of the tree. Points come first. Then pseudocosts choose between the
time of a change and the kinds of count, since which of them pays differs from day to day: rests where the daily limit
binds, and drops where slots do.
"""

from dataclasses import replace

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.exact.helicopters.circuit_branching import best_cover, split_on_changes, split_on_uncovered
from fireopt.exact.helicopters.circuits import Domain
from fireopt.exact.helicopters.columns import Routes
from fireopt.exact.helicopters.counts import COUNT_KINDS, most_fractional
from fireopt.exact.helicopters.node import Node
from fireopt.exact.tree import DOWN, UP, Branch, Pseudocosts
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.roster import LAST

# The bundle method's weights are inexact, so only this much uncovered usage, or this distance from an integer, counts.
_CLEARLY_UNCOVERED = 0.1
_CLEARLY_FRACTIONAL = 0.15
# At a vertex, a count this near an integer is one.
_INTEGRALITY_TOLERANCE = 1e-6
# Added to the usage of every stop, so that a very small helicopter is not overlooked.
_MIN_USAGE = 0.01
# Changes are branched on at once if paying for them all would close at least this share of the node's gap.
_DECISIVE_SHARE = 0.5

# The pseudocosts' candidates: the time of a change, and then the `COUNT_KINDS`. A gain is a share of the node's gap.
_TIMING = 0
_FIRST_COUNT = 1
# The candidates are in the order that is usually best, so the gain expected of an untried one falls along it.
_PRIOR = np.array([0.3 * 0.7**candidate for candidate in range(_FIRST_COUNT + len(COUNT_KINDS))])
# A branch is about as good as its weaker side.
_WEIGHT_OF_WEAKER_SIDE = 5 / 6


def new_pseudocosts() -> Pseudocosts:
    return Pseudocosts(len(_PRIOR))


class MasterSolution:
    """The weighted routes of a node, and how they fall short of being a plan.

    Attributes:
        schedule: The circuits that suit the routes best.
        is_integer: Whether the routes keep to that schedule, and no count is fractional.
        has_uncounted_changes: Whether the schedule makes a change that the node's bound does not pay for.
    """

    def __init__(self, day: Day, node: Node, pseudocosts: Pseudocosts, *, is_vertex: bool) -> None:
        """The routes are `node.routes`. They are those of an LP's vertex, or else the bundle method's."""
        assert node.routes is not None
        self.node = node
        self.routes = node.routes
        self._day = day
        self._usage_tolerance = 0.0 if is_vertex else _CLEARLY_UNCOVERED
        self._count_tolerance = _INTEGRALITY_TOLERANCE if is_vertex else _CLEARLY_FRACTIONAL
        self._begun, self._usage = _expected_stops(day, self.routes)
        self.schedule = best_cover(day, node.domain, self._usage)
        self._uncounted_changes = len(node.domain.uncounted_changes(self.schedule))
        self._towards_integer = self._branch_towards_integer(pseudocosts)
        self.is_integer = not self._towards_integer
        self.has_uncounted_changes = self._uncounted_changes > 0

    def children(self, gap: float) -> list[Node]:
        """Nodes that together hold every plan of the node. Empty if the solution shows nothing to branch on."""
        uncounted_cost = self._day.weights.change * self._uncounted_changes
        if uncounted_cost > 0 and (self.is_integer or uncounted_cost >= _DECISIVE_SHARE * gap):
            domains = split_on_changes(
                self._day, self.node.domain, self.schedule, self._usage, self._usage_tolerance
            )
            return [replace(self.node, domain=domain) for domain in domains]
        return self._towards_integer

    def _branch_towards_integer(self, pseudocosts: Pseudocosts) -> list[Node]:
        node = self.node
        domains = split_on_uncovered(
            self._day, node.domain, self.schedule, self._usage, self._usage_tolerance
        )
        if domains and not domains[0].has_same_points(node.domain):
            return [replace(node, domain=domain) for domain in domains]
        return self._branch_by_pseudocosts(pseudocosts, domains)

    def _branch_by_pseudocosts(self, pseudocosts: Pseudocosts, time_split: list[Domain]) -> list[Node]:
        """The candidate that has gained most, of those that clearly cut off the solution; else the most fractional."""
        node = self.node
        children: list[Node] = []
        to_beat = self._count_tolerance
        for candidate in _best_first(pseudocosts):
            if candidate == _TIMING:
                if time_split:
                    sides = zip((DOWN, UP), time_split, strict=True)
                    return [
                        replace(node, domain=domain, branch=Branch(candidate, side)) for side, domain in sides
                    ]
                continue
            fractionality, rows = most_fractional(
                self._day, self._begun, COUNT_KINDS[candidate - _FIRST_COUNT]
            )
            # Inexact weights can violate a constraint that the node has already.
            if fractionality <= to_beat or any(row in node.counts for row in rows):
                continue
            to_beat = fractionality
            children = [
                replace(
                    node, counts=(*node.counts, row), branch=Branch(candidate, DOWN if row.sign > 0 else UP)
                )
                for row in rows
            ]
            if fractionality > _CLEARLY_FRACTIONAL:
                break
        return children


def _best_first(pseudocosts: Pseudocosts) -> list[int]:
    weaker, stronger = np.sort(pseudocosts.estimates(_PRIOR), axis=0)
    score = _WEIGHT_OF_WEAKER_SIDE * weaker + (1 - _WEIGHT_OF_WEAKER_SIDE) * stronger
    return list(np.argsort(-score, kind="stable").tolist())


def _expected_stops(day: Day, routes: Routes) -> tuple[Floats, Floats]:
    """The stops begun, by [helicopter, node, interval], and the usage, by [trajectory, point, interval].

    A load or a drop of the most valuable helicopter is about 1 of usage, spread over its intervals.
    """
    route, stop = np.nonzero(routes.stops[:, 1:, LAST])
    node, first, last = routes.stops[route, stop + 1].T
    h = routes.owner[route]
    weight = routes.weight[route]
    begun = np.zeros((len(day.capacity), day.start, day.intervals))
    np.add.at(begun, (h, node, first), weight)

    # One entry for each interval of each stop at a point.
    lengths = np.where(node < day.first_base, last - first + 1, 0)
    of_stop = np.repeat(np.arange(len(node)), lengths)
    into_stop = np.arange(len(of_stop)) - (np.cumsum(lengths) - lengths)[of_stop]
    importance = (day.drop_value / day.drop_value.max() + _MIN_USAGE)[h] * weight
    usage = np.zeros((day.trajectories, day.first_base, day.intervals))
    cells = (day.trajectory[h[of_stop]], node[of_stop], first[of_stop] + into_stop)
    np.add.at(usage, cells, importance[of_stop] / lengths[of_stop])
    return begun, usage
