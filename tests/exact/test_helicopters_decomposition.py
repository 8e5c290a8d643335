"""The rounds of one tree for each trajectory, from poor multipliers and a poor plan, with no search."""

import math
from itertools import islice

import numpy as np

from fireopt.core.budget import Budget
from fireopt.core.incumbent import Incumbent
from fireopt.exact.helicopters.circuits import FORBIDDEN, PAID, Domain
from fireopt.exact.helicopters.decomposition import Decomposition
from fireopt.exact.helicopters.node import Node, NodeBound, Relaxation
from fireopt.exact.helicopters.parameters import ExactParameters
from fireopt.exact.helicopters.primal import Rounding
from fireopt.exact.helicopters.pseudocosts import Branch, PseudoCosts
from fireopt.exact.helicopters.rows import linking_rows
from fireopt.heuristics.helicopters.lns.annealer import Annealer
from fireopt.heuristics.helicopters.lns.plans import roster_of, value_of
from fireopt.heuristics.helicopters.lns.preprocessing import path_day
from fireopt.instances.helicopters import generate
from support.helicopters import legal_plans, tiny_day, tiny_optimum


def bounds_of_rounds(instance, plan, random):
    day, incumbent = path_day(instance), Incumbent(maximise=True)
    roster = roster_of(instance, day, plan)
    incumbent.offer(roster, value_of(day, roster))
    whole = Relaxation(day, rows := linking_rows(day), ExactParameters())
    prices = np.minimum(random.random(len(rows.limit)) * rows.scale * rows.can_bind, rows.most_price)
    bounder = NodeBound(whole, Node(Domain.every(day), (), prices))
    bounder.iterate(-math.inf)
    rounds = Decomposition(whole, bounder.node(), incumbent, lambda: Rounding(day, incumbent, None))
    while True:
        for part in rounds.parts:
            for _ in part.tree.steps(Budget()):
                pass
        yield rounds.bound
        if not rounds.revise(incumbent.objective + 1e-4, has_ended=True):
            return


def test_no_round_bounds_below_brute_force_and_later_ones_close_the_gap():
    random, first_gaps, last_gaps = np.random.default_rng(0), [], []
    for seed in range(100, 150):
        if len((day := tiny_day(seed)).trajectories) > 1:
            for plan in legal_plans(day, 1):
                gaps = [bound - tiny_optimum(seed) for bound in bounds_of_rounds(day, plan, random)]
                assert min(gaps) >= -1e-12
                first_gaps.append(gaps[0])
                last_gaps.append(gaps[-1])
    assert len(first_gaps) > 10
    assert sum(last_gaps) < 0.2 * sum(first_gaps)


def holds(domain, points, since):
    changes = np.diff(points, axis=0, prepend=points[:1]).any(axis=1)
    return (
        np.take_along_axis(domain.allowed[0], points, axis=1).all()
        and ((domain.soonest[0] <= since) & (since <= domain.latest[0])).all()
        and not (domain.change[0] == np.where(changes, FORBIDDEN, PAID)).any()
    )


def test_after_every_step_of_a_tree_its_partition_holds_every_schedule():
    day, random = path_day(generate(size="S9", seed=2)), np.random.default_rng(0)
    incumbent = Incumbent(maximise=True)
    Annealer(day, incumbent, 0.0, random).construct()
    whole = Relaxation(day, rows := linking_rows(day), ExactParameters())
    bounder = NodeBound(whole, Node(Domain.every(day), (), np.zeros(len(rows.limit))))
    bounder.descend(-math.inf, 30, Budget())
    rounds = Decomposition(whole, bounder.node(), incumbent, lambda: Rounding(day, incumbent, None))
    kinds, circuits = ([0, day.first_fire], [day.first_fire, day.first_base]), len(day.epochs) - 1
    for part in rounds.parts:
        for _ in islice(part.tree.steps(Budget()), 40):
            for _ in range(20):
                since = np.r_[0, random.integers(day.epochs[1:-1], day.epochs[2:]), day.intervals]
                points = random.integers(*kinds, (circuits, 2))
                assert any(holds(node.domain, points, since) for node in part.partition)
    assert max(len(part.partition) for part in rounds.parts) > 5


def test_a_kind_of_branch_that_gains_nothing_gives_way_to_an_untried_one():
    pseudocosts = PseudoCosts()
    assert pseudocosts.score(0) > pseudocosts.score(1)
    for _ in range(3):
        pseudocosts.record(Branch(0, 0), 0.0)
        pseudocosts.record(Branch(0, 1), 0.5)
    assert pseudocosts.score(0) < pseudocosts.score(1)
