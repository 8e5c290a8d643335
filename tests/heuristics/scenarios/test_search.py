import numpy as np
import pytest

import fireopt
from fireopt.core.budget import Budget
from fireopt.heuristics.scenarios import annealing
from fireopt.heuristics.scenarios.best import Best
from fireopt.heuristics.scenarios.stack import stack_of
from fireopt.instances.rescue import RescueInstance
from support.scenario_methods import FAMILIES, best_front, enumerated, plan_of, tiny


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 12), marks=pytest.mark.slow)])
def test_search_finds_the_optima_of_tiny_instances(family, seeds):
    for seed in seeds:
        many = tiny(family, seed)
        solutions, _, risks = enumerated(many)
        result = fireopt.solve(many, "search", iterations=6000)
        if not len(solutions):
            assert result.status in ("infeasible", "no_solution")
        elif family == "engines":
            front = [(point.engines, point.objective) for point in result.solution]
            assert np.array(front) == pytest.approx(np.array(best_front(solutions, risks)), abs=1e-9)
        else:
            assert result.objective == pytest.approx(risks.min(), abs=1e-9)


@pytest.mark.parametrize("family", FAMILIES[:3])
def test_annealing_alone_leads_from_the_worst_plan_to_the_best(family):
    reached = []
    for seed in range(12):
        many = tiny(family, seed)
        solutions, _, risks = enumerated(many)
        if len(solutions):
            stack = stack_of(many)
            best = Best(stack, Budget())
            start = stack.decisions(plan_of(many, solutions[risks.argmax()]))
            start = np.minimum(start, stack.data.most.ravel()) if family == "location" else start
            best.consider(
                annealing.annealed(stack.kernels, stack.data, best.envelope, start, 0.2, 5000, Budget())
            )
            assert fireopt.check(many, best.plan()).objective == pytest.approx(best.objective)
            reached.append(best.objective == pytest.approx(risks.min(), abs=1e-9))
    assert sum(reached) >= len(reached) - 1 > 5


def test_a_seed_repeats_its_plan_however_the_moves_are_batched(monkeypatch):
    base = fireopt.generate("rescue", incidents=25, units=4, collaboration=True)
    many = fireopt.Scenarios.sample(
        base, {"processing_time": "lognorm(0.6)"}, count=12, risk="cvar", level=0.7
    )
    first = fireopt.solve(many, "search", iterations=600, seed=1).solution
    monkeypatch.setattr(annealing, "_SECONDS_PER_CALL", 0.0)
    assert fireopt.solve(many, "search", iterations=600, seed=1).solution == first
    assert fireopt.solve(many, "search", iterations=600, seed=2).solution != first


def test_search_repairs_routes_that_meet_their_deadlines_only_on_average():
    base = RescueInstance(
        incidents=[
            {"name": "A", "severity": 9, "needs": ["x"]},
            {"name": "B", "severity": 1, "needs": ["x"], "deadline": 10},
        ],
        units=[{"name": "U", "capabilities": ["x"]}],
        processing_time=[[5, 4]],
        travel_time=0,
    )
    many = fireopt.Scenarios(base, [{"processing_time": [[1, 4]]}, {"processing_time": [[9, 4]]}])
    assert fireopt.solve(many, "search", iterations=100).solution.routes["U"] == ("B", "A")


@pytest.mark.parametrize("risk", ["mean", "worst"])
def test_helicopters_are_no_worse_off_than_with_a_greedy_plan(risk):
    many = tiny("helicopters", 3, risk)
    greedy = fireopt.check(many, fireopt.solve(many.mean_instance(), "greedy").solution).objective
    assert fireopt.solve(many, "search", iterations=2000).objective >= greedy - 1e-9


def test_a_stack_draws_a_sample_once(monkeypatch):
    storm = fireopt.generate("rescue", incidents=4, units=2)
    stack = stack_of(fireopt.Scenarios.sample(storm, {"travel_time": "lognorm(0.3)"}, 3))
    _ = stack.data
    monkeypatch.delattr("fireopt.instances.scenarios.sampling._uniforms")
    assert stack.weighted(np.array([0.0, 1.0, 0.0])).legs == pytest.approx(stack.data.travel[1])
