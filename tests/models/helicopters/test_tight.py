"""The flow model against the known answer, brute force and the checker."""

import pyomo.environ as pyo
import pytest

import fireopt
from fireopt.instances.helicopters import check, generate
from fireopt.models.helicopters import tight
from fireopt.solvers.translation.to_matrices import compile_model, read_start
from support import SOLVERS, case
from support.helicopters import legal_plans, tiny_day, tiny_optimum


@pytest.mark.parametrize("solver", SOLVERS)
def test_it_takes_a_warm_start_and_proves_the_known_answer(solver):
    instance, answer = case("helicopters")
    result = fireopt.solve(instance, "tight", solver, warm_start="search", iterations=20)
    assert (result.status, result.warm_start) == ("optimal", "accepted")
    assert result.objective == pytest.approx(answer["objective"])


@pytest.mark.parametrize("seed", range(100, 116))
def test_it_agrees_with_brute_force(seed):
    result, optimum = fireopt.solve(tiny_day(seed), "tight", SOLVERS[seed % 2]), tiny_optimum(seed)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == pytest.approx(optimum)


def test_any_legal_plan_is_a_solution_of_the_same_value():
    tried = 0
    for seed in range(10):
        instance = tiny_day(seed, intervals=13)
        for plan in legal_plans(instance, 4):
            model = tight.build(instance)
            tight.load_plan(model, instance, plan)
            matrices = compile_model(model)
            assert matrices.first_violation(read_start(matrices)) is None
            assert pyo.value(model.value) == pytest.approx(check(instance, plan).objective)
            assert tight.read_plan(model, instance).stops == plan.stops
            tried += 1
    assert tried >= 20


def test_the_estimate_of_its_size_is_near():
    instance = generate(size="S2")
    assert 0.5 < tight.nonzeros(instance) / compile_model(tight.build(instance)).rows.nnz < 4
