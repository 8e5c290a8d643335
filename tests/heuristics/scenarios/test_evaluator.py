import numpy as np
import pytest

import fireopt
from fireopt.heuristics.scenarios import evaluator
from fireopt.heuristics.scenarios.envelope import Envelope
from fireopt.heuristics.scenarios.evaluator import scenario_values
from fireopt.heuristics.scenarios.stack import stack_of
from fireopt.instances.engines import EnginesInstance, EnginesPlan
from fireopt.problems.registry import problem_named
from support.scenario_methods import FAMILIES, all_solutions, enumerated, plan_of, tiny


def checked_values(many, plan):
    check = problem_named(many.problem).check
    verdicts = [check.verdict_in(scenario, plan) for scenario in many.instances()]
    return [verdict.objective if verdict.feasible else np.inf for verdict in verdicts]


@pytest.mark.parametrize("family", FAMILIES)
def test_each_scenarios_value_is_the_checkers(family, monkeypatch):
    monkeypatch.setattr(evaluator, "_BLOCK_NUMBERS", 40)
    seen = set()
    for seed in range(16):
        many = tiny(family, seed, "cvar")
        solutions = all_solutions(many)
        evaluate = fireopt.evaluator(many)
        feasible = np.isfinite(evaluate.values(solutions)).sum(axis=1)
        random = np.random.default_rng(seed)
        for count in np.unique(feasible):
            solution = solutions[random.choice(np.flatnonzero(feasible == count))]
            plan = plan_of(many, solution)
            expected = checked_values(many, plan)
            assert scenario_values(many, plan) == pytest.approx(expected)
            verdict = fireopt.check(many, plan)
            assert evaluate(solution) == pytest.approx(verdict.objective if verdict.feasible else np.inf)
            if count:
                stack = stack_of(many)
                decisions = stack.decisions(plan)
                assert stack.row_losses(range(len(decisions)), decisions).sum(axis=0) == pytest.approx(
                    expected
                )
            seen.add(np.sign(count) + (count == len(many)))
    assert seen == ({2} if family == "shortage" else {0, 1, 2})


@pytest.mark.parametrize("family", FAMILIES)
def test_a_weighted_instance_is_what_its_stack_says(family):
    claims = 0
    for seed in range(20):
        many = tiny(family, seed, "mean")
        stack = stack_of(many)
        weights = np.random.default_rng(seed).dirichlet(np.ones(len(many)))
        weights = np.append(0.0, weights[1:]) / weights[1:].sum()
        solutions, values, _ = enumerated(many)
        evaluate = fireopt.evaluator(stack.weighted(weights))
        if stack.is_relaxed and len(solutions):
            assert (evaluate(solutions) <= values @ weights + 1e-9).all()
        if stack.is_linear and len(solutions):
            assert evaluate(solutions) == pytest.approx(values @ weights)
            assert np.isfinite(evaluate(all_solutions(many))).sum() == len(solutions)
            claims += 1
    assert claims


def test_helicopters_values_are_the_checkers():
    many = tiny("helicopters", 3, "cvar")
    plan = fireopt.solve(many.scenario(0), "greedy").solution
    assert scenario_values(many, plan) == pytest.approx(checked_values(many, plan))
    evaluate = fireopt.evaluator(many)
    assert evaluate(evaluate.timetable(plan)) == pytest.approx(fireopt.check(many, plan).objective)
    assert evaluate(np.full_like(evaluate.timetable(plan), -1)) == -np.inf


def test_engines_that_only_match_a_spread_fail_in_that_scenario_alone():
    base = EnginesInstance(
        fighting_speed=0.1,
        fires=[{"name": "F", "spread_speed": 0.2}],
        depots=[{"name": "D", "engines": 3}],
        travel_time=[[1]],
    )
    many = fireopt.Scenarios(base, [{"fires.spread_speed": [speed]} for speed in (0.2, 0.3, 0.35, 9)])
    assert scenario_values(many, EnginesPlan.from_dispatch(base, [[3]])) == pytest.approx([2, *[np.inf] * 3])


@pytest.mark.parametrize("seed", range(4))
def test_the_envelope_attains_each_risk_and_never_passes_it(seed):
    many = tiny("shortage", seed)
    _, values, risks = enumerated(many)
    envelope = Envelope.of(many)
    random = np.random.default_rng(seed)
    for losses, risk in list(zip(values, risks, strict=True))[:20]:
        assert envelope.tail_weights(losses) @ (losses - envelope.offsets) == pytest.approx(risk, abs=1e-9)
        weights = envelope.projected(random.normal(0.2, 0.4, len(many)))
        assert weights.sum() == pytest.approx(1)
        assert weights @ (losses - envelope.offsets) <= risk + 1e-9
