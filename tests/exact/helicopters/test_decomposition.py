"""The rounds of one tree for each trajectory, from poor multipliers and a poor plan, with no search."""

import math

import numpy as np

from fireopt.exact.helicopters.circuits import Domain, Schedule
from fireopt.exact.helicopters.coordination import Coordinator
from fireopt.heuristics.helicopters.lns.annealer import Annealer
from fireopt.heuristics.helicopters.lns.plans import roster_of, value_of
from fireopt.instances.helicopters import generate
from fireopt.runtime.incumbent import Incumbent
from support.helicopters import legal_plans, tiny_day, tiny_optimum
from support.helicopters_trees import holds, proof_of, random_multipliers, relaxation_of


def solved_root(instance, plan):
    relaxation = relaxation_of(instance)
    day = relaxation.day
    incumbent = Incumbent(maximise=True)
    roster = roster_of(instance, day, plan)
    incumbent.offer(roster, value_of(day, roster))
    proof = proof_of(relaxation, incumbent, cutoff=math.inf)
    while proof.root.step():
        pass
    return proof


def bounds_of_rounds(instance, plan, random):
    proof = solved_root(instance, plan)
    relaxation, incumbent = proof.relaxation, proof.incumbent
    coordinator = Coordinator(proof.shared_rows, relaxation.day.trajectories, incumbent)
    multipliers = random_multipliers(relaxation.rows, random)
    while multipliers is not None:
        present = proof.begin_round(multipliers)
        for subproblem in present.subproblems:
            while subproblem.tree.step():
                pass
        yield proof.bound_of_rounds
        multipliers = coordinator.next_multipliers(present, incumbent.objective + 1e-4, has_ended=True)


def test_no_round_bounds_below_brute_force_and_later_ones_close_the_gap():
    random = np.random.default_rng(0)
    first_gaps, last_gaps = [], []
    for seed in range(100, 150):
        if len((day := tiny_day(seed)).trajectories) > 1:
            for plan in legal_plans(day, 1):
                gaps = [bound - tiny_optimum(seed) for bound in bounds_of_rounds(day, plan, random)]
                assert min(gaps) >= -1e-12
                first_gaps.append(gaps[0])
                last_gaps.append(gaps[-1])
    assert len(first_gaps) > 10
    assert sum(last_gaps) < 0.2 * sum(first_gaps)


def test_multipliers_out_of_range_give_no_round_a_bound_below_brute_force():
    random = np.random.default_rng(0)
    rounds = 0
    for seed in range(100, 125):
        if len((instance := tiny_day(seed)).trajectories) > 1:
            for plan in legal_plans(instance, 1):
                proof = solved_root(instance, plan)
                for _ in range(2):
                    present = proof.begin_round(random.normal(size=len(proof.shared_rows.limit)))
                    for subproblem in present.subproblems:
                        while subproblem.tree.step():
                            assert math.isfinite(subproblem.cutoff())
                    assert tiny_optimum(seed) - 1e-12 <= present.bound < math.inf
                    rounds += 1
    assert rounds > 5


def test_after_every_step_of_a_tree_its_partition_holds_every_schedule():
    relaxation = relaxation_of(generate(size="S9", seed=2))
    day = relaxation.day
    random = np.random.default_rng(0)
    incumbent = Incumbent(maximise=True)
    Annealer(day, incumbent, 0.0, random).construct()
    proof = proof_of(relaxation, incumbent)
    while proof.root.step():
        pass
    every = Domain.every(day)
    subproblems = proof.begin_round(proof.root.node.multipliers).subproblems
    for subproblem in subproblems:
        for _ in range(40):
            subproblem.tree.step()
            for _ in range(20):
                point = random.integers(
                    [0, day.first_fire], [day.first_fire, day.first_base], (1, len(day.epochs) - 1, 2)
                )
                schedule = Schedule(point, random.integers(every.earliest[:1], every.latest[:1] + 1))
                assert any(holds(node.domain, schedule) for node in subproblem.partition)
    assert max(len(subproblem.partition) for subproblem in subproblems) > 5
